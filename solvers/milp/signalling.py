"""The signalling constraints as linear rows on a follower (sections 4 and 5 of the paper)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import quicksum

from ...problems.driving import opening_times_s
from ...problems.signalling.constraints import Constraints, Headway, Release
from ..planning.prices import BREACH_PRICE
from ..toolkit import Array
from ..toolkit.headways import crossings_m, headway_rows
from .model import MixedLogicalTrain, SettledTrain

_ROUNDING_S = 0.05
# A gate is one row, so it is kept from further off than a headway, which has many.
_GATE_REACH = 10.0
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
        opening_s = opening_times_s(gates, self.ahead.reference)
        for gate, opens_s in zip(gates, opening_s, strict=True):
            expected_s = self.train.reference.time_at(gate.position_m, leaving=gate.passing)
            if expected_s - opens_s < _GATE_REACH * self.reach_s:
                left = self.ahead.time_at(gate.ahead_m, leaving=True)
                passes = self.train.time_at(gate.position_m, leaving=gate.passing)
                self._add(passes + self._slack >= left + gate.gap_s)
        for headway in headways:
            if self.between:
                self._add_headway_between_nodes(headway)
        for release in releases:
            self._add_release(release)

    def _keep_headway(
        self, headway: Headway, position_m: Array, leaving: bool, gap_s: Callable[[float], Any]
    ) -> None:
        runs, train = (self.ahead.reference, self.train.reference), self.train
        rows = headway_rows(headway, *runs, position_m, leaving, self.reach_s)
        for place, ahead_m, expected, _, delay in np.transpose(rows).tolist():
            earliest = self.ahead.time_at(ahead_m, leaving=leaving) + gap_s(place)
            if delay:
                earliest += delay * (train.kinetic_at(place) - expected)
            self._add(train.time_at(place, leaving=leaving) + self._slack >= earliest)

    def _add_headway(self, headway: Headway) -> None:
        """[40] at the nodes on the way in, and at the halts of either train on the way out."""
        train, grid, varies = self.train, self.train.grid, headway.gap_varies
        fitted = train.pieces.fit(headway.gap_s, from_above=self.between) if varies else None

        def gap_s(place: float) -> Any:
            """Fitted on the node's own breakpoints [48-49]."""
            node = int(np.searchsorted(grid, place))
            return headway.fixed_s if fitted is None else train.piecewise(fitted, node)

        halts = [headway.start_m, *self.ahead.route.halts_m[:-1], *train.route.halts_m[:-1]]
        self._keep_headway(headway, grid, False, gap_s)
        self._keep_headway(headway, grid[np.isin(grid, halts)], True, gap_s)

    def _add_headway_between_nodes(self, headway: Headway) -> None:
        """[43], with the gap's tangent at the reference. At its sharp peak the tangent is level."""
        train, reference = self.train, self.train.reference

        def tangent_s(place: float) -> Any:
            if not headway.gap_varies:
                return headway.fixed_s
            speed = float(reference.speed_at(place))
            gap, faster = headway.gap_s([speed, speed + 1e-4]).tolist()
            return gap + (faster - gap) / 1e-4 / speed * (train.kinetic_at(place) - speed**2 / 2)

        inside = (train.grid[:-1, None] + _ALPHAS * np.diff(train.grid)[:, None]).ravel()
        self._keep_headway(headway, np.append(inside, headway.end_m), False, tangent_s)
        peak = headway.peak_speed_mps
        at_peak = crossings_m(reference, peak)
        self._keep_headway(headway, at_peak, False, lambda _: float(headway.gap_s(peak)))

    def _add_release(self, release: Release) -> None:
        """[30-36]. A binary for each node says that the cap still holds when the train is there."""
        train, grid = self.train, self.train.grid
        caps, highest = release.node_caps(grid), train.region.highest_mps**2 / 2
        cuts = np.flatnonzero((caps < highest) & (grid <= release.ahead_m))
        cuts = cuts[cuts > 0]  # the speed at the origin is given
        if not len(cuts):
            return
        early = self.ahead.reference.time_at(release.ahead_m, leaving=True) + release.delay_s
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
        # A train that starts or ends on the move may be unable to keep a cap for a whole interval.
        on_the_move = train.route.halt_kinetic.max() > train.route.minimum_kinetic
        excess = train.slack(BREACH_PRICE) if on_the_move else 0
        for node in cuts.tolist():
            # Between grid points, a cap holds for all of an interval that starts under it.
            decides = node - self.between
            if decides < last:
                lifted = 1 - held[decides] if decides >= first else 0
                room = float(highest[node] - caps[node])
                self._add(train.block.kinetic[node] <= float(caps[node]) + room * lifted + excess)
        # [36]: its big M is the longest that the intervals still held can take.
        released = self.ahead.time_at(release.ahead_m, leaving=True) + release.delay_s
        stays = np.diff(train.reference.time_at(grid, leaving=True)) - train.reference.durations_s
        ends_at_halt = np.isin(grid[1:], train.route.halts_m[:-1])
        longest = (train.longest_s + stays + self.reach_s * ends_at_halt).tolist()
        beyond = max(float(early[-1]), 0) + self.reach_s if last == len(grid) - 1 else 0.0
        for node in range(first, last + (not beyond)):
            still = quicksum(longest[later] * held[later] for later in range(node, last))
            if beyond:
                still += beyond * held[last - 1]
            self._add(train.leaving[node] + still + self._slack >= released)
