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
            metavar="CONTROLS",
            help="The plan: a table of force or speed against position or time. With `--measured`, "
            "a recorder's log of speed against time.",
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
            help="Write the run that the plan leads to, driving advice and a figure here. With "
            "`--measured`, write the sections and a figure.",
        ),
    ] = None,
    units: Units = "si",
    measured: Annotated[
        bool,
        Option(
            "--measured",
            help="Read the table as the log of a real train. Give its energy with an uncertainty, "
            "and what each section could have saved, in place of a verdict.",
        ),
    ] = False,
    train: Annotated[
        str | None,
        Option(metavar="NAME", help="With `--measured`, the problem's train that the log is of."),
    ] = None,
) -> None:
    """Referee a plan made by any tool, or work out the energy of a measured run.

    Exits 0 for a valid plan or a measured run, 1 for an invalid plan, and 2 for bad input.
    """
    from ...problems import InputError, load_problem
    from ...problems.readers.plan_table import MEASURED_HINT, read_plan_table, speed_hint
    from ...reports.units import shown_in
    from ..refereeing import referee
    from ..results.rows import new_row, verdict_figures
    from .saving import require_folder, save_run
    from .stages import stages_shown
    from .views import show_row

    folder = None if out is None else require_folder(out)
    if train is not None and not measured:
        raise InputError("--train chooses the train of a log, and so needs --measured")
    if measured and use not in (None, "speed"):
        raise InputError(f"--use {use}: with --measured, only a log's speeds are used")
    loaded = load_problem(problem)
    if measured:
        from .measured import check_measured

        with shown_in(units):
            return check_measured(loaded, controls, train, not no_excess, folder, as_json)
    with stages_shown():
        read = read_plan_table(Path(controls), loaded, use)
        plan = read.plan
        try:
            verdict = referee(loaded, plan)
            figures = verdict_figures(verdict)
        except InputError as error:
            raise InputError(f"{controls}: {error}") from None
        row = new_row(problem=loaded.name, status="solved", controls=controls, **figures)
        hints = [speed_hint("--use speed")] if read.has_unused_speeds and not row["valid"] else []
        hints += [MEASURED_HINT] * read.looks_measured
        row["message"] = "\n".join(filter(None, [plan.message, *hints]))
        if not no_excess:
            from ..execution.single import with_best_known

            row = with_best_known(loaded, row)
    with shown_in(units):
        if folder:
            save_run(loaded, verdict, folder)
        show_row(row, as_json, loaded)
    raise Exit(0 if figures["valid"] else 1)
