"""Turns result rows into tables, statistics, figures, an HTML page and a PDF.

Matplotlib and Typst load at the first call, so importing this package is quick.
"""

import warnings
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
    """Write report.html, report.pdf, figures/ and tables/, as `railbench run` does at its end.

    Args:
        data: The runs to report on, with a title.
        folder: Where to write. It is made if need be. The files of an earlier report in it are
            replaced, and other files are left alone.
        units: `"si"`, or `"railway"` to show energies in kWh and speeds in km/h.

    Raises:
        InputError: If `units` is neither of those.
        OSError: If a file cannot be written.
    """
    from .contents import build_document
    from .output import report_files
    from .output.folder import replace_files

    with shown_in(units):
        replace_files(Path(folder), report_files(build_document(data)))


def plot(
    problem: Problem, trajectories: Mapping[str, Trajectory], *, units: str = "si"
) -> "Figure":
    """Draw each train's speed and force against its position.

    Args:
        problem: The problem that was refereed.
        trajectories: The simulated runs by train name, as in `Verdict.trajectories`.
        units: `"si"`, or `"railway"` for kWh and km/h.

    Returns:
        A Matplotlib figure, which a notebook displays and `savefig` writes to a file. It is made
        without pyplot, and no Matplotlib setting is changed.

    Raises:
        InputError: If there is no trajectory, a name is no train of the problem, or `units` is
            unknown.
    """
    from .figures.driving import plot_plan

    with shown_in(units):
        return plot_plan(problem, trajectories)


def driving_advice(
    problem: Problem, trajectories: Mapping[str, Trajectory], *, units: str = "si"
) -> "DataFrame":
    """Tell each driver where and when to pull, hold the speed, coast, brake and wait.

    The advice is that of advice.csv, planned with a reserve of braking and a reaction time. It is
    checked against the limits and the signalling as it is planned. Only the commands also drive it
    through the referee, and say what it costs.

    Args:
        problem: The problem that was refereed.
        trajectories: The simulated runs by train name, as in `Verdict.trajectories`.
        units: `"si"`, or `"railway"` for kWh and km/h.

    Returns:
        A table with a row for each action of each train, and the columns of advice.csv.
        A train for which there is no safe advice has no rows, and a warning says why.

    Raises:
        InputError: If `units` is neither of those.
    """
    from ..problems.driving.advice import advise
    from .driving.advice import Advice, advice_rows, speed_step_mps
    from .driving.tables import data_frame

    with shown_in(units):
        advised = advise(problem, trajectories, speed_step_mps())
        for name, reason in advised.reasons.items():
            if name in trajectories:
                warnings.warn(f"No safe advice: {name} {reason}.", stacklevel=2)
        return data_frame(advice_rows(problem, advised), Advice)


def section_table(
    problem: Problem, trajectories: Mapping[str, Trajectory], *, units: str = "si"
) -> "DataFrame":
    """List each train's running time, slack and energy from each stop to the next.

    Args:
        problem: The problem that was refereed.
        trajectories: The simulated runs by train name, as in `Verdict.trajectories`.
        units: `"si"`, or `"railway"` for kWh and km/h.

    Returns:
        A table with a row for each such section, and the columns of sections.csv.

    Raises:
        InputError: If `units` is neither of those.
    """
    from .driving.sections import section_runs
    from .driving.tables import data_frame, of_each_train

    with shown_in(units):
        return data_frame(of_each_train(section_runs, problem, trajectories))
