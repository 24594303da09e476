"""A planner's own check of a profile against the timetable and the signalling constraints."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from ...problems import Release, Route, Tolerances
from ...problems.base import Array
from ...problems.signalling import Signalling
from ...problems.signalling.constraints import Constraints, Gate, Headway
from .profile import Profile

# However tight the tolerances, solvers aim no finer than this share of their usual accuracy.
_FINEST_SHARE = 0.02


class Accuracy(NamedTuple):
    """How far a plan may drift from its timetable, and break a rule (in s or m/s), uncorrected."""

    timing_s: float = 0.02
    breach: float = 0.025

    @classmethod
    def within(cls, tolerances: Tolerances) -> Self:
        """Tighter in proportion where a problem's tolerances are tighter than the defaults."""
        usual, default = cls(), Tolerances()
        timing = tolerances.time_s / default.time_s
        rules = min(
            tolerances.headway_s / default.headway_s,
            tolerances.overspeed_mps / default.overspeed_mps,
        )
        return cls(*(np.clip([timing, rules], _FINEST_SHARE, 1) * usual).tolist())


class Leader(NamedTuple):
    """A train ahead, and the constraints that it puts on the follower."""

    profile: Profile
    constraints: Constraints


def leaders(signalling: Signalling | None, ahead: Iterable[Profile], route: Route) -> list[Leader]:
    if signalling is None:
        return []
    return [Leader(other, signalling.constraints(other.route, route)) for other in ahead]


def rule_corners_m(ahead: Iterable[Leader]) -> Array:
    """Where the constraints change abruptly: at the corners of caps, and at the others' halts."""
    corners = [np.empty(0)]
    for other, (releases, _, gates) in ahead:
        corners += [other.route.halts_m, np.array([gate.position_m for gate in gates])]
        corners += [release.corners_m for release in releases]
    return np.concatenate(corners)


def release_times_s(releases: list[Release], ahead: Profile) -> Array:
    return ahead.time_at([release.ahead_m for release in releases], leaving=True)


def opening_time_s(gate: Gate, ahead: Profile) -> float:
    return float(ahead.time_at(gate.ahead_m, leaving=True)) + gate.gap_s


def crossings_m(profile: Profile, speed_mps: float) -> Array:
    """Where a profile passes through a speed."""
    above = profile.kinetic - speed_mps**2 / 2
    node = np.flatnonzero((above[:-1] < 0) != (above[1:] < 0))
    share = above[node] / (above[node] - above[node + 1])
    return profile.position_m[node] + share * np.diff(profile.position_m)[node]


def time_behind_s(ahead: Profile, follower: Profile, position_m: Array, leaving: bool) -> Array:
    passes = follower.time_at(position_m, leaving=leaving)
    return passes - ahead.time_at(position_m, leaving=leaving)


def breaches(ahead: Iterable[Leader], follower: Profile) -> tuple[Array, Array]:
    """Positions, and by how much a constraint is broken there: in s too early or m/s over a cap."""
    found: list = [np.empty((2, 0))]
    nodes = follower.position_m
    for other, (releases, headways, gates) in ahead:
        found += [_too_close_s(headway, other, follower) for headway in headways]
        for gate in gates:
            early = opening_time_s(gate, other) - follower.time_at(gate.position_m)
            found.append([[gate.position_m], [early]])
        places = follower.position_at(release_times_s(releases, other))
        for release, until in zip(releases, places, strict=True):
            if until >= release.corners_m[0]:
                first, last = np.searchsorted(nodes, [release.corners_m[0], until])
                at = np.union1d(nodes[first:last], np.minimum([*release.corners_m, until], until))
                found.append([at, follower.speed_at(at) - np.sqrt(2 * release.cap(at))])
    places, amounts = np.concatenate(found, axis=1)
    return places, amounts


def _too_close_s(headway: Headway, ahead: Profile, follower: Profile) -> tuple[Array, Array]:
    nodes, peaks = follower.position_m, crossings_m(follower, headway.peak_speed_mps)
    at = np.unique(np.concatenate([nodes, (nodes[1:] + nodes[:-1]) / 2, ahead.position_m, peaks]))
    at = at[headway.covers(at)]
    behind = np.minimum(*(time_behind_s(ahead, follower, at, side) for side in (False, True)))
    return at, headway.gap_s(follower.speed_at(at)) - behind


def lateness_s(profile: Profile) -> float:
    """By how much a profile misses its arrival and its time windows, early or late, summed."""
    places, earliest, latest = profile.route.timed_places
    times = profile.time_at(places)
    return float(np.maximum(np.maximum(times - latest, earliest - times), 0).sum())
