"""Checks every rule on the real runs, and says by how much and where each is missed."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from ...problems import (
    Control,
    FixedBlock,
    InputError,
    MovingBlock,
    Plan,
    Problem,
    Route,
    Trajectory,
    trains_ahead,
)
from ...problems.base import Array
from ...problems.errors import did_you_mean
from . import separation
from .resimulation import RealRun, Side, resimulate
from .verdict import TrainVerdict, Verdict

_SIDES: tuple[Side, Side] = ("left", "right")
# A control may stop this short of either end of the route; its end value then holds.
_UNCOVERED_M = 0.5


class _Miss(NamedTuple):
    amount: float
    position_m: float


def _worst(amounts: Sequence[float] | Array, position_m: Sequence[float] | Array) -> _Miss:
    index = int(np.argmax(amounts))
    return _Miss(max(float(amounts[index]), 0.0), float(position_m[index]))


def referee(problem: Problem, plan: Plan) -> Verdict:
    """Resimulate a plan's controls and audit them. Raises InputError if they do not fit."""
    routes = problem.routes()
    _require_fitting_controls(routes, plan)
    runs = [
        resimulate(route, plan.controls[route.train.name], problem.tolerances.stop_short_m)
        for route in routes
    ]
    verdicts, trajectories = [], {}
    for index, run in enumerate(runs):
        ahead = [runs[other] for other in trains_ahead(routes, index)] if problem.signalling else []
        verdicts.append(_audit(problem, run, ahead))
        trajectories[run.route.train.name] = _trajectory(problem, run, ahead)
    return Verdict(tuple(verdicts), trajectories)


def _require_fitting_controls(routes: Sequence[Route], plan: Plan) -> None:
    names = [route.train.name for route in routes]
    for name in plan.controls:
        if name not in names:
            raise InputError(f"the problem has no train {name!r}; {did_you_mean(str(name), names)}")
    for name, route in zip(names, routes, strict=True):
        if name not in plan.controls:
            raise InputError(f"there is no control for train {name!r}")
        control = plan.controls[name]
        if not isinstance(control, Control):
            raise InputError(f"train {name!r} needs a Control, not {type(control).__name__}")
        first, last = control.position_m[[0, -1]]
        if first > route.origin_m + _UNCOVERED_M or last < route.destination_m - _UNCOVERED_M:
            raise InputError(
                f"the control for train {name!r} covers {first:g} m to {last:g} m, but the train "
                f"runs from {route.origin_m:g} m to {route.destination_m:g} m"
            )


def _audit(problem: Problem, run: RealRun, ahead: list[RealRun]) -> TrainVerdict:
    route, train, allowed = run.route, run.route.train, problem.tolerances
    points = run.audit_points_m()
    halts = [arrival.position_m for arrival in run.arrivals]
    running_time = run.end_s - train.departure_s
    earliest = (
        train.running_time_s if train.earliest_arrival_s is None else train.earliest_arrival_s
    )
    lateness = running_time - min(max(running_time, earliest), train.running_time_s)

    short = _worst([arrival.short_m for arrival in run.arrivals], halts)
    too_fast = _worst([a.speed_mps - route.minimum_speed_mps for a in run.arrivals], halts)
    overspeed = _worst(run.speed_at(points) - route.limit_at(points), points)
    signal = _signal_overspeed(problem, run, ahead)
    headway = _headway_shortfall(problem, run, ahead)
    window_time, window_speed = _window_misses(run)
    end = _Miss(abs(lateness), route.destination_m) if run.finished else None
    timing = "late" if lateness > 0 else "early"
    rules = [
        ("stalled", short, allowed.stop_short_m, "comes to rest {:.1f} m short of {:.0f} m"),
        ("signal", signal, allowed.overspeed_mps, "is {:.2f} m/s over the signal cap at {:.0f} m"),
        ("headway", headway, allowed.headway_s, "is {:.2f} s too close at {:.0f} m"),
        ("overspeed", overspeed, allowed.overspeed_mps, "is {:.2f} m/s over the limit at {:.0f} m"),
        ("arrival", too_fast, allowed.arrival_speed_mps, "arrives {:.2f} m/s too fast at {:.0f} m"),
        (timing, end, allowed.time_s, f"arrives {{:.2f}} s {timing} at {{:.0f}} m"),
        ("window", window_time, allowed.time_s, "is {:.2f} s outside its window at {:.0f} m"),
        ("window", window_speed, allowed.overspeed_mps, "is {:.2f} m/s off its window at {:.0f} m"),
    ]  # fmt: skip
    return TrainVerdict(
        name=train.name,
        energy_mj=run.energy_j / 1e6,
        running_time_s=running_time,
        lateness_s=lateness,
        overspeed_mps=overspeed.amount,
        signal_overspeed_mps=signal.amount if signal else None,
        headway_shortfall_s=headway.amount if headway else None,
        stop_short_m=short.amount,
        arrival_overspeed_mps=too_fast.amount,
        window_time_miss_s=window_time.amount if window_time else None,
        window_speed_miss_mps=window_speed.amount if window_speed else None,
        distance_margin_m=_distance_margin(problem, run, ahead),
        violations=tuple(
            f"{kind}: {train.name} {sentence.format(*miss)}"
            for kind, miss, tolerance, sentence in rules
            if miss and miss.amount > tolerance
        ),
    )


