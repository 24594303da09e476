"""Energy against running time, and what each further second saves."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..document.text import fit
from ..driving.curve import CurvePoint
from ..units import shown
from .canvas import ALARM, INK, Key, add_legend, log_scale, new_figure

_COLOUR = "#0072B2"
_ENERGY, _SAVING = "Energy [MJ]", "A further second saves [MJ]"
# Savings that span more than this factor get a logarithmic axis.
_WIDE_SPAN = 20


def running_time_figure(points: Sequence[CurvePoint], train: str, timetable_s: float) -> Figure:
    """At least one point is valid."""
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
    return figure
