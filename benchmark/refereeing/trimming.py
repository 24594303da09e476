"""A valid plan as it would have run without the tolerances, so that they can be charged for.

Train protection is taken to brake, as late as it can, for every limit, signal and halt. The train
then gets back to its planned speed as soon as it can, and is held at its origin for as long as it
would be too close to another. Such a run keeps every rule but the timetable. A train that starts
on the move cannot be held, so for it the later start is one more miss of the timetable.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from math import inf, sqrt

import numpy as np

from ...problems.base import Array
from ...problems.physics.flat_out import kinetic_ceiling
from ...problems.physics.formulary import interval_time
from ...problems.physics.full_effort import braking_curve, traction_curve
from ...problems.physics.motion import Motion
from ...problems.problem import Problem
from ...problems.progress import report
from .earlier_runs import EarlierRuns, Misses
from .resimulation import Arrival, RealRun, Side
from .signalling.braking import braking_shortfall
from .signalling.collision import closest_approach
from .signalling.pair import SIDES, PairAudit
from .verdict import TimetableChange, Trimmed

# A smaller excess of E, in J/kg, is the integrator's own error.
_KINETIC_NOISE = 1e-6
# A trimmed train is later, so a signal clears when it is further back, and it needs less trimming.
# Passes err high and low in turn; an odd number ends on the high side. A slight delay needs none.
_SIGNAL_PASSES, _TIME_NOISE_S = 3, 1e-3
# Changes to the timetable are rounded to these steps. Larger ones let more runs share a reference,
# but price their misses less exactly.
_TIME_STEP_S, _SPEED_STEP_MPS = 0.01, 0.002
# A flying start has a finer step. Close behind another train it can lose time only by braking hard,
# so a hundredth of a second can be worth 0.2 % of the energy.
_DEPARTURE_STEP_S = 0.001
# Solvers keep about 0.1 m more distance than the signalling asks for. A flying start that is early
# is moved by this much more, so that its reference really may miss by as much as it does.
_SOLVERS_MARGIN_S = 0.005


def trim(
    problem: Problem, runs: Sequence[RealRun], motions: Sequence[Hashable]
) -> tuple[Trimmed, ...]:
    """Trim the runs in order, each behind the trimmed runs of the trains ahead.

    `motions` tells which runs differ only in time, as for `EarlierRuns`.
    """
    earlier = EarlierRuns(problem)
    done: list[RealRun] = []
    repeated = {motion for motion, count in Counter(motions).items() if count > 1} - {None}
    alone: dict[Hashable, tuple[RealRun, float]] = {}
    over_caps = Misses(earlier, _over_caps_mps)
    too_early = Misses(earlier, _too_early_s)
    longest_delay_s = 0.0
    for real, motion in zip(runs, motions, strict=True):
        report("Charging for tolerances", len(done), len(runs))
        if motion in repeated and not over_caps.largest(real, motion):
            if motion not in alone:
                alone[motion] = _protected(real, [])
            run, delay_s = alone[motion][0].moved_to(real.route), alone[motion][1]
        else:
            run, delay_s = _protected_behind(earlier, real)
            # The signals may have changed this run, so it no longer counts as like any other.
            motion = None if motion is None else run
        early_s = too_early.largest(run, motion)
        # A valid plan cannot be earlier than this. More is rounding at a boundary that it touches.
        early_s = min(early_s, problem.tolerances.headway_s + longest_delay_s)
        # A train that starts on the move is not yet on the line, and so draws no power meanwhile.
        is_held = run.route.stops_at(run.route.origin_m)
        auxiliary_j = run.route.stock.auxiliary_power_w * early_s if is_held else 0.0
        if not is_held and early_s > _DEPARTURE_STEP_S / 2:
            early_s += _SOLVERS_MARGIN_S
        longest_delay_s = max(longest_delay_s, delay_s + early_s)
        done.append(replace(run, time_s=run.time_s + early_s, energy_j=run.energy_j + auxiliary_j))
        earlier.add(done[-1], motion)
    return tuple(
        Trimmed(
            float(run.energy_j[-1]) / 1e6,
            run.end_s - run.route.train.departure_s,
            _timetable_changes(run),
        )
        for run in done
    )


def _over_caps_mps(pair: PairAudit) -> float:
    """A system that allows no shortcuts may have caps that only the trimming finds."""
    if not pair.allows_shortcuts():
        return inf
    return max((miss.amount for miss in pair.signal_overspeeds()), default=0.0)


def _protected_behind(earlier: EarlierRuns, real: RealRun) -> tuple[RealRun, float]:
    run = real
    for _ in range(_SIGNAL_PASSES):
        ahead = earlier.audits(run)
        run, delay_s = _protected(real, ahead)
        if delay_s < _TIME_NOISE_S or not any(len(pair.cap_changes_m()) for pair in ahead):
            break
    return run, delay_s


def _too_early_s(pair: PairAudit) -> float:
    misses = [closest_approach(pair).too_early, *pair.red_signals(), *pair.headway_shortfalls()]
    return max(*misses, braking_shortfall(pair)).amount


def _protected(run: RealRun, ahead: list[PairAudit]) -> tuple[RealRun, float]:
    """The run at no more than the speeds that are allowed, all the way to each halt, and the
    most by which that delays it."""
    run = run.refined(run.audit_points_m(*(pair.cap_changes_m() for pair in ahead)))
    route, motion = run.route, Motion(run.route)
    kinetic = _under_ceiling(run, _ceiling(run, ahead))
    extra_s = _extra_times_s(run, kinetic)
    extra_j = _extra_energies_j(run, motion, kinetic)
    for arrival in run.arrivals:
        if route.stops_at(arrival.position_m):
            step, seconds, joules = _rest_of_the_way(run, motion, arrival)
            extra_s[step] += seconds
            extra_j[step] += joules
    delay_s = _delays_s(run, extra_s)
    energy = run.energy_j + np.append(0, extra_j.cumsum()) + route.stock.auxiliary_power_w * delay_s
    protected = replace(run, kinetic=kinetic, time_s=run.time_s + delay_s, energy_j=energy)
    return protected, float(delay_s.max())


def _ceiling(run: RealRun, ahead: list[PairAudit]) -> Array:
    route, position = run.route, run.position_m
    ceiling = kinetic_ceiling(route, position)
    reached_moving = [wait.position_m for wait in run.waits if wait.short_m == 0]
    ceiling[np.isin(position, reached_moving)] = route.minimum_kinetic
    for pair in ahead:
        arrives_s, leaves_s = (pair.follower.time_at(position, side) for side in SIDES)
        time = np.where(np.diff(position, prepend=np.nan) == 0, leaves_s, arrives_s)
        if (cap := pair.signal_cap_mps(position, time)) is not None:
            ceiling = np.minimum(ceiling, cap**2 / 2)
    return ceiling


def _under_ceiling(run: RealRun, ceiling: Array) -> Array:
    """The highest E, up to the run's own and the ceiling, that the brakes and motors can follow."""
    kinetic = np.where(run.kinetic > ceiling + _KINETIC_NOISE, ceiling, run.kinetic)
    standing, floor = _standing(run), run.route.minimum_kinetic
    for curve, planned in ((braking_curve, run.kinetic[1:]), (traction_curve, run.kinetic[:-1])):
        # Only where the train is slower than planned can its brakes or motors set the speed.
        slower = np.where(standing, -inf, planned - _KINETIC_NOISE)
        kinetic, _ = curve(run.route, run.position_m, kinetic, _KINETIC_NOISE, slower, floor)
    return kinetic


