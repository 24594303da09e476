"""How far the signalling lets a train run, in a form that takes one look-up for each step.

A state is safe if the train could brake from it to a stand and break no constraint on the way.
Every constraint is an earliest time, so a train that stands may then wait for as long as it likes.
The braking is placed as if at its weakest and timed as if at its strongest, which covers all rates
in between. So a safe train stays safe for as long as it brakes at the weakest rate or harder.
"""

from bisect import bisect_right
from collections.abc import Sequence
from math import ceil, inf

import numpy as np

from ....problems import Leg, Route
from ....problems.base import Array
from ..conflicts import Leader, earliest_passing_s, opening_times_s, release_times_s
from ..forces import Stretches

# The table's cells. Finer ones let a train follow more closely, and take longer to fill.
_SPEED_STEP_MPS = 0.25
_PLACE_STEP_M = 0.5
_MOST_PLACES = 6000
# A descent on which the brakes are weaker than this counts as if they were not.
_WEAKEST_BRAKING_MPS2 = 0.01
_SPEEDS_SAMPLED = 33


class Authority:
    """Places go by braking work: the E that the weakest braking takes from the origin to them.

    A train's stopping point is then the work at its position plus its E.
    """

    def __init__(self, route: Route, ahead: Sequence[Leader], standoff_m: float) -> None:
        self._route, self._ahead, self._standoff_m = route, ahead, standoff_m
        speed = np.linspace(0, 1, _SPEEDS_SAMPLED)[:, None] * route.limit_mps
        sections = Stretches.between(route, route.edges_m)
        net_n = sections.resistance_n(speed) - sections.force_range_n(speed)[0]
        rates = np.maximum(net_n / route.stock.inertia_kg, _WEAKEST_BRAKING_MPS2)
        self._strongest_mps2 = float(rates.max())
        self._work = route.integral(rates.min(axis=0), route.edges_m)
        self.braking_mps2: list[float] = rates.min(axis=0).tolist()
        self._origins = (self._work[:-1] - self.braking_mps2 * route.edges_m[:-1]).tolist()
        self._top_level = ceil(route.limit_mps.max() / _SPEED_STEP_MPS) + 1
        self._tables: dict[int, _LegTable] = {}

    def spare_kinetic(
        self, leg: int, section: int, position_m: float, speed: float, time_s: float, up_to: float
    ) -> float:
        """How far the stopping point may move on, in J/kg, at speeds of `up_to` or less."""
        table = self._tables.get(leg) or self._tables.setdefault(leg, self._table(leg))
        level = ceil(up_to / _SPEED_STEP_MPS)
        if level >= len(table.columns):
            level = min(level, self._top_level)
            while level >= len(table.columns):
                self._add_column(table)
        earliest, furthest = table.columns[level]
        allowed = furthest[bisect_right(earliest, time_s + speed / self._strongest_mps2)]
        work = self._origins[section] + self.braking_mps2[section] * position_m
        return allowed - work - speed * speed / 2

    def _table(self, index: int) -> "_LegTable":
        leg = self._route.legs[index]
        count = min(ceil((leg.end_m - leg.start_m) / _PLACE_STEP_M), _MOST_PLACES)
        places = np.linspace(leg.start_m, leg.end_m, count + 1)
        work = np.interp(places, self._route.edges_m, self._work)
        beyond = np.linspace(0, (self._top_level * _SPEED_STEP_MPS) ** 2 / 2, count // 4 + 2)
        return _LegTable(leg, np.append(work, work[-1] + beyond[1:]))

    def _add_column(self, table: "_LegTable") -> None:
        """For the next speed, the earliest time at which the train may stand at each point."""
        speed = max(len(table.columns) * _SPEED_STEP_MPS, self._route.minimum_speed_mps)
        position = np.interp(table.stops - speed**2 / 2, self._work, self._route.edges_m)
        position = np.clip(position + self._standoff_m, table.leg.start_m, table.leg.end_m)
        earliest = self._earliest_s(table.leg, position, speed) + speed / self._strongest_mps2
        table.earliest_s = np.maximum.accumulate(np.maximum(table.earliest_s, earliest))
        rises = np.flatnonzero(np.diff(table.earliest_s, prepend=-inf) > 0)
        furthest = np.append(-inf, table.stops)[rises]
        table.columns.append((table.earliest_s[rises].tolist(), [*furthest.tolist(), inf]))

    def _earliest_s(self, leg: Leg, position_m: Array, speed_mps: float) -> Array:
        """When the constraints first let the train be at these rising positions at this speed."""
        earliest, lowest = np.full(len(position_m), -1e9), self._route.minimum_speed_mps

        def hold(where: slice | np.ndarray, until_s: Array | float) -> None:
            earliest[where] = np.maximum(earliest[where], until_s)

        def from_(place_m: float) -> slice:
            return slice(np.searchsorted(position_m, place_m), None)

        for other, (releases, headways, gates) in self._ahead:
            for release, time_s in zip(releases, release_times_s(releases, other), strict=True):
                if release.corners_m[0] < leg.end_m:
                    over = speed_mps**2 / 2 > release.cap(position_m) + 1e-9
                    hold(over & (position_m < leg.end_m), time_s)
            for gate, time_s in zip(gates, opening_times_s(gates, other), strict=True):
                if gate.position_m != (leg.end_m if gate.passing else leg.start_m):
                    hold(from_(gate.position_m), time_s)
            for headway in headways:
                if leg.start_m <= headway.start_m < leg.end_m and speed_mps <= lowest:
                    start, speed = np.array([headway.start_m]), np.array([lowest])
                    hold(from_(start[0]), earliest_passing_s(headway, other, start, speed, True))
                # The first point beyond the headway's end stands for that end.
                within = slice(from_(headway.start_m).start, from_(headway.end_m).start + 1)
                if headway.end_m > leg.start_m and len(at := position_m[within]):
                    at, speed = np.minimum(at, headway.end_m), np.full(len(at), speed_mps)
                    hold(within, earliest_passing_s(headway, other, at, speed, False))
        return earliest


class _LegTable:
    """For each speed, times in order, and the furthest stopping point allowed before each."""

    def __init__(self, leg: Leg, stops: Array) -> None:
        self.leg, self.stops = leg, stops
        self.earliest_s = np.full(len(stops), -inf)
        self.columns: list[tuple[list[float], list[float]]] = []
