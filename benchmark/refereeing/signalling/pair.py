"""What the audit of any signalling system knows about a train and one ahead of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import ClassVar, NamedTuple

import numpy as np

from ....problems.base import SAME_PLACE_M, Array
from ..resimulation import RealRun, Side

# The audit of each kind of signalling. A subclass of PairAudit enters itself.
AUDITS: dict[str, type["PairAudit"]] = {}
SIDES: tuple[Side, Side] = ("left", "right")

# A train that stands exactly at a boundary is not past it, whatever rounding does to its position.
HAIR_M = 1e-4
# Halvings of the few metres between two audited points, to find where a boundary is crossed.
_BISECTIONS = 24


class Miss(NamedTuple):
    amount: float
    position_m: float


def worst(amounts: Sequence[float] | Array, position_m: Sequence[float] | Array) -> Miss:
    index = int(np.argmax(amounts))
    return Miss(max(float(amounts[index]), 0.0), float(position_m[index]))


def on_both_sides(value_at: Callable[[Array, Side], Array], position_m: Array) -> Array:
    """For each position in turn, the value on reaching it and then the value on leaving it."""
    return np.ravel([value_at(position_m, side) for side in SIDES], order="F")


@dataclass(frozen=True)
class PairAudit:
    """The checks of one `follower` behind one train `ahead`. `signalling` has the system's keys.

    A subclass names its system, as in `class Mine(PairAudit, kind="mine")`, and overrides the
    checks that the system has. The others find nothing.
    """

    # The violation that a shortfall in headway is under this system
    shortfall_kind: ClassVar[str] = "headway"

    signalling: SimpleNamespace
    ahead: RealRun
    follower: RealRun

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            AUDITS[kind] = cls

    def signal_overspeeds(self) -> list[Miss]:
        """The m/s by which the follower is over the cap of a signal."""
        return []

    def red_signals(self) -> list[Miss]:
        """The seconds by which the follower passes a signal before it clears."""
        return []

    def headway_shortfalls(self) -> list[Miss]:
        """The seconds by which the follower is too close."""
        return []

    def distance_margin_m(self) -> float:
        """The least distance to spare beyond the safe one. It is reported, and is no rule."""
        return np.inf

    def cap_changes_m(self) -> Array:
        """Where the cap of a signal can jump."""
        return np.empty(0)

    def signal_cap_mps(self, position_m: Array, time_s: Array) -> Array | None:
        """The cap at these positions and times, or None if the system has no caps."""
        return None

    def headway_margin_s(self, position_m: Array, side: Side) -> Array | None:
        """The time to spare at these positions, or None if the system has no headway."""
        return None

    def clearing_time_s(self) -> float:
        """For how long the train ahead can still restrict the follower after it has gone.

        Trains that went earlier than that are not audited. The default leaves none out.
        """
        return np.inf

    def allows_shortcuts(self) -> bool:
        """Whether the referee may leave out audits that must repeat what another has found.

        That takes two things. No check may change if both trains run later by the same time. And
        no check may get worse if the train ahead is earlier, while its length and halts stay.
        """
        return False

    @property
    def reaction_time_s(self) -> float:
        """For how long the follower runs on before it brakes, in the rule that it can stop."""
        return 0.0

    def granted_s(self, needed_m: Array) -> Array:
        """From when on the follower's authority reaches these places.

        By default it ends at the tail ahead. To enter a platform of its own, the follower needs
        that tail to be clear only of the place where the platform begins.
        """
        for start_m, halt_m in self.side_by_side_m()[::-1]:
            needed_m = np.where((needed_m > start_m) & (needed_m <= halt_m), start_m, needed_m)
        return self.clear_up_to_s(needed_m)

    def authority_ends_m(self) -> Array:
        """The places at which the end of authority may stand for a time."""
        route = self.ahead.route
        return np.append(self.ahead.audit_points_m(), route.destination_m) - route.stock.length_m

    def too_early_for_authority(
        self, points_m: Array, needed_m: Callable[[Array, Side], Array]
    ) -> Miss:
        """The longest time by which the follower needs a place before that is granted.

        `needed_m` gives the place that it needs at its own positions. It is earliest at one of the
        `points_m`, or between two of them where it first needs one of the `authority_ends_m`.
        """
        position, time = np.repeat(points_m, 2), on_both_sides(self.follower.time_at, points_m)
        needed = on_both_sides(needed_m, points_m)
        places = self.authority_ends_m() + 2 * HAIR_M
        places = places[(places >= needed[0]) & (places < needed.max())]
        after = np.searchsorted(np.maximum.accumulate(needed), places, side="right")
        # Only a place that is granted after the interval has begun can be needed too early in it.
        in_doubt = self.granted_s(places) > time[after - 1]
        places, after = places[in_doubt], after[in_doubt]
        low, high = position[after - 1], position[after]
        for _ in range(_BISECTIONS if len(places) else 0):
            middle = (low + high) / 2
            beyond = needed_m(middle, "right") > places
            low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
        time = np.append(time, self.follower.time_at(low, "right"))
        return worst(self.granted_s(np.append(needed, places)) - time, np.append(position, low))

    def next_halt_m(self, position_m: Array, side: Side) -> Array:
        """The follower needs no authority beyond this. Until it leaves a stop, it is that stop."""
        route = self.follower.route
        halts = route.halts_m[1:].copy()
        if not route.stops_at(route.destination_m):
            halts[-1] = np.inf
        return halts[np.searchsorted(halts[:-1], position_m, side=side)]

    def side_by_side_m(self) -> Array:
        """Rows of start and end: the longer train's length before each platform of its own.

        A train that starts where the follower ends, or beyond, stands on the follower's own track.
        """
        ahead, own = self.ahead.route, self.follower.route
        if ahead.origin_m >= own.destination_m:
            return np.empty((0, 2))
        length_m = max(own.stock.length_m, ahead.stock.length_m)
        return self.platforms_m(shared=False)[:, None] - [length_m, 0.0]

    @cached_property
    def gone_s(self) -> float:
        """When the train ahead is off the line. A stalled one stays while the follower runs."""
        ahead = self.ahead
        if not ahead.finished:
            return max(ahead.end_s, self.follower.end_s)
        apart_m = abs(self.platforms_m(shared=True) - ahead.route.destination_m)
        return ahead.end_s + any(apart_m <= SAME_PLACE_M) * self.signalling.terminal_dwell_s

    def platforms_m(self, shared: bool) -> Array:
        """The follower's halts at which it shares the platform, or else has one of its own."""
        route = self.follower.route
        shares = [
            *(stop.shared_platform for stop in route.train.stops),
            route.train.shared_platform,
        ]
        return route.halts_m[1:][np.equal(shares, shared)]

    @cached_property
    def block_edges_m(self) -> Array:
        """For a system with `block_ends_m`: the edges of its blocks, from 0."""
        return np.array([0.0, *self.signalling.block_ends_m])

    def block_at(self, position_m: Array) -> np.ndarray:
        """The index of the block that holds each position. A block includes its end."""
        return np.searchsorted(self.block_edges_m[1:-1], position_m)

    def safe_distance_m(self, speed_mps: Array) -> Array:
        """The distance to react and to brake, and the safety margin [14]."""
        keys = self.signalling
        stopping_m = speed_mps * keys.reaction_time_s + speed_mps**2 / (2 * keys.braking_mps2)
        return stopping_m + keys.safety_margin_m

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
        shared = np.full(gap.shape, True)
        for route in (self.ahead.route, self.follower.route):
            shared &= (route.origin_m <= position_m) & (position_m <= route.destination_m)
        # A train never leaves its destination, so it may end its run beside one that dwells there.
        if side == "right":
            shared &= position_m < self.follower.route.destination_m
        return np.where(shared, gap, np.inf)
