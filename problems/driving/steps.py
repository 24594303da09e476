"""A run as a table of steps, in which times, speeds and positions can be looked up."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base import Array, between
from ..physics.flat_out import FlatOut
from ..plan import Control
from ..route import Route

_TINY = 1e-12
# A shorter pause between two steps is rounding, and no standstill.
SHORTEST_STAND_S = 1e-6


@dataclass(frozen=True, eq=False)
class StepTable:
    """Each array has a column for each step, and a row for each of one or more runs of one train.

    The acceleration is taken as constant within a step, and between two steps the train may stand.
    All rows start and end at the same positions. With one row, a look-up has the shape of its
    argument. With several, it has a row for each.
    """

    start_m: Array
    end_m: Array
    start_s: Array
    end_s: Array
    start_mps: Array
    end_mps: Array
    _joined_rows: dict[str, tuple[Array, Array]] = field(default_factory=dict, init=False)

    @classmethod
    def through(cls, position_m: Array, time_s: Array, speed_mps: Array) -> Self:
        """The run through some samples. A position repeats where the train stands."""
        moves = np.flatnonzero(np.diff(position_m) > 0)
        samples = position_m, time_s, speed_mps
        return cls(*(values[None, moves + end] for values in samples for end in (0, 1)))

    @classmethod
    def nonstop(cls, fastest: FlatOut) -> Self:
        """The flat-out run, on a clock that starts at 0 and leaves the dwells out."""
        return cls.through(fastest.position_m, fastest.moving_time_s, np.sqrt(2 * fastest.kinetic))

    @cached_property
    def span_m(self) -> tuple[float, float]:
        """Where the run starts and ends."""
        return float(self.start_m[0, 0]), float(self.end_m[0, -1])

    def covers(self, position_m: ArrayLike, leaving: bool = False) -> np.ndarray:
        """Which positions the train reaches, or with `leaving` goes on from."""
        position, (start, end) = np.asarray(position_m), self.span_m
        if leaving:
            return (position >= start) & (position < end)
        return (position > start) & (position <= end)

    def at(self, position_m: ArrayLike, leaving: bool = False) -> tuple[Array, Array]:
        """The speed and time with which the train reaches positions, or with `leaving` goes on."""
        position = between(position_m, *self.span_m)
        if leaving:
            step = self._search("start_m", position, "right") - 1
        else:
            step = self._search("end_m", position, "left")
        start_m, end_m, start_s, end_s, first, last = self._steps(step)
        covered = between((position - start_m) / np.maximum(end_m - start_m, _TINY), 0.0, 1.0)
        speed = np.sqrt(first * first + covered * (last * last - first * first))
        share = covered * (first + last) / np.maximum(first + speed, _TINY)
        return speed, start_s + share * (end_s - start_s)

    def position_at(self, time_s: ArrayLike) -> Array:
        """Where the train is: at the run's start before it begins, and at its end afterwards."""
        time = np.asarray(time_s, dtype=float)
        step = self._search("end_s", time, "left")
        start_m, end_m, start_s, end_s, first, last = self._steps(step)
        share = between((time - start_s) / np.maximum(end_s - start_s, _TINY), 0.0, 1.0)
        covered = share * (2 * first + (last - first) * share) / np.maximum(first + last, _TINY)
        return np.where(time >= end_s, end_m, start_m + covered * (end_m - start_m))

    def crossings_m(self, speed_mps: float) -> Array:
        """Where each run passes through a speed. Shorter rows are filled up with the start."""
        rows, steps = found = np.nonzero((self.start_mps < speed_mps) != (self.end_mps < speed_mps))
        first, last = self.start_mps[found] ** 2, self.end_mps[found] ** 2
        start, end = self.start_m[found], self.end_m[found]
        column = np.arange(len(steps)) - np.searchsorted(rows, rows)
        places = np.full((len(self.end_m), column.max(initial=-1) + 1), self.span_m[0])
        places[rows, column] = start + (speed_mps**2 - first) / (last - first) * (end - start)
        return places

    @cached_property
    def step_ends_m(self) -> tuple[Array, Array]:
        """For each column, the nearest and the furthest place at which a row ends that step."""
        return self.end_m.min(axis=0), self.end_m.max(axis=0)

    def waits(self, route: Route, row: int = 0) -> dict[float, float]:
        """By position, the seconds for which the train stands beyond what its timetable asks."""
        leaves_s = self.start_s[row]
        arrives_s = np.append(route.train.departure_s, self.end_s[row, :-1])
        stands = np.flatnonzero(leaves_s > arrives_s + SHORTEST_STAND_S)
        legs, waits = {leg.start_m: leg for leg in route.legs}, {}
        for place, arrived, left in np.array([self.start_m[row], arrives_s, leaves_s]).T[stands]:
            leg = legs.get(place)
            if not leg or left > leg.leaves_s(arrived) + SHORTEST_STAND_S:
                waits[float(place)] = float(left - arrived - (leg.dwell_s if leg else 0.0))
        return waits

    def control(self, route: Route, demand_n: Array) -> Control:
        """The plan that repeats this run, given the force that was demanded in each step.

        If the run ends before the destination, the plan brakes the train to rest there.
        """
        start_m, end_m = self.start_m[0], self.span_m[1]
        if end_m < route.destination_m:
            start_m, demand_n = np.append(start_m, end_m), np.append(demand_n, -np.inf)
        force = between(demand_n, *route.envelope.full_effort_n)
        changes = np.append(True, force[1:] != force[:-1])
        control = Control.steps(np.append(start_m[changes], route.destination_m), force[changes])
        return control.with_waits(waits) if (waits := self.waits(route)) else control

    def _steps(self, index: np.ndarray) -> list[Array]:
        columns = self.start_m, self.end_m, self.start_s, self.end_s, self.start_mps, self.end_mps
        return [column.take(index, mode="clip") for column in columns]

    def _search(self, column: str, values: Array, side: Literal["left", "right"]) -> np.ndarray:
        """`searchsorted` in each row, as indices into the flattened table."""
        table = getattr(self, column)
        if len(table) == 1:
            return table[0].searchsorted(values, side)
        # One search serves all rows if each row is shifted to lie beyond the one before.
        if column not in self._joined_rows:
            shifts = (np.ptp(table) + 1) * np.arange(len(table))[:, None]
            self._joined_rows[column] = (table + shifts).ravel(), shifts
        joined, shifts = self._joined_rows[column]
        return joined.searchsorted(between(values, table[:, :1], table[:, -1:]) + shifts, side)
