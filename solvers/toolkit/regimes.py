"""The regimes of optimal driving, read off a profile."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ...problems.base import Array
from ...problems.driving import Profile
from ...problems.physics.spacing import subdivide
from ...problems.physics.stretches import Stretches

_NEAR = 0.02


class Regime(IntEnum):
    FULL_TRACTION = 0
    AT_THE_LIMIT = 1
    COASTING = 2
    FULL_BRAKING = 3
    FULL_REGENERATION = 4
    PART_TRACTION = 5
    PART_BRAKING = 6


def regimes(profile: Profile) -> NDArray[np.int_]:
    """The regime of each interval."""
    route, grid, speed = profile.route, profile.position_m, profile.speed_mps
    stretches, middle = Stretches.between(route, grid), (speed[1:] + speed[:-1]) / 2
    force = stretches.needed_force_n(grid, profile.kinetic)
    lowest, highest = stretches.force_range_n(middle)
    regenerative = stretches.regenerative_limit_n(middle)
    limit = route.limit_at((grid[1:] + grid[:-1]) / 2)
    conditions = [
        (force >= (1 - _NEAR) * highest) & (stretches.powered > 0),
        np.minimum(speed[1:], speed[:-1]) >= limit - _NEAR,
        abs(force) <= _NEAR / 4 * np.where(stretches.powered > 0, highest, -lowest),
        force <= (1 - _NEAR) * lowest,
        abs(force + regenerative) <= _NEAR * regenerative,
        force > 0,
    ]
    return np.select(conditions, list(Regime)[:-1], Regime.PART_BRAKING)


def around_switches_m(profile: Profile, parts: int, shortest_s: float) -> Array:
    """Points that cut the intervals on both sides of each change of regime into `parts` at most."""
    grid, regime = profile.position_m, regimes(profile)
    switch = np.pad(regime[1:] != regime[:-1], 1) & ~np.isin(grid, profile.route.halts_m)
    cuts = np.clip(np.ceil(profile.durations_s / shortest_s), 1, parts)
    cuts = np.where(switch[1:] | switch[:-1], cuts, 1)
    return np.setdiff1d(subdivide(grid, np.diff(grid) / cuts), grid)
