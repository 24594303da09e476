"""The backward sweep over position and speed, with a price on time and no other train."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..planning.prices import LATENESS_PRICE
from ..toolkit import Array, Profile
from .stages import Stages

_SPEEDS = 80
_BISECTIONS = 14
_DEAD_END = 1e7
_SMALL_PRICE = 0.01


class CostToGo(NamedTuple):
    """The least energy plus priced time from each stage and speed to the destination."""

    prices: Array
    speeds_mps: Array
    values: Array

    def at(self, k: int, speed_mps: Array, time_s: Array) -> Array:
        """With the price of the time that has gone by, so that states of one stage compare."""
        return np.interp(speed_mps, self.speeds_mps[k], self.values[k]) + self.prices[k] * time_s


def cost_to_go(stages: Stages, ordinary: Profile, due_at_m: Sequence[float]) -> CostToGo:
    """Between places where the train is due, at the price that makes it as quick as `ordinary`."""
    speeds = np.linspace(np.sqrt(2 * stages.lowest), np.sqrt(2 * stages.highest), _SPEEDS, axis=1)
    moves = [stages.moves(k, speeds[k] ** 2 / 2) for k in range(len(stages.lengths))]
    reached = [np.sqrt(2 * move.kinetic) for move in moves]
    prices, values, states = np.zeros(len(speeds)), np.zeros_like(speeds), np.arange(_SPEEDS)

    def sweep(first: int, last: int, price: float) -> float:
        stages.check_time()
        prices[first + 1 : last + 1], takes = price, np.zeros(_SPEEDS)
        for k in reversed(range(first, last)):
            onward = np.interp(reached[k], speeds[k + 1], values[k + 1])
            totals = moves[k].energy + price * moves[k].duration_s + onward
            best = totals.argmin(axis=0), states
            values[k] = np.minimum(totals[best], _DEAD_END)
            takes = moves[k].duration_s[best] + np.interp(reached[k][best], speeds[k + 1], takes)
        return float(np.interp(ordinary.speed_at(stages.grid[first]), speeds[first], takes))

    cuts = [0, *np.searchsorted(stages.grid, due_at_m).tolist()]
    route = stages.route
    auxiliary = route.stock.auxiliary_power_w / route.stock.inertia_kg
    for first, last in reversed(list(pairwise(cuts))):
        allowed = ordinary.times_between_s(stages.grid[[first, last]])[0]
        # A train that may arrive early does so while a second costs less than its auxiliaries draw.
        spare_s = route.arrival_s - route.earliest_arrival_s if last == cuts[-1] else 0.0
        # Prices span decades, and are negative where a train would rather be early.
        low, high = np.arcsinh(np.array([-1.0, LATENESS_PRICE]) / _SMALL_PRICE)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            price = _SMALL_PRICE * np.sinh(middle)
            arrives_early = bool(auxiliary and price < auxiliary)
            late = sweep(first, last, price) > allowed - spare_s * arrives_early
            low, high = (middle, high) if late else (low, middle)
    return CostToGo(prices, speeds, values)
