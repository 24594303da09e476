"""The force that drives a train along a planned profile, by inverse dynamics."""

from dataclasses import dataclass
from math import inf, sqrt

import numpy as np

from ...problems import Control, Motion, Route
from ...problems.base import Array
from ...problems.physics.flat_out import interval_times_s, kinetic_ceiling, subdivide
from ...problems.physics.formulary import mean_speed, running_resistance
from .forces import Stretches
from .profile import Profile

_KINETIC_TOLERANCE = 1e-7
_PARTS_ALONG_LIMIT = 6


@dataclass(frozen=True, eq=False)
class Tracked:
    """A control, with the run and the energy that the solver's own simulation expects of it."""

    control: Control
    profile: Profile
    energy_j: float


def track_profile(profile: Profile) -> Control:
    """A force, constant between the profile's points, that meets each E the train can meet.

    It brakes earlier where the profile asks for more braking than there is, so the train stops
    where it should. It waits for the profile's `departures_s`, but otherwise does not look at the
    clock: a profile's error in time stays in the plan.
    """
    return track(profile).control


def track(profile: Profile) -> Tracked:
    """The control of `track_profile`, with the run and the energy that it gives."""
    route = profile.route
    # At the minimum speed, a small error in E is a large error in time.
    motion = Motion(route, tolerance=min(1e-3, route.minimum_kinetic / 500))
    position, planned = _along_regenerative_limit(route, *_at_every_section(profile))
    sections: list[int] = route.section_at(position[:-1]).tolist()
    lengths: list[float] = np.diff(position).tolist()
    target: list[float] = planned.tolist()
    weakest_brake = _weakest_deceleration(route, planned)
    for k in reversed(range(len(lengths))):
        if target[k] - target[k + 1] > weakest_brake * lengths[k]:
            braked_from = motion.advance(sections[k], target[k + 1], -inf, -lengths[k])
            target[k] = min(target[k], braked_from)

    at_halt: list[bool] = np.isin(position[:-1], route.halts_m).tolist()
    full = route.stock.max_traction_n, -float(route.stock.braking_limit_n(0.0))
    forces, reached = [], [route.minimum_kinetic]
    for k, length in enumerate(lengths):
        start = route.minimum_kinetic if at_halt[k] else max(reached[-1], 0.0)
        force, kinetic = _steer(motion, sections[k], start, target[k + 1], length, full)
        forces.append(force)
        reached.append(kinetic)
    return _outcome(profile, position, np.array(forces), np.array(reached))


def _outcome(planned: Profile, position: Array, demand: Array, kinetic: Array) -> Tracked:
    route = planned.route
    kinetic = np.maximum(kinetic, route.minimum_kinetic / 100)
    stretches, length = Stretches.between(route, position), np.diff(position)
    first, last = np.sqrt(2 * kinetic[:-1]), np.sqrt(2 * kinetic[1:])
    speeds = np.array([first, np.sqrt(kinetic[:-1] + kinetic[1:]), last])
    force = np.clip(demand, *stretches.force_range_n(speeds))
    per_metre = route.stock.energy_per_metre_j(force, speeds)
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
    return Tracked(control.with_waits(real.waits) if real.waits else control, real, float(energy))


def _at_every_section(profile: Profile) -> tuple[Array, Array]:
    route, nodes = profile.route, profile.position_m
    position = np.union1d(nodes, route.edges_m)
    return position, with_real_gradients(route, nodes, position, profile.kinetic_at(position))


def _along_regenerative_limit(route: Route, position: Array, kinetic: Array) -> tuple[Array, Array]:
    """Cut steps in which a constant force would cross the regenerative brake's power limit, and so
    waste some of its work in friction, and brake at constant power there."""
    stock = route.stock
    if not (stock.max_braking_n and stock.max_regenerative_power_w):
        return position, kinetic
    braking = -Stretches.between(route, position).needed_force_n(position, kinetic)
    limit = stock.regenerative_limit_n(np.sqrt(2 * kinetic))
    crosses = (limit[:-1] < braking) & (braking < limit[1:]) & (limit[1:] > 1.01 * limit[:-1])
    finer = subdivide(position, np.diff(position) / np.where(crosses, _PARTS_ALONG_LIMIT, 1))
    return finer, np.interp(finer, position, kinetic**1.5) ** (2 / 3)


def with_real_gradients(route: Route, grid_m: Array, position_m: Array, kinetic: Array) -> Array:
    """E that was planned with each grid interval's mean gradient, as the real gradients make it
    under the same force, within the limits."""
    work = route.integral(route.line_force_n, position_m)
    mean_work = np.interp(position_m, grid_m, route.integral(route.line_force_n, grid_m))
    real = kinetic - (work - mean_work) / route.stock.inertia_kg
    return np.clip(real, route.minimum_kinetic, kinetic_ceiling(route, position_m))


def _weakest_deceleration(route: Route, kinetic: Array) -> float:
    stock = route.stock
    force = stock.braking_limit_n(sqrt(2 * kinetic.max())) + route.line_force_n.min()
    return min(float(force) / stock.inertia_kg, stock.max_deceleration_mps2 or inf)


def _steer(
    motion: Motion, section: int, start: float, end: float, length: float, full: tuple[float, float]
) -> tuple[float, float]:
    """The demand that comes nearest to taking E from `start` to `end`, and the E that it gives."""
    force = _unsaturated_force(motion, section, start, end, length)
    if motion.forces(section, start, force)[0] == force == motion.forces(section, end, force)[0]:
        return force, end
    # A limit sets in, so the answer lies between this force and the most the train has.
    reached = motion.advance(section, start, force, length)
    if abs(reached - end) <= _KINETIC_TOLERANCE:
        return force, reached
    most = full[0] if reached < end else full[1]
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
