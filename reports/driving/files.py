"""The files that describe one plan, or a curve of plans, to an engineer."""

from collections.abc import Mapping, Sequence

from ...problems import Problem, Trajectory
from ..analysis.selection import spread_out
from ..figures.canvas import house_style, to_svg
from ..figures.driving import plot_plan
from ..figures.running_time import running_time_figure
from .curve import CurvePoint
from .sections import SectionRun, section_runs
from .tables import of_each_train, records_csv

# Each train is a row of the figure, and the layout of many rows is slow.
_MOST_TRAINS_DRAWN = 12


def plan_files(problem: Problem, trajectories: Mapping[str, Trajectory]) -> dict[str, bytes]:
    """sections.csv and plan.svg by file name, in the units shown."""
    drawn = dict(spread_out(list(trajectories.items()), _MOST_TRAINS_DRAWN))
    with house_style():
        svg = to_svg(plot_plan(problem, drawn))
    return {
        "sections.csv": records_csv(of_each_train(section_runs, problem, trajectories), SectionRun),
        "plan.svg": svg.encode(),
    }


def curve_files(points: Sequence[CurvePoint], train: str, timetable_s: float) -> dict[str, bytes]:
    """There is no figure without a valid point."""
    files = {"tradeoff.csv": records_csv(points, CurvePoint)}
    if any(point.valid for point in points):
        with house_style():
            files["tradeoff.svg"] = to_svg(running_time_figure(points, train, timetable_s)).encode()
    return files
