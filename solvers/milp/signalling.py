"""The signalling constraints as linear rows on a follower (sections 4 and 5 of the paper)."""

from typing import Any

import numpy as np
from pyomo.core import quicksum

from ...problems.signalling.constraints import Constraints, Headway, Release
from ..planning.prices import BREACH_PRICE
from ..toolkit import Array
from ..toolkit.conflicts import crossings_m, time_behind_s
from .model import MixedLogicalTrain, SettledTrain

_ROUNDING_S = 0.05
# The shares of an interval at which a headway is kept between grid points: α of [43]
_ALPHAS = np.array([0.25, 0.5, 0.75])


class LinearCoupling:
    """`between` also enforces the rules between grid points. `reach_s` is how far a time may move
    from the reference's: rules that it keeps by more are left out, and signals stay as they are."""

    def __init__(
        self,
        ahead: MixedLogicalTrain | SettledTrain,
        train: MixedLogicalTrain,
        between: bool,
        reach_s: float,
    ) -> None:
        self.ahead, self.train, self.between, self.reach_s = ahead, train, between, reach_s
        self._add, self._slack = train.block.rules.add, train.slack(BREACH_PRICE)

    def add(self, constraints: Constraints) -> None:
        releases, headways, gates = constraints
        for headway in headways:
            self._add_headway(headway)
        for gate in gates:
            left = self.ahead.time_at(gate.ahead_m, leaving=True)
            self._add(self.train.time_at(gate.position_m) + self._slack >= left + gate.gap_s)
        for headway in headways:
            if self.between and headway.depends_on_speed:
                self._add_headway_between_nodes(headway)
        for release in releases:
            self._add_release(release)

    def _near(self, headway: Headway, position_m: Array, leaving: bool = False) -> np.ndarray:
        own = self.train.reference
        behind = time_behind_s(self.ahead.reference, own, position_m, leaving)
        spare = behind - headway.gap_s(own.speed_at(position_m))
        return (spare < self.reach_s) & headway.covers(position_m)

    def _near_nodes(self, headway: Headway) -> list[tuple[int, bool]]:
        """Nodes on the way in, and the halts of either train once more on the way out."""
        grid = self.train.grid
        halts = np.append(self.ahead.route.halts_m[:-1], self.train.route.halts_m[:-1])
        sides = self._near(headway, grid), np.isin(grid, halts) & self._near(headway, grid, True)
        return [(node, bool(side)) for side, node in np.argwhere(sides).tolist()]

    def _keep_gap(self, position_m: float, needed_s: Any, leaving: bool = False) -> None:
        passed = self.ahead.time_at(position_m, leaving=leaving)
        self._add(
            self.train.time_at(position_m, leaving=leaving) + self._slack >= passed + needed_s
        )

    def _add_headway(self, headway: Headway) -> None:
        """[31] and [40], with the gap fitted on each node's breakpoints [48-49]."""
        train, varies = self.train, headway.depends_on_speed
        fitted = train.pieces.fit(headway.gap_s, from_above=self.between) if varies else None
        for node, leaving in self._near_nodes(headway):
            gap = headway.fixed_s if fitted is None else train.piecewise(fitted, node)
            self._keep_gap(train.grid[node], gap, leaving)

    def _add_headway_between_nodes(self, headway: Headway) -> None:
        """[43], with the gap's tangent at the reference. At its sharp peak the tangent is level."""
        train, reference, gap_s = self.train, self.train.reference, headway.gap_s
        inside = (train.grid[:-1, None] + _ALPHAS * np.diff(train.grid)[:, None]).ravel()
        peaks = crossings_m(reference, headway.peak_speed_mps)
        places = np.append(inside, peaks)
        speed = reference.speed_at(places)
        slope = (gap_s(speed + 1e-4) - gap_s(speed)) / 1e-4 / speed
        slope[len(inside) :] = 0
        rows = np.transpose([places, gap_s(speed), slope, speed**2 / 2])
        for place, gap, rise, kinetic in rows[self._near(headway, places)].tolist():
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
