"""The deceleration that a train has on its route without its reserve of braking."""

from bisect import bisect_right
from math import inf, sqrt

import numpy as np

from ...physics.stretches import Stretches
from ...route import Route
from .instructions import REACTION_TIME_S, SHORTEST_PHASE_S, rounded_down

_SPEEDS_TABULATED = 60
# A train may run only as fast as its brakes could still slow it at this rate.
LEAST_BRAKING_MPS2 = 0.01
# Brakings are planned at this share of the rate, which covers the steps in which they are driven.
_PLANNED_SHARE = 0.99


class Brakes:
    """`usable` is the share of the braking effort that is not kept in reserve.

    Attributes:
        limits_mps: For each section, its limit or else the speed that the brakes can hold there.
        too_steep: For each section, whether the brakes do not hold even a slow train there.
    """

    def __init__(self, route: Route, usable: float, speed_step_mps: float) -> None:
        brakes = route.envelope.friction, route.envelope.regenerative
        entries = [speed for brake in brakes if brake.table for speed in brake.table.x]
        lowest, top = route.minimum_speed_mps, route.top_speed_mps
        speeds = np.linspace(lowest, top, _SPEEDS_TABULATED)
        speeds = np.union1d(speeds, np.clip(entries, lowest, top))
        resistance, full_n, _ = Stretches.of_sections(route)[:, None].forces_n(speeds)
        rates = (resistance - usable * full_n) / route.stock.inertia_kg
        self._speeds_mps: list[float] = speeds.tolist()
        self._rates_mps2 = rates - (1 - _PLANNED_SHARE) * np.abs(rates)
        too_weak = self._rates_mps2 < LEAST_BRAKING_MPS2
        self.too_steep: list[bool] = too_weak[:, 0].tolist()
        held_mps = np.where(too_weak.any(axis=1), speeds[too_weak.argmax(axis=1) - 1], inf)
        self.speed_step_mps = speed_step_mps
        self.limits_mps = list(map(self.printable, np.minimum(route.limit_mps, held_mps).tolist()))

    def printable(self, speed_mps: float) -> float:
        """The highest speed up to this one that advice can name."""
        return max(rounded_down(speed_mps, self.speed_step_mps), self.speed_step_mps)

    def rate_mps2(self, first: int, last: int, low_mps: float, high_mps: float) -> float:
        """The least deceleration on the sections from `first` to `last`, between two speeds."""
        low = max(bisect_right(self._speeds_mps, low_mps) - 1, 0)
        high = bisect_right(self._speeds_mps, max(high_mps, low_mps) - 1e-9) + 1
        return float(self._rates_mps2[first : last + 1, low : max(high, low + 1)].min())


def braking_speed_mps(distance_m: float, target_mps: float, rate_mps2: float) -> float:
    """The highest speed from which a late driver reaches a target, in a long enough phase."""
    lost_mps = rate_mps2 * REACTION_TIME_S
    in_time = sqrt(lost_mps**2 + target_mps**2 + 2 * rate_mps2 * max(distance_m, 0.0)) - lost_mps
    return max(target_mps, min(in_time, 2 * distance_m / SHORTEST_PHASE_S - target_mps))
