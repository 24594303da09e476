"""The trains ahead of a follower, and the times that their runs give to its constraints."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base import Array
from ..route import Route
from ..signalling import Signalling
from ..signalling.constraints import Constraints, Gate, Headway, Release
from .profile import Profile

_LONG_AGO_S = -1e9


class Leader(NamedTuple):
    """A train ahead, and the constraints that it puts on the follower."""

    profile: Profile
    constraints: Constraints


def leaders_of(
    signalling: Signalling | None, ahead: Iterable[Profile], route: Route
) -> list[Leader]:
    """The runs `ahead`, each with what the signalling asks of a train on `route` behind it."""
    if signalling is None:
        return []
    return [Leader(other, signalling.constraints(other.route, route)) for other in ahead]


def for_looking_ahead(
    signalling: Signalling | None, ahead: list[Leader], route: Route
) -> list[Leader]:
    """The same leaders, with fewer constraints for the rule that a train can always stop.

    A look-ahead reads a standing tail from that rule's headways. The braking curves that state it
    again would only cost time and room, but for those that hold on after the last arrival.
    """
    if signalling is None or signalling.supervises_braking:
        return ahead
    found = []
    for other, _ in ahead:
        releases, headways, gates = signalling.constraints(other.route, route, braking=False)
        braking = signalling.braking_constraints(other.route, route)
        releases += [release for release in braking.releases if release.delay_s]
        gates += [gate for gate in braking.gates if gate.gap_s]
        found.append(Leader(other, Constraints(releases, headways + braking.headways, gates)))
    return found


def rule_corners_m(ahead: Iterable[Leader]) -> list[float]:
    """Where the constraints change abruptly, so that a grid needs a point."""
    corners: list[float] = []
    for other, (releases, _, gates) in ahead:
        corners += [*other.route.halts_m, *(gate.position_m for gate in gates)]
        corners += [at for cap in releases if not cap.supervised for at in cap.corners_m]
    return corners


def headway_ends_m(ahead: Iterable[Leader]) -> list[float]:
    """Further grid points, for a method that cannot keep a headway between two of its own."""
    return [headway.end_m for other in ahead for headway in other.constraints.headways]


def release_times_s(releases: list[Release], ahead: Profile) -> Array:
    """When each speed cap lifts."""
    left = ahead.time_at([release.ahead_m for release in releases], leaving=True)
    return left + [release.delay_s for release in releases]


def caps_in_force(lifts_s: Array, caps: ArrayLike) -> tuple[Array, Array]:
    """The times at which some caps lift, in order, and the lowest cap that holds until each.

    `caps` has a row for each time in `lifts_s`, with that cap at the points of one grid.
    """
    order = np.argsort(lifts_s, kind="stable")
    return lifts_s[order], np.minimum.accumulate(np.asarray(caps)[order[::-1]])[::-1]


def opening_times_s(gates: list[Gate], ahead: Profile) -> Array:
    """When each gate opens."""
    left = ahead.time_at([gate.ahead_m for gate in gates], leaving=True)
    return left + [gate.gap_s for gate in gates]


def earliest_passing_s(
    headway: Headway, ahead: Profile, position_m: Array, speed_mps: Array, leaving: bool
) -> Array:
    """When a headway first lets the follower reach, or leave, each position at that speed."""
    there = headway.ahead_m(position_m, speed_mps)
    applies = headway.covers(position_m, leaving) & (there >= ahead.route.origin_m)
    earliest = ahead.time_at(there, leaving=leaving) + headway.gap_s(speed_mps)
    return np.where(applies, earliest, _LONG_AGO_S)