def _on_the_run(run: RealRun, *positions_m: Array) -> Array:
    return np.unique(np.clip(np.concatenate(positions_m), run.position_m[0], run.position_m[-1]))


def _signal_overspeed(problem: Problem, run: RealRun, ahead: list[RealRun]) -> _Miss | None:
    signalling = problem.signalling
    if not isinstance(signalling, FixedBlock):
        return None
    misses = []
    for other in ahead:
        changes = separation.aspect_changes_m(signalling, other, run)
        points = _on_the_run(run, run.audit_points_m(), changes)
        cap = separation.signal_cap_mps(signalling, other, run, points, run.time_at(points))
        misses.append(_worst(run.speed_at(points) - cap, points))
    return max(misses, default=None)


def _headway_shortfall(problem: Problem, run: RealRun, ahead: list[RealRun]) -> _Miss | None:
    signalling = problem.signalling
    if signalling is None:
        return None
    misses = []
    for other in ahead:
        points = _on_the_run(run, run.audit_points_m(), other.position_m)
        if isinstance(signalling, MovingBlock):
            points = np.append(points, separation.run_out_crossings_m(signalling, other, run))
            places, margins = separation.platform_margins_s(signalling, other, run)
            if len(places):
                misses.append(_worst(-margins, places))
        for side in _SIDES:
            margins = separation.headway_margin_s(signalling, other, run, points, side)
            misses.append(_worst(-margins, points))
    return max(misses, default=None)


def _distance_margin(problem: Problem, run: RealRun, ahead: list[RealRun]) -> float | None:
    signalling = problem.signalling
    if not isinstance(signalling, MovingBlock):
        return None
    margin = min((separation.distance_margin_m(signalling, o, run) for o in ahead), default=inf)
    return margin if margin < inf else None


def _window_misses(run: RealRun) -> tuple[_Miss | None, _Miss | None]:
    windows = [w for w in run.route.windows if run.finished or w.position_m <= run.position_m[-1]]
    if not windows:
        return None, None
    places, earliest, latest, slowest, fastest = np.transpose(
        [
            (w.position_m, w.earliest_s, w.latest_s, w.min_speed_mps, w.max_speed_mps)
            for w in windows
        ]
    )
    time, speed = run.time_at(places), run.speed_at(places)
    return (
        _worst(np.maximum(earliest - time, time - latest), places),
        _worst(np.maximum(slowest - speed, speed - fastest), places),
    )


def _trajectory(problem: Problem, run: RealRun, ahead: list[RealRun]) -> Trajectory:
    signalling = problem.signalling
    position, time, force = run.position_m, run.time_s, run.force_n
    speed = np.sqrt(2 * run.kinetic)
    cap = margin = None
    if ahead and isinstance(signalling, FixedBlock):
        changes = [separation.aspect_changes_m(signalling, other, run) for other in ahead]
        extra = np.setdiff1d(_on_the_run(run, *changes), position)
        at = np.searchsorted(position, extra)
        force = np.insert(force, at, np.interp(extra, position, force))
        time = np.insert(time, at, run.time_at(extra))
        speed = np.insert(speed, at, run.speed_at(extra))
        position = np.insert(position, at, extra)
        cap = _lowest(
            [separation.signal_cap_mps(signalling, o, run, position, time) for o in ahead]
        )
    elif ahead and isinstance(signalling, MovingBlock):
        leaving = np.diff(position, prepend=np.nan) == 0
        margins = [
            [separation.headway_margin_s(signalling, other, run, position, side) for side in _SIDES]
            for other in ahead
        ]
        margin = _lowest([np.where(leaving, right, left) for left, right in margins])
    return Trajectory(position, time, speed, force, run.route.limit_at(position), cap, margin)


def _lowest(rows: list[Array]) -> Array:
    lowest = np.min(rows, axis=0)
    return np.where(np.isfinite(lowest), lowest, np.nan)
