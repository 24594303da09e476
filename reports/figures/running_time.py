"""Energy against running time, and what each further second saves."""

from collections.abc import Sequence
from textwrap import wrap

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..document.text import fit
from ..driving.curve import CurvePoint
from ..driving.tables import records_csv
from ..units import shown
from .canvas import ALARM, INK, Key, add_legend, house_style, log_scale, new_figure, to_svg

_COLOUR = "#0072B2"
_ENERGY, _SAVING = "Energy [MJ]", "A further second saves [MJ]"
# Savings that span more than this factor get a logarithmic axis.
_WIDE_SPAN = 20
# So many characters fit the width of the figure.
_LINE_LENGTH = 115
_LINE_HEIGHT_IN = 0.16


def curve_files(
    points: Sequence[CurvePoint], train: str, timetable_s: float, remarks: Sequence[str]
) -> dict[str, bytes]:
    """tradeoff.csv and tradeoff.svg by file name. There is no figure without a valid point."""
    files = {"tradeoff.csv": records_csv(points, CurvePoint)}
    if any(point.valid for point in points):
        with house_style():
            figure = running_time_figure(points, train, timetable_s, remarks)
            files["tradeoff.svg"] = to_svg(figure).encode()
    return files


def running_time_figure(
    points: Sequence[CurvePoint], train: str, timetable_s: float, remarks: Sequence[str] = ()
) -> Figure:
    """At least one point is valid. The `remarks` stand above the panels."""
    figure, axes = new_figure(2.5, 1, 2, sharex=True)
    curve, slope = axes[0]
    valid = [(p.running_time_s, p.energy_mj, p.saving_mj_per_s) for p in points if p.valid]
    time, energy, saving = np.array(valid, dtype=float).T
    curve.plot(time, shown().value(energy, _ENERGY), "o-", color=_COLOUR, markersize=3)
    # Each saving is the mean over an interval, so it is drawn as a step across that interval.
    slope.stairs(shown().value(saving[:-1], _SAVING), time, baseline=None, color=_COLOUR, lw=1.2)
    known = saving[np.isfinite(saving)]
    if len(known) and 0 < _WIDE_SPAN * known.min() < known.max():
        log_scale(slope, "y")
    for panel, label in ((curve, _ENERGY), (slope, _SAVING)):
        panel.set(xlabel=f"Running time of {fit(train, 30)} [s]", ylabel=shown().label(label))
        timetable = panel.axvline(timetable_s, color=INK, linewidth=0.7, linestyle="--")
    keys: list[Key] = [(Line2D([], [], color=_COLOUR, marker="o", markersize=3), "Valid plan")]
    keys.append((timetable, "Timetable"))
    if failed := [point.planned_time_s for point in points if not point.valid]:
        (marks,) = curve.plot(failed, np.zeros(len(failed)), "x", color=ALARM, clip_on=False,
                              transform=curve.get_xaxis_transform())  # fmt: skip
        keys.append((marks, "No valid plan found"))
    add_legend(figure, keys)
    _write_above(figure, [line for remark in remarks for line in wrap(remark, _LINE_LENGTH)])
    return figure


def _write_above(figure: Figure, lines: Sequence[str]) -> None:
    """Each line is a text of its own, so that only one with an East Asian name changes its font."""
    panels_in = figure.get_figheight()
    height_in = panels_in + _LINE_HEIGHT_IN * len(lines)
    figure.set_figheight(height_in)
    figure.set_layout_engine("constrained", rect=(0, 0, 1, panels_in / height_in))
    for index, line in enumerate(lines):
        figure.text(0.01, 1 - (index + 0.75) * _LINE_HEIGHT_IN / height_in, line)
