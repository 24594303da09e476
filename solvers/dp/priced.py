"""The backward sweep over position and speed, with a price on time and no other train."""

from typing import NamedTuple

import numpy as np

from ..toolkit import Array
from ..toolkit.prices import LATENESS_PRICE
from .stages import Stages

_SPEEDS = 80
_BISECTIONS = 14
_DEAD_END = 1e7


class CostToGo(NamedTuple):
    """The least energy plus `price` times time from each stage and speed to the destination."""

    price: float
    speeds_mps: Array
    values: Array

    def at(self, k: int, speed_mps: Array) -> Array:
        return np.interp(speed_mps, self.speeds_mps[k], self.values[k])


def cost_to_go(stages: Stages, moving_time_s: float) -> CostToGo:
    """At the price for which the best run takes about `moving_time_s`."""
    speeds = np.linspace(np.sqrt(2 * stages.lowest), np.sqrt(2 * stages.highest), _SPEEDS, axis=1)
    moves = [stages.moves(k, speeds[k] ** 2 / 2) for k in range(len(stages.lengths))]
    reached = [np.sqrt(2 * move.kinetic) for move in moves]
    values, states = np.zeros_like(speeds), np.arange(_SPEEDS)

    def sweep(price: float) -> float:
        takes = np.zeros(_SPEEDS)
        for k in reversed(range(len(moves))):
            onward = np.interp(reached[k], speeds[k + 1], values[k + 1])
            totals = moves[k].energy + price * moves[k].duration_s + onward
            best = totals.argmin(axis=0), states
            values[k] = np.minimum(totals[best], _DEAD_END)
            takes = moves[k].duration_s[best] + np.interp(reached[k][best], speeds[k + 1], takes)
        return float(takes[0])

    # Prices span decades, and are negative where a train would rather be early.
    scale = 0.01
    low, high = np.arcsinh(np.array([-1.0, LATENESS_PRICE]) / scale)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        price = float(scale * np.sinh(middle))
        low, high = (middle, high) if sweep(price) > moving_time_s else (low, middle)
    return CostToGo(price, speeds, values)
