"""How a driver reads the signalling constraints, with the braking distance in mind."""

from bisect import bisect_right
from math import inf
from typing import Any

import numpy as np

from ...problems import Leg
from ...problems.base import Array
from ...problems.physics.formulary import interval_time
from .conflicts import Leader, opening_times_s, release_times_s
from .forces import Stretches
from .profile import Profile

# A braking run is checked at speeds this far apart.
_SPEED_STEP_MPS = 0.5
_WEAKEST_BRAKING_MPS2 = 0.01
# How far short the driver stops: of a signal or braking curve, and of any other limit
_BEFORE_SIGNAL_M, _BEFORE_LIMIT_M = 0.5, 0.05
_SAMPLES_PER_INTERVAL = 8
_FAR_M = 1e7


def braking_work(fastest: Profile) -> Array:
    """The E that full braking takes from the origin to each position, at its weakest."""
    grid, top = fastest.position_m, fastest.speed_mps[:-1]
    stretches = Stretches.between(fastest.route, grid)
    net = [stretches.resistance_n(v) - stretches.force_range_n(v)[0] for v in (top, 0 * top)]
    rate = np.maximum(np.minimum(*net) / stretches.envelope.inertia_kg, _WEAKEST_BRAKING_MPS2)
    return np.concatenate([[0.0], np.cumsum(rate * np.diff(grid))])


class SignalCaps:
    """The speed cap at each time, lowered to a braking curve where it falls too steeply."""

    def __init__(self, ahead: Leader, fastest: Profile, work: Array) -> None:
        releases = ahead.constraints.releases
        self._times: list[float] = release_times_s(releases, ahead.profile).tolist()
        self._ceilings = []
        for release in releases:
            cap = release.node_caps(fastest.position_m + _BEFORE_SIGNAL_M * release.supervised)
            self._ceilings.append(
                np.minimum.accumulate((cap.clip(max=1e9) + work)[::-1])[::-1] - work
            )

    def at(self, time_s: float) -> tuple[Array | None, float]:
        """The highest E at each grid point, if there is a cap, and until when that holds."""
        index = bisect_right(self._times, time_s)
        if index == len(self._times):
            return None, inf
        return self._ceilings[index], self._times[index]


class SafeDistance:
    """The room that a train has on one leg, if it were to brake at once and then stand.

    It covers the headways and gates of one train ahead. `over_s` is when none restricts any more.
    """

    def __init__(self, ahead: Leader, fastest: Profile, work: Array, leg: Leg) -> None:
        other, (_, headways, gates) = ahead
        self._ahead, self._end_m = other, leg.end_m
        self._headways = [h for h in headways if h.start_m < leg.end_m and h.end_m >= leg.start_m]
        self._headways = [
            h for h in self._headways if h.end_m > leg.start_m or h.start_m == h.end_m
        ]
        gates = [gate for gate in gates if leg.start_m <= gate.position_m <= leg.end_m]
        gates = [g for g in gates if g.position_m != (leg.end_m if g.passing else leg.start_m)]
        self._gates = [
            (time, gate.position_m - (_BEFORE_SIGNAL_M if gate.passing else _BEFORE_LIMIT_M))
            for time, gate in zip(opening_times_s(gates, other).tolist(), gates, strict=True)
        ]
        lowest, top = fastest.route.minimum_speed_mps, float(fastest.speed_mps.max())
        peaks = [max(headway.peak_speed_mps, lowest) for headway in self._headways]
        self._speeds = np.union1d(np.arange(lowest, top + 1, _SPEED_STEP_MPS), peaks)[::-1]
        self._longest_gap_s = max((h.gap_s(self._speeds).max() for h in self._headways), default=0)
        self._longest_reach_m = max((h.reach_m(top) for h in self._headways), default=-inf)
        self.over_s = max([other.arrival_s + self._longest_gap_s, *(t for t, _ in self._gates)])

        # A train may brake past the end of the route in thought; the brakes then stay as they are.
        grid = fastest.position_m
        self._grid = np.append(grid, grid[-1] + _FAR_M)
        self._work = np.append(work, work[-1] + _FAR_M * np.diff(work)[-1] / np.diff(grid)[-1])
        left = other.time_at(other.position_m[:-1], leaving=True)
        shares = np.linspace(0, 1, _SAMPLES_PER_INTERVAL + 1)
        self._times = np.unique(left[:, None] + other.durations_s[:, None] * shares)
        self._fronts = other.position_at(self._times)

    def kinetic_ahead(self, position_m: float) -> float:
        """The E that the train ahead had at this place."""
        return float(self._ahead.kinetic_at(position_m))

    def next_opening_s(self, time_s: float) -> float:
        return min((time for time, _ in self._gates if time > time_s), default=inf)

    def is_clear(self, position_m: float, kinetic: float, time_s: float) -> bool:
        """A quick test that errs on the side of False."""
        if time_s > self.over_s:
            return True
        stop_m = self._braked_to_m(position_m, kinetic)
        front = self._front_m(time_s - self._longest_gap_s) - self._longest_reach_m
        closed = [place for time, place in self._gates if time > time_s]
        return bool(stop_m + 1 < min([float(front), *closed]))

    def room_m(self, position_m: float, speed_mps: float, time_s: float) -> float:
        """The least distance to spare; negative if even full braking would break a constraint."""
        speeds = np.concatenate([[speed_mps], self._speeds[self._speeds < speed_mps]])
        places = self._braked_to_m(position_m, (speed_mps**2 - speeds**2) / 2)
        times = time_s + interval_time(places - position_m, speed_mps, speeds)
        room = _FAR_M
        for opens_s, limit_m in self._gates:
            if opens_s > time_s:
                room = min(room, limit_m - np.interp(opens_s, times, places))
        for headway in self._headways:
            if position_m <= headway.end_m:
                needed = headway.ahead_m(
                    np.minimum(places, min(headway.end_m, self._end_m)), speeds
                )
                fronts = self._front_m(times - headway.gap_s(speeds))
                room = min(room, (fronts - needed).min() - _BEFORE_LIMIT_M)
        return float(room)

    def _braked_to_m(self, position_m: float, shed_kinetic: Array | float) -> Array:
        work = np.interp(position_m, self._grid, self._work) + shed_kinetic
        return np.maximum(np.interp(work, self._work, self._grid), position_m)

    def _front_m(self, time_s: Array | float) -> Any:
        """Where the train ahead is. Once it has arrived for good, it is out of the way."""
        return np.interp(time_s, self._times, self._fronts, right=_FAR_M)
