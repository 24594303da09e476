"""The files that describe one plan to an engineer."""

from collections.abc import Mapping

from ...problems import Problem, Trajectory
from ..analysis.selection import spread_out
from ..figures.canvas import house_style, to_svg
from ..figures.driving import plot_plan
from .sections import SectionRun, section_runs
from .tables import of_each_train, records_csv

# Each train is a row of the figure, and the layout of many rows is slow.
_MOST_TRAINS_DRAWN = 12


def plan_files(problem: Problem, trajectories: Mapping[str, Trajectory]) -> dict[str, bytes]:
    """sections.csv and plan.svg by file name, in the units shown."""
    drawn = dict(spread_out(list(trajectories.items()), _MOST_TRAINS_DRAWN))
    with house_style():
        svg = to_svg(plot_plan(problem, drawn))
    sections = of_each_train(section_runs, problem, trajectories)
    return {
        "sections.csv": records_csv(sections, SectionRun, problem.has_clock_times),
        "plan.svg": svg.encode(),
    }
