"""The command that gives energy against running time."""

from textwrap import wrap
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from .parameters import (
    ChosenSolver,
    MemoryLimit,
    Plugins,
    ProblemName,
    SolverOptions,
    TimeLimit,
    Units,
    option_texts,
)
from .terminal import number, say

if TYPE_CHECKING:
    from ...problems import Problem
    from ..execution.tradeoff import EnergyCurve

_MOST_POINTS, _LARGEST_SUPPLEMENT_PCT = 200, 1000
_LINE_LENGTH = 79


def tradeoff(
    problem: ProblemName,
    out: Annotated[
        str | None, Option(metavar="DIR", help="Write `tradeoff.csv` and `tradeoff.svg` here.")
    ] = None,
    train: Annotated[
        str | None,
        Option(
            metavar="NAME", help="The train whose running time varies.", show_default="the last"
        ),
    ] = None,
    points: Annotated[
        int, Option(metavar="N", min=2, max=_MOST_POINTS, help="How many running times to try.")
    ] = 11,
    supplement: Annotated[
        float, Option(metavar="PCT", help="The longest running time to try, in % over the minimum.")
    ] = 30,
    no_windows: Annotated[
        bool,
        Option(
            "--no-windows",
            help="Free that train from its times at stops and timing points. Its dwells and "
            "its bounds on speed still hold.",
        ),
    ] = False,
    solver: ChosenSolver = "simultaneous-direct",
    option: SolverOptions = None,
    plugin: Plugins = None,
    time_limit: TimeLimit = None,
    memory_limit: MemoryLimit = None,
    units: Units = "si",
) -> None:
    """Show how the energy falls as a train is given more running time.

    Exits 0 if any point has a valid plan, 1 otherwise, and 2 for bad input.
    """
    from ...problems import InfeasibleError, InputError, load_problem
    from ...reports.units import shown_in
    from ..execution.tradeoff import CurveSettings, energy_curve
    from ..isolation.limits import Limits, changed_limits
    from .saving import require_folder, save_files
    from .tradeoff_remarks import curve_remarks

    if not 0 < supplement <= _LARGEST_SUPPLEMENT_PCT:
        raise InputError(f"--supplement: must be above 0 and at most {_LARGEST_SUPPLEMENT_PCT} %")
    limits = changed_limits(Limits(), time_limit_s=time_limit, memory_limit_mb=memory_limit)
    settings = CurveSettings(
        solver, option_texts(option), train, points, supplement, not no_windows
    )
    folder = None if out is None else require_folder(out)
    loaded = load_problem(problem)
    try:
        curve = energy_curve(loaded, settings, plugin or (), limits)
    except InfeasibleError as error:
        raise InfeasibleError(f"{problem}: {error}") from None
    timetable_s = next(one.running_time_s for one in loaded.trains if one.name == curve.train)
    remarks = curve_remarks(loaded, curve)
    with shown_in(units):
        if folder:
            from ...reports.figures.running_time import curve_files

            save_files(curve_files(curve.points, curve.train, timetable_s, remarks), folder)
        _show_curve(loaded, curve, solver, timetable_s)
        for remark in remarks:
            say()
            for line in wrap(remark, _LINE_LENGTH):
                say(line)
    raise Exit(0 if any(point.valid for point in curve.points) else 1)


def _show_curve(problem: "Problem", curve: "EnergyCurve", solver: str, timetable_s: float) -> None:
    from ...reports.units import shown
    from .tables import show, table

    units = shown()
    say(f"{solver} on {problem.name}: train {curve.train} needs at least {curve.minimum_s:.2f} s")
    if curve.start_s > curve.minimum_s:
        say(f"  The curve starts at the quickest plan found, of {curve.start_s:.2f} s.")
    if len(problem.trains) > 1:
        say("  The other trains keep their times, and the energy is that of all trains.")
    say()
    headers = ["planned\ntime s", "over the\nminimum %", "running\ntime s", "energy\nMJ"]
    headers += ["a further second\nsaves MJ", "result"]
    rows = [
        [
            number(point.planned_time_s),
            number(point.supplement_pct, 1),
            number(point.running_time_s),
            number(units.value(point.energy_mj, "MJ"), 3),
            number(units.value(point.saving_mj_per_s, "MJ"), 3),
            ("valid" if point.valid else point.reason.partition(":")[0])
            + " (the timetable)" * (point.planned_time_s == timetable_s),
        ]
        for point in curve.points
    ]
    show(table([*map(units.label, headers)], range(5), rows))
    if failed := [point for point in curve.points if not point.valid]:
        say()
        say(f"At {failed[-1].planned_time_s:.2f} s: {units.sentence(failed[-1].reason)}")
