"""The line's speed limits, gradients, stops and blocks, as in the paper's Figure 3."""

import numpy as np
from matplotlib.figure import Figure

from ...problems import FixedBlock, Problem
from .canvas import ALARM, INK, Key, add_legend, new_figure

# More marks than this would merge into a solid band.
_MOST_MARKS = 150


def position_unit(problem: Problem) -> tuple[float, str]:
    """Metres in the unit of the position axis, and that axis's label."""
    return (1000.0, "Position [km]") if problem.track.length_m > 10_000 else (1.0, "Position [m]")


def track_figure(problem: Problem) -> Figure:
    track = problem.track
    unit, label = position_unit(problem)
    figure, axes = new_figure(1.9, 2, 1, sharex=True)
    speed, slope = axes[:, 0]

    limits = [(entry.from_m, entry.limit_mps) for entry in track.speed_limits]
    gradients = [(entry.from_m, entry.permille) for entry in track.gradients] or [(0.0, 0.0)]
    for panel, entries in ((speed, limits), (slope, gradients)):
        starts, values = np.transpose([*entries, (track.length_m, entries[-1][1])])
        panel.step(starts / unit, values, where="post", color=INK, linewidth=1)
    speed.set(ylabel="Limit [m/s]", ylim=(0, 1.15 * max(value for _, value in limits)))
    steepest = 1.15 * max(1.0, *(abs(value) for _, value in gradients))
    slope.set(ylabel="Gradient [‰]", ylim=(-steepest, steepest), xlabel=label)
    slope.set_xlim(0, track.length_m / unit)

    keys: list[Key] = []
    signalling = problem.signalling
    if isinstance(signalling, FixedBlock) and len(signalling.block_ends_m) <= _MOST_MARKS:
        ends = np.array(signalling.block_ends_m)
        (marks,) = speed.plot(ends / unit, 0 * ends, "|", color=ALARM, markersize=9, clip_on=False)
        keys.append((marks, "Block end"))
    halts = {float(halt) for route in problem.routes() for halt in route.halts_m}
    stops = np.array(sorted(halts.union(track.stops_m)))
    if len(stops) <= _MOST_MARKS:
        (marks,) = speed.plot(stops / unit, 0 * stops, "^", color=INK, clip_on=False)
        keys.append((marks, "Stop"))
    figure.align_ylabels()
    add_legend(figure, keys)
    return figure
