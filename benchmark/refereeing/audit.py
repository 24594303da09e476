"""Checks every rule on the real runs, and says by how much and where each is missed."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from ...problems.errors import InputError, require_known_trains
from ...problems.plan import Control, Plan
from ...problems.problem import Problem
from ...problems.progress import report
from ...problems.route import Route
from ...problems.train import Train
from ...problems.trajectory import Trajectory
from .earlier_runs import EarlierRuns
from .resimulation import Arrival, RealRun, resimulate_all
from .signalling.braking import braking_shortfall
from .signalling.collision import DEEPEST_OVERLAP_M, closest_approach
from .signalling.pair import Miss, PairAudit, worst
from .trajectory import trajectory_of
from .trimming import trim
from .verdict import TrainVerdict, Trimmed, Verdict

# A control may stop this short of either end of the route; its end value then holds.
_UNCOVERED_M = 0.5


def referee(problem: Problem, plan: Plan) -> Verdict:
    """Drive each train by the forces of a plan, and check every rule on the runs that result.

    The referee takes nothing from a plan but its forces and waits. It works out the speeds, the
    times and the energy itself, so every method is measured in the same way. A plan that breaks a
    rule raises no error: its verdict says what was broken, where, and by how much.

    Args:
        problem: The line, the trains, their timetable and the signalling.
        plan: A `Control` for each train of the problem. Pass a plan that holds speeds, or forces
            against time, through `railbench.problems.convert_plan` first.

    Returns:
        The verdict, with the energy, the violations and each train's run.

    Raises:
        InputError: If the plan lacks a train or names an unknown one, or if a train's control is
            no `Control` or does not cover its route.

    Example:
        A driver pulls with 60 kN for the whole 4,200 m, and never brakes:

        >>> from railbench.benchmark import referee
        >>> from railbench.problems import Control, Plan, load_problem
        >>> problem = load_problem("hill-and-valley")
        >>> verdict = referee(problem, Plan({"regional": Control([0, 4200], [60e3, 60e3])}))
        >>> verdict.valid
        False
        >>> round(verdict.energy_mj, 1)
        252.0
        >>> [violation.partition(":")[0] for violation in verdict.violations]
        ['overspeed', 'arrival', 'early']
    """
    routes = problem.in_running_order().routes()
    _require_fitting_controls(routes, plan)
    controls = [plan.controls[route.train.name] for route in routes]
    return verdict_on(problem, *resimulate_all(routes, controls, problem.tolerances.stop_short_m))


def verdict_on(
    problem: Problem, runs: Sequence[RealRun], motions: Sequence[Hashable] = ()
) -> Verdict:
    """Check every rule on the runs of all trains, which are in the running order.

    `motions` tells which runs differ only in time, as for `EarlierRuns`. Without it, no shortcut is
    taken.
    """
    motions = motions or [None] * len(runs)
    earlier = EarlierRuns(problem)
    verdicts: dict[str, TrainVerdict] = {}
    trajectories: dict[str, Trajectory] = {}
    audited: dict[Hashable, Train] = {}
    for run, motion in zip(runs, motions, strict=True):
        report("Refereeing", len(verdicts), len(runs))
        train, ahead = run.route.train, earlier.audits(run)
        first = audited.setdefault(earlier.situation(run, motion, ahead), train)
        if first is train:
            found = _audit(problem, run, ahead), trajectory_of(run, ahead)
        else:
            found = _repeated(verdicts[first.name], trajectories[first.name], first, train)
        verdicts[train.name], trajectories[train.name] = found
        earlier.add(run, motion)
    listed = [train.name for train in problem.trains]
    return Verdict(
        tuple(verdicts[name] for name in listed),
        {name: trajectories[name] for name in listed},
        partial(_trimmed_as_listed, problem, runs, motions),
    )


def _repeated(
    verdict: TrainVerdict, run: Trajectory, first: Train, train: Train
) -> tuple[TrainVerdict, Trajectory]:
    """The findings on the `first` train, for another in the same situation."""
    named = f": {first.name} ", f": {train.name} "
    violations = tuple(sentence.replace(*named, 1) for sentence in verdict.violations)
    return (
        replace(verdict, name=train.name, violations=violations),
        replace(run, time_s=run.time_s + (train.departure_s - first.departure_s)),
    )


def _trimmed_as_listed(
    problem: Problem, runs: Sequence[RealRun], motions: Sequence[Hashable]
) -> tuple[Trimmed, ...]:
    names = [run.route.train.name for run in runs]
    trimmed = dict(zip(names, trim(problem, runs, motions), strict=True))
    return tuple(trimmed[train.name] for train in problem.trains)


def _require_fitting_controls(routes: Sequence[Route], plan: Plan) -> None:
    names = [route.train.name for route in routes]
    require_known_trains(plan.controls, names)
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
    running_time = run.end_s - train.departure_s
    earliest = train.shortest_running_time_s
    lateness = running_time - min(max(running_time, earliest), train.running_time_s)
    end = Miss(abs(lateness), route.destination_m) if run.finished else None
    timing = "late" if lateness > 0 else "early"

    short = max(map(_short, (*run.arrivals, *run.waits)))
    beyond = max(Miss(-at.short_m, at.position_m) for at in run.arrivals)
    out_of_time = _out_of_time(run, allowed.stop_short_m)
    arrivals = run.arrivals[: -1 if out_of_time else None]
    stalled = max(map(_short, (*arrivals, *run.waits)), default=None)
    too_fast = max(map(_too_fast, arrivals), default=Miss(0.0, 0.0))
    too_slow = _too_slow_at_the_end(run)
    rolling = max(map(_too_fast, run.waits), default=None)
    overspeed = worst(run.speed_at(points) - route.limit_at(points), points)
    window_time, window_speed = _window_misses(run)
    leaves_late = _late_departure(run)
    too_strong = run.beyond_effort and Miss(*run.beyond_effort)

    signal = max((miss for pair in ahead for miss in pair.signal_overspeeds()), default=None)
    red = max((miss for pair in ahead for miss in pair.red_signals()), default=None)
    headway, spacing = max(
        ((miss, pair.shortfall_kind) for pair in ahead for miss in pair.headway_shortfalls()),
        default=(None, ""),
    )
    braking = max(map(braking_shortfall, ahead), default=None)
    margin = min((pair.distance_margin_m() for pair in ahead), default=inf)
    approaches = [closest_approach(pair) for pair in ahead]
    gap = min((approach.gap_m for approach in approaches), default=inf)
    crashes = [
        Miss(-approach.gap_m, approach.position_m)
        for approach in approaches
        if approach.gap_m < -DEEPEST_OVERLAP_M or approach.too_early.amount > allowed.headway_s
    ]
    crash = max(crashes, default=None)
    # Of a train that has run into another, it goes without saying that it could not stop.
    no_room = None if crash else braking

    rules = [
        ("collision", crash, -inf, "is {:.2f} m past the tail of a train ahead at {:.0f} m"),
        ("stalled", stalled, allowed.stop_short_m, "comes to rest {:.1f} m short of {:.0f} m"),
        ("stalled", out_of_time, -inf, "is still {:.0f} m short of {:.0f} m when its time is up"),
        ("overrun", beyond, allowed.stop_short_m, "runs {:.2f} m past its halt at {:.0f} m"),
        ("signal", red, allowed.headway_s, "passes a red signal {:.2f} s too soon at {:.0f} m"),
        ("signal", signal, allowed.overspeed_mps, "is {:.2f} m/s over the signal cap at {:.0f} m"),
        (spacing, headway, allowed.headway_s, "is {:.2f} s too close at {:.0f} m"),
        ("braking", no_room, allowed.headway_s, "is {:.2f} s too close to stop from {:.0f} m"),
        ("force", too_strong, 0.0, "uses {:.0f} N more force than it has at {:.0f} m"),
        ("overspeed", overspeed, allowed.overspeed_mps, "is {:.2f} m/s over the limit at {:.0f} m"),
        ("arrival", too_fast, allowed.arrival_speed_mps, "arrives {:.2f} m/s too fast at {:.0f} m"),
        ("arrival", too_slow, allowed.arrival_speed_mps, "arrives {:.2f} m/s too slow at {:.0f} m"),
        ("wait", rolling, allowed.arrival_speed_mps, "is {:.2f} m/s too fast to wait at {:.0f} m"),
        (timing, end, allowed.time_s, f"arrives {{:.2f}} s {timing} at {{:.0f}} m"),
        ("window", window_time, allowed.time_s, "is {:.2f} s outside its window at {:.0f} m"),
        ("window", leaves_late, allowed.time_s, "leaves {:.2f} s too late from {:.0f} m"),
        ("window", window_speed, allowed.overspeed_mps, "is {:.2f} m/s off its window at {:.0f} m"),
    ]  # fmt: skip
    return TrainVerdict(
        name=train.name,
        energy_mj=float(run.energy_j[-1]) / 1e6,
        running_time_s=running_time,
        lateness_s=lateness,
        overspeed_mps=overspeed.amount,
        signal_overspeed_mps=_largest(signal),
        headway_shortfall_s=_largest(headway),
        stop_short_m=short.amount,
        arrival_overspeed_mps=max(too_fast, rolling or too_fast).amount,
        window_time_miss_s=_largest(window_time, leaves_late),
        window_speed_miss_mps=_largest(window_speed),
        distance_margin_m=margin if margin < inf else None,
        violations=tuple(
            f"{kind}: {train.name} {sentence.format(*miss)}"
            for kind, miss, tolerance, sentence in rules
            if miss and miss.amount > tolerance
        ),
        least_gap_m=gap if gap < inf else None,
        arrival_speed_mps=max(arrival.speed_mps for arrival in run.arrivals),
        arrival_underspeed_mps=_largest(too_slow),
        red_signal_s=_largest(red),
        braking_shortfall_s=_largest(braking),
    )


def _largest(*misses: Miss | None) -> float | None:
    return max((miss.amount for miss in misses if miss), default=None)


def _short(arrival: Arrival) -> Miss:
    return Miss(max(arrival.short_m, 0.0), arrival.position_m)


def _out_of_time(run: RealRun, tolerance_m: float) -> Miss | None:
    """In the closed loop, a run can be ended although the train has neither stalled nor overrun."""
    last = run.arrivals[-1]
    has_stalled = last.short_m > tolerance_m and not last.speed_mps
    return None if run.finished or has_stalled or -last.short_m > tolerance_m else _short(last)


def _too_fast(arrival: Arrival) -> Miss:
    return Miss(max(arrival.speed_mps - arrival.due_speed_mps, 0.0), arrival.position_m)


def _too_slow_at_the_end(run: RealRun) -> Miss | None:
    """Only a train that is to run through its destination can be too slow there."""
    last = run.arrivals[-1]
    if not run.finished or run.route.stops_at(last.position_m):
        return None
    return Miss(max(last.due_speed_mps - last.speed_mps, 0.0), last.position_m)


def _late_departure(run: RealRun) -> Miss | None:
    begun = run.route.legs[: len(run.arrivals)]
    if not (legs := [leg for leg in begun if leg.latest_departure_s < inf]):
        return None
    places, latest = np.transpose([(leg.start_m, leg.latest_departure_s) for leg in legs])
    return worst(run.time_at(run.stood_at_m(places), "right") - latest, places)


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
    time, speed = run.time_at(run.stood_at_m(places)), run.speed_at(places)
    return (
        worst(np.maximum(earliest - time, time - latest), places),
        worst(np.maximum(slowest - speed, speed - fastest), places),
    )
