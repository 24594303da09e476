"""The timetable and the signalling, applied to many states at once."""

from collections.abc import Sequence

import numpy as np

from ...problems import FixedBlock, MovingBlock, platforms, releases, shared_span_m
from ..toolkit import Array, Profile
from ..toolkit.prices import LATENESS_PRICE
from .stages import Moves, Stages

_ROUNDING_S = 0.02


class Timetable:
    def __init__(self, stages: Stages, allowed_lateness_s: float) -> None:
        route, grid = stages.route, stages.grid
        self.legs = {int(np.searchsorted(grid, leg.start_m)): leg for leg in route.legs}
        self._earliest, self._latest = np.full(len(grid), -np.inf), np.full(len(grid), np.inf)
        self._earliest[-1], self._latest[-1] = route.earliest_arrival_s, route.arrival_s
        for window in route.windows:
            node = np.searchsorted(grid, window.position_m)
            self._earliest[node], self._latest[node] = window.earliest_s, window.latest_s
        dwells = np.zeros(len(grid))
        dwells[[node + 1 for node in self.legs]] = [leg.dwell_s for leg in route.legs]
        fastest = stages.fastest_s + np.cumsum(dwells)
        slack = np.minimum.accumulate((self._latest - fastest)[::-1])[::-1]
        # After these times, not even the flat-out run is within the allowed lateness.
        self.hopeless_s = fastest + slack + allowed_lateness_s

    def penalty(self, node: int, time_s: Array, on_time_s: float) -> Array:
        missed = np.maximum(time_s - self._latest[node], self._earliest[node] - time_s)
        return LATENESS_PRICE * np.maximum(missed - on_time_s, 0)


class Signalling:
    def __init__(
        self, signalling: FixedBlock | MovingBlock | None, ahead: Sequence[Profile], stages: Stages
    ) -> None:
        self._signalling, self._ahead, self._stages = signalling, ahead, stages
        self._releases = []
        self._not_before = np.full(len(stages.grid), -np.inf)
        for other in ahead:
            if isinstance(signalling, FixedBlock):
                found = releases(signalling, other.route, stages.route)
                times = other.time_at([release.ahead_m for release in found], leaving=True)
                self._releases.append((times, found))
            elif signalling is not None:
                for platform in platforms(signalling, other.route, stages.route):
                    node = np.searchsorted(stages.grid, platform.position_m)
                    free = other.time_at(platform.position_m, leaving=True) + platform.gap_s
                    self._not_before[node] = max(self._not_before[node], free)

    def cap(self, k: int, leaving_s: Array) -> Array:
        """[21-29] at the end of a stage: a cap holds for all of a stage that starts under it."""
        cap = np.full(len(leaving_s), np.inf)
        for times, found in self._releases:
            active, which = np.unique(np.searchsorted(times, leaving_s), return_inverse=True)
            end = self._stages.grid[k + 1]
            caps = [found[i].cap(end) if i < len(found) else np.inf for i in active]
            cap = np.minimum(cap, np.array(caps)[which])
        return cap

    def too_close(self, k: int, kinetic: Array, leaving_s: Array, moves: Moves) -> np.ndarray:
        """[15] and [31] at both ends of each move, halfway, and at the gap's peak; and [41]."""
        broken = leaving_s + moves.duration_s < self._not_before[k + 1]
        start, length = self._stages.grid[k], self._stages.lengths[k]
        for other in self._ahead:
            first, last = shared_span_m(other.route, self._stages.route)
            if start + length < first or start > last or leaving_s.min() > other.arrival_s + 300:
                continue
            shares: list[Array | float] = [0.0, 0.5, 1.0]
            if isinstance(self._signalling, MovingBlock):
                peak = self._signalling.peak_gap_speed_mps(other.route.stock) ** 2 / 2
                if ((kinetic < peak) != (moves.kinetic < peak)).any():
                    shares.append(
                        np.clip((peak - kinetic) / (moves.kinetic - kinetic + 1e-12), 0, 1)
                    )
            for index, share in enumerate(shares):
                speed = np.sqrt(2 * (kinetic + share * (moves.kinetic - kinetic)))
                place = start + share * length if index != 2 else self._stages.grid[k + 1]
                gap = leaving_s + 2 * share * length / (np.sqrt(2 * kinetic) + speed)
                gap -= other.time_at(place, leaving=index == 0)
                if isinstance(self._signalling, MovingBlock):
                    gap -= self._signalling.required_gap_s(other.route.stock, speed)
                broken |= (gap < -_ROUNDING_S) & (place >= first) & (place <= last)
        return broken
