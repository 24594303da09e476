"""The timetable as times at places, and the least gaps between them that the multipliers price."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...problems import Route
from ...problems.base import Array


class Precedence(NamedTuple):
    """Train `follower` leaves a place at least `gap_s` after `ahead` has left one.

    The gap is longer by `per_kinetic` times the follower's E there.
    """

    ahead: int
    ahead_m: float
    follower: int
    follower_m: float
    gap_s: float
    per_kinetic: float = 0.0


class Clocks:
    """Each train has a time of reaching and of leaving each of its `places_m`.

    A gap says that one time follows another by at least `least_s`, plus the time in motion if it
    is one of a train's `running` gaps. It may be longer, as a train may wait anywhere. A time with
    no latest value of its own is no later than its train's arrival.
    """

    def __init__(self, routes: Sequence[Route], precedences: Sequence[Precedence] = ()) -> None:
        self.places_m: list[Array] = []
        self.running: list[np.ndarray] = []
        self._departure_s = np.array([route.train.departure_s for route in routes])
        bounds: list[tuple[float, float, int]] = []
        gaps: list[tuple[int, int, float]] = []
        firsts = []
        for train, route in enumerate(routes):
            coupled = [p.ahead_m for p in precedences if p.ahead == train]
            coupled += [p.follower_m for p in precedences if p.follower == train]
            places = np.union1d(route.halts_m, [*coupled, *(w.position_m for w in route.windows)])
            firsts.append(len(bounds))
            running = []
            for place, (reaching, leaving, dwell_s) in zip(
                places, _stays(route, places), strict=True
            ):
                if place > route.origin_m:
                    running.append(len(gaps))
                    gaps.append((len(bounds) - 1, len(bounds), 0.0))
                gaps.append((len(bounds), len(bounds) + 1, dwell_s))
                bounds += [(*reaching, train), (*leaving, train)]
            self.places_m.append(places)
            self.running.append(np.array(running))

        def leaves(train: int, place_m: float) -> int:
            return firsts[train] + 2 * int(self.places_m[train].searchsorted(place_m)) + 1

        self._by_kinetic: dict[tuple[int, float], tuple[int, float]] = {}
        for ahead, ahead_m, follower, follower_m, gap_s, per_kinetic in precedences:
            if per_kinetic:
                # There is room for one at each place. To leave out a second is safe.
                if (follower, follower_m) in self._by_kinetic:
                    continue
                self._by_kinetic[follower, follower_m] = len(gaps), per_kinetic
            gaps.append((leaves(ahead, ahead_m), leaves(follower, follower_m), gap_s))
        self._earliest_s, self._latest_s, self._train = map(np.array, zip(*bounds, strict=True))
        self.earlier, later, self.least_s = map(np.array, zip(*gaps, strict=True))
        entries = np.tile(np.arange(len(gaps)), 2), np.append(self.earlier, later)
        signs = np.repeat([1.0, -1.0], len(gaps))
        self.incidence = csr_array((signs, entries), shape=(len(gaps), len(bounds)))

    def growing_with_kinetic(self, train: int, places_m: Array) -> tuple[np.ndarray, Array]:
        """At each place, a gap that grows with this train's E there, and how fast; or zeros."""
        found = [self._by_kinetic.get((train, place), (0, 0.0)) for place in places_m.tolist()]
        gaps, per_kinetic = zip(*found, strict=True)
        return np.array(gaps), np.array(per_kinetic)

    def stretch_of(self, train: int, position_m: Array) -> np.ndarray:
        """Which of the train's `running` gaps each position starts or lies in."""
        return self.places_m[train].searchsorted(position_m, side="right") - 1

    def ranges_s(self, running_times_s: Array) -> Array:
        """The earliest and latest value of each time."""
        arrival = (self._departure_s + running_times_s)[self._train]
        return np.array(
            [np.where(at < inf, at, arrival) for at in (self._earliest_s, self._latest_s)]
        )

    def priced(self, prices: Array) -> tuple[float, Array]:
        """The least of Σ price · (earlier − later + `least_s`) over all times within their ranges.

        It is a constant, and a factor on each train's running time.
        """
        weight = self.incidence.T @ prices
        chosen = np.where(weight > 0, self._earliest_s, self._latest_s)
        at_arrival = chosen == inf
        constant = weight @ np.where(at_arrival, self._departure_s[self._train], chosen)
        slopes = np.bincount(self._train, weight * at_arrival).astype(float)
        return float(constant + prices @ self.least_s), slopes


Range = tuple[float, float]


def _stays(route: Route, places_m: Array) -> list[tuple[Range, Range, float]]:
    """At each place, the ranges of reaching and leaving, and the dwell. `inf` is the arrival."""
    start_s = route.train.departure_s
    reaching = {w.position_m: (max(w.earliest_s, start_s), w.latest_s) for w in route.windows}
    reaching |= {route.origin_m: (start_s, start_s), route.destination_m: (inf, inf)}
    leaving = {
        leg.start_m: (max(leg.not_before_s, start_s), leg.latest_departure_s) for leg in route.legs
    }
    leaving[route.destination_m] = inf, inf
    dwells, free = {leg.start_m: leg.dwell_s for leg in route.legs}, (start_s, inf)
    return [
        (reaching.get(place, free), leaving.get(place, free), dwells.get(place, 0.0))
        for place in places_m.tolist()
    ]