def _standing(run: RealRun) -> np.ndarray:
    """Whether each step is the train's stay at a halt or a waiting place."""
    places = [arrival.position_m for arrival in (*run.arrivals, *run.waits)]
    return (np.diff(run.position_m) == 0) & np.isin(run.position_m[1:], places)


def _extra_times_s(run: RealRun, kinetic: Array) -> Array:
    def times_s(kinetic: Array) -> Array:
        speed = np.sqrt(2 * np.maximum(kinetic, 1e-12))
        return interval_time(np.diff(run.position_m), speed[:-1], speed[1:])

    return times_s(kinetic) - times_s(run.kinetic)


def _extra_energies_j(run: RealRun, motion: Motion, kinetic: Array) -> Array:
    """For each step, the energy of the force that gives this E, less that of the run's force."""
    lengths, change = np.diff(run.position_m), kinetic - run.kinetic
    extra = np.zeros(len(lengths))
    for k in np.flatnonzero((lengths > 0) & ((change[:-1] != 0) | (change[1:] != 0))):
        section, force = int(run.route.section_at(run.position_m[k])), run.force_n[k : k + 2].mean()
        before, after = run.kinetic[k : k + 2].mean(), kinetic[k : k + 2].mean()
        resistance = motion.forces(section, after, 0.0)[1] - motion.forces(section, before, 0.0)[1]
        needed = force + resistance + motion.inertia * (change[k + 1] - change[k]) / lengths[k]
        extra[k] = lengths[k] * (
            motion.energy_per_metre_j(section, needed, sqrt(2 * after))
            - motion.energy_per_metre_j(section, force, sqrt(2 * before))
        )
    return extra


