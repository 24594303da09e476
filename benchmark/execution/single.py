"""One solver on one problem, from Python or the command line."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from pathlib import Path
from secrets import randbelow
from typing import TYPE_CHECKING, Any

from pydantic_core import PydanticSerializationError, to_jsonable_python

from ...problems import InfeasibleError, InputError, InputWarning, Plan, Problem, load_problem
from ...solvers import Solver
from ...solvers.discovery import SolverSource, class_source
from ...solvers.registry import require_complete
from ..isolation.limits import MAX_SEED, Limits, changed_limits
from ..isolation.plans import plan_from_json
from ..isolation.sandbox import Sandbox
from ..plugins.catalog import Catalog
from ..refereeing import Verdict, referee
from ..results.best_known import with_best_of_all
from ..results.excess import with_excess
from ..results.optimality import with_bound
from ..results.rows import Row
from .cache import Cache
from .certificates import Certificates
from .jobs import BenchmarkCase, Job, execute_locally, perform
from .references import REFERENCE_SOLVERS, ReferenceRuns, reference_runs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Result:
    """The result row, the plan if there is one, and what the solver printed."""

    problem: Problem
    row: Row
    plan: Plan | None
    log: str

    @cached_property
    def verdict(self) -> Verdict | None:
        return referee(self.problem, self.plan) if self.plan else None

    def plot(self, *, units: str = "si") -> "Figure":
        """Speed and force against position, as the referee found them."""
        from ...reports import plot

        if self.verdict is None:
            raise ValueError(f"there is no plan to plot: {self.row['message']}")
        return plot(self.problem, self.verdict.trajectories, units=units)

    def __repr__(self) -> str:
        row = self.row
        found = repr(self.verdict)[9:-1] if self.plan else row["message"]
        return f"<Result {row['solver']} on {row['problem']}: {row['status']}, {found}>"


def solve(
    problem: Problem | str | Path,
    solver: str | Solver | type[Solver],
    options: Mapping[str, Any] | None = None,
    *,
    plugins: Iterable[str | Path] = (),
    time_limit_s: float | None = None,
    memory_limit_mb: float | None = None,
    excess: bool = True,
    seed: int | None = None,
) -> Result:
    """Run a solver in its own process and referee its plan.

    Bad input raises InputError. A solver that fails does not raise: its row says so.
    Without a `seed`, each call draws a new one. The `seed` of any row repeats that run.
    """
    sources: list[str | Path | SolverSource] = [*as_list(plugins)]
    if isinstance(solver, Solver):
        options = solver.model_dump(exclude_unset=True) | dict(options or {})
        solver = type(solver)
    if not isinstance(solver, str):
        require_complete(solver)
        sources.append(class_source(solver))
        solver = solver.name
    try:
        given = to_jsonable_python(dict(options or {}), fallback=lambda value: value.tolist())
    except (PydanticSerializationError, AttributeError) as error:
        raise InputError(f"options must be numbers, text or lists of them: {error}") from None
    limits = changed_limits(Limits(), time_limit_s=time_limit_s, memory_limit_mb=memory_limit_mb)
    return solve_one(problem, solver, given, sources, limits, excess, seed=seed)


def solve_one(
    source: Problem | str | Path,
    solver: str,
    options: Mapping[str, Any],
    plugins: Iterable[str | Path | SolverSource],
    limits: Limits,
    excess: bool,
    options_as_text: bool = False,
    seed: int | None = None,
) -> Result:
    seed = randbelow(2**31) if seed is None else seed
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) <= MAX_SEED:
        raise InputError(f"seed: must be a whole number from 0 to {MAX_SEED}, not {seed}")
    with Sandbox(limits) as sandbox:
        problem = source if isinstance(source, Problem) else load_problem(source)
        case = BenchmarkCase(problem, problem.name)
        if case.infeasibility:
            place = problem.name if isinstance(source, Problem) else source
            raise InfeasibleError(f"{place}: {case.infeasibility}")
        catalog = Catalog(sandbox, plugins)
        catalog.prepare([solver, *REFERENCE_SOLVERS] if excess else [solver])
        setup = catalog.setup(solver, options, options_as_text)
        for failure in catalog.failures.values():
            if failure != setup.entry.failure:
                warnings.warn(failure.message, InputWarning, stacklevel=3)
        job, execute = Job(case, setup, limits, seed=int(seed)), partial(execute_locally, sandbox)
        outcome = perform(job, execute)
        row = outcome.row(job)
        if excess and outcome.plan:
            row = _compared(problem, row, reference_runs(catalog, limits, execute, Cache()))
    return Result(problem, row, plan_from_json(outcome.plan) if outcome.plan else None, outcome.log)


def with_best_known(problem: Problem, row: Row) -> Row:
    """Add the excess energy and the lower bound to the row of a plan that was made elsewhere."""
    limits = Limits()
    try:
        sandbox = Sandbox(limits)
    except InputError as error:
        row = row | {"excess_note": f"no reference: {error}"}
        return with_bound(row, Certificates(Cache()).for_row(problem, row))
    with sandbox:
        execute = partial(execute_locally, sandbox)
        references = reference_runs(Catalog(sandbox), limits, execute, Cache())
        # Whoever checks a plan of their own wants to know how good it is, even if it is late.
        return _compared(problem, row, references, even_if_invalid=True)


def _compared(
    problem: Problem, row: Row, references: ReferenceRuns, even_if_invalid: bool = False
) -> Row:
    bound = Certificates(Cache()).for_row(problem, row)
    row = with_excess(row, references.excess(problem, row, bound["cases"], even_if_invalid))
    return with_bound(with_best_of_all([row])[0], bound)


def as_list(paths: Iterable[str | Path] | str | Path) -> list[str | Path]:
    """Accept a single path too, which would otherwise be read letter by letter."""
    return [paths] if isinstance(paths, str | Path) else list(paths)
