"""What signalling asks of a train that follows another, in the form that a planner needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .base import SAME_PLACE_M, Array
from .route import Route
from .signalling import FixedBlock, MovingBlock


@dataclass(frozen=True, eq=False)
class Release:
    """Until the train ahead has left `ahead_m`, the follower keeps E under `cap` [21-29].

    It has left when it departs from there, passes there, or arrives there for good.
    The cap falls linearly between its corners, and ends at the minimum speed.
    """

    ahead_m: float
    corners_m: Array
    corner_kinetic: Array

    def cap(self, position_m: ArrayLike) -> Array:
        """The highest E = v²/2; infinite before the first corner."""
        position = np.asarray(position_m, dtype=float)
        return np.interp(position, self.corners_m, self.corner_kinetic, left=np.inf)


@dataclass(frozen=True)
class Platform:
    """The follower arrives at `position_m` at least `gap_s` after the train ahead left it [41].

    Where that train ends its run there, it counts as leaving on arrival and `gap_s` has its dwell.
    """

    position_m: float
    gap_s: float


def trains_ahead(routes: Sequence[Route], follower: int) -> list[int]:
    """The earlier trains that can restrict this one, nearest first.

    One is left out when a train in between covers all of the line on which it could do so.
    """
    own = routes[follower]
    found: list[int] = []
    for index in reversed(range(follower)):
        ahead = routes[index]
        start = max(own.origin_m, ahead.origin_m)
        covered = any(
            routes[between].origin_m <= start
            and routes[between].destination_m >= ahead.destination_m
            for between in found
        )
        if ahead.destination_m > own.origin_m and not covered:
            found.append(index)
    return found


def shared_span_m(ahead: Route, follower: Route) -> tuple[float, float]:
    """Where [15] and [31] hold. There is no such place if the start is above the end."""
    return max(ahead.origin_m, follower.origin_m), min(ahead.destination_m, follower.destination_m)


def releases(signalling: FixedBlock, ahead: Route, follower: Route) -> list[Release]:
    """One for each block that the train ahead occupies within reach of the follower, in order."""
    edges = signalling.edges_m
    speeds = [follower.stock.max_speed_mps, signalling.yellow_speed_mps, follower.minimum_speed_mps]
    kinetic = np.square(speeds) / 2
    first = int(signalling.block_at(max(ahead.origin_m, follower.origin_m)))
    last = int(signalling.block_at(ahead.destination_m))
    found = []
    for block in range(first, last + 1):
        corners = edges[max(block - 2, 0) : block + 1]
        if corners[0] < follower.destination_m:
            leaves = min(float(edges[block + 1]), ahead.destination_m)
            found.append(Release(leaves, corners, kinetic[-len(corners) :]))
    return found


def platforms(signalling: MovingBlock, ahead: Route, follower: Route) -> list[Platform]:
    """The follower's halts at which it uses the platform of the train ahead."""
    shared = [stop.position_m for stop in follower.train.stops if stop.shared_platform]
    if follower.train.shared_platform:
        shared.append(follower.destination_m)
    gap = signalling.platform_gap_s(ahead.stock, follower.top_speed_mps)
    halts = ahead.halts_m
    found = []
    for position in shared:
        if np.abs(halts - position).min() <= SAME_PLACE_M:
            terminal = abs(position - ahead.destination_m) <= SAME_PLACE_M
            found.append(Platform(position, gap + terminal * signalling.terminal_dwell_s))
    return found
