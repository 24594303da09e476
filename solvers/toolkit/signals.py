"""Where the speed caps of signals bind on a follower's profile."""

from typing import NamedTuple

import numpy as np

from ...problems import Release
from ...problems.base import Array
from ...problems.driving import Leader, Profile, release_times_s
from ...problems.physics.spacing import merge

# A cap counts as binding where the train comes this close to it.
_CLOSE_MPS = 1.0


class Signals(NamedTuple):
    """The block ends and the releases at which a train runs close to a cap."""

    corners_m: Array = np.empty(0)
    releases_m: Array = np.empty(0)


def with_signal_points(grid_m: Array, signals: Signals, moves: bool) -> tuple[Array, Array]:
    """The grid with the signals in it, and those of its new points that are to be movable."""
    fixed = merge(grid_m, signals.corners_m, 1e-3)
    grid = merge(fixed, signals.releases_m, 1e-3)
    return grid, np.setdiff1d(grid, fixed) if moves else np.empty(0)


def _close_to_cap(release: Release, follower: Profile, position_m: Array) -> np.ndarray:
    cap = np.sqrt(2 * release.cap(position_m))
    speed, limit = follower.speed_at(position_m), follower.route.limit_at(position_m)
    return cap < np.minimum(speed + _CLOSE_MPS, limit)


def binding_signals(ahead: list[Leader], follower: Profile) -> Signals:
    corners, places = [np.empty(0)], [np.empty(0)]
    for other, (releases, _, _) in ahead:
        reached = follower.position_at(release_times_s(releases, other))
        for release, until in zip(releases, reached, strict=True):
            passed, here = release.corners_m[release.corners_m < until], np.array([until])
            if not release.supervised:  # A braking curve's many corners are no real kinks.
                corners.append(passed[_close_to_cap(release, follower, passed)])
            places.append(here[_close_to_cap(release, follower, here)])
    halts = follower.route.halts_m
    return Signals(*(np.setdiff1d(np.concatenate(found), halts) for found in (corners, places)))


def held_until_m(found: list[Release], ahead: Profile, follower: Profile) -> Array:
    """Up to where a follower keeps each release's cap. That is where it is at the release, or
    further on if the cap does not touch it there, which leaves its next solution more room."""
    places = follower.position_at(release_times_s(found, ahead))
    nodes = follower.position_m
    for index, release in enumerate(found):
        first, last = np.searchsorted(nodes, [places[index], release.ahead_m], side="right")
        onward = np.append(places[index], nodes[first:last])
        free = int(np.argmax(np.append(_close_to_cap(release, follower, onward), True)))
        places[index] = onward[max(free - 1, 0) * 3 // 4]
    return places
