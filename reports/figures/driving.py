"""Speed and force against position for each train, as in the paper's Figures 4 to 7."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...problems import InputError, Problem, Tolerances, Train, Trajectory
from ...problems.clock import format_clock_time
from ...problems.errors import require_known_trains
from ..analysis.standstills import Standstill, standstills
from ..document.text import fit, tenths
from ..units import shown
from .canvas import ALARM, INK, Key, add_legend, choose_fonts, dashes, house_style, new_figure
from .stations import name_stations
from .thinning import thin
from .track import position_unit

SAMPLES = 1200
_MOST_TIMED_WAITS = 3
_SPEED = "Speed [m/s]"
_Style = dict[str, Any]
# The referee's description of a violation ends with its position.
_PLACE = re.compile(r" (\d+(?:\.\d+)?) m$")


@dataclass(frozen=True, eq=False)
class DrawnPlan:
    """A plan as it is drawn. `violations` holds the referee's descriptions by train name."""

    label: str
    colour: str
    trajectories: Mapping[str, Trajectory]
    violations: Mapping[str, Sequence[str]] = field(default_factory=dict)


def plot_plan(problem: Problem, trajectories: Mapping[str, Trajectory]) -> Figure:
    names = [train.name for train in problem.trains]
    if not trajectories:
        raise InputError("there is no trajectory to plot")
    require_known_trains(trajectories, names)
    with house_style():
        trains = [name for name in names if name in trajectories]
        plan = DrawnPlan("Simulated run", "#0072B2", trajectories)
        return choose_fonts(driving_figure(problem, [plan], trains))


def driving_figure(problem: Problem, plans: Sequence[DrawnPlan], trains: Sequence[str]) -> Figure:
    """One or two trains stand side by side; more get a row each."""
    unit, position_label = position_unit(problem)
    side_by_side = len(trains) <= 2
    if side_by_side:
        layout = {"sharey": "row", "height_ratios": [3, 2]}
        figure, axes = new_figure(2.55, 2, len(trains), sharex=True, **layout)
    else:
        # Ten rows still fit on a page.
        height = 0.3 + len(trains) * (1.0 if len(trains) <= 8 else 0.84)
        layout = {"sharey": "col", "width_ratios": [3, 2]}
        figure, axes = new_figure(height, len(trains), 2, sharex=True, **layout)
        # Both columns share their ticks, so these must fit the narrower one.
        axes[0, 0].locator_params(axis="x", nbins=5)
    panels = axes.T if side_by_side else axes
    keys: dict[str, Line2D] = {}
    by_name = {train.name: train for train in problem.trains}
    for train, (speed, force) in zip(trains, panels, strict=True):
        speed.set_title(_title(problem, by_name[train]))
        for number, plan in enumerate(plans):
            if train in plan.trajectories:
                style = _style(plan, number)
                run = thin(plan.trajectories[train], SAMPLES)
                force.plot(run.position_m / unit, run.force_n / 1e3, **style)
                keys |= _draw_speed(speed, problem, by_name[train], plan, run, style)
        for panel, label in ((speed, shown().label(_SPEED)), (force, "Force [kN]")):
            panel.margins(x=0.02)
            if not side_by_side or train == trains[0]:
                panel.set_ylabel(label)
    for speed, _ in panels:
        speed.set_ylim(bottom=0)
    for speed, _ in panels if side_by_side else panels[:1]:
        name_stations(speed, problem, unit, "top", 1 / len(axes[0]))
    for panel in axes[-1]:
        panel.set_xlabel(position_label)
    figure.align_ylabels()
    plan_keys: list[Key] = [
        (Line2D([], [], **_style(plan, number)), plan.label) for number, plan in enumerate(plans)
    ]
    add_legend(figure, plan_keys + [(handle, label) for label, handle in keys.items()])
    return figure


def _title(problem: Problem, train: Train) -> str:
    """The train's name, and its timetable if the problem was written in clock times."""
    if not problem.has_clock_times:
        return fit(train.name, 40)
    departure = format_clock_time(train.departure_s)
    arrival = format_clock_time(train.departure_s + train.running_time_s)
    return f"{fit(train.name, 25)}, due {departure} to {arrival}"


