"""A planner's own look at the signalling rules between profiles."""

from collections.abc import Iterable

import numpy as np

from ...problems import FixedBlock, MovingBlock, Release, platforms, releases, shared_span_m
from ...problems.base import Array
from .profile import Profile


def rule_corners_m(signalling: FixedBlock | MovingBlock | None, ahead: Iterable[Profile]) -> Array:
    """Where the rules for a follower change abruptly: at block ends [19] and others' halts."""
    blocks = signalling.edges_m if isinstance(signalling, FixedBlock) else np.empty(0)
    return np.concatenate([blocks, *(other.route.halts_m for other in ahead)])


def release_positions_m(found: list[Release], ahead: Profile, follower: Profile) -> Array:
    """Where the follower is at each release."""
    return follower.position_at(ahead.time_at([r.ahead_m for r in found], leaving=True))


def crossings_m(profile: Profile, speed_mps: float) -> Array:
    """Where a profile passes through a speed."""
    above = profile.kinetic - speed_mps**2 / 2
    node = np.flatnonzero((above[:-1] < 0) != (above[1:] < 0))
    share = above[node] / (above[node] - above[node + 1])
    return profile.position_m[node] + share * np.diff(profile.position_m)[node]


def headway_margins_s(
    signalling: FixedBlock | MovingBlock, ahead: Profile, follower: Profile
) -> tuple[Array, Array]:
    """Positions on the line that both use, and the gap there less what [15], [31] and [41] ask."""
    nodes = follower.position_m
    points = [nodes, (nodes[1:] + nodes[:-1]) / 2, ahead.position_m]
    if isinstance(signalling, MovingBlock):
        points.append(crossings_m(follower, signalling.peak_gap_speed_mps(ahead.route.stock)))
    position = np.unique(np.concatenate(points))
    start, end = shared_span_m(ahead.route, follower.route)
    position = position[(position >= start) & (position <= end)]
    gaps = [
        follower.time_at(position, leaving=side) - ahead.time_at(position, leaving=side)
        for side in (False, True)
    ]
    margin = np.minimum(*gaps)
    if isinstance(signalling, MovingBlock):
        margin -= signalling.required_gap_s(ahead.route.stock, follower.speed_at(position))
        for platform in platforms(signalling, ahead.route, follower.route):
            place = platform.position_m
            gap = follower.time_at(place) - ahead.time_at(place, leaving=True) - platform.gap_s
            position, margin = np.append(position, place), np.append(margin, gap)
    return position, margin


def breaches(
    signalling: FixedBlock | MovingBlock | None, ahead: Iterable[Profile], follower: Profile
) -> tuple[Array, Array]:
    """Positions, and by how much a rule is broken there: in s of headway or m/s over a cap."""
    found = [_breaches(signalling, other, follower) for other in ahead if signalling]
    places, amounts = np.concatenate([np.empty((2, 0)), *found], axis=1)
    return places, amounts


def _breaches(
    signalling: FixedBlock | MovingBlock, ahead: Profile, follower: Profile
) -> tuple[Array, Array]:
    position, margin = headway_margins_s(signalling, ahead, follower)
    places, amounts = [position], [-margin]
    if isinstance(signalling, FixedBlock):
        found = releases(signalling, ahead.route, follower.route)
        nodes = follower.position_m
        for release, until in zip(found, release_positions_m(found, ahead, follower), strict=True):
            if until >= release.corners_m[0]:
                first, last = np.searchsorted(nodes, [release.corners_m[0], until])
                at = np.union1d(nodes[first:last], np.minimum([*release.corners_m, until], until))
                places.append(at)
                amounts.append(follower.speed_at(at) - np.sqrt(2 * release.cap(at)))
    return np.concatenate(places), np.concatenate(amounts)


def lateness_s(profile: Profile) -> float:
    """By how much a profile misses its arrival and its time windows, early or late, summed."""
    route = profile.route
    missed = max(
        profile.arrival_s - route.arrival_s, route.earliest_arrival_s - profile.arrival_s, 0
    )
    times = profile.time_at([window.position_m for window in route.windows])
    for window, time in zip(route.windows, times, strict=True):
        missed += max(time - window.latest_s, window.earliest_s - time, 0)
    return float(missed)


def late_notes(profiles: Iterable[Profile]) -> list[str]:
    """A sentence for each train that a planner could not bring in on time."""
    return [
        f"found no plan on time for {profile.route.train.name!r}, so this is the nearest to one"
        for profile in profiles
        if lateness_s(profile) > 0.5
    ]
