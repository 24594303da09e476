"""Pulse and glide: under an efficiency map, a light load is best made of a better load and none.

That choice is not convex. So an optimiser plans with the best efficiency that pulses can give for
each mean load, and its plan is cut into pulses afterwards.
"""

from dataclasses import replace

import numpy as np

from ...problems.base import Array
from ...problems.driving import Profile
from ...problems.driving.tracker import with_real_gradients
from ...problems.physics.formulary import Effort
from ...problems.physics.spacing import CLOSEST_M, subdivide
from ...problems.physics.stretches import Stretches
from ...problems.physics.tables import EfficiencyMap

# A pulse and its glide take this long at most. Longer ones are fewer, but lose more speed.
_PERIOD_S = 5.0
# A heavier load must be this much more efficient to be worth a pulse.
_WORTHWHILE_GAIN = 0.005
# A glide may take this share of E at most, which rules pulses out next to a halt.
_DEEPEST_DIP = 0.2


def with_pulses(mapped: EfficiencyMap) -> EfficiencyMap:
    """The map in which each load is as efficient as the best one at or above it."""
    best = np.maximum.accumulate(mapped.grid[:, ::-1], axis=1)[:, ::-1]
    return replace(mapped, values=tuple(map(tuple, best.tolist())))


def pulsed(profile: Profile) -> Profile:
    """The profile with its light loads as pulses. It is nowhere faster, so it keeps every cap."""
    route, envelope, nodes = profile.route, profile.route.envelope, profile.position_m
    if not any(envelope.efficiency_maps):
        return profile
    grid = subdivide(nodes, np.diff(nodes) / np.ceil(abs(profile.durations_s) / _PERIOD_S + 1e-9))
    kinetic = with_real_gradients(route, nodes, grid, profile.kinetic_at(grid))
    stretches, length = Stretches.between(route, grid), np.diff(grid)
    force, speed = stretches.needed_force_n(grid, kinetic), np.sqrt(kinetic[1:] + kinetic[:-1])
    (drawing, returning), (least, most) = envelope.efficiency_maps, stretches.force_range_n(speed)
    pulls = force > 0
    share = np.where(
        pulls,
        _pulse_share(envelope.traction, drawing, force, most, speed),
        _pulse_share(envelope.regenerative, returning, -force, -least, speed),
    )
    # The train glides before it pulls, and after it brakes.
    switch_m = grid[:-1] + np.where(pulls, 1 - share, share) * length
    dip = abs(force) * (1 - share) * length / envelope.inertia_kg
    used = np.minimum(share, 1 - share) * length > CLOSEST_M
    used &= dip < _DEEPEST_DIP * (np.minimum(kinetic[1:], kinetic[:-1]) - route.minimum_kinetic)
    position = np.union1d(grid, switch_m[used])
    kinetic = with_real_gradients(route, nodes, position, profile.kinetic_at(position))
    kinetic[np.searchsorted(position, switch_m[used])] -= dip[used]
    return Profile(route, position, kinetic, 0.0, profile.departures_s)


def _pulse_share(
    effort: Effort, mapped: EfficiencyMap | None, force_n: Array, most_n: Array, speed: Array
) -> Array:
    """The share of the distance on which the most efficient load gives the same mean force."""
    if mapped is None:
        return np.ones(len(speed))
    full_n = np.maximum(effort.limit_n(speed), 1e-9)
    load = np.maximum(force_n / full_n, 1e-9)
    loads = np.maximum(np.minimum(np.array([0, *mapped.loads])[:, None], most_n / full_n), load)
    efficiency = mapped.at(speed, loads)
    lightest = (efficiency >= efficiency.max(axis=0) - _WORTHWHILE_GAIN).argmax(axis=0)
    return load / loads[lightest, np.arange(len(speed))]
