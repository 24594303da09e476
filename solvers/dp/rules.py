"""The timetable and the signalling, applied to many states at once."""

import numpy as np

from ...problems.physics.formulary import interval_time
from ..planning.prices import LATENESS_PRICE
from ..toolkit import Array
from ..toolkit.conflicts import Leader, opening_time_s, release_times_s
from .stages import Moves, Stages

_ROUNDING_S = 0.02


class Timetable:
    def __init__(self, stages: Stages, allowed_lateness_s: float) -> None:
        route, grid = stages.route, stages.grid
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
        self.hopeless_s = fastest + slack + allowed_lateness_s

    def penalty(self, node: int, time_s: Array, on_time_s: float) -> Array:
        missed = np.maximum(time_s - self._latest[node], self._earliest[node] - time_s)
        return LATENESS_PRICE * np.maximum(missed - on_time_s, 0)


class Separation:
    def __init__(self, ahead: list[Leader], stages: Stages) -> None:
        self._stages = stages
        self._releases, self._headways = [], []
        self._not_before = np.full(len(stages.grid), -np.inf)
        for other, (releases, headways, gates) in ahead:
            if releases:
                self._releases.append((release_times_s(releases, other), releases))
            self._headways += [(other, headway) for headway in headways]
            for gate in gates:
                node = np.searchsorted(stages.grid, gate.position_m)
                self._not_before[node] = max(self._not_before[node], opening_time_s(gate, other))

    def cap(self, k: int, leaving_s: Array) -> Array:
        """The highest E at a stage's end. A cap holds for all of a stage that starts under it."""
        cap = np.full(len(leaving_s), np.inf)
        for times, found in self._releases:
            active, which = np.unique(np.searchsorted(times, leaving_s), return_inverse=True)
            end = self._stages.grid[k + 1]
            caps = [found[i].cap(end) if i < len(found) else np.inf for i in active]
            cap = np.minimum(cap, np.array(caps)[which])
        return cap

    def too_close(self, k: int, kinetic: Array, leaving_s: Array, moves: Moves) -> np.ndarray:
        """Which moves break a gate, or a headway at either end, halfway or at the gap's peak."""
        broken = leaving_s + moves.duration_s < self._not_before[k + 1]
        start, length = self._stages.grid[k], self._stages.lengths[k]
        for other, headway in self._headways:
            apart = start + length < headway.start_m or start > headway.end_m
            if apart or leaving_s.min() > other.arrival_s + 300:
                continue
            shares: list[Array | float] = [0.0, 0.5, 1.0]
            peak = headway.peak_speed_mps**2 / 2
            if ((kinetic < peak) != (moves.kinetic < peak)).any():
                shares.append(np.clip((peak - kinetic) / (moves.kinetic - kinetic + 1e-12), 0, 1))
            for index, share in enumerate(shares):
                speed = np.sqrt(2 * (kinetic + share * (moves.kinetic - kinetic)))
                place = start + share * length if index != 2 else self._stages.grid[k + 1]
                gap = leaving_s + interval_time(share * length, np.sqrt(2 * kinetic), speed)
                gap -= other.time_at(place, leaving=index == 0) + headway.gap_s(speed)
                broken |= (gap < -_ROUNDING_S) & headway.covers(place)
        return broken
