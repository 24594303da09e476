"""Tightens the bound under fixed block, by cases of where a follower is when a signal clears.

If the follower is then between a and b, it has kept that signal's cap up to a, and has not passed b
sooner. Both are constraints of the kinds that the bound for trains alone can price.
"""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ...problems import FixedBlock, Release, Route, releases, trains_ahead
from ...problems.base import Array
from .ceiling import KineticLimit, flat_out_limits
from .clocks import Clocks, Precedence
from .proposal import MixedRun
from .relaxation import LinearBound, linear_bound

# A run that is over a cap by less than this, in m/s, is not worth a further case.
_NEGLIGIBLE_MPS = 0.02
# A range is cut no nearer to an end than this share of its length, so that it always shrinks.
_LEAST_SHARE = 0.25


class _Clearing(NamedTuple):
    """When `release` lifts, the follower is between `from_m` and `to_m`."""

    ahead: int
    follower: int
    release: Release
    from_m: float
    to_m: float


def signalled_cases(
    signalling: FixedBlock,
    routes: Sequence[Route],
    running_times_s: Array,
    alone: LinearBound,
    most_cases: int,
) -> list[LinearBound]:
    """Bounds for cases that cover every plan. The lowest is cut in two until it keeps the caps."""
    flat_out = [flat_out_limits(route) for route in routes]
    cases: list[tuple[float, int, LinearBound, list[_Clearing], list[MixedRun]]] = []
    order = count()

    def add(clearings: list[_Clearing], inherited: LinearBound) -> None:
        limits = [
            [*own, *(_cap(c) for c in clearings if c.follower == train and _has_cap(c, routes))]
            for train, own in enumerate(flat_out)
        ]
        precedences = [p for c in clearings for p in _precedences(c, routes[c.follower])]
        bound, runs = linear_bound(
            routes, limits, Clocks(routes, precedences), running_times_s, quick=True
        )
        bound = max(bound, inherited, key=lambda each: each.at(running_times_s))
        heappush(cases, (bound.at(running_times_s), next(order), bound, clearings, runs))

    add(list(_all_clearings(signalling, routes)), alone)
    while len(cases) < most_cases:
        _, _, bound, clearings, runs = cases[0]
        misses = [_overspeed(clearing, runs) for clearing in clearings]
        if not misses or max(misses)[0] < _NEGLIGIBLE_MPS:
            break
        heappop(cases)
        worst = misses.index(max(misses))
        for half in _halves(clearings[worst], misses[worst][1]):
            add([*clearings[:worst], half, *clearings[worst + 1 :]], bound)
    return [bound for _, _, bound, _, _ in sorted(cases)]


def _all_clearings(signalling: FixedBlock, routes: Sequence[Route]) -> Iterator[_Clearing]:
    """Red means stop, so the follower is at its signal at most, unless it ends its run before."""
    for follower, route in enumerate(routes):
        for ahead in trains_ahead(routes, follower):
            for release in releases(signalling, routes[ahead], route):
                ends = np.clip(release.corners_m[[0, -1]], route.origin_m, route.destination_m)
                yield _Clearing(ahead, follower, release, *ends.tolist())


def _has_cap(clearing: _Clearing, routes: Sequence[Route]) -> bool:
    return clearing.from_m > max(clearing.release.corners_m[0], routes[clearing.follower].origin_m)


def _cap(clearing: _Clearing) -> KineticLimit:
    corners = clearing.release.corners_m
    position = np.append(corners[corners < clearing.from_m], clearing.from_m)
    return KineticLimit(position, clearing.release.cap(position))


def _precedences(clearing: _Clearing, route: Route) -> Iterator[Precedence]:
    ahead, follower, release, from_m, to_m = clearing
    if to_m >= route.destination_m:
        return
    not_sooner = Precedence(ahead, release.ahead_m, follower, to_m, 0.0)
    yield not_sooner
    if to_m == from_m or (from_m == route.origin_m and not route.stops_at(from_m)):
        return
    # To be above the cap at `to_m`, the train must have gained on it since the signal cleared.
    # That takes distance, and so time. Without this the bound would gain only as the range shrinks.
    pull = max((route.stock.max_traction_n - route.line_force_n.min()) / route.stock.inertia_kg, 0)
    fall = max(-(np.diff(release.corner_kinetic) / np.diff(release.corners_m)).min(), 0)
    highest = release.cap(np.clip([from_m, *release.corners_m], from_m, to_m)).max()
    fastest = min(sqrt(2 * (highest + pull * (to_m - from_m))), route.limit_mps.max())
    if pull + fall > 0:
        per_kinetic = 1 / ((pull + fall) * fastest)
        gap_s = -per_kinetic * float(release.cap(to_m))
        yield not_sooner._replace(gap_s=gap_s, per_kinetic=per_kinetic)


def _overspeed(clearing: _Clearing, runs: Sequence[MixedRun]) -> tuple[float, float]:
    """By how much a run is over the cap before that lifts, and where the train is as it does."""
    ahead, own = runs[clearing.ahead], runs[clearing.follower]
    lifts_s = np.interp(clearing.release.ahead_m, ahead.position_m, ahead.leaving_s)
    place = min(float(np.interp(lifts_s, own.leaving_s, own.position_m)), clearing.to_m)
    if place <= clearing.from_m:
        return -inf, place
    at = np.linspace(clearing.from_m, place, 20)
    kinetic = np.interp(at, own.position_m, own.kinetic)
    return float((np.sqrt(2 * kinetic) - np.sqrt(2 * clearing.release.cap(at))).max()), place


def _halves(clearing: _Clearing, near_m: float) -> tuple[_Clearing, _Clearing]:
    margin = _LEAST_SHARE * (clearing.to_m - clearing.from_m)
    cut = min(max(near_m, clearing.from_m + margin), clearing.to_m - margin)
    return clearing._replace(to_m=cut), clearing._replace(from_m=cut)
