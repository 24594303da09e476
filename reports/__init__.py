"""Turns result rows into tables, statistics, figures, an HTML page and a PDF.

Matplotlib and Typst load at the first call, so importing this package is quick.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ..problems import Problem, Trajectory
from .data import ReportData, Run
from .units import shown_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

__all__ = ["ReportData", "Run", "driving_advice", "plot", "section_table", "write_reports"]


def write_reports(data: ReportData, folder: Path, *, units: str = "si") -> None:
    """Write report.html, report.pdf, figures/ and tables/, replacing an earlier report.

    With `units="railway"`, energies are shown in kWh and speeds in km/h.
    """
    from .contents import build_document
    from .output import report_files
    from .output.folder import replace_files

    with shown_in(units):
        replace_files(Path(folder), report_files(build_document(data)))


def plot(
    problem: Problem, trajectories: Mapping[str, Trajectory], *, units: str = "si"
) -> "Figure":
    """Speed and force against position, for the trajectories of a verdict by train name."""
    from .figures.driving import plot_plan

    with shown_in(units):
        return plot_plan(problem, trajectories)


def driving_advice(
    problem: Problem, trajectories: Mapping[str, Trajectory], *, units: str = "si"
) -> "DataFrame":
    """Where and when each train pulls, holds, coasts, brakes and waits: the rows of advice.csv."""
    from .driving.advice import advice_for
    from .driving.tables import data_frame, of_each_train

    with shown_in(units):
        return data_frame(of_each_train(advice_for, problem, trajectories))


def section_table(
    problem: Problem, trajectories: Mapping[str, Trajectory], *, units: str = "si"
) -> "DataFrame":
    """Time, slack and energy from each stop to the next: the rows of sections.csv."""
    from .driving.sections import section_runs
    from .driving.tables import data_frame, of_each_train

    with shown_in(units):
        return data_frame(of_each_train(section_runs, problem, trajectories))