def speeds_figure(panels: Sequence[tuple[str, Problem, Sequence[DrawnPlan]]]) -> Figure:
    """A small panel for each named problem, with the speed of its last train in each plan."""
    figure, axes = new_figure(1.65, 1, len(panels))
    styles: dict[str, _Style] = {}
    keys: dict[str, Line2D] = {}
    for panel, (name, problem, plans) in zip(axes[0], panels, strict=True):
        train = problem.trains[-1]
        for plan in plans:
            if train.name in plan.trajectories:
                style = styles.setdefault(plan.label, _style(plan, len(styles)))
                run = thin(plan.trajectories[train.name], SAMPLES)
                keys |= _draw_speed(panel, problem, train, plan, run, style)
        panel.set_title(fit(name, 100 // len(panels)))
        panel.set(xlabel=position_unit(problem)[1], ylim=(0, None))
        panel.margins(x=0.02)
        name_stations(panel, problem, position_unit(problem)[0], "top", 1 / len(panels))
    axes[0, 0].set_ylabel(shown().label(_SPEED))
    plan_keys: list[Key] = [(Line2D([], [], **style), label) for label, style in styles.items()]
    add_legend(figure, plan_keys + [(handle, label) for label, handle in keys.items()])
    return figure


def _draw_speed(
    axes: Axes, problem: Problem, train: Train, plan: DrawnPlan, run: Trajectory, style: _Style
) -> dict[str, Line2D]:
    """One train's speed with its limits, waits and violations. Returns their legend entries."""
    unit, _ = position_unit(problem)
    position = run.position_m / unit
    keys: dict[str, Line2D] = {}
    is_first = not axes.lines
    axes.plot(position, shown().value(run.speed_mps, _SPEED), **style)
    # The line's limit is the same in every plan, so it is drawn with the first only.
    if is_first:
        # A sample at a change of limit has the lower one, so the higher holds between two samples.
        limit = shown().value(np.maximum(run.limit_mps[:-1], run.limit_mps[1:]), _SPEED)
        steps = np.repeat(position, 2)[1:-1], np.repeat(limit, 2)
        (keys["Speed limit"],) = axes.plot(*steps, color=INK, linewidth=0.6, zorder=2)
    if run.signal_cap_mps is not None and np.isfinite(run.signal_cap_mps).any():
        cap = shown().value(run.signal_cap_mps, _SPEED)
        axes.plot(position, cap, ":", color=plan.colour, linewidth=1)
        keys["Speed allowed by the signals"] = Line2D([], [], color="#555555", linestyle=":")
    waits = [one for one in standstills(train, plan.trajectories[train.name]) if not one.is_dwell]
    keys |= _mark_waits(axes, waits, unit, plan.colour)
    violations = plan.violations.get(train.name, ())
    return keys | _mark_violations(axes, run, unit, problem.tolerances, violations)


def _mark_waits(
    axes: Axes, waits: Sequence[Standstill], unit: float, colour: str
) -> dict[str, Line2D]:
    """A wait takes no distance, so it gets a mark. The longest of one plan show their time."""
    if not waits:
        return {}
    mark: _Style = {"marker": "s", "markersize": 5, "markeredgecolor": INK, "linestyle": ""}
    places = np.array([wait.position_m for wait in waits]) / unit
    axes.plot(places, 0 * places, color=colour, zorder=4, clip_on=False, **mark)
    if not axes.texts:
        for wait in sorted(waits, key=lambda one: one.start_s - one.end_s)[:_MOST_TIMED_WAITS]:
            axes.annotate(f"{tenths(wait.end_s - wait.start_s)} s", (wait.position_m / unit, 0),
                          (5, 4), textcoords="offset points", size=6.5, color=colour)  # fmt: skip
    return {"Wait": Line2D([], [], color="#999999", **mark)}


def _style(plan: DrawnPlan, number: int) -> _Style:
    """The first line is solid and wide, so that it shows beneath dashed ones that agree with it."""
    width = 0.9 if number else 1.4
    return {"color": plan.colour, "linestyle": dashes(number), "linewidth": width, "zorder": 3}


def _mark_violations(
    axes: Axes, run: Trajectory, unit: float, allowed: Tolerances, sentences: Sequence[str]
) -> dict[str, Line2D]:
    """A cross at the worst place of each broken rule."""
    places = [float(found[1]) for text in sentences if (found := _PLACE.search(text))]
    misses = [(run.speed_mps - run.limit_mps, allowed.overspeed_mps)]
    if run.signal_cap_mps is not None:
        misses.append((run.speed_mps - run.signal_cap_mps, allowed.overspeed_mps))
    if run.headway_margin_s is not None:
        misses.append((-run.headway_margin_s, allowed.headway_s))
    if not places:
        places = [run.position_m[np.nanargmax(miss)] for miss, most in misses if any(miss > most)]
    if not places:
        return {}
    position = np.minimum(places, run.position_m[-1])
    speed = shown().value(np.interp(position, run.position_m, run.speed_mps), _SPEED)
    (crosses,) = axes.plot(position / unit, speed, "X", color=ALARM, markersize=7, zorder=5,
                           markeredgecolor="white", markeredgewidth=0.6, clip_on=False)  # fmt: skip
    return {"Worst point of a violation": crosses}
