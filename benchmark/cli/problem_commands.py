"""The commands that take one problem: solve and show."""

from typing import Annotated

from typer import Exit, Option

from ..isolation.root import head_start
from .parameters import (
    AsJson,
    ChosenConditions,
    ChosenSolver,
    MemoryLimit,
    NoExcess,
    Plugins,
    ProblemName,
    SolverOptions,
    TimeLimit,
    Units,
    option_texts,
)


@head_start()
def solve(
    problem: ProblemName,
    solver: ChosenSolver,
    option: SolverOptions = None,
    plugin: Plugins = None,
    time_limit: TimeLimit = None,
    memory_limit: MemoryLimit = None,
    out: Annotated[
        str | None,
        Option(
            metavar="DIR",
            help="Write the plan, the run that it leads to, driving advice and a figure here. "
            "In the closed loop, write each step, the true run and a figure.",
        ),
    ] = None,
    no_excess: NoExcess = False,
    as_json: AsJson = False,
    seed: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The seed of the solver's random numbers. By default a new one is drawn.",
        ),
    ] = None,
    units: Units = "si",
    conditions: ChosenConditions = None,
    scenario: Annotated[
        int | None,
        Option(
            metavar="N",
            help="In the closed loop, the number from which the true trains are drawn.",
            show_default="0",
        ),
    ] = None,
) -> None:
    """Solve one problem with one solver or controller, and referee the run.

    Exits 0 for a valid run, 1 otherwise, and 2 for bad input.
    """
    from ...reports.units import shown_in
    from ..execution.single import solve_one
    from ..isolation.limits import Limits, changed_limits
    from .saving import require_folder, save_result
    from .saving_steps import save_true_runs
    from .stages import stages_shown
    from .views import show_log, show_row

    limits = changed_limits(Limits(), time_limit_s=time_limit, memory_limit_mb=memory_limit)
    options = option_texts(option)
    folder = None if out is None else require_folder(out)
    with stages_shown():
        result = solve_one(
            problem,
            solver,
            options,
            plugin or (),
            limits,
            not no_excess,
            True,
            seed,
            conditions,
            scenario,
        )
    with shown_in(units):
        save = save_true_runs if result.row["conditions"] else save_result
        row = result.row | (save(result, folder) if folder else {})
        if row["status"] == "error":
            show_log(result.log)
        show_row(row, as_json, result.problem)
    raise Exit(0 if row["valid"] else 1)


def show(
    problem: ProblemName,
    as_json: Annotated[
        bool,
        Option("--json", help="Print the problem and each train's route as JSON, in SI units."),
    ] = False,
    units: Units = "si",
) -> None:
    """Print a problem, with its minimum running times and headways.

    Exits 2 if the problem cannot be read, or if no train could keep its timetable.
    """
    from ...problems import InfeasibleError, check_feasible, load_problem
    from ...problems.export import problem_json
    from ...reports.units import shown_in
    from .problem_view import show_problem

    loaded = load_problem(problem)
    if as_json:
        print(problem_json(loaded))
    else:
        with shown_in(units):
            show_problem(loaded)
    try:
        check_feasible(loaded)
    except InfeasibleError as error:
        raise InfeasibleError(f"{problem}: {error}") from None
