"""The planners' one check of finished runs against the signalling constraints.

It serves a single run and a whole population alike. The referee has a reading of its own.
"""

from collections.abc import Iterable, Iterator, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from ..base import Array, between
from ..route import Route
from ..signalling.constraints import Headway, Release
from .leaders import Leader, earliest_passing_s, opening_times_s, release_times_s
from .profile import Profile, steps_of
from .steps import StepTable

# E may be this far over a cap, in J/kg, before the train counts as having crossed it.
_ROUNDING_KINETIC = 2e-3
# The places, as shares of a step, that are searched on both sides of the closest approach
_AROUND = np.linspace(0, 1, 5)[1:-1]
# A stopping distance is checked at times this far apart, but no more often than the second figure.
_REACH_STEP_S, _MOST_REACH_CHECKS = 0.5, 5000
# The two kinds of speed cap, as the values of `Release.supervised`
_BRAKING_CURVE, _SIGNAL = True, False


class Conflict(NamedTuple):
    """By how much each run breaks a constraint at some positions; negative where it keeps it.

    Each array has a row for each run. With `leaving`, the amount is about the moment at which the
    train goes on from the position, and otherwise about its arrival there.
    """

    position_m: Array
    amount: Array
    leaving: bool = False


def breaches(ahead: Sequence[Leader], follower: Profile) -> tuple[Array, Array]:
    """Positions, and by how much a constraint is broken there: in s too early or m/s over a cap.

    The positions of each constraint follow each other in order, and none repeats.
    """
    run, found = steps_of(follower), [np.empty((2, 0))]
    for position, amount, _ in (*too_early(ahead, follower.route, run), *over_caps(ahead, run)):
        found.append(np.vstack([position, amount])[:, np.diff(position[0], prepend=np.nan) != 0])
    places, amounts = np.hstack(found)
    return places, amounts


def worst_breach(ahead: Sequence[Leader], follower: Profile) -> float:
    """The largest of the `breaches`, or 0 for a run that keeps all constraints."""
    return float(breaches(ahead, follower)[1].max(initial=0))


def too_early(
    ahead: Sequence[Leader],
    route: Route,
    run: StepTable,
    *,
    quick: bool = False,
    all_caps: bool = False,
) -> Iterator[Conflict]:
    """The seconds by which runs on `route` are too early for gates, headways and braking curves.

    A `quick` check looks between the ends of steps only around each run's closest approach.
    With `all_caps`, the caps of signals count like braking curves, with no tolerance on speed.
    """
    for other, (_, headways, gates) in ahead:
        for headway in headways:
            yield from _within_headway(headway, other, route, run, quick)
        for passing in (False, True):
            if some := [gate for gate in gates if gate.passing == passing]:
                places = np.array([gate.position_m for gate in some])
                yield _early_at(run, places, opening_times_s(some, other), passing)
    kinds = (_BRAKING_CURVE, _SIGNAL) if all_caps else (_BRAKING_CURVE,)
    for release, lifts_s, until_m in _caps_met(ahead, run, kinds):
        yield _early_at(run, first_over_cap_m(release, run, until_m.max()), lifts_s, leaving=True)


def over_caps(ahead: Sequence[Leader], run: StepTable) -> Iterator[Conflict]:
    """The m/s by which runs are over the caps of signals, before those lift."""
    for release, _, until_m in _caps_met(ahead, run, (_SIGNAL,)):
        places = np.minimum(_along_cap_m(release, run, until_m.max()), until_m)
        yield Conflict(places, run.at(places)[0] - np.sqrt(2 * release.cap(places)))


def first_over_cap_m(release: Release, run: StepTable, until_m: float) -> Array:
    """A column with the place where each run first crosses a cap up to `until_m`, or infinity."""
    last_m = min(until_m, release.corners_m[-1])
    if last_m < max(release.corners_m[0], run.span_m[0]):
        return np.full((len(run.end_m), 1), np.inf)
    places = _along_cap_m(release, run, last_m)
    over = run.at(places, leaving=True)[0] ** 2 / 2 - release.cap(places) - _ROUNDING_KINETIC
    rows, first = np.arange(len(over))[:, None], (over > 0).argmax(axis=1, keepdims=True)
    after, before = (rows, first), (rows, np.maximum(first - 1, 0))
    share = over[after] / np.maximum(over[after] - over[before], 1e-12)
    crossing = places[after] - share * (places[after] - places[before])
    return np.where(over[after] > 0, crossing, np.inf)


