"""The regimes of optimal driving, read off a profile."""

import numpy as np
from numpy.typing import NDArray

from ...problems.base import Array
from ...problems.driving import Profile
from ...problems.physics.spacing import subdivide
from ...problems.physics.stretches import Stretches

# A force within this share of a limit, or a speed within this many m/s of one, is at that limit.
_NEAR = 0.02


def _regimes(profile: Profile) -> NDArray[np.int_]:
    """A number for each interval, which is the same for intervals that are driven alike."""
    route, grid, speed = profile.route, profile.position_m, profile.speed_mps
    stretches, middle = Stretches.between(route, grid), (speed[1:] + speed[:-1]) / 2
    force = stretches.needed_force_n(grid, profile.kinetic)
    lowest, highest = stretches.force_range_n(middle)
    regenerative = stretches.regenerative_limit_n(middle)
    limit = route.limit_at((grid[1:] + grid[:-1]) / 2)
    # The first condition that holds decides. Where none does, the train brakes in part.
    conditions = [
        # Full traction
        (force >= (1 - _NEAR) * highest) & (stretches.powered > 0),
        # Holding the speed limit
        np.minimum(speed[1:], speed[:-1]) >= limit - _NEAR,
        # Coasting
        abs(force) <= _NEAR / 4 * np.where(stretches.powered > 0, highest, -lowest),
        # Full braking
        force <= (1 - _NEAR) * lowest,
        # Full regenerative braking, with no friction brake
        abs(force + regenerative) <= _NEAR * regenerative,
        # Part traction
        force > 0,
    ]
    return np.select(conditions, range(len(conditions)), default=len(conditions))


def around_switches_m(profile: Profile, parts: int, shortest_s: float) -> Array:
    """Points that cut the intervals on both sides of each change of regime into `parts` at most."""
    grid, regime = profile.position_m, _regimes(profile)
    switch = np.pad(regime[1:] != regime[:-1], 1) & ~np.isin(grid, profile.route.halts_m)
    cuts = np.clip(np.ceil(profile.durations_s / shortest_s), 1, parts)
    cuts = np.where(switch[1:] | switch[:-1], cuts, 1)
    return np.setdiff1d(subdivide(grid, np.diff(grid) / cuts), grid)
