"""The timetable and the signalling, applied to many states at once."""

import numpy as np

from ...problems import Leg
from ...problems.driving import Leader, earliest_passing_s, opening_times_s, release_times_s
from ...problems.driving.leaders import caps_in_force
from ...problems.physics.formulary import interval_time
from ..planning.prices import LATENESS_PRICE
from ..toolkit import Array, Profile
from ..toolkit.accuracy import lateness_s
from .stages import Moves, Stages

_ROUNDING_S = 0.02
# Moves follow a supervised braking curve this far behind it, as tracking them is not exact.
_UNDER_CURVE_M = 0.2


class Timetable:
    """`allowance_s` is how much later than the `safe` run a state may be."""

    def __init__(self, stages: Stages, safe: Profile, allowance_s: float, may_wait: bool) -> None:
        route, grid = stages.route, stages.grid
        self._safe, self._may_wait = safe, may_wait
        self.legs = {int(np.searchsorted(grid, leg.start_m)): leg for leg in route.legs}
        self._earliest, self._latest = np.full(len(grid), -np.inf), np.full(len(grid), np.inf)
        places, *bounds = route.timed_places
        nodes = np.searchsorted(grid, places)
        self._earliest[nodes], self._latest[nodes] = bounds
        dwells = np.zeros(len(grid))
        dwells[[node + 1 for node in self.legs]] = [leg.dwell_s for leg in route.legs]
        fastest = stages.fastest_s + np.cumsum(dwells)
        slack = np.minimum.accumulate((self._latest - fastest)[::-1])[::-1]
        # After these times, not even the flat-out run is within the allowed lateness.
        self.hopeless_s = fastest + slack + lateness_s(safe) + allowance_s

    def departures(self, node: int, ready_s: Array, count: int) -> Array:
        """The later times at which a train may leave a halt, from soon after the first is ready."""
        leg, safe = self.legs[node], self._safe
        if not (self._may_wait and safe.route.stops_at(leg.start_m)):
            return np.empty(0)
        last = min(self.hopeless_s[node] + leg.dwell_s, leg.latest_departure_s)
        first = max(ready_s.min(), self.too_soon_s(node))
        return np.append(np.linspace(first, max(first, last), count), self._safe_departure_s(leg))

    def too_soon_s(self, node: int) -> float:
        """Where the safe run waits long, states that leave far sooner would crowd the cells."""
        leg = self.legs[node]
        if leg.start_m not in self._safe.waits:
            return -np.inf
        left_s = self._safe_departure_s(leg)
        return left_s - (float(self._safe.time_at(leg.end_m)) - left_s)

    def _safe_departure_s(self, leg: Leg) -> float:
        return float(self._safe.time_at(leg.start_m, leaving=True))

    def penalty(self, node: int, time_s: Array, on_time_s: float) -> Array:
        missed = np.maximum(time_s - self._latest[node], self._earliest[node] - time_s)
        return LATENESS_PRICE * np.maximum(missed - on_time_s, 0)


class Separation:
    def __init__(self, ahead: list[Leader], stages: Stages) -> None:
        self._stages, grid = stages, stages.grid
        self._releases, self._headways = [], []
        # The earliest times of reaching and of leaving each node
        self._opens_s = np.full((2, len(grid)), -np.inf)
        for other, (releases, headways, gates) in ahead:
            if releases:
                caps = [
                    release.node_caps(grid + _UNDER_CURVE_M * release.supervised)
                    for release in releases
                ]
                times, lowest = caps_in_force(release_times_s(releases, other), caps)
                self._releases.append((times, lowest.T))
            self._headways += [(other, headway) for headway in headways]
            for gate, time in zip(gates, opening_times_s(gates, other), strict=True):
                at = int(gate.passing), np.searchsorted(grid, gate.position_m - 1e-6)
                self._opens_s[at] = max(self._opens_s[at], time)

    def cap(self, k: int, leaving_s: Array) -> Array:
        """The highest E at a stage's end. A cap holds for all of a stage that starts under it."""
        cap = np.full(len(leaving_s), np.inf)
        for times, caps in self._releases:
            cap = np.minimum(cap, np.append(caps[k + 1], np.inf)[np.searchsorted(times, leaving_s)])
        return cap

    def too_close(self, k: int, kinetic: Array, leaving_s: Array, moves: Moves) -> np.ndarray:
        """Which moves break a gate, or a headway at either end, halfway or at the gap's peak."""
        broken = leaving_s + moves.duration_s < self._opens_s[0, k + 1]
        broken |= leaving_s < self._opens_s[1, k]
        start, end = self._stages.grid[k : k + 2]
        for other, headway in self._headways:
            if end <= headway.start_m or start > headway.end_m:
                continue
            peak = headway.peak_speed_mps**2 / 2
            top = np.sqrt(2 * max(kinetic.max(), moves.kinetic.max()))
            longest_s = headway.gap_s([top, min(headway.peak_speed_mps, top)]).max()
            if leaving_s.min() > other.time_at(headway.ahead_m(end, top), leaving=True) + longest_s:
                continue
            shares: list[Array | float] = [0.0, 0.5, 1.0]
            if ((kinetic < peak) != (moves.kinetic < peak)).any():
                shares.append(np.clip((peak - kinetic) / (moves.kinetic - kinetic + 1e-12), 0, 1))
            for index, share in enumerate(shares):
                speed = np.sqrt(2 * (kinetic + share * (moves.kinetic - kinetic)))
                place = start + share * (end - start) if index != 2 else end
                time = leaving_s + interval_time(place - start, np.sqrt(2 * kinetic), speed)
                earliest = earliest_passing_s(headway, other, place, speed, leaving=index == 0)
                broken |= time < earliest - _ROUNDING_S
        return broken
