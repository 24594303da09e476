"""Braking-curve supervision, as in ETCS and CBTC. It is the paper's physical rule [14]."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

import numpy as np
from pydantic import Field

from ..base import SAME_PLACE_M, Position, Seconds
from ..limits import MAX_BLOCKS
from ..physics.formulary import Quantity
from ..route import Route
from ..stock import Stock
from .constraints import Constraint, Gate, Headway, Release
from .following import terminal_hold_s
from .system import BlockSignalling

# Chords in which a braking curve is stated. More hug it closer, and give solvers more rows.
_CHORDS = 24
# To cross the curve by a hair while a train stands ahead is to be minutes too early.
_STANDOFF_M = 0.05


class MovementAuthority(BlockSignalling):
    """A train must always be able to stop before its end of authority, or at its next halt.

    The authority ends at the tail of the train ahead or, with `block_ends_m`, at the start of the
    block that holds that tail, as it was `release_time_s` ago.
    """

    kind: Literal["movement-authority"] = "movement-authority"
    block_ends_m: tuple[Position, ...] = Field(default=(), max_length=MAX_BLOCKS)
    release_time_s: Seconds = 0.0

    def stopping_reach_m(self, speed_mps: Quantity) -> Quantity:
        """How far ahead of its front a train needs authority."""
        return self.stopping_distance_m(speed_mps) + self.safety_margin_m

    def describe(self) -> str:
        blocks = f"{len(self.block_ends_m):,}" if self.block_ends_m else "none"
        return f"{super().describe()}; release {self.release_time_s:g} s; blocks: {blocks}"

    def line_headways_s(self, ahead: Stock, top_speed_mps: float) -> dict[str, float]:
        return {}

    def _rule(self, ahead: Route, follower: Route) -> Iterator[Constraint]:
        length_m = ahead.stock.length_m
        if self.block_ends_m:
            edges = self.edges_m.tolist()
            first = int(self.block_at(max(ahead.origin_m - length_m, follower.origin_m)))
            last = int(self.block_at(ahead.destination_m - length_m))
            ends = [(edges[j], edges[j + 1] + length_m) for j in range(min(first, last), last + 1)]
        else:
            # While the train ahead stands, the end of authority is fixed, like a block's.
            ends = [(halt - length_m, halt) for halt in ahead.halts_m.tolist()]
            yield from self._behind_a_moving_tail(ahead, follower)
        for end_m, ahead_m in ends:
            # A tail that stops exactly on a block's end has not left that block.
            for_good = ahead_m >= ahead.destination_m
            hold_s = terminal_hold_s(ahead, follower, self.terminal_dwell_s) if for_good else 0.0
            lifts = min(ahead_m, ahead.destination_m), self.release_time_s + hold_s
            yield from self._braking_curve(follower, end_m, *lifts)

    def _behind_a_moving_tail(self, ahead: Route, follower: Route) -> Iterator[Headway]:
        length_m = ahead.stock.length_m
        for start_m, end_m in pairwise(follower.scheduled_halts_m):
            if start_m < ahead.destination_m:
                yield Headway(
                    start_m,
                    min(end_m, ahead.destination_m),
                    fixed_s=self.release_time_s,
                    distance_m=self.safety_margin_m + length_m,
                    stopping=(self.reaction_time_s, self.braking_mps2),
                    furthest_m=end_m + length_m if follower.stops_at(end_m) else np.inf,
                )

    def _braking_curve(
        self, follower: Route, end_m: float, ahead_m: float, delay_s: float
    ) -> Iterator[Constraint]:
        """The constraints of one end of authority. Up to a halt before it there are none."""
        halts = [halt for halt in follower.scheduled_halts_m if follower.stops_at(halt)]
        start_m = max([follower.origin_m, *(h for h in halts if h <= end_m + SAME_PLACE_M)])
        if start_m == follower.destination_m:
            return
        lowest, top = follower.minimum_speed_mps, follower.top_speed_mps
        speeds = lowest + (top - lowest) * np.linspace(1, 0, _CHORDS + 1) ** 2
        # With this spacing, no chord overshoots the curve by more than the first term.
        overshoot_m = self.reaction_time_s * top / (2 * _CHORDS**2) + _STANDOFF_M
        corners = end_m - self.stopping_reach_m(speeds) - overshoot_m
        if corners[-1] < follower.destination_m:
            yield Gate(max(float(corners[-1]), start_m), ahead_m, delay_s, passing=True)
        if corners[-1] > start_m and corners[0] < follower.destination_m:
            kept = np.unique(np.maximum(corners, start_m))
            yield Release(ahead_m, kept, np.interp(kept, corners, speeds**2 / 2), delay_s, True)
