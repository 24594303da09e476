"""The line's speed limits, gradients, stops and blocks, as in the paper's Figure 3."""

import numpy as np
from matplotlib.figure import Figure

from ...problems import Problem, Track
from ...problems.base import Array
from ..units import shown
from .canvas import ALARM, INK, Key, add_legend, new_figure
from .stations import name_stations

# More marks than this would merge into a solid band.
_MOST_MARKS = 150


def position_unit(problem: Problem) -> tuple[float, str]:
    """Metres in the unit of the position axis, and that axis's label."""
    return (1000.0, "Position [km]") if problem.track.length_m > 10_000 else (1.0, "Position [m]")


def block_ends_m(problem: Problem) -> Array:
    return problem.signalling.edges_m[1:] if problem.signalling else np.empty(0)


def is_level(track: Track) -> bool:
    return not any(entry.permille for entry in track.gradients)


def track_figure(problem: Problem) -> Figure:
    """A level track has no panel of gradients."""
    track = problem.track
    unit, label = position_unit(problem)
    figure, axes = new_figure(1.2 if is_level(track) else 1.9, 2 - is_level(track), 1, sharex=True)
    speed, lowest = axes[0, 0], axes[-1, 0]

    limits = [(entry.from_m, shown().value(entry.limit_mps, "m/s")) for entry in track.speed_limits]
    gradients = [(entry.from_m, entry.permille) for entry in track.gradients]
    for panel, entries in zip(axes[:, 0], (limits, gradients), strict=False):
        starts, values = np.transpose([*entries, (track.length_m, entries[-1][1])])
        panel.step(starts / unit, values, where="post", color=INK, linewidth=1)
    speed.set(
        ylabel=shown().label("Limit [m/s]"), ylim=(0, 1.15 * max(value for _, value in limits))
    )
    if not is_level(track):
        steepest = 1.15 * max(1.0, *(abs(value) for _, value in gradients))
        lowest.set(ylabel="Gradient [‰]", ylim=(-steepest, steepest))
    lowest.set(xlabel=label, xlim=(0, track.length_m / unit))

    keys: list[Key] = []
    if 0 < len(ends := block_ends_m(problem)) <= _MOST_MARKS:
        (marks,) = speed.plot(ends / unit, 0 * ends, "|", color=ALARM, markersize=9, clip_on=False)
        keys.append((marks, "Block end"))
    halts = {float(halt) for route in problem.routes() for halt in route.halts_m}
    stops = np.array(sorted(halts.union(track.stops_m)))
    if len(stops) <= _MOST_MARKS:
        (marks,) = speed.plot(stops / unit, 0 * stops, "^", color=INK, clip_on=False)
        keys.append((marks, "Stop"))
    name_stations(speed, problem, unit, "top")
    figure.align_ylabels()
    add_legend(figure, keys)
    return figure
