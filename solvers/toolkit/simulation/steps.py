"""Simulated runs as a table of steps, in which times and speeds can be looked up."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ....problems import Route, Trajectory
from ....problems.base import SAME_PLACE_M, Array
from ....problems.physics.flat_out import interval_times_s
from ..profile import Profile

_TINY = 1e-12
# A Profile cannot hold a train at rest, so such a point gets this speed.
_CREEP_MPS = 1e-3
# A shorter gap between two steps is rounding, and no standstill.
SHORTEST_STAND_S = 1e-7


@dataclass(frozen=True, eq=False)
class StepTable:
    """A row for each run and a column for each step. Between two steps the train may stand."""

    start_m: Array
    end_m: Array
    start_s: Array
    end_s: Array
    start_mps: Array
    end_mps: Array

    @classmethod
    def of(cls, trajectory: Trajectory) -> Self:
        samples = trajectory.position_m, trajectory.time_s, trajectory.speed_mps
        moves = np.flatnonzero(np.diff(trajectory.position_m) > 0)
        return cls(*(values[None, moves + end] for values in samples for end in (0, 1)))

    def at(self, position_m: ArrayLike, leaving: bool = False) -> tuple[Array, Array]:
        """The speeds and times with which each run reaches positions, or else leaves them."""
        position = np.clip(position_m, self.start_m[:, :1], self.end_m[:, -1:])
        step = self._by_start.last_up_to(position) if leaving else self._by_end.first_from(position)
        start_m, end_m, start_s, end_s, first, last = self._columns(step)
        covered = np.clip((position - start_m) / (end_m - start_m + _TINY), 0, 1)
        speed = np.sqrt(first * first + covered * (last * last - first * first))
        share = covered * (first + last + _TINY) / (first + speed + _TINY)
        return speed, start_s + share * (end_s - start_s)

    def position_at(self, time_s: ArrayLike) -> Array:
        time = np.clip(time_s, self.start_s[:, :1], self.end_s[:, -1:])
        start_m, end_m, start_s, end_s, first, last = self._columns(self._by_time.first_from(time))
        share = np.clip((time - start_s) / (end_s - start_s + _TINY), 0, 1)
        covered = share * (2 * first + (last - first) * share) / (first + last + _TINY)
        return start_m + covered * (end_m - start_m)

    def covers(self, position_m: Array, leaving: bool = False) -> np.ndarray:
        """Which positions the runs reach, or leave. All start and end at the same places."""
        start, end = self.start_m[0, 0], self.end_m[0, -1]
        if leaving:
            return (position_m >= start) & (position_m < end)
        return (position_m > start) & (position_m <= end)

    def between(self, start_m: float, end_m: float) -> slice:
        """The columns in which any run has a step that ends between two positions."""
        nearest, furthest = self.extent_m
        return slice(np.searchsorted(furthest, start_m), np.searchsorted(nearest, end_m, "right"))

    def profile(self, route: Route, row: int) -> Profile:
        """One run from origin to destination. Each standstill on the line becomes a halt."""
        start_m, start_s, end_s = self.start_m[row], self.start_s[row], self.end_s[row]
        stood = start_s[1:] > end_s[:-1] + SHORTEST_STAND_S
        route = route.with_waiting_places(start_m[1:][stood])
        kept = np.diff(start_m, append=route.destination_m) > SAME_PLACE_M
        kept &= np.abs(start_m[:, None] - route.halts_m).min(axis=1) > SAME_PLACE_M
        position = np.union1d(start_m[kept], route.halts_m)
        steps = np.searchsorted(start_m, position[:-1], side="right") - 1
        speed = np.append(self.start_mps[row, steps], self.end_mps[row, -1])
        kinetic = np.maximum(speed, _CREEP_MPS) ** 2 / 2
        durations = np.add.reduceat(end_s - start_s, steps)
        departures = start_s[steps][np.searchsorted(position, route.halts_m[:-1])]
        extra = durations - interval_times_s(position, kinetic)
        return Profile(route, position, kinetic, extra, departures)

    def _columns(self, step: np.ndarray) -> list[Array]:
        columns = self.start_m, self.end_m, self.start_s, self.end_s, self.start_mps, self.end_mps
        return [column.take(step) for column in columns]

    @cached_property
    def extent_m(self) -> tuple[Array, Array]:
        """The nearest and the furthest end of a step in each column."""
        return self.end_m.min(axis=0), self.end_m.max(axis=0)

    @cached_property
    def _by_start(self) -> "_RowSearch":
        return _RowSearch(self.start_m)

    @cached_property
    def _by_end(self) -> "_RowSearch":
        return _RowSearch(self.end_m)

    @cached_property
    def _by_time(self) -> "_RowSearch":
        return _RowSearch(self.end_s)


class _RowSearch:
    """Searches all rows of a table at once, by laying them end to end. It returns flat indices."""

    def __init__(self, table: Array) -> None:
        rows = len(table)
        self._ends = table[:, :1], table[:, -1:]
        self._offsets = (np.ptp(table) + 1) * np.arange(rows)[:, None]
        self._laid_out = (table + self._offsets).ravel()

    def first_from(self, values: Array) -> np.ndarray:
        return np.searchsorted(self._laid_out, np.clip(values, *self._ends) + self._offsets)

    def last_up_to(self, values: Array) -> np.ndarray:
        shifted = np.clip(values, *self._ends) + self._offsets
        return np.searchsorted(self._laid_out, shifted, side="right") - 1
