"""The time-distance diagram: trains with their length, and what the signalling reserves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, pairwise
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
from ...problems.base import Array
from ..analysis import occupation
from ..analysis.occupation import BrakingSupervision
from ..analysis.selection import grouped
from ..analysis.standstills import standstills
from ..document.text import fit
from .canvas import ALARM, INK, Key, add_legend, new_figure
from .driving import SAMPLES
from .stations import name_stations
from .thinning import thin
from .track import block_ends_m, position_unit

# Trains take these colours in turn. Their order from left to right tells them apart as well.
_TRAIN_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#332288")
_GREY = "#555555"
_BAND_OPACITY, _BLOCK_OPACITY = 0.55, 0.14
# More boxes than this make the file large, and are too small to see.
_MOST_BOXES = 5_000
_REACH_SAMPLES = 600
_STANDSTILL_STYLES: dict[str, dict[str, Any]] = {
    "Dwell": {"color": INK, "linewidth": 2.4, "solid_capstyle": "butt"},
    "Wait": {"color": ALARM, "linewidth": 1.6, "marker": "|", "markersize": 6},
}


@dataclass(frozen=True, eq=False)
class _DrawnTrain:
    route: Route
    run: Trajectory
    colour: str
    platform_hold_s: float


def separation_figure(problem: Problem, trajectories: Mapping[str, Trajectory]) -> Figure:
    unit, position_label = position_unit(problem)
    in_order = problem.in_running_order().routes()
    routes = [route for route in in_order if route.train.name in trajectories]
    holds = occupation.platform_holds_s(problem, routes)
    trains = [
        _DrawnTrain(route, trajectories[route.train.name], colour, hold_s)
        for route, hold_s, colour in zip(routes, holds, cycle(_TRAIN_COLOURS))
    ]
    has_margin = any(train.run.headway_margin_s is not None for train in trains)
    figure, axes = new_figure(min(2.2 + 0.2 * len(trains), 3.8), 1, 1 + has_margin, sharey=True,
                              width_ratios=[5, 2] if has_margin else None)  # fmt: skip
    diagram = axes[0, 0]
    marks: dict[str, Artist] = {}
    for train in trains:
        _draw_band(diagram, train, unit)
        marks |= _draw_standstills(diagram, train.route, train.run, unit)
    if len(block_ends_m(problem)):
        marks |= _draw_stairs(diagram, problem, trains, unit)
    elif isinstance(problem.signalling, BrakingSupervision):
        marks |= _draw_authority(diagram, problem.signalling, trains, unit)
    diagram.set(xlabel="Time [s]", ylabel=position_label)
    diagram.margins(0.01)
    name_stations(diagram, problem, unit, "right")
    if has_margin:
        marks |= _draw_margins(axes[0, 1], trains, unit)
    add_legend(figure, _train_keys(trains) + [(handle, label) for label, handle in marks.items()])
    return figure


def _train_keys(trains: Sequence[_DrawnTrain]) -> list[Key]:
    if len(trains) > len(_TRAIN_COLOURS):
        label = f"{len(trains)} trains, in running order from the left"
        return [(Patch(color=_GREY, alpha=_BAND_OPACITY), label)]
    return [
        (Patch(color=train.colour, alpha=_BAND_OPACITY), fit(train.route.train.name, 40))
        for train in trains
    ]


def _outline(train: _DrawnTrain, unit: float) -> tuple[Array, Array, Array]:
    """Times, and the front and the tail at each, for as long as the train is on the line."""
    run = thin(occupation.on_the_line(train.run), SAMPLES)
    time = np.append(run.time_s, run.time_s[-1] + train.platform_hold_s)
    front = np.append(run.position_m, run.position_m[-1])
    return time, front / unit, (front - train.route.stock.length_m) / unit


def _draw_band(axes: Axes, train: _DrawnTrain, unit: float) -> None:
    time, front, tail = _outline(train, unit)
    axes.fill_between(time, tail, front, color=train.colour, alpha=_BAND_OPACITY, lw=0, zorder=2)
    axes.plot(time, front, color=train.colour, linewidth=0.9)


def _draw_authority(
    axes: Axes, signalling: BrakingSupervision, trains: Sequence[_DrawnTrain], unit: float
) -> dict[str, Artist]:
    """Each follower's braking reach, and the tail ahead as it was the release time ago."""
    marks: dict[str, Artist] = {}
    for ahead, follower in pairwise(trains):
        run = occupation.on_the_line(follower.run)
        reach_m = occupation.braking_reach_m(signalling, follower.route, run)
        time = np.linspace(run.time_s[0], run.time_s[-1], _REACH_SAMPLES)
        front, reach = (np.interp(time, run.time_s, m) / unit for m in (run.position_m, reach_m))
        axes.fill_between(time, front, reach, color=follower.colour, alpha=_BLOCK_OPACITY, lw=0)
        axes.plot(time, reach, "--", color=follower.colour, linewidth=0.9)
        marks["Braking reach"] = Line2D([], [], color=_GREY, linestyle="--", linewidth=0.9)
        if signalling.release_time_s:
            time, _, tail = _outline(ahead, unit)
            axes.plot(time + signalling.release_time_s, tail, ":", color=ahead.colour, lw=0.9)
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
    axes: Axes, problem: Problem, trains: Sequence[_DrawnTrain], unit: float
) -> dict[str, Artist]:
    edges = np.append(0, block_ends_m(problem)) / unit
    if (len(edges) - 1) * len(trains) > _MOST_BOXES:
        return {"Too many blocks to draw": Line2D([], [], linestyle="")}
    for train in trains:
        steps = occupation.blocking_times(problem, train.route, train.run, train.platform_hold_s)
        boxes = [
            [(step.start_s, low), (step.end_s, low), (step.end_s, high), (step.start_s, high)]
            for step in steps
            for low, high in [edges[step.block : step.block + 2]]
        ]
        face = to_rgba(train.colour, _BLOCK_OPACITY)
        axes.add_collection(PolyCollection(boxes, facecolors=face, edgecolors=train.colour, lw=0.4))
    box = Patch(facecolor=to_rgba(_GREY, _BLOCK_OPACITY), edgecolor=_GREY, linewidth=0.4)
    return {"Blocking time": box}


def _draw_margins(axes: Axes, trains: Sequence[_DrawnTrain], unit: float) -> dict[str, Artist]:
    for train in trains:
        run = thin(train.run, SAMPLES)
        if run.headway_margin_s is not None:
            axes.plot(run.headway_margin_s, run.position_m / unit, color=train.colour, linewidth=1)
    axes.set_xlabel("Headway margin [s]")
    axes.margins(x=0.08, y=0.01)
    return {"Least safe headway": axes.axvline(0, color=ALARM, linewidth=0.8)}
