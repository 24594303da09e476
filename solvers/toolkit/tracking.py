"""The force that drives a train along a planned profile, by inverse dynamics."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf, sqrt

import numpy as np

from ...problems import Control, Motion, Route
from ...problems.base import Array
from ...problems.physics.flat_out import interval_times_s, kinetic_ceiling
from ...problems.physics.formulary import mean_speed, running_resistance
from ...problems.physics.momentum import least_kinetic
from .forces import Stretches
from .profile import Profile

_KINETIC_TOLERANCE = 1e-7
_PARTS_ALONG_LIMIT = 6
# Along an effort table, the run is recorded each time that the speed changes by this share.
# Less gives more exact times, and more points to check against the signalling.
_RECORDED_SPEED_SHARE = 0.04


@dataclass(frozen=True, eq=False)
class Tracked:
    """A control, with the run and the energy that the solver's own simulation expects of it.

    The energy includes the auxiliaries'.
    """

    control: Control
    profile: Profile
    energy_j: float


def track_profile(profile: Profile) -> Control:
    """A force, constant between the profile's points, that meets each E the train can meet.

    It brakes earlier where the profile asks for more braking than there is, so the train stops
    where it should, and pulls earlier where the train needs the momentum. It waits for the
    profile's `departures_s`, but otherwise does not look at the clock: a profile's error in time
    stays in the plan.
    """
    return track(profile).control


def track(profile: Profile, overshoot: float = 0.0) -> Tracked:
    """The control of `track_profile`, with the run and the energy that it gives.

    Full effort may carry E past the profile by the share `overshoot`, within the limits. That
    saves the search for a force just short of it.
    """
    route = profile.route
    # At the minimum speed, a small error in E is a large error in time.
    motion = Motion(route, tolerance=min(1e-3, route.minimum_kinetic / 500))
    position, planned = _along_regenerative_limit(route, *_at_every_section(profile))
    sections: list[int] = route.section_at(position[:-1]).tolist()
    lengths: list[float] = np.diff(position).tolist()
    least, ceiling = least_kinetic(route, position), kinetic_ceiling(route, position)
    planned = np.maximum(planned, np.minimum(least, ceiling))
    target: list[float] = planned.tolist()
    weakest_brake = _weakest_deceleration(route, planned)
    for k in reversed(range(len(lengths))):
        if target[k] - target[k + 1] > weakest_brake * lengths[k]:
            braked_from = motion.advance(sections[k], target[k + 1], -inf, -lengths[k])
            target[k] = min(target[k], braked_from)

    halts = np.searchsorted(position, route.halts_m).tolist()
    leaves_with = dict(zip(halts, route.halt_kinetic.tolist(), strict=True))
    envelope = route.envelope
    brakes = envelope.friction.max_force_n + envelope.regenerative.max_force_n
    full = envelope.traction.max_force_n, -brakes
    forces, reached = [], [leaves_with[0]]
    aimed = np.array(target)
    above = np.minimum(overshoot * aimed, ceiling - aimed).tolist()
    below = np.minimum(overshoot * aimed, aimed - least).tolist()
    for k, length in enumerate(lengths):
        start = leaves_with[k] if k in leaves_with else max(reached[-1], 0.0)
        room = above[k + 1], below[k + 1]
        force, kinetic = _steer(motion, sections[k], start, target[k + 1], length, full, room)
        forces.append(force)
        reached.append(kinetic)
    run = position, np.array(forces), np.array(reached)
    return _outcome(
        profile, *(_in_shorter_steps(route, motion, *run) if envelope.has_tables else run)
    )


def _in_shorter_steps(
    route: Route, motion: Motion, position: Array, demand: Array, kinetic: Array
) -> tuple[Array, Array, Array]:
    """The same run with more points where an effort table cuts the force, as E is uneven there."""
    speed = np.sqrt(2 * np.maximum(kinetic, route.minimum_kinetic))
    parts = np.ceil(abs(np.diff(np.log(speed))) / _RECORDED_SPEED_SHARE).astype(int)
    sections, added = route.section_at(position[:-1]).tolist(), []
    for k in np.flatnonzero(parts > 1).tolist():
        reached, force = float(kinetic[k]), float(demand[k])
        if motion.delivers(sections[k], reached, float(kinetic[k + 1]), force):
            continue
        even = np.geomspace(speed[k], speed[k + 1], parts[k] + 1) ** 2
        places = position[k] + (even - even[0]) / (even[-1] - even[0]) * np.diff(
            position[k : k + 2]
        )
        for start, end in pairwise(places[:-1].tolist()):
            reached = motion.advance(sections[k], reached, force, end - start)
            added.append((end, reached))
    more_m, more_kinetic = np.reshape(added, (-1, 2)).T
    finer, first = np.unique(np.append(position, more_m), return_index=True)
    step = np.searchsorted(position, finer[:-1], side="right") - 1
    return finer, demand[step], np.append(kinetic, more_kinetic)[first]


def _outcome(planned: Profile, position: Array, demand: Array, kinetic: Array) -> Tracked:
    route = planned.route
    kinetic = np.maximum(kinetic, route.minimum_kinetic / 100)
    stretches, length = Stretches.between(route, position), np.diff(position)
    first, last = np.sqrt(2 * kinetic[:-1]), np.sqrt(2 * kinetic[1:])
    speeds = np.array([first, np.sqrt(kinetic[:-1] + kinetic[1:]), last])
    force = np.clip(demand, *stretches.force_range_n(speeds))
    per_metre = stretches.energy_per_metre_j(force, speeds)
    energy = length @ (per_metre[0] + 4 * per_metre[1] + per_metre[2]) / 6
    # E bulges above its chord where the acceleration falls, and the train is faster for it.
    slope = (force - stretches.resistance_n(speeds)) / route.stock.inertia_kg
    bulge = (slope[0] - slope[2]) * length / 12
    extra = -interval_times_s(position, kinetic) * np.clip(
        bulge / ((first + last) / 2) ** 2, -0.5, 0.5
    )
    changes = np.flatnonzero(np.diff(demand, prepend=np.nan) != 0)
    control = Control.steps(np.append(position[changes], position[-1]), demand[changes])
    real = Profile(route, position, kinetic, extra, planned.departures_s)
    energy += route.stock.auxiliary_power_w * (real.arrival_s - route.train.departure_s)
    return Tracked(control.with_waits(real.waits) if real.waits else control, real, float(energy))


def _at_every_section(profile: Profile) -> tuple[Array, Array]:
    route, nodes = profile.route, profile.position_m
    position = np.union1d(nodes, route.edges_m)
    return position, with_real_gradients(route, nodes, position, profile.kinetic_at(position))


def _along_regenerative_limit(route: Route, position: Array, kinetic: Array) -> tuple[Array, Array]:
    """Cut steps in which a constant force would cross the regenerative brake's limit, and so waste
    some of its work in friction, and brake in proportion to that limit there."""
    stock = route.stock
    if not (stock.max_braking_n and (stock.max_regenerative_power_w or stock.regenerative_effort)):
        return position, kinetic
    stretches = Stretches.between(route, position)
    braking = -stretches.needed_force_n(position, kinetic)
    shares = np.linspace(0, 1, _PARTS_ALONG_LIMIT + 1)[:, None]
    even = kinetic[:-1] + shares * np.diff(kinetic)
    limit = stretches.regenerative_limit_n(np.sqrt(2 * even))
    least, most = limit.min(axis=0), limit.max(axis=0)
    crosses = (least < braking) & (braking < most) & (most > 1.01 * least)
    # Each part loses the same E, over a distance that falls as the limit rises.
    middle = np.sqrt(even[1:] + even[:-1])
    net = stretches.regenerative_limit_n(middle) + stretches.resistance_n(middle)
    crosses &= (net.min(axis=0) > net.max(axis=0) / 3) & (np.diff(kinetic) < 0)
    covered = np.cumsum(1 / net[:, crosses], axis=0)
    places = position[:-1][crosses] + covered[:-1] / covered[-1] * np.diff(position)[crosses]
    finer, first = np.unique(np.append(position, places), return_index=True)
    return finer, np.append(kinetic, even[1:-1, crosses])[first]


def with_real_gradients(route: Route, grid_m: Array, position_m: Array, kinetic: Array) -> Array:
    """E that was planned with each grid interval's mean gradient, as the real gradients make it
    under the same force, within the limits."""
    work = route.integral(route.line_force_n, position_m)
    mean_work = np.interp(position_m, grid_m, route.integral(route.line_force_n, grid_m))
    real = kinetic - (work - mean_work) / route.stock.inertia_kg
    return np.clip(real, route.minimum_kinetic, kinetic_ceiling(route, position_m))


def _weakest_deceleration(route: Route, kinetic: Array) -> float:
    stock, envelope, top = route.stock, route.envelope, sqrt(2 * kinetic.max())
    regenerative = route.powered * envelope.regenerative.least_n(top)
    force = envelope.friction.least_n(top) + (regenerative + route.line_force_n).min()
    return min(float(force) / stock.inertia_kg, stock.max_deceleration_mps2 or inf)


def _steer(
    motion: Motion,
    section: int,
    start: float,
    end: float,
    length: float,
    full: tuple[float, float],
    room: tuple[float, float],
) -> tuple[float, float]:
    """The demand that comes nearest to taking E from `start` to `end`, and the E that it gives.

    `full` is full traction and full braking, and `room` how far past `end` each may take E.
    """
    force = _unsaturated_force(motion, section, start, end, length)
    if motion.delivers(section, start, end, force):
        return force, end
    # A limit sets in, so the answer lies between this force and the most the train has.
    braking = force < 0
    furthest = motion.advance(section, start, full[braking], length)
    past = end - furthest if braking else furthest - end
    if past < -_KINETIC_TOLERANCE or _KINETIC_TOLERANCE < past <= room[braking]:
        return full[braking], furthest
    reached = motion.advance(section, start, force, length)
    if abs(reached - end) <= _KINETIC_TOLERANCE:
        return force, reached
    most = full[0] if reached < end else full[1]
    if most != full[braking]:
        furthest = motion.advance(section, start, most, length)
    if (furthest - end) * (reached - end) >= 0 or abs(furthest - end) <= _KINETIC_TOLERANCE:
        return most, furthest
    # The response flattens as more of the step saturates, so secants from this side stay short.
    slope = length / motion.inertia
    for _ in range(12):
        change = (end - reached) / slope
        force, before = force + change, reached
        reached = motion.advance(section, start, force, length)
        slope = (reached - before) / change
        if abs(reached - end) <= _KINETIC_TOLERANCE or slope <= 0:
            break
    return force, reached


def _unsaturated_force(
    motion: Motion, section: int, start: float, end: float, length: float
) -> float:
    """The force of [1] averaged over a step. Resistance grows with speed, so E bulges a little."""
    first, last = sqrt(2 * start), sqrt(2 * end)
    linear, drag = motion.linear, motion.drag[section]
    bulge = (linear * (last - first) + 2 * drag * (end - start)) / motion.inertia * length / 12
    mean = mean_speed(first, last)
    speeds = mean + bulge / mean, start + end + 2 * bulge
    resistance = running_resistance(motion.static[section], linear, drag, *speeds)
    return motion.inertia * (end - start) / length + resistance
