"""How the runs of a method spread over the scenarios, in excess energy and in speed."""

from collections.abc import Mapping, Sequence
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...problems import Problem, Trajectory
from ..document.text import fit, printable
from ..figures.canvas import ALARM, INK, Key, add_legend, new_figure
from ..figures.thinning import thin
from ..figures.track import position_unit
from ..units import shown
from .scores import Score

_PANELS_IN_A_ROW = 3
_ROW_IN, _PANEL_MARGIN_IN = 0.125, 0.42
_SAMPLES = 250
_SPEED = "Speed [m/s]"
_INVALID_STYLE = {"color": ALARM, "linestyle": (0, (3, 1.5)), "linewidth": 0.7, "zorder": 3}


def spread_figure(problems: Sequence[str], scores: Sequence[Score]) -> Figure:
    """A panel for each problem, with a row for each method and a dot for each valid trial."""
    columns = min(len(problems), _PANELS_IN_A_ROW)
    rows = ceil(len(problems) / columns)
    height_in = 0.2 + rows * (_PANEL_MARGIN_IN + _ROW_IN * len(scores))
    figure, axes = new_figure(height_in, rows, columns, sharey=True)
    for panel, problem in zip(axes.flat, problems, strict=False):
        panel.set_title(fit(problem, 78 // columns), size=7.5, pad=3)
        for place, score in enumerate(scores):
            if problem in score.problems:
                _draw_excesses(panel, place, score.on([problem]))
        low, high = panel.xaxis.get_data_interval()
        high = max(high, 1.0)
        panel.set_xlim(min(low, 0.0) - 0.03 * high, 1.06 * high)
        panel.locator_params(axis="x", nbins=4)
        panel.tick_params(labelsize=6.5)
    for panel in axes.flat[len(problems) :]:
        panel.set_visible(False)
    names = [fit(printable(score.label), 42) for score in scores]
    axes[0, 0].set_yticks(range(len(scores)), names)
    axes[0, 0].set_ylim(len(scores) - 0.4, -0.6)
    figure.supxlabel("Excess energy [%]", size=7.5)
    return figure


def _draw_excesses(panel: Axes, place: int, score: Score) -> None:
    known = score.excesses_pct[np.isfinite(score.excesses_pct)]
    # The dots are spread over the height of the row, so that equal ones do not hide each other.
    heights = place + np.linspace(-0.28, 0.28, len(known) + 2)[1:-1]
    panel.plot(known, heights, ".", color=score.variant.look.colour, markersize=2.8)
    if len(known):
        panel.vlines(known.mean(), place - 0.4, place + 0.4, color=INK, linewidth=0.8, zorder=3)
    valid = len(score.valid_runs)
    panel.annotate(f"{valid}/{score.due}", (1, place), (2, 0), ("axes fraction", "data"),
                   "offset points", va="center", size=6,
                   color=INK if valid == score.due else ALARM)  # fmt: skip


def true_speeds_figure(
    problem: Problem, panels: Mapping[Score, Sequence[tuple[Trajectory, bool]]]
) -> Figure:
    """A panel for each method, with one train's runs and whether each of them is valid."""
    figure, axes = new_figure(1.6, 1, len(panels), sharex=True, sharey=True)
    unit, position_label = position_unit(problem)
    keys: dict[str, Line2D] = {}
    furthest = max((run for own in panels.values() for run, _ in own), key=_end_m)
    limit = furthest.position_m / unit, shown().value(furthest.limit_mps, _SPEED)
    for panel, (score, runs) in zip(axes[0], panels.items(), strict=True):
        (keys["Speed limit"],) = panel.plot(*limit, color=INK, linewidth=0.6)
        valid_style = {"color": score.variant.look.colour, "linewidth": 0.6, "alpha": 0.7}
        for run, valid in runs:
            few = thin(run, _SAMPLES)
            curve = few.position_m / unit, shown().value(few.speed_mps, _SPEED)
            (line,) = panel.plot(*curve, **(valid_style if valid else _INVALID_STYLE))
            keys |= {} if valid else {"A run that is not valid": line}
        panel.set_title(fit(score.label, 110 // len(panels)))
        panel.set_xlabel(position_label)
        panel.margins(x=0.02)
    axes[0, 0].set(ylabel=shown().label(_SPEED), ylim=(0, None))
    legend: list[Key] = [(line, label) for label, line in keys.items()]
    add_legend(figure, legend)
    return figure


def _end_m(run: Trajectory) -> float:
    return float(run.position_m[-1])
