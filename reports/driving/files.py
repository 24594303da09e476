"""The files that describe one plan to an engineer."""

from collections.abc import Mapping

from ...problems import Problem, Trajectory
from ..figures.canvas import house_style, to_svg
from ..figures.driving import plot_plan
from .advice import Advice, advice_for
from .sections import SectionRun, section_runs
from .tables import of_each_train, records_csv


def plan_files(problem: Problem, trajectories: Mapping[str, Trajectory]) -> dict[str, bytes]:
    """Contents by file name, in the units shown."""
    with house_style():
        svg = to_svg(plot_plan(problem, trajectories))
    return {
        "advice.csv": records_csv(of_each_train(advice_for, problem, trajectories), Advice),
        "sections.csv": records_csv(of_each_train(section_runs, problem, trajectories), SectionRun),
        "plan.svg": svg.encode(),
    }