def _rest_of_the_way(run: RealRun, motion: Motion, arrival: Arrival) -> tuple[int, float, float]:
    """The last step before a halt, and the time and energy saved by arriving short or slow.

    The missing metres would have been run where the last braking begins. The train leaves at the
    minimum speed however slowly it came, so it pays for holding that speed up to the halt.
    """
    route = run.route
    last = min(int(np.searchsorted(run.position_m, arrival.position_m)), len(run.position_m) - 1)
    section = int(route.section_at(run.position_m[last - 1]))

    def holding_j(kinetic: float, distance_m: float) -> float:
        resistance = motion.forces(section, kinetic, 0.0)[1]
        return distance_m * motion.energy_per_metre_j(section, resistance, sqrt(2 * kinetic))

    first = int(
        np.searchsorted(run.position_m, route.halts_m[route.halts_m < arrival.position_m][-1])
    )
    unbraked = first + np.flatnonzero(run.force_n[first : last + 1] >= 0)
    kinetic = max(run.kinetic[max(unbraked, default=first) : last + 1].max(), route.minimum_kinetic)
    # A true train that ran past its halt gets nothing back, or it could creep past it for credit.
    short_m = max(arrival.short_m, 0.0)
    seconds, joules = short_m / sqrt(2 * kinetic), holding_j(kinetic, short_m)

    missing = route.minimum_kinetic - run.kinetic[last]
    if missing > _KINETIC_NOISE and not run.starts_from_rest:
        slow = max(np.flatnonzero(run.kinetic[:last] >= route.minimum_kinetic), default=first)
        held_j = holding_j(route.minimum_kinetic, run.position_m[last] - run.position_m[slow])
        used_j = run.energy_j[last] - run.energy_j[slow]
        used_j -= route.stock.auxiliary_power_w * (run.time_s[last] - run.time_s[slow])
        most_j = motion.inertia * missing / route.stock.traction_efficiency
        joules += np.clip(held_j - used_j, 0, most_j)
    return last - 1, seconds, max(joules, 0.0)


def _delays_s(run: RealRun, extra_s: Array) -> Array:
    """How late the trimmed run is at each sample. Time spent standing beyond a dwell makes up."""
    dwells = run.least_dwells_s()
    for step in np.flatnonzero(_standing(run)):
        spare_s = run.time_s[step + 1] - run.time_s[step] - dwells.get(run.position_m[step], 0.0)
        extra_s[step] -= np.clip(spare_s, 0, max(extra_s[:step].sum(), 0))
    return np.append(0, extra_s.cumsum())


def _timetable_changes(run: RealRun) -> tuple[TimetableChange, ...]:
    """The limits of the timetable that a slower run cannot be made to keep, and by how much."""
    train, end_m = run.route.train, run.route.destination_m
    found = []

    def note_miss(place_m: float, holder: object, key: str, real: float, step: float) -> None:
        if (limit := getattr(holder, key)) is not None:
            change = round(round((float(real) - limit) / step) * step, 6)
            if change > 0 if key.startswith(("latest", "departure")) else change < 0:
                found.append(TimetableChange(place_m, key, change))

    def since_departure_s(place_m: float, side: Side) -> float:
        return float(run.time_at(place_m, side)) - train.departure_s

    if not run.route.stops_at(run.route.origin_m):
        # The delay that was drawn for a true train is in its reference already.
        leaves_s = run.start_s - (run.may_leave_s - train.departure_s)
        note_miss(run.route.origin_m, train, "departure_s", leaves_s, _DEPARTURE_STEP_S)
    for point in train.timing_points:
        at = point.position_m
        for key in ("earliest_s", "latest_s"):
            note_miss(at, point, key, since_departure_s(at, "left"), _TIME_STEP_S)
        note_miss(at, point, "min_speed_mps", float(run.speed_at(at)), _SPEED_STEP_MPS)
    for stop in train.stops:
        at = stop.position_m
        for key in ("earliest_arrival_s", "latest_arrival_s"):
            note_miss(at, stop, key, since_departure_s(at, "left"), _TIME_STEP_S)
        note_miss(at, stop, "latest_departure_s", since_departure_s(at, "right"), _TIME_STEP_S)
    if not run.route.stops_at(end_m):
        note_miss(end_m, train, "final_speed_mps", float(run.speed_at(end_m)), _SPEED_STEP_MPS)
    return tuple(found)
