"""The highest speed from which a train can still keep its limits and stop at its halts."""

from bisect import bisect_left
from math import inf

import numpy as np

from ....problems import Motion, Route
from ....problems.base import Array
from ....problems.physics.flat_out import kinetic_ceiling, subdivide
from ..grids import merge

# Braking curves are straight between points this far apart. Closer ones take longer to build.
_STEP_M = 5.0
# Electric brakes fade at low speed, where a metre takes longest, so there are more before a halt.
_BEFORE_HALT_M = 0.03 * np.arange(1, 60) ** 2


class Ceiling:
    """The limits and the braking curves down to them, as E = v²/2 on reaching each position.

    The curves leave `reserve`, a share of the deceleration, unused.
    """

    def __init__(self, route: Route, reserve: float = 0.0) -> None:
        position = merge(subdivide(route.edges_m, _STEP_M), route.halts_m[:, None] - _BEFORE_HALT_M)
        motion = Motion(route, tolerance=1e-4)
        sections: list[int] = route.section_at(position[:-1]).tolist()
        lengths: list[float] = np.diff(position).tolist()
        limits: list[float] = (route.limit_mps[sections] ** 2 / 2).tolist()
        ends: list[float] = kinetic_ceiling(route, position).tolist()
        starts = [0.0] * len(lengths)
        for k in reversed(range(len(lengths))):
            section, end = sections[k], ends[k + 1]
            shed = -lengths[k] * motion.acceleration(section, end, -inf)
            if end < limits[k] or shed < 0:
                shed = motion.advance(section, end, -inf, -lengths[k]) - end
            starts[k] = max(end + shed - reserve * abs(shed), route.minimum_kinetic)
            ends[k] = min(ends[k], starts[k])
        slopes = (np.array(ends[1:]) - starts) / lengths
        self._columns = np.array([position[1:], ends[1:], slopes, limits])
        self._ends_m: list[float] = position[1:].tolist()
        self._rows: list[list[float]] = [*self._columns.T.tolist(), [0.0, ends[-1], 0.0, inf]]

    def along(self, position_m: Array) -> Array:
        steps = np.minimum(np.searchsorted(self._columns[0], position_m), len(self._ends_m) - 1)
        end_m, end, slope, limit = self._columns[:, steps]
        return np.minimum(end + slope * (position_m - end_m), limit)

    def at(self, position_m: float) -> float:
        """`along` for one number. Beyond the destination it stays as it is there."""
        end_m, end, slope, limit = self._rows[bisect_left(self._ends_m, position_m)]
        curve = end + slope * (position_m - end_m)
        return curve if curve < limit else limit
