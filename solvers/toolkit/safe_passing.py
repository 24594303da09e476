"""How a driver reads the signalling constraints, with the braking distance in mind."""

from bisect import bisect_right
from itertools import pairwise
from math import inf

import numpy as np

from ...problems.base import Array
from .conflicts import Leader, opening_time_s, release_times_s
from .forces import Stretches
from .profile import Profile

_SPEED_STEP_MPS = 0.5
_WEAKEST_BRAKING_MPS2 = 0.01


def _deceleration(stretches: Stretches, speed_mps: Array) -> Array:
    net = stretches.resistance_n(speed_mps) - stretches.force_range_n(speed_mps)[0]
    return np.maximum(net / stretches.envelope.inertia_kg, _WEAKEST_BRAKING_MPS2)


class SignalCaps:
    """The speed cap at each time, lowered to a braking curve where it falls too steeply."""

    def __init__(self, ahead: Leader, fastest: Profile) -> None:
        grid, route = fastest.position_m, fastest.route
        found = ahead.constraints.releases
        self._times: list[float] = release_times_s(found, ahead.profile).tolist()
        stretches, top = Stretches.between(route, grid), fastest.speed_mps[:-1]
        braking = np.minimum(_deceleration(stretches, top), _deceleration(stretches, 0 * top))
        spent = np.concatenate([[0.0], np.cumsum(braking * np.diff(grid))])
        self._ceilings = [
            np.minimum.accumulate((release.cap(grid).clip(max=1e9) + spent)[::-1])[::-1] - spent
            for release in found
        ]

    def at(self, time_s: float) -> tuple[Array | None, float]:
        """The highest E at each grid point, if there is a cap, and until when that holds."""
        index = bisect_right(self._times, time_s)
        return (
            (self._ceilings[index], self._times[index]) if index < len(self._times) else (None, inf)
        )


class EarliestPassing:
    """The earliest safe passing time at each position and speed.

    From then on, braking at once and crawling keeps every headway and gate.
    """

    def __init__(self, ahead: Leader, fastest: Profile) -> None:
        self._ahead, (_, self._headways, self._gates) = ahead
        self._route = fastest.route
        route, grid = fastest.route, fastest.position_m
        speeds = np.arange(route.minimum_speed_mps, fastest.speed_mps.max() + 1, _SPEED_STEP_MPS)
        speeds = np.union1d(speeds, [max(h.peak_speed_mps, speeds[0]) for h in self._headways])
        self._speeds: list[float] = speeds.tolist()
        # Row i of each is for the start and for the end of interval i; they differ at a stop.
        self._starts, self._ends = np.empty((2, len(grid) - 1, len(speeds)))
        halts = np.searchsorted(grid, route.halts_m)
        arrival = -inf
        for leg, first, last in reversed(list(zip(route.legs, halts, halts[1:], strict=False))):
            table = self._leg_table(grid[first : last + 1], speeds, arrival)
            self._starts[first:last], self._ends[first:last] = table[:-1], table[1:]
            arrival = table[0, 0] - leg.dwell_s if leg.not_before_s < table[0, 0] else -inf
        self.over_s = float(self._ends.max())

    def _leg_table(self, grid: Array, speeds: Array, arrival_s: float) -> Array:
        route = self._route
        passed = np.append(
            self._ahead.time_at(grid[:-1], leaving=True), self._ahead.time_at(grid[-1])
        )
        table = np.full((len(grid), len(speeds)), -1e9)
        for headway in self._headways:
            needed = np.where(headway.covers(grid), passed, -1e9)[:, None] + headway.gap_s(speeds)
            table = np.maximum(table, needed)
        for gate in self._gates:
            here = grid == gate.position_m
            here[0] = False  # A gate at a halt concerns the leg that ends there.
            table[here] = np.maximum(table[here], opening_time_s(gate, self._ahead))
        table[-1, 0] = max(table[-1, 0], arrival_s)
        crawl = grid / speeds[0]
        table[:, 0] = np.maximum.accumulate((table[:, 0] - crawl)[::-1])[::-1] + crawl
        stretches = Stretches.between(route, grid)[np.minimum(np.arange(len(grid)), len(grid) - 2)]
        for j, (slower, speed) in enumerate(pairwise(speeds), start=1):
            duration = (speed - slower) / _deceleration(stretches, np.full(len(grid), speed))
            reached = grid + duration * (speed + slower) / 2
            # Running on past the halt keeps the table free of a kink that interpolation would cut.
            then = np.interp(reached, grid, table[:, j - 1])
            then += np.maximum(reached - grid[-1], 0) / speeds[0]
            table[:, j] = np.maximum(table[:, j], then - duration)
        return table

    def earliest_s(self, interval: int, share: float, speed_mps: float) -> float:
        speeds = self._speeds
        j = min(max(bisect_right(speeds, speed_mps) - 1, 0), len(speeds) - 2)
        faster = (speed_mps - speeds[j]) / (speeds[j + 1] - speeds[j])
        start, end = self._starts.item, self._ends.item
        low = start(interval, j) + share * (end(interval, j) - start(interval, j))
        high = start(interval, j + 1) + share * (end(interval, j + 1) - start(interval, j + 1))
        return low + faster * (high - low)
