"""Solving a Pyomo model with HiGHS.

Pyomo compiles the model to matrices, and highspy takes them. That avoids Pyomo's own HiGHS
interfaces, which ignore mistyped options, raise at a time limit and can deadlock on stdout.
"""

import logging
import os
from collections.abc import Callable, Sequence
from time import monotonic, process_time
from typing import Any, NamedTuple

import highspy
import numpy as np
from pyomo.core import ConcreteModel
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from ...problems import ModelSize

_log = logging.getLogger(__name__)

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "mip_abs_gap": 0.01,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}
# A limit on nodes, unlike one on time, gives the same plan on every machine. The heuristics cost
# more than the search that they save, so they run only where this search finds nothing.
_SHORT_SEARCH: dict[str, Any] = {
    "mip_max_nodes": 200,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
}
_LONG_SEARCH: dict[str, Any] = {"mip_max_nodes": 5000}
# The published formulation has one search, to the default gap of HiGHS and of CPLEX.
_SINGLE_GAP = 1e-4
_SINGLE_SEARCH: dict[str, Any] = {"mip_max_nodes": 5000}


class HighsResult(NamedTuple):
    """If `found`, the model's variables hold the solution."""

    found: bool
    size: ModelSize
    solve_time_s: float


def solve(
    model: ConcreteModel,
    implied: Sequence[Any],
    round_implied: Callable[[], Sequence[float]],
    gap: float,
    time_limit_s: float,
) -> HighsResult:
    """Solve to a relative gap. `implied` are binaries whose values `round_implied` can read off a
    solution. They are relaxed for a bound, then fixed at those values for a solution, and branched
    on only if the two are not within the gap. Other binaries start from the values they hold."""
    deadline = monotonic() + time_limit_s
    form, integer, size = _compile(model)
    column_of = {id(variable): column for column, variable in enumerate(form.columns)}
    relaxed = np.array([column_of[id(variable)] for variable in implied], dtype=int)
    branching = np.setdiff1d(np.flatnonzero(integer), relaxed)
    runner = _HighsRunner(form, gap, deadline)

    given = np.array([form.columns[column].value or 0 for column in branching], dtype=float)
    start = runner.run(fixed=(branching, given)) if len(branching) else None
    bound = runner.run(branching, start=start) or runner.run(branching, search=_LONG_SEARCH)
    if bound is None:
        return HighsResult(False, size, runner.spent_s)
    _load(form, bound)
    chosen = np.append(np.rint(bound.values[branching]), round_implied())
    best = runner.run(fixed=(np.append(branching, relaxed), chosen))
    if best is None or best.cost - bound.cost > max(gap * abs(best.cost), _OPTIONS["mip_abs_gap"]):
        search = _SHORT_SEARCH if best else _LONG_SEARCH
        best = runner.run(np.flatnonzero(integer), start=best, search=search) or best
    if best is not None:
        _load(form, best)
    return HighsResult(best is not None, size, runner.spent_s)


def solve_once(model: ConcreteModel, time_limit_s: float) -> tuple[HighsResult, bool]:
    """One search over all binaries, from no start, and whether it closed the gap."""
    deadline = monotonic() + time_limit_s
    form, integer, size = _compile(model)
    runner = _HighsRunner(form, _SINGLE_GAP, deadline)
    best = runner.run(np.flatnonzero(integer), search=_SINGLE_SEARCH)
    if best is not None:
        _load(form, best)
    return HighsResult(best is not None, size, runner.spent_s), bool(best and best.optimal)


def thread_limit() -> int:
    """The harness passes a run's limit in OMP_NUM_THREADS, which HiGHS itself does not read."""
    given = os.environ.get("OMP_NUM_THREADS", "").strip()
    return max(int(given), 1) if given.isdecimal() else 1


def _compile(model: ConcreteModel) -> tuple[Any, np.ndarray, ModelSize]:
    """The model's matrices, which of their columns are integer, and its size."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    integer = np.array([variable.is_integer() for variable in form.columns])
    return form, integer, ModelSize(int((~integer).sum()), int(integer.sum()), len(form.rows))


class _Incumbent(NamedTuple):
    values: np.ndarray
    cost: float
    optimal: bool


def _load(form: Any, point: _Incumbent) -> None:
    for variable, value in zip(form.columns, point.values.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)


class _HighsRunner:
    def __init__(self, form: Any, gap: float, deadline: float) -> None:
        self._lp, self._gap, self._deadline = _as_highs_model(form), gap, deadline
        self.spent_s = 0.0

    def run(
        self,
        integer: np.ndarray | None = None,
        fixed: tuple[np.ndarray, np.ndarray] | None = None,
        start: _Incumbent | None = None,
        search: dict[str, Any] = _SHORT_SEARCH,
    ) -> _Incumbent | None:
        highs = highspy.Highs()
        limits = {
            "mip_rel_gap": self._gap,
            "time_limit": max(self._deadline - monotonic(), 0.0),
            "threads": thread_limit(),
        }
        for name, value in (_OPTIONS | search | limits).items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS does not take the option {name} = {value}")
        # A warning only says that coefficients too small to matter were dropped.
        if highs.passModel(self._lp) == highspy.HighsStatus.kError:
            raise RuntimeError("HiGHS refused the model: a coefficient or a bound is out of range")
        if integer is not None:
            highs.changeColsIntegrality(len(integer), integer, np.ones(len(integer), np.uint8))
        if fixed is not None:
            highs.changeColsBounds(len(fixed[0]), fixed[0], fixed[1], fixed[1])
        if start is not None:
            highs.setSolution(len(start.values), np.arange(len(start.values)), start.values)
        started = process_time()
        _run_on_own_threads(highs)
        spent, info = process_time() - started, highs.getInfo()
        self.spent_s += spent
        status = highs.modelStatusToString(highs.getModelStatus())
        cost = info.objective_function_value
        _log.debug("%s, cost %.4f, %d nodes, %.3f s", status, cost, info.mip_node_count, spent)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return _Incumbent(np.array(highs.getSolution().col_value), cost, optimal)


def _run_on_own_threads(highs: Any) -> None:
    """HiGHS keeps the pool of threads of its first run, and refuses a run that asks for another.

    So the pool is dropped before this run, and again after it for the caller's own use of HiGHS.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _as_highs_model(form: Any) -> Any:
    """[11-12]"""
    lp, matrix = highspy.HighsLp(), form.A.tocsc()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.offset_ = form.c.toarray()[0], float(form.c_offset[0])
    lower, upper = np.array([variable.bounds for variable in form.columns], dtype=float).T
    lp.col_lower_ = np.where(np.isnan(lower), -np.inf, lower)
    lp.col_upper_ = np.where(np.isnan(upper), np.inf, upper)
    sense, right = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, dtype=float)
    lp.row_lower_ = np.where(sense <= 0, right, -np.inf)
    lp.row_upper_ = np.where(sense >= 0, right, np.inf)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    return lp
