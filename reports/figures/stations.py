"""Station names along the position axis of a figure."""

from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...problems import Problem
from ..document.text import fit, printable

# So many slanted names fit along a whole figure without touching.
_MOST_NAMES = 32
_WIDEST_NAME = 22
_NAMES_HEIGHT_IN = 0.55


def name_stations(
    axes: Axes, problem: Problem, unit: float, side: Literal["top", "right"], share: float = 1.0
) -> None:
    """Call it after drawing the data. `share` is the part of the figure's width that they take.

    A name that would run into the one before it is left out.
    """
    low, high = axes.get_xlim() if side == "top" else axes.get_ylim()
    least_gap = (high - low) / (_MOST_NAMES * share)
    places: list[float] = []
    names = []
    for stop_m, name in zip(problem.track.stops_m, problem.track.stop_names, strict=False):
        place = stop_m / unit
        if name and low <= place <= high and (not places or place - places[-1] >= least_gap):
            places.append(place)
            names.append(fit(printable(name), _WIDEST_NAME))
    if not places:
        return
    if side == "right":
        axis = axes.secondary_yaxis(side)
        axis.set_ticks(places, names, size=6.5)
    else:
        figure = axes.figure
        if isinstance(figure, Figure) and not any(panel.child_axes for panel in figure.axes):
            figure.set_figheight(figure.get_figheight() + _NAMES_HEIGHT_IN)
        axis = axes.secondary_xaxis(side)
        axis.set_ticks(places, names, size=6.5, rotation=40, ha="left", rotation_mode="anchor")
    axis.spines[side].set_visible(False)
    axis.tick_params(length=2.5, width=0.6, pad=1)
