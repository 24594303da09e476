"""What the audit of any signalling system knows about a train and one ahead of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ....problems import shared_span_m
from ....problems.base import Array
from ..resimulation import RealRun, Side

System = TypeVar("System")
SIDES: tuple[Side, Side] = ("left", "right")


class Miss(NamedTuple):
    amount: float
    position_m: float


def worst(amounts: Sequence[float] | Array, position_m: Sequence[float] | Array) -> Miss:
    index = int(np.argmax(amounts))
    return Miss(max(float(amounts[index]), 0.0), float(position_m[index]))


@dataclass(frozen=True)
class PairAudit(Generic[System]):
    """A system overrides the checks that it has. The others find nothing."""

    signalling: System
    ahead: RealRun
    follower: RealRun

    def signal_overspeeds(self) -> list[Miss]:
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

    def passing_time_s(self, position_m: Array, side: Side) -> Array:
        """When the train ahead passes. A stalled one passes no more while the follower runs."""
        ahead, time = self.ahead, self.ahead.time_at(position_m, side)
        stuck = (position_m > ahead.position_m[-1]) & (not ahead.finished)
        return np.where(stuck, max(ahead.end_s, self.follower.end_s), time)

    def time_behind_s(self, position_m: Array, side: Side) -> Array:
        """The time between the two trains; infinite off the line that both use."""
        gap = self.follower.time_at(position_m, side) - self.passing_time_s(position_m, side)
        start, end = shared_span_m(self.ahead.route, self.follower.route)
        return np.where((start <= position_m) & (position_m <= end), gap, np.inf)
