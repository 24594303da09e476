"""The time-distance diagram, with block occupation and aspects or the moving-block margin."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...problems import FixedBlock, Problem, Trajectory
from ..document.text import fit
from .canvas import ALARM, INK, Key, add_legend, dashes, new_figure
from .driving import SAMPLES
from .thinning import thin
from .track import position_unit

# They differ in lightness too, for readers who cannot tell the hues apart.
_RED, _YELLOW = "#EBA59E", "#FBF0BE"
_MOST_SHADED_BLOCKS = 5_000
_MOST_NAMED_TRAINS = 5


def occupations(signalling: FixedBlock, run: Trajectory) -> list[tuple[int, float, float]]:
    """Each block that the train's front is in, and the times at which it enters and leaves."""
    first, last = signalling.block_at(run.position_m[[0, -1]])
    crossed = signalling.edges_m[first + 1 : last + 1]
    # From the last sample at or before each edge, so that a dwell on an edge stays in its block.
    before = np.searchsorted(run.position_m, crossed, side="right") - 1
    share = (crossed - run.position_m[before]) / np.diff(run.position_m)[before]
    crossing = run.time_s[before] + share * np.diff(run.time_s)[before]
    times = [float(time) for time in (run.time_s[0], *crossing, run.time_s[-1])]
    return [(int(first) + k, times[k], times[k + 1]) for k in range(len(times) - 1)]


def separation_figure(problem: Problem, trajectories: Mapping[str, Trajectory]) -> Figure:
    unit, position_label = position_unit(problem)
    names = [train.name for train in problem.trains if train.name in trajectories]
    runs = [thin(trajectories[name], SAMPLES) for name in names]
    has_margin = any(run.headway_margin_s is not None for run in runs)
    figure, axes = new_figure(min(1.8 + 0.2 * len(runs), 3.6), 1, 1 + has_margin, sharey=True,
                              width_ratios=[5, 2] if has_margin else None)  # fmt: skip
    diagram = axes[0, 0]
    keys: list[Key] = []
    for number, (name, run) in enumerate(zip(names, runs, strict=True)):
        style = dashes(number if len(runs) <= _MOST_NAMED_TRAINS else 0)
        (line,) = diagram.plot(run.time_s, run.position_m / unit, color=INK, linestyle=style)
        keys.append((line, fit(name, 40)))
        if run.headway_margin_s is not None:
            axes[0, 1].plot(run.headway_margin_s, run.position_m / unit, color=INK,
                            linestyle=style, linewidth=1)  # fmt: skip
    if len(runs) > _MOST_NAMED_TRAINS:
        keys = [(keys[0][0], f"{len(runs)} trains, in running order from the left")]
    diagram.set(xlabel="Time [s]", ylabel=position_label)
    diagram.margins(0.01)
    if isinstance(problem.signalling, FixedBlock):
        ahead = [trajectories[name] for name in names[:-1]]
        keys += _shade_aspects(diagram, problem.signalling, ahead, unit)
    if has_margin:
        axes[0, 1].axvline(0, color=ALARM, linewidth=0.8)
        axes[0, 1].set_xlabel("Headway margin [s]")
        axes[0, 1].margins(x=0.08, y=0.01)
        keys.append((Line2D([], [], color=ALARM, linewidth=0.8), "Least safe headway"))
    add_legend(figure, keys)
    return figure


def _shade_aspects(
    axes: Axes, signalling: FixedBlock, runs: Sequence[Trajectory], unit: float
) -> list[Key]:
    occupied = [occupation for run in runs for occupation in occupations(signalling, run)]
    if len(occupied) > _MOST_SHADED_BLOCKS:
        return [(Line2D([], [], color=INK, linestyle=""), "Too many blocks to shade")]
    edges = signalling.edges_m / unit
    for behind, colour in ((1, _YELLOW), (0, _RED)):
        boxes = [
            [(start, edges[low]), (end, edges[low]), (end, edges[low + 1]), (start, edges[low + 1])]
            for block, start, end in occupied
            if (low := block - behind) >= 0
        ]
        shading = PolyCollection(boxes, facecolors=colour, linewidths=0, zorder=1)
        axes.add_collection(shading, autolim=False)
    return [
        (Patch(color=_RED), "Occupied: red at its entry"),
        (Patch(color=_YELLOW), "Yellow at its entry"),
    ]
