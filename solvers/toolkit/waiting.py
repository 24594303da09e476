"""Where a plan holds a train, and a first guess that keeps the signalling by waiting at halts.

Every signalling constraint is an earliest time. So a wait on the line can always be moved back to
the halt before it, which saves a stop, unless a latest time lies in between.
"""

from collections.abc import Iterable
from dataclasses import replace
from math import inf

import numpy as np

from ...problems import FlatOut, Route
from ...problems.base import Array
from ...problems.driving import Conflict, Leader, Profile, steps_of, too_early
from ...problems.physics.momentum import least_kinetic
from ...problems.physics.spacing import subdivide
from .pacing import paced_profile, paces

# A train that must wait for a time window does so this far before it, if there is room.
_RUN_UP_M = 100.0
_BISECTIONS = 12


def with_places_to_lose_time(route: Route) -> Route:
    """Add a waiting place between a latest and an earliest time that a crawl cannot bridge."""
    places, earliest, latest = route.timed_places
    found = []
    for leg in route.legs:
        leaves_s = leg.latest_departure_s if route.stops_at(leg.start_m) else leg.not_before_s
        last_m, slowest_s = leg.start_m, leaves_s
        for k in np.flatnonzero((places > leg.start_m) & (places <= leg.end_m)):
            slowest_s += (places[k] - last_m) / route.minimum_speed_mps
            if slowest_s < earliest[k]:
                found.append(_place_to_wait_m(route, last_m, places[k]))
                slowest_s = inf
            last_m, slowest_s = places[k], min(slowest_s, latest[k])
    return route.with_waiting_places(found)


def _place_to_wait_m(route: Route, after_m: float, before_m: float) -> float:
    """A run-up short of `before_m`, or else the nearest place from which the train can go on."""
    wanted_m = max((after_m + before_m) / 2, before_m - _RUN_UP_M)
    grid = subdivide(np.union1d(route.edges_m, wanted_m), _RUN_UP_M / 10)
    free = route.can_move_off(grid) & (least_kinetic(route, grid) <= route.minimum_kinetic)
    places = grid[free & (grid > after_m) & (grid < before_m)]
    return float(places[abs(places - wanted_m).argmin()]) if len(places) else wanted_m


def held_at_halts(
    profile: Profile, too_soon: Iterable[Conflict], latest_s: Array | float = inf
) -> Profile:
    """The same speeds, with each departure put off until its leg is nowhere too soon.

    `too_soon` has the seconds by which the profile is early. No leg is held beyond its `latest_s`.
    """
    route, halts = profile.route, profile.route.halts_m
    delay_s = np.full(len(route.legs), -inf)
    for position, early_s, leaving in too_soon:
        leg = np.searchsorted(halts, position, side="right" if leaving else "left") - 1
        np.maximum.at(delay_s, np.clip(leg, 0, len(delay_s) - 1), early_s)
    departures = np.minimum(profile.time_at(halts[:-1], leaving=True) + delay_s, latest_s)
    can_wait = [route.stops_at(halt) for halt in halts[:-1]]
    return replace(profile, departures_s=np.where(can_wait, departures, -inf))


def not_too_early(profile: Profile, negligible_s: float) -> Profile:
    """The same speeds, with each leg begun just late enough to keep its earliest times."""
    places, earliest, _ = profile.route.timed_places
    early_s = earliest - profile.time_at(places)
    if not (early := early_s > negligible_s).any():
        return profile
    latest_s = np.array([leg.latest_departure_s for leg in profile.route.legs])
    return held_at_halts(profile, [Conflict(places[early], early_s[early])], latest_s)


def green_wave(route: Route, fastest: FlatOut, ahead: list[Leader]) -> Profile:
    """A run that waits at halts and so meets no restriction, just fast enough to be on time."""

    def run(haste: float) -> Profile:
        paced = paced_profile(route, fastest, haste)
        return held_at_halts(paced, too_early(ahead, route, steps_of(paced), all_caps=True))

    slowest = min(pace.speed_mps for pace in paces(route, fastest))
    low, high = 1.0, float(np.sqrt(2 * fastest.kinetic.max())) / slowest
    tried = [run(high)]
    for _ in range(_BISECTIONS):
        middle = (low * high) ** 0.5
        tried.append(run(middle))
        # Under block signalling a faster train must keep further back, so it may arrive later.
        on_time = tried[-1].arrival_s <= max(route.arrival_s, min(p.arrival_s for p in tried))
        low, high = (low, middle) if on_time else (middle, high)
    return min(tried, key=lambda profile: abs(profile.arrival_s - route.arrival_s))
