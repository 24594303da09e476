"""The command that referees a plan from elsewhere."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from .parameters import AsJson, NoExcess, ProblemName, Units


def check(
    problem: ProblemName,
    controls: Annotated[
        str,
        Argument(
            metavar="CONTROLS", help="The plan: a table of force or speed against position or time."
        ),
    ],
    as_json: AsJson = False,
    no_excess: NoExcess = False,
    use: Annotated[
        str | None,
        Option(
            metavar="force|speed",
            help="Which column to follow if the table has both. Force is followed by default.",
        ),
    ] = None,
    out: Annotated[
        str | None,
        Option(
            metavar="DIR",
            help="Write the run that the plan leads to, driving advice and a figure here.",
        ),
    ] = None,
    units: Units = "si",
) -> None:
    """Referee a plan made by any tool.

    Exits 0 for a valid plan, 1 otherwise, and 2 for bad input.
    """
    from ...problems import InputError, load_problem
    from ...problems.readers.plan_table import read_plan_table, speed_hint
    from ...reports.units import shown_in
    from ..refereeing import referee
    from ..results.rows import new_row, verdict_figures
    from .saving import require_folder, save_run
    from .views import show_row

    folder = None if out is None else require_folder(out)
    loaded = load_problem(problem)
    read = read_plan_table(Path(controls), loaded, use)
    plan = read.plan
    try:
        verdict = referee(loaded, plan)
        figures = verdict_figures(verdict)
    except InputError as error:
        raise InputError(f"{controls}: {error}") from None
    row = new_row(problem=loaded.name, status="solved", controls=controls, **figures)
    hints = [speed_hint("--use speed")] if read.has_unused_speeds and not row["valid"] else []
    row["message"] = "\n".join(filter(None, [plan.message, *hints]))
    if not no_excess:
        from ..execution.single import with_best_known

        row = with_best_known(loaded, row)
    with shown_in(units):
        if folder:
            save_run(loaded, verdict, folder)
        show_row(row, as_json)
    raise Exit(0 if figures["valid"] else 1)
