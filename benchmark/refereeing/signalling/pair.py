"""What the audit of any signalling system knows about a train and one ahead of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from ....problems import shared_span_m
from ....problems.base import SAME_PLACE_M, Array
from ....problems.signalling import Signalling
from ..resimulation import RealRun, Side

System = TypeVar("System", bound=Signalling)
SIDES: tuple[Side, Side] = ("left", "right")

# A train that stands exactly at a boundary is not past it, whatever rounding does to its position.
HAIR_M = 1e-4


class Miss(NamedTuple):
    amount: float
    position_m: float


def worst(amounts: Sequence[float] | Array, position_m: Sequence[float] | Array) -> Miss:
    index = int(np.argmax(amounts))
    return Miss(max(float(amounts[index]), 0.0), float(position_m[index]))


@dataclass(frozen=True)
class PairAudit(Generic[System]):
    """A system overrides the checks that it has. The others find nothing."""

    # The violation that a shortfall in headway is under this system
    shortfall_kind: ClassVar[str] = "headway"

    signalling: System
    ahead: RealRun
    follower: RealRun

    def signal_overspeeds(self) -> list[Miss]:
        return []

    def red_signals(self) -> list[Miss]:
        """The seconds by which the follower passes a signal before it clears."""
        return []

    def headway_shortfalls(self) -> list[Miss]:
        return []

    def distance_margin_m(self) -> float:
        return np.inf

    def cap_changes_m(self) -> Array:
        return np.empty(0)

    def signal_cap_mps(self, position_m: Array, time_s: Array) -> Array | None:
        return None

    def headway_margin_s(self, position_m: Array, side: Side) -> Array | None:
        return None

    def aftermath_s(self) -> float:
        """For how long the train ahead can still restrict the follower after it has gone."""
        return 0.0

    @cached_property
    def gone_s(self) -> float:
        """When the train ahead is off the line. A stalled one stays while the follower runs."""
        ahead, route = self.ahead, self.follower.route
        if not ahead.finished:
            return max(ahead.end_s, self.follower.end_s)
        shared = [stop.position_m for stop in route.train.stops if stop.shared_platform]
        shared += [route.destination_m] * route.train.shared_platform
        same_platform = any(abs(at - ahead.route.destination_m) <= SAME_PLACE_M for at in shared)
        return ahead.end_s + same_platform * self.signalling.terminal_dwell_s

    def passing_time_s(self, position_m: Array, side: Side) -> Array:
        """When the train ahead passes. A stalled one passes no more while the follower runs."""
        ahead, time = self.ahead, self.ahead.time_at(position_m, side)
        stuck = (position_m > ahead.position_m[-1]) & (not ahead.finished)
        return np.where(stuck, self.gone_s, time)

    def clear_up_to_s(self, position_m: Array) -> Array:
        """From when on the tail of the train ahead is at these places, beyond them, or gone."""
        route = self.ahead.route
        front = position_m + route.stock.length_m - HAIR_M
        time = np.where(
            front > route.destination_m, self.gone_s, self.passing_time_s(front, "left")
        )
        return np.where(front <= route.origin_m, -np.inf, time)

    def tail_m(self, time_s: Array) -> Array:
        return self.ahead.position_at(time_s) - self.ahead.route.stock.length_m

    def time_behind_s(self, position_m: Array, side: Side) -> Array:
        """The time between the two trains; infinite off the line that both use."""
        gap = self.follower.time_at(position_m, side) - self.passing_time_s(position_m, side)
        start, end = shared_span_m(self.ahead.route, self.follower.route)
        shared = (start <= position_m) & (position_m <= end)
        # A train never leaves its destination, so it may end its run beside one that dwells there.
        if side == "right":
            shared &= position_m < self.follower.route.destination_m
        return np.where(shared, gap, np.inf)
