"""The paper's moving block: a least gap in time that depends on the follower's speed."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..base import SAME_PLACE_M, Array
from ..route import Route
from ..stock import Stock
from .constraints import Constraint, Gate, Headway
from .following import halts_by_platform_m, shared_span_m
from .system import Signalling


class MovingBlock(Signalling):
    kind: Literal["moving-block"] = "moving-block"

    def _rule(self, ahead: Route, follower: Route) -> Iterator[Constraint]:
        start_m, end_m = shared_span_m(ahead, follower)
        if start_m < end_m:
            yield self._headway(ahead.stock, start_m, end_m)
        if follower.origin_m < start_m and start_m in follower.halts_m:
            gap_s = float(self.required_gap_s(ahead.stock, follower.minimum_speed_mps))
            yield Gate(start_m, start_m, gap_s)
        for platform in platforms(self, ahead, follower):
            yield Gate(platform.position_m, platform.position_m, platform.gap_s)

    def _headway(self, ahead: Stock, start_m: float = 0.0, end_m: float = inf) -> Headway:
        clearing = self.clearance_m(ahead), self.run_out_time_s(ahead)
        return Headway(start_m, end_m, self.reaction_time_s, self.braking_mps2, *clearing)

    def clearance_m(self, ahead: Stock) -> float:
        """The safety margin and the length of the train ahead, S_SM + L_t of [17]."""
        return self.safety_margin_m + ahead.length_m

    def required_gap_s(self, ahead: Stock, speed_mps: ArrayLike) -> Array:
        """The least time between the two trains at one place [15-17]."""
        return self._headway(ahead).gap_s(speed_mps)

    def peak_gap_speed_mps(self, ahead: Stock) -> float:
        """The speed at which that gap has its sharp peak."""
        return self._headway(ahead).peak_speed_mps

    def required_distance_m(self, ahead: Stock, speed_mps: ArrayLike) -> Array:
        """The least distance from front to front [14]."""
        speed = np.asarray(speed_mps, dtype=float)
        return self.stopping_distance_m(speed) + self.clearance_m(ahead)


@dataclass(frozen=True)
class Platform:
    """The follower arrives at `position_m` at least `gap_s` after the train ahead left it [41].

    Where that train ends its run there, it counts as leaving on arrival and `gap_s` has its dwell.
    """

    position_m: float
    gap_s: float


def platforms(signalling: MovingBlock, ahead: Route, follower: Route) -> list[Platform]:
    """The follower's halts at which it uses the platform of the train ahead."""
    gap = signalling.platform_gap_s(ahead.stock, follower.top_speed_mps)
    halts = np.array(ahead.scheduled_halts_m)
    found = []
    for position in halts_by_platform_m(follower, shared=True):
        if np.abs(halts - position).min() <= SAME_PLACE_M:
            terminal = abs(position - ahead.destination_m) <= SAME_PLACE_M
            found.append(Platform(position, gap + terminal * signalling.terminal_dwell_s))
    return found
