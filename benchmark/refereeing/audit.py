"""Checks every rule on the real runs, and says by how much and where each is missed."""

from collections.abc import Sequence
from math import inf

import numpy as np

from ...problems import Control, InputError, Plan, Problem, Route, Trajectory, trains_ahead
from ...problems.base import Array
from ...problems.errors import did_you_mean
from .resimulation import RealRun, resimulate
from .signalling import pair_audit
from .signalling.pair import SIDES, Miss, PairAudit, worst
from .verdict import TrainVerdict, Verdict

# A control may stop this short of either end of the route; its end value then holds.
_UNCOVERED_M = 0.5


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
        system, others = problem.signalling, trains_ahead(routes, index)
        ahead = [pair_audit(system, runs[other], run) for other in others] if system else []
        verdicts.append(_audit(problem, run, ahead))
        trajectories[run.route.train.name] = _trajectory(run, ahead)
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


def _audit(problem: Problem, run: RealRun, ahead: list[PairAudit]) -> TrainVerdict:
    route, train, allowed = run.route, run.route.train, problem.tolerances
    points = run.audit_points_m()
    halts = [arrival.position_m for arrival in run.arrivals]
    running_time = run.end_s - train.departure_s
    earliest = train.shortest_running_time_s
    lateness = running_time - min(max(running_time, earliest), train.running_time_s)

    short = worst([arrival.short_m for arrival in run.arrivals], halts)
    too_fast = worst([a.speed_mps - route.minimum_speed_mps for a in run.arrivals], halts)
    overspeed = worst(run.speed_at(points) - route.limit_at(points), points)
    signal = max((miss for pair in ahead for miss in pair.signal_overspeeds()), default=None)
    headway = max((miss for pair in ahead for miss in pair.headway_shortfalls()), default=None)
    margin = min((pair.distance_margin_m() for pair in ahead), default=inf)
    window_time, window_speed = _window_misses(run)
    end = Miss(abs(lateness), route.destination_m) if run.finished else None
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
        distance_margin_m=margin if margin < inf else None,
        violations=tuple(
            f"{kind}: {train.name} {sentence.format(*miss)}"
            for kind, miss, tolerance, sentence in rules
            if miss and miss.amount > tolerance
        ),
    )


def _window_misses(run: RealRun) -> tuple[Miss | None, Miss | None]:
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
        worst(np.maximum(earliest - time, time - latest), places),
        worst(np.maximum(slowest - speed, speed - fastest), places),
    )


def _trajectory(run: RealRun, ahead: list[PairAudit]) -> Trajectory:
    changes = np.concatenate([np.empty(0), *(pair.cap_changes_m() for pair in ahead)])
    extra = np.setdiff1d(np.clip(changes, run.position_m[0], run.position_m[-1]), run.position_m)
    at = np.searchsorted(run.position_m, extra)
    position = np.insert(run.position_m, at, extra)
    force = np.insert(run.force_n, at, np.interp(extra, run.position_m, run.force_n))
    time = np.insert(run.time_s, at, run.time_at(extra))
    speed = np.insert(np.sqrt(2 * run.kinetic), at, run.speed_at(extra))
    cap = _lowest([pair.signal_cap_mps(position, time) for pair in ahead])
    left, right = (_lowest([pair.headway_margin_s(position, s) for pair in ahead]) for s in SIDES)
    leaving = np.diff(position, prepend=np.nan) == 0
    margin = None if left is None or right is None else np.where(leaving, right, left)
    return Trajectory(position, time, speed, force, run.route.limit_at(position), cap, margin)


def _lowest(rows: list[Array | None]) -> Array | None:
    if not (existing := [row for row in rows if row is not None]):
        return None
    lowest = np.min(existing, axis=0)
    return np.where(np.isfinite(lowest), lowest, np.nan)
