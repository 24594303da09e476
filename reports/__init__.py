"""Turns result rows into tables, statistics, figures, an HTML page and a PDF.

Matplotlib and Typst load at the first call, so importing this package is quick.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ..problems import Problem, Trajectory
from .data import ReportData, Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["ReportData", "Run", "plot", "write_reports"]


def write_reports(data: ReportData, folder: Path) -> None:
    """Write report.html, report.pdf, figures/ and tables/, replacing an earlier report."""
    from .contents import build_document
    from .output import report_files
    from .output.folder import replace_files

    replace_files(Path(folder), report_files(build_document(data)))


def plot(problem: Problem, trajectories: Mapping[str, Trajectory]) -> "Figure":
    """Speed and force against position, for the trajectories of a verdict by train name."""
    from .figures.driving import plot_plan

    return plot_plan(problem, trajectories)