def _along_cap_m(release: Release, run: StepTable, last_m: float) -> Array:
    """For each run, the ends of its steps and the cap's corners, from the cap's start on."""
    first_m, (nearest, furthest) = max(release.corners_m[0], run.span_m[0]), run.step_ends_m
    ends = run.end_m[:, furthest.searchsorted(first_m) : nearest.searchsorted(last_m, "right")]
    corners = np.tile([*release.corners_m, last_m], (len(ends), 1))
    return between(np.sort(np.hstack([ends, corners])), first_m, last_m)


def _caps_met(
    ahead: Iterable[Leader], run: StepTable, kinds: tuple[bool, ...]
) -> Iterator[tuple[Release, float, Array]]:
    """Each cap of these kinds that a run meets, when it lifts, and where each run is then."""
    for other, (releases, _, _) in ahead:
        if releases := [release for release in releases if release.supervised in kinds]:
            times = release_times_s(releases, other)
            # A cap that lifts before the departure never holds, not even for a flying start.
            places = np.where(times > run.start_s[:, :1], run.position_at(times), -1.0)
            for release, time_s, until_m in zip(releases, times, places.T, strict=True):
                if until_m.max() >= release.corners_m[0]:
                    yield release, time_s, until_m[:, None]


def _early_at(
    run: StepTable, position_m: Array, earliest_s: Array | float, leaving: bool
) -> Conflict:
    return _where_covered(run, position_m, earliest_s - run.at(position_m, leaving)[1], leaving)


def _where_covered(run: StepTable, position_m: Array, early_s: Array, leaving: bool) -> Conflict:
    """The seconds too early as a Conflict. A run is never early at a place it does not pass."""
    early = np.where(run.covers(position_m, leaving), np.atleast_2d(early_s), -np.inf)
    return Conflict(np.broadcast_to(position_m, early.shape), early, leaving)


def _within_headway(
    headway: Headway, ahead: Profile, route: Route, run: StepTable, quick: bool
) -> Iterator[Conflict]:
    def conflict(position_m: Array, leaving: bool) -> Conflict:
        speed, time = run.at(position_m, leaving)
        early = earliest_passing_s(headway, ahead, position_m, speed, leaving) - time
        return _where_covered(run, position_m, early, leaving)

    # Most steps start later than the headway could ask at any speed, and need no closer look.
    top_mps = max(run.start_mps.max(), run.end_mps.max())
    longest_gap_s = headway.gap_s([0.0, headway.peak_speed_mps, top_mps]).max()
    furthest = headway.ahead_m(np.minimum(run.step_ends_m[1], headway.end_m), top_mps)
    close = run.start_s < ahead.time_at(furthest, leaving=True) + longest_gap_s
    close &= (run.end_m >= headway.start_m) & (run.start_m <= headway.end_m)
    if not close.any():
        return
    places = [np.full((len(close), 1), headway.end_m)]
    if headway.peak_speed_mps:
        places.append(run.crossings_m(headway.peak_speed_mps))
    if quick:
        early, ends = np.full(close.shape, -np.inf), (run.end_m[close], run.end_mps[close])
        early[close] = earliest_passing_s(headway, ahead, *ends, False) - run.end_s[close]
        yield Conflict(run.end_m, early)
        rows, closest = np.arange(len(early))[:, None], early.argmax(axis=1, keepdims=True)
        for step in (closest, np.minimum(closest + 1, early.shape[1] - 1)):
            start, end = run.start_m[rows, step], run.end_m[rows, step]
            places.append(start + _AROUND * (end - start))
    else:
        behind_its_points = np.tile(ahead.position_m - headway.distance_m, (len(close), 1))
        places += [run.end_m, (run.start_m + run.end_m) / 2, behind_its_points]
        if headway.stopping:
            places.append(_along_stopping_reach_m(headway, run, close))
    yield conflict(np.sort(np.hstack(places)), leaving=False)
    halts = np.sort([[headway.start_m, *route.halts_m, *ahead.route.halts_m]])
    yield conflict(halts, leaving=True)


def _along_stopping_reach_m(headway: Headway, run: StepTable, close: np.ndarray) -> Array:
    """Places all through the `close` steps, and where the reach first ends at its furthest.

    A slow train's steps last for seconds, in which its stopping point can come and go.
    """
    first_s, last_s = run.start_s[close].min(), run.end_s[close].max()
    count = min(ceil((last_s - first_s) / _REACH_STEP_S) + 1, _MOST_REACH_CHECKS)
    places = np.atleast_2d(run.position_at(np.linspace(first_s, last_s, count)))
    reach = np.maximum.accumulate(places + headway.reach_m(run.at(places)[0]), axis=1)
    furthest = [np.interp(headway.furthest_m, *row) for row in zip(reach, places, strict=True)]
    return np.column_stack([places, furthest])
