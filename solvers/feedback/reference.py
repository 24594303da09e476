"""A planned run, as a controller looks it up by position."""

from bisect import bisect_right
from itertools import pairwise
from math import inf

import numpy as np

from ...problems import Route
from ...problems.base import Array
from ...problems.closed_loop.true_run import ARRIVAL_ZONE_M
from ...problems.physics.tables import Polyline

# A shorter stand on the line is not worth stopping for. The train loses that time on its way.
_SHORTEST_WAIT_S = 2.0
# A train needs at most this long to come to rest from the speed at which a plan arrives.
_LONGEST_STOP_S = 2.0
# The rate at which a plan brakes for its halt is read from this last part of the leg.
_LAST_METRES_M = 2.0


class Reference:
    """Samples of a run of the train on `route`. A position repeats where the plan stands.

    By the halt at the end of each leg, `departures_s` has the time at which the plan starts on it,
    and `rest_of_stop_s` the time that a true stop takes beyond the plan's.
    """

    def __init__(self, route: Route, position_m: Array, time_s: Array, speed_mps: Array) -> None:
        self._legs: dict[float, tuple[Polyline, Polyline]] = {}
        self.departures_s: dict[float, float] = {}
        self.rest_of_stop_s: dict[float, float] = {}
        self._waits: list[tuple[float, float]] = []
        for start_m, halt_m in pairwise(route.scheduled_halts_m):
            first = max(int(position_m.searchsorted(start_m, "right")) - 1, 0)
            last = int(position_m.searchsorted(halt_m))
            places, times, speeds = (v[first : last + 1] for v in (position_m, time_s, speed_mps))
            places, times, speeds = _up_to_the_halt(start_m, halt_m, places, times, speeds)
            stands = np.flatnonzero((np.diff(places) == 0) & (np.diff(times) > _SHORTEST_WAIT_S))
            self._waits += zip(places[stands].tolist(), times[stands + 1].tolist(), strict=True)
            self.departures_s[halt_m] = float(times[0])
            if route.stops_at(halt_m):
                self.rest_of_stop_s[halt_m] = _rest_of_the_stop_s(places, speeds)
            self._legs[halt_m] = Polyline.of(places, speeds**2 / 2), Polyline.of(places, times)
        self._timed_m: list[float] = np.union1d(route.timed_places[0], route.halts_m).tolist()

    def on_leg_to(self, halt_m: float) -> tuple[Polyline, Polyline]:
        """E = v²/2 and the time, against position."""
        return self._legs[halt_m]

    def next_timed_m(self, position_m: float) -> float:
        """The next place at which the train has a time to keep, or a halt."""
        return self._timed_m[min(bisect_right(self._timed_m, position_m), len(self._timed_m) - 1)]

    def wait_at_m(self, time_s: float, halt_m: float) -> float:
        """The first place before a halt that the plan has not yet left after a wait there."""
        return next((m for m, until_s in self._waits if time_s < until_s and m < halt_m), inf)


def _up_to_the_halt(
    start_m: float, halt_m: float, position_m: Array, time_s: Array, speed_mps: Array
) -> tuple[Array, Array, Array]:
    """A plan that comes to rest a few metres short of its halt is stretched to end there."""
    rests = np.flatnonzero((speed_mps == 0) & (time_s == time_s[-1]))
    if not len(rests) or not start_m < position_m[rests[0]] >= halt_m - ARRIVAL_ZONE_M:
        return position_m, time_s, speed_mps
    kept = slice(rests[0] + 1)
    places = np.interp(position_m[kept], position_m[[0, rests[0]]], [start_m, halt_m])
    return places, time_s[kept], speed_mps[kept]


def _rest_of_the_stop_s(position_m: Array, speed_mps: Array) -> float:
    """A plan ends at the minimum speed. Braking to rest instead takes this much longer."""
    final_mps = float(speed_mps[-1])
    before_mps = float(np.interp(position_m[-1] - _LAST_METRES_M, position_m, speed_mps))
    braking_mps2 = (before_mps**2 - final_mps**2) / (2 * _LAST_METRES_M)
    return final_mps / max(braking_mps2, final_mps / _LONGEST_STOP_S, 1e-9)
