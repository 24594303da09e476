"""The signalling rules as linear constraints on a follower (sections 4 and 5 of the paper)."""

from typing import Any

import numpy as np
from pyomo.core import quicksum

from ...problems import FixedBlock, MovingBlock, Release, platforms, releases, shared_span_m
from ..toolkit import Array
from ..toolkit.conflicts import crossings_m
from ..toolkit.prices import BREACH_PRICE
from .model import FixedTrain, MixedLogicalTrain

_ROUNDING_S = 0.05
_ALPHAS = np.array([0.25, 0.5, 0.75])


class Rules:
    """`between` also enforces the rules between grid points. `reach_s` is how far a time may move
    from the reference's: rules that it keeps by more are left out, and signals stay as they are."""

    def __init__(
        self,
        ahead: MixedLogicalTrain | FixedTrain,
        train: MixedLogicalTrain,
        between: bool,
        reach_s: float,
    ) -> None:
        self.ahead, self.train, self.between, self.reach_s = ahead, train, between, reach_s
        self._add, self._slack = train.block.rules.add, train.slack(BREACH_PRICE)

    def add(self, signalling: FixedBlock | MovingBlock) -> None:
        if isinstance(signalling, MovingBlock):
            self._add_moving_block(signalling)
            return
        for node, leaving in self._near_nodes(0.0):
            self._keep_gap(self.train.grid[node], 0.0, leaving)  # [31]
        for release in releases(signalling, self.ahead.route, self.train.route):
            self._add_release(release)

    def _near(self, position_m: Array, needed_s: Any, leaving: bool = False) -> np.ndarray:
        start, end = shared_span_m(self.ahead.route, self.train.route)
        gap = self.train.reference.time_at(position_m, leaving=leaving)
        gap -= self.ahead.reference.time_at(position_m, leaving=leaving)
        return (gap - needed_s < self.reach_s) & (position_m >= start) & (position_m <= end)

    def _near_nodes(self, needed_s: Any) -> list[tuple[int, bool]]:
        """Nodes on the way in, and the halts of either train once more on the way out."""
        grid = self.train.grid
        halts = np.isin(
            grid, np.append(self.ahead.route.halts_m[:-1], self.train.route.halts_m[:-1])
        )
        sides = (self._near(grid, needed_s), halts & self._near(grid, needed_s, leaving=True))
        return [(node, bool(side)) for side, node in np.argwhere(sides).tolist()]

    def _keep_gap(self, position_m: float, needed_s: Any, leaving: bool = False) -> None:
        passed = self.ahead.time_at(position_m, leaving=leaving)
        self._add(
            self.train.time_at(position_m, leaving=leaving) + self._slack >= passed + needed_s
        )

    def _add_moving_block(self, signalling: MovingBlock) -> None:
        train, reference, stock = self.train, self.train.reference, self.ahead.route.stock

        def gap_s(speed: Array) -> Array:
            return signalling.required_gap_s(stock, speed)

        # [40], [48-49]
        fitted = train.pieces.fit(gap_s, from_above=self.between)
        for node, leaving in self._near_nodes(gap_s(reference.speed_mps)):
            self._keep_gap(train.grid[node], train.piecewise(fitted, node), leaving)
        # [41]
        for platform in platforms(signalling, self.ahead.route, train.route):
            left = self.ahead.time_at(platform.position_m, leaving=True)
            self._add(train.time_at(platform.position_m) + self._slack >= left + platform.gap_s)
        if not self.between:
            return
        # [43], with the gap's tangent at the reference; at its sharp peak that is level.
        inside = (train.grid[:-1, None] + _ALPHAS * np.diff(train.grid)[:, None]).ravel()
        peaks = crossings_m(reference, signalling.peak_gap_speed_mps(stock))
        places = np.append(inside, peaks)
        speed = reference.speed_at(places)
        slope = (gap_s(speed + 1e-4) - gap_s(speed)) / 1e-4 / speed
        slope[len(inside) :] = 0
        rows = np.transpose([places, gap_s(speed), slope, speed**2 / 2])
        for place, gap, rise, kinetic in rows[self._near(places, gap_s(speed))].tolist():
            self._keep_gap(place, gap + rise * (train.kinetic_at(place) - kinetic))

    def _add_release(self, release: Release) -> None:
        """[30-36]. A binary for each node says that the cap still holds when the train is there."""
        train, grid = self.train, self.train.grid
        caps, highest = release.cap(grid), train.region.highest_mps**2 / 2
        cuts = np.flatnonzero((caps < highest) & (grid <= release.ahead_m))
        if not len(cuts):
            return
        early = self.ahead.reference.time_at(release.ahead_m, leaving=True)
        early = early - train.reference.time_at(grid, leaving=True)
        # Nodes before `first` are held for certain, and those from `last` on are free.
        before, now, after = np.searchsorted(-early, [-self.reach_s, 0, self.reach_s]).tolist()
        first = max(min(before, now - 2), int(cuts[0]) - self.between, 0)
        last = min(max(after, now + 2, first), len(grid) - 1)
        first = min(first, last)
        held: dict[int, Any] = {node: train.block.choice.add() for node in range(first, last)}
        for node, binary in held.items():
            binary.set_value(int(early[node] > _ROUNDING_S))  # the search starts from the reference
        for node in range(first + 1, last):
            self._add(held[node] <= held[node - 1])  # [32]
        for node in cuts.tolist():
            # Between grid points, a cap holds for all of an interval that starts under it.
            decides = node - self.between
            if decides < last:
                lifted = 1 - held[decides] if decides >= first else 0
                room = float(highest[node] - caps[node])
                self._add(train.block.kinetic[node] <= float(caps[node]) + room * lifted)
        # [36]: its big M is the longest that the intervals still held can take.
        released = self.ahead.time_at(release.ahead_m, leaving=True)
        stays = np.diff(train.reference.time_at(grid, leaving=True)) - train.reference.durations_s
        longest = (train.longest_s + stays + self.reach_s * (stays > 1e-6)).tolist()
        beyond = max(float(early[-1]), 0) + self.reach_s if last == len(grid) - 1 else 0.0
        for node in range(first, last + (not beyond)):
            still = quicksum(longest[later] * held[later] for later in range(node, last))
            if beyond:
                still += beyond * held[last - 1]
            self._add(train.leaving[node] + still + self._slack >= released)
