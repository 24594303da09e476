"""A planner's own check of a profile against the timetable and the signalling constraints."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np

from ...problems import Release, Route, Tolerances
from ...problems.base import Array
from ...problems.signalling import Signalling
from ...problems.signalling.constraints import Constraints, Gate, Headway
from .profile import Profile

# However tight the tolerances, solvers aim no finer than this share of their usual accuracy.
_FINEST_SHARE = 0.02
# E may be this far over a cap, in J/kg, before the train counts as having crossed it.
ROUNDING_KINETIC = 2e-3
# A train ahead that is slower than this would make a linearised headway too steep to solve.
_SLOWEST_AHEAD_MPS = 1.0
_LONG_AGO_S = -1e9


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
    """Where the constraints change abruptly, so that a grid needs a point."""
    corners: list[float] = []
    for other, (releases, _, gates) in ahead:
        corners += [*other.route.halts_m, *(gate.position_m for gate in gates)]
        corners += [at for cap in releases if not cap.supervised for at in cap.corners_m]
    return np.array(corners)


def headway_ends_m(ahead: Iterable[Leader]) -> list[float]:
    """Further grid points, for a method that cannot keep a headway between two of its own."""
    return [headway.end_m for other in ahead for headway in other.constraints.headways]


def release_times_s(releases: list[Release], ahead: Profile) -> Array:
    left = ahead.time_at([release.ahead_m for release in releases], leaving=True)
    return left + [release.delay_s for release in releases]


def opening_times_s(gates: list[Gate], ahead: Profile) -> Array:
    left = ahead.time_at([gate.ahead_m for gate in gates], leaving=True)
    return left + [gate.gap_s for gate in gates]


def crossings_m(profile: Profile, speed_mps: float) -> Array:
    """Where a profile passes through a speed."""
    above = profile.kinetic - speed_mps**2 / 2
    node = np.flatnonzero((above[:-1] < 0) != (above[1:] < 0))
    share = above[node] / (above[node] - above[node + 1])
    return profile.position_m[node] + share * np.diff(profile.position_m)[node]


def earliest_passing_s(
    headway: Headway, ahead: Profile, position_m: Array, speed_mps: Array, leaving: bool
) -> Array:
    """When a headway first lets the follower reach, or leave, each position at that speed."""
    there = headway.ahead_m(position_m, speed_mps)
    applies = headway.covers(position_m, leaving) & (there >= ahead.route.origin_m)
    earliest = ahead.time_at(there, leaving=leaving) + headway.gap_s(speed_mps)
    return np.where(applies, earliest, _LONG_AGO_S)


class HeadwayRows(NamedTuple):
    """Where an optimiser keeps a headway, and the place of the train ahead that each looks at.

    That place moves on with the follower's position and stopping distance. The last two fields are
    the time that this costs for each metre and each J/kg of E, to first order about `kinetic`.
    """

    position_m: Array
    ahead_m: Array
    kinetic: Array
    delay_per_metre: Array
    delay_per_kinetic: Array


def headway_rows(
    headway: Headway, ahead: Profile, own: Profile, position_m: Array, leaving: bool, reach_s: float
) -> HeadwayRows:
    """Those of the positions at which `own` keeps the headway by less than `reach_s`."""
    speed = own.speed_at(position_m)
    earliest = earliest_passing_s(headway, ahead, position_m, speed, leaving)
    near = own.time_at(position_m, leaving=leaving) - earliest < reach_s
    there, rate = headway.ahead_m(position_m, speed), np.zeros(len(speed))
    pace = (there < headway.furthest_m) / np.maximum(ahead.speed_at(there), _SLOWEST_AHEAD_MPS)
    if headway.stopping:
        # Beyond the other's destination the rule is a Release, which leaves the speed free.
        near &= there < ahead.route.destination_m
        reaction_s, braking = headway.stopping
        rate = (reaction_s / speed + 1 / braking) * pace
    return HeadwayRows(position_m[near], there[near], speed[near] ** 2 / 2, pace[near], rate[near])


class Embargo(NamedTuple):
    """Positions that a follower must not reach, or leave, before certain times."""

    position_m: Array
    earliest_s: Array
    leaving: bool


def embargoes(ahead: Iterable[Leader], follower: Profile, all_caps: bool) -> Iterator[Embargo]:
    """The constraints in terms of time, for a train that keeps this profile's speeds.

    Caps that have a tolerance on speed are among them only with `all_caps`.
    """
    nodes = follower.position_m
    for other, (releases, headways, gates) in ahead:
        for headway in headways:
            at = [nodes, (nodes[1:] + nodes[:-1]) / 2, other.position_m - headway.distance_m]
            at += [crossings_m(follower, headway.peak_speed_mps), np.array([headway.end_m])]
            halts = [headway.start_m, *follower.route.halts_m, *other.route.halts_m]
            for points, leaving in ((np.concatenate(at), False), (np.array(halts), True)):
                points = np.unique(points[headway.covers(points, leaving)])
                speed = follower.speed_at(points)
                earliest = earliest_passing_s(headway, other, points, speed, leaving)
                yield Embargo(points, earliest, leaving)
        for passing in (False, True):
            if some := [gate for gate in gates if gate.passing == passing]:
                places = np.array([gate.position_m for gate in some])
                yield Embargo(places, opening_times_s(some, other), passing)
        if caps := [release for release in releases if all_caps or release.supervised]:
            places = np.array([_first_over_cap_m(release, follower) for release in caps])
            crossed = np.isfinite(places)
            yield Embargo(places[crossed], release_times_s(caps, other)[crossed], True)


def _first_over_cap_m(release: Release, follower: Profile) -> float:
    nodes, corners = follower.position_m, release.corners_m
    at = np.union1d(nodes[slice(*np.searchsorted(nodes, corners[[0, -1]]))], corners)
    at = at[(at >= nodes[0]) & (at <= nodes[-1])]
    over = follower.kinetic_at(at) - release.cap(at) - ROUNDING_KINETIC
    if not (over > 0).any():
        return np.inf
    first = int(np.argmax(over > 0))
    before = max(first - 1, 0)
    return float(np.interp(0, over[[before, first]], at[[before, first]]))


def breaches(ahead: list[Leader], follower: Profile) -> tuple[Array, Array]:
    """Positions, and by how much a constraint is broken there: in s too early or m/s over a cap."""
    found: list = [np.empty((2, 0))]
    for at, earliest, leaving in embargoes(ahead, follower, all_caps=False):
        found.append([at, earliest - follower.time_at(at, leaving=leaving)])
    nodes = follower.position_m
    for other, (releases, _, _) in ahead:
        lifts_s, origin_m = release_times_s(releases, other), follower.route.origin_m
        # A cap that lifts before the departure never holds, not even for a flying start.
        holds = lifts_s > follower.time_at(origin_m, leaving=True)
        places = np.where(holds, follower.position_at(lifts_s), -np.inf)
        for release, until in zip(releases, places, strict=True):
            if until >= release.corners_m[0] and not release.supervised:
                first, last = np.searchsorted(nodes, [release.corners_m[0], until])
                at = np.union1d(nodes[first:last], np.minimum([*release.corners_m, until], until))
                found.append([at, follower.speed_at(at) - np.sqrt(2 * release.cap(at))])
    places, amounts = np.concatenate(found, axis=1)
    return places, amounts


def lateness_s(profile: Profile) -> float:
    """By how much a profile misses its arrival and its time windows, early or late, summed."""
    route = profile.route
    places, earliest, latest = route.timed_places
    times = profile.time_at(places)
    missed = np.maximum(np.maximum(times - latest, earliest - times), 0).sum()
    leaves = profile.time_at(route.halts_m[:-1], leaving=True)
    return float(
        missed + np.maximum(leaves - [leg.latest_departure_s for leg in route.legs], 0).sum()
    )
