"""One solver on one problem, from Python or the command line."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Integral
from pathlib import Path
from secrets import randbelow
from typing import TYPE_CHECKING, Any

from pydantic_core import PydanticSerializationError, to_jsonable_python

from ...problems import (
    Conditions,
    InfeasibleError,
    InputError,
    InputWarning,
    Plan,
    Problem,
    load_problem,
)
from ...problems.closed_loop.true_run import TrueRun
from ...solvers import Controller, Solver
from ...solvers.discovery import SolverSource, class_source
from ...solvers.registry import require_complete
from ..isolation.limits import MAX_SEED, Limits, changed_limits
from ..isolation.plans import plan_from_json
from ..isolation.sandbox import Sandbox
from ..plugins.catalog import Catalog
from ..refereeing import Verdict, referee
from ..refereeing.true_motion import referee_true_runs
from ..results.best_known import with_best_of_all
from ..results.excess import with_excess
from ..results.optimality import with_bound
from ..results.rows import Row
from ..results.scenario import CommandRecord, chosen_scenario
from .cache import Cache
from .certificates import Certificates
from .jobs import BenchmarkCase, Job, execute_locally, perform
from .references import REFERENCE_SOLVERS, ReferenceRuns, reference_runs
from .tracking import Tracking

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Result:
    """What `solve` returns: one run of one solver, as the referee judged it.

    Attributes:
        problem: The problem that was solved.
        row: The result row, as a dict with the keys that `railbench solve --json` prints. Its
            `status` and `message` say how the solver ended, and `valid` whether its plan keeps
            the rules.
        plan: The solver's plan, or None if it gave none. A run in the closed loop has none.
        log: What the solver printed.
    """

    problem: Problem
    row: Row
    plan: Plan | None
    log: str
    # In the closed loop, `solve` sets the commands from which the true motion is driven again.
    _commands: CommandRecord | None = field(default=None, init=False)

    @cached_property
    def _true_runs(self) -> list[TrueRun]:
        return self._commands.runs(self.problem) if self._commands else []

    @cached_property
    def verdict(self) -> Verdict | None:
        """The referee's verdict, with each train's run, or None if there was nothing to judge.

        In the closed loop, the runs are those of the true trains.
        """
        if self._commands:
            judged = self._commands.scenario.applied_to(self.problem)
            return referee_true_runs(judged, self._true_runs)
        return referee(self.problem, self.plan) if self.plan else None

    def plot(self, *, units: str = "si") -> "Figure":
        """Draw each train's speed and force against position, as the referee found them.

        Args:
            units: `"si"` for speeds in m/s, or `"railway"` for km/h.

        Returns:
            A matplotlib figure, which its `savefig` method writes to a file.

        Raises:
            ValueError: If the solver gave no plan.
            InputError: If `units` is neither of the two.
        """
        from ...reports import plot

        if self.verdict is None:
            raise ValueError(f"there is no plan to plot: {self.row['message']}")
        return plot(self.problem, self.verdict.trajectories, units=units)

    def __repr__(self) -> str:
        row = self.row
        found = repr(self.verdict)[9:-1] if self.verdict else row["message"]
        return f"<Result {row['solver']} on {row['problem']}: {row['status']}, {found}>"


def solve(
    problem: Problem | str | Path,
    solver: str | Solver | Controller | type[Solver | Controller],
    options: Mapping[str, Any] | None = None,
    *,
    plugins: Iterable[str | Path] = (),
    time_limit_s: float | None = None,
    memory_limit_mb: float | None = None,
    excess: bool = True,
    seed: int | None = None,
    conditions: Conditions | str | Path | None = None,
    scenario: int | None = None,
) -> Result:
    """Run one solver on one problem and referee its plan, as `railbench solve` does.

    The solver runs in a process of its own, which has ended when the call returns. A solver that
    crashes, runs out of time or finds no plan raises no error: the row's `status` and `message`
    say what happened.

    Args:
        problem: A `Problem`, the name of a bundled problem, or the path of a problem file.
        solver: A solver's name, a `Solver` or `Controller` class, or an instance of one with its
            options set. The class may be defined in the calling script or notebook.
        options: The solver's options by name. They take precedence over those of an instance.
        plugins: Python files in which to look for the solver's name, besides the bundled and
            installed solvers. A TOML file gives the commands of its `[[solver]]` tables.
        time_limit_s: The wall time that the solver may take; 300 s if None.
        memory_limit_mb: The memory that the solver may use; 4096 MB if None.
        excess: Whether to compare the plan with the best known energy and the proven lower bound.
            That may take a further solve, which does not count in the row's times.
        seed: The seed of the solver's random numbers, from 0 to 2³² − 1. If None, a new one is
            drawn. To repeat a run, pass the `seed` of its row.
        conditions: `"ideal"`, `"typical"`, the path of a file of conditions, or `Conditions`. The
            run is then one in the closed loop, where the standard tracker follows a planner's
            plan. If None, a controller runs under `ideal`, and a plan is refereed as it is.
        scenario: In the closed loop, the number from which the true trains are drawn; 0 if None.

    Returns:
        The result, with the row, the plan and the referee's verdict.

    Raises:
        InputError: If the problem cannot be read, there is no such solver, or an option, a limit,
            the seed, the conditions or the scenario are wrong.
        InfeasibleError: If no train could keep the timetable. This is a kind of `InputError`.
    """
    sources: list[str | Path | SolverSource] = [*as_list(plugins)]
    if isinstance(solver, Solver | Controller):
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
    return solve_one(
        problem, solver, given, sources, limits, excess, False, seed, conditions, scenario
    )


def solve_one(
    source: Problem | str | Path,
    solver: str,
    options: Mapping[str, Any],
    plugins: Iterable[str | Path | SolverSource],
    limits: Limits,
    excess: bool,
    options_as_text: bool = False,
    seed: int | None = None,
    conditions: Conditions | str | Path | None = None,
    scenario_number: int | None = None,
) -> Result:
    chosen = chosen_scenario(conditions, scenario_number)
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
        scenario = chosen if conditions is not None or setup.entry.is_controller else None
        if scenario is None and scenario_number is not None and not setup.entry.failure:
            raise InputError(
                f"{solver} is a planner, which has scenarios only in the closed loop; give "
                "conditions too, such as typical"
            )
        job = Job(case, setup, limits, seed=int(seed), scenario=scenario)
        execute = partial(execute_locally, sandbox)
        outcome = perform(job, Tracking(execute))
        row = job.row(outcome)
        if excess and row["trains"]:
            row = _compared(problem, row, reference_runs(catalog, limits, execute, Cache()))
    plan = plan_from_json(outcome.plan) if outcome.plan else None
    result = Result(problem, row, plan, outcome.log)
    if scenario and outcome.commands:
        object.__setattr__(result, "_commands", CommandRecord(scenario, outcome.commands))
    return result


def with_best_known(problem: Problem, row: Row) -> Row:
    """Add the excess energy and the lower bound to the row of a plan that was made elsewhere."""
    limits = Limits()
    try:
        sandbox = Sandbox(limits)
    except InputError as error:
        row = row | {"excess_note": f"no reference plan can be computed here: {error}"}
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
