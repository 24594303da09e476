"""What a driver must know to stay clear of a train ahead, however that limits the run later."""

from bisect import bisect_right
from itertools import pairwise
from math import inf

import numpy as np

from ...problems import (
    FixedBlock,
    MovingBlock,
    Route,
    platforms,
    releases,
    shared_span_m,
)
from ...problems.base import Array
from .forces import Stretches
from .profile import Profile

_SPEED_STEP_MPS = 0.5
_WEAKEST_BRAKING_MPS2 = 0.01


def _deceleration(stretches: Stretches, speed_mps: Array) -> Array:
    net = stretches.resistance_n(speed_mps) - stretches.force_range_n(speed_mps)[0]
    return np.maximum(net / stretches.stock.inertia_kg, _WEAKEST_BRAKING_MPS2)


class Aspects:
    """The fixed-block cap at each time, lowered to a braking curve where it falls too steeply."""

    def __init__(self, signalling: FixedBlock, ahead: Profile, fastest: Profile) -> None:
        grid, route = fastest.position_m, fastest.route
        found = releases(signalling, ahead.route, route)
        self._times: list[float] = ahead.time_at([r.ahead_m for r in found], leaving=True).tolist()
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


class HoldBack:
    """The earliest time at each position and speed from which [15], [31] and [41] can be kept,
    by braking at once and then crawling."""

    def __init__(
        self, signalling: FixedBlock | MovingBlock, ahead: Profile, fastest: Profile
    ) -> None:
        self._signalling, self._ahead, self._route = signalling, ahead, fastest.route
        route, grid = fastest.route, fastest.position_m
        speeds = np.arange(route.minimum_speed_mps, fastest.speed_mps.max() + 1, _SPEED_STEP_MPS)
        if isinstance(signalling, MovingBlock):
            peak = signalling.peak_gap_speed_mps(ahead.route.stock)
            speeds = np.union1d(speeds, max(peak, speeds[0]))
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
        route: Route = self._route
        start, end = shared_span_m(self._ahead.route, route)
        passed = np.append(
            self._ahead.time_at(grid[:-1], leaving=True), self._ahead.time_at(grid[-1])
        )
        passed = np.where((grid >= start) & (grid <= end), passed, -1e9)
        gaps = np.zeros(len(speeds))
        if isinstance(self._signalling, MovingBlock):
            gaps = self._signalling.required_gap_s(self._ahead.route.stock, speeds)
            for platform in platforms(self._signalling, self._ahead.route, route):
                if platform.position_m == grid[-1]:
                    left = float(self._ahead.time_at(grid[-1], leaving=True))
                    arrival_s = max(arrival_s, left + platform.gap_s)
        table = passed[:, None] + gaps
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
