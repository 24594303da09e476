"""The time-distance diagram: trains with their length, and what the signalling reserves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...problems import Problem, Route, Trajectory
from ..analysis import occupation
from ..analysis.occupation import BrakingSupervision
from ..analysis.selection import grouped
from ..analysis.standstills import standstills
from ..document.text import fit
from .canvas import ALARM, INK, Key, add_legend, new_figure
from .driving import SAMPLES
from .thinning import thin
from .track import block_ends_m, position_unit

# Trains take these colours in turn. Their order from left to right tells them apart as well.
_TRAIN_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#332288")
_GREY = "#555555"
_BAND_OPACITY, _BLOCK_OPACITY = 0.55, 0.14
# More boxes than this make the file large, and are too small to see.
_MOST_BOXES = 5_000
_STANDSTILL_STYLES: dict[str, dict[str, Any]] = {
    "Dwell": {"color": INK, "linewidth": 2.4, "solid_capstyle": "butt"},
    "Wait": {"color": ALARM, "linewidth": 1.6, "marker": "|", "markersize": 6},
}


def separation_figure(problem: Problem, trajectories: Mapping[str, Trajectory]) -> Figure:
    unit, position_label = position_unit(problem)
    routes = [route for route in problem.routes() if route.train.name in trajectories]
    runs = [trajectories[route.train.name] for route in routes]
    colours = [_TRAIN_COLOURS[number % len(_TRAIN_COLOURS)] for number in range(len(runs))]
    has_margin = any(run.headway_margin_s is not None for run in runs)
    figure, axes = new_figure(min(2.2 + 0.2 * len(runs), 3.8), 1, 1 + has_margin, sharey=True,
                              width_ratios=[5, 2] if has_margin else None)  # fmt: skip
    diagram = axes[0, 0]
    keys = _train_keys(routes, colours)
    marks: dict[str, Artist] = {}
    for route, run, colour in zip(routes, runs, colours, strict=True):
        marks |= _draw_train(diagram, problem, route, run, colour)
        marks |= _draw_standstills(diagram, route, run, unit)
    marks |= _draw_stairs(diagram, problem, routes, runs, colours)
    diagram.set(xlabel="Time [s]", ylabel=position_label)
    diagram.margins(0.01)
    if has_margin:
        marks |= _draw_margins(axes[0, 1], runs, colours, unit)
    add_legend(figure, keys + [(handle, label) for label, handle in marks.items()])
    return figure


def _train_keys(routes: Sequence[Route], colours: Sequence[str]) -> list[Key]:
    if len(routes) > len(_TRAIN_COLOURS):
        label = f"{len(routes)} trains, in running order from the left"
        return [(Patch(color=_GREY, alpha=_BAND_OPACITY), label)]
    return [
        (Patch(color=colour, alpha=_BAND_OPACITY), fit(route.train.name, 40))
        for route, colour in zip(routes, colours, strict=True)
    ]


def _draw_train(
    axes: Axes, problem: Problem, route: Route, run: Trajectory, colour: str
) -> dict[str, Artist]:
    """A band from front to tail, and the braking reach where that takes the place of blocks."""
    unit, _ = position_unit(problem)
    run = thin(occupation.on_the_line(run), SAMPLES)
    time = np.append(run.time_s, run.time_s[-1] + occupation.platform_hold_s(problem, route))
    front = np.append(run.position_m, run.position_m[-1]) / unit
    tail = front - route.stock.length_m / unit
    axes.fill_between(time, tail, front, color=colour, alpha=_BAND_OPACITY, linewidth=0, zorder=2)
    axes.plot(time, front, color=colour, linewidth=0.9)
    signalling = problem.signalling
    if not isinstance(signalling, BrakingSupervision) or len(signalling.edges_m):
        return {}
    marks: dict[str, Artist] = {}
    if route.train != problem.trains[0]:
        reach = occupation.braking_reach_m(signalling, route, run) / unit
        axes.fill_between(run.time_s, front[:-1], reach, color=colour, alpha=_BLOCK_OPACITY, lw=0)
        axes.plot(run.time_s, reach, "--", color=colour, linewidth=0.9)
        marks["Braking reach"] = Line2D([], [], color=_GREY, linestyle="--", linewidth=0.9)
    if route.train != problem.trains[-1] and signalling.release_time_s:
        axes.plot(time + signalling.release_time_s, tail, ":", color=colour, linewidth=0.9)
        marks["End of authority"] = Line2D([], [], color=_GREY, linestyle=":", linewidth=0.9)
    return marks


def _draw_standstills(axes: Axes, route: Route, run: Trajectory, unit: float) -> dict[str, Artist]:
    marks: dict[str, Artist] = {}
    stands = standstills(route.train, run)
    for label, own in grouped(stands, lambda one: "Dwell" if one.is_dwell else "Wait").items():
        times = np.ravel([(one.start_s, one.end_s, np.nan) for one in own])
        places = np.repeat([one.position_m / unit for one in own], 3)
        (marks[label],) = axes.plot(times, places, zorder=4, **_STANDSTILL_STYLES[label])
    return marks


def _draw_stairs(
    axes: Axes,
    problem: Problem,
    routes: Sequence[Route],
    runs: Sequence[Trajectory],
    colours: Sequence[str],
) -> dict[str, Artist]:
    if not len(ends := block_ends_m(problem)):
        return {}
    if len(ends) * len(runs) > _MOST_BOXES:
        return {"Too many blocks to draw": Line2D([], [], linestyle="")}
    edges = np.append(0, ends) / position_unit(problem)[0]
    for route, run, colour in zip(routes, runs, colours, strict=True):
        boxes = [
            [(step.start_s, low), (step.end_s, low), (step.end_s, high), (step.start_s, high)]
            for step in occupation.blocking_times(problem, route, run)
            for low, high in [edges[step.block : step.block + 2]]
        ]
        face = to_rgba(colour, _BLOCK_OPACITY)
        axes.add_collection(PolyCollection(boxes, facecolors=face, edgecolors=colour, lw=0.4))
    box = Patch(facecolor=to_rgba(_GREY, _BLOCK_OPACITY), edgecolor=_GREY, linewidth=0.4)
    return {"Blocking time": box}


def _draw_margins(
    axes: Axes, runs: Sequence[Trajectory], colours: Sequence[str], unit: float
) -> dict[str, Artist]:
    for run, colour in zip((thin(run, SAMPLES) for run in runs), colours, strict=True):
        if run.headway_margin_s is not None:
            axes.plot(run.headway_margin_s, run.position_m / unit, color=colour, linewidth=1)
    axes.set_xlabel("Headway margin [s]")
    axes.margins(x=0.08, y=0.01)
    return {"Least safe headway": axes.axvline(0, color=ALARM, linewidth=0.8)}
