"""A train's timetable in a cone program, and the waits with which a run keeps it."""

from math import inf
from typing import NamedTuple

import numpy as np

from ...problems import Route
from ..planning.prices import LATENESS_PRICE
from ..toolkit import Array, Profile
from .program import ABSENT, ConeProgram, ConeSolution, Indices


class Allowances(NamedTuple):
    """The time that a program gives each stretch between `places_m`, and the lateness it accepts.

    `prices` is the traction energy that a further second would save, in J per kg of inertia.
    """

    places_m: Array
    running_s: Array
    prices: Array
    lateness_s: float

    def unused_s(self, profile: Profile) -> Array:
        return self.running_s - profile.times_between_s(self.places_m)


class TimetableRows:
    """The run is cut at each halt and time window, into stretches with a start and an end time.

    Times count from the planned departure. Earliest times are firm, as the cones let any stretch
    take longer. Latest times may be missed at a price, so that the program has a solution.
    """

    def __init__(
        self, program: ConeProgram, route: Route, grid_m: Array, expected_s: Array
    ) -> None:
        self._program, zero_s = program, route.train.departure_s
        bounds = {place: (early, late) for place, early, late in route.timed_places.T.tolist()}
        legs = {leg.start_m: leg for leg in route.legs}
        places = sorted({*bounds, *legs})
        self._places_m = np.array(places)
        self.nodes = grid_m.searchsorted(places)
        self._ends = program.variables(len(places) - 1)
        self._starts = np.append(ABSENT, self._ends[:-1])
        # Each limit is: the later time, less the earlier time, is at least this many seconds.
        limits: list[tuple[int, int, float]] = []
        deadlines: list[tuple[int, float]] = []
        for k, place in enumerate(places[:-1]):
            if (leg := legs.get(place)) and (k or route.stops_at(place)):
                arrival, (departure,) = self._starts[k], program.variables(1)
                self._starts[k] = departure
                limits += [(departure, arrival, leg.dwell_s)]
                limits += [(departure, ABSENT, leg.not_before_s - zero_s)] if k else []
                deadlines.append((departure, leg.latest_departure_s - zero_s))
        for place, end in zip(places[1:], self._ends.tolist(), strict=True):
            earliest, latest = bounds.get(place, (-inf, inf))
            limits.append((end, ABSENT, earliest - zero_s))
            deadlines.append((end, latest - zero_s))

        limits = [limit for limit in limits if limit[2] > -inf]
        later, earlier, least_s = map(np.array, zip(*limits, strict=True))
        program.not_negative(-least_s, (1.0, later), (-1.0, earlier))
        deadlines = [deadline for deadline in deadlines if deadline[1] < inf]
        times, latest_s = map(np.array, zip(*deadlines, strict=True))
        lateness = self._lateness = program.variables(len(times))
        program.not_negative(np.zeros(len(times)), (1.0, lateness))
        program.not_negative(latest_s, (-1.0, times), (1 / LATENESS_PRICE, lateness))
        program.add_cost(1.0, lateness)
        program.add_cost(route.stock.auxiliary_power_w / route.stock.inertia_kg, self._ends[-1:])
        self._idle_price = 0.0
        stretches_s = np.add.reduceat(expected_s, self.nodes[:-1])
        self._rows = program.not_negative(-stretches_s, (1.0, self._ends), (-1.0, self._starts))

    def add_time(self, intervals: Indices, seconds: Array | float, variables: Indices) -> None:
        """Add `seconds` times each variable to the time of the stretch that holds its interval."""
        rows = self._rows[self.nodes.searchsorted(intervals, side="right") - 1]
        self._program.add_terms(rows, (-seconds, variables))

    def charge_for_running(self, price: float) -> None:
        self._idle_price = price
        self._program.add_cost(price, self._ends)
        self._program.add_cost(-price, self._starts)

    def allowances(self, solution: ConeSolution) -> Allowances:
        values = solution.values
        return Allowances(
            self._places_m,
            values[self._ends] - values[self._starts],
            solution.prices[self._rows] - self._idle_price,
            float(values[self._lateness].sum()) / LATENESS_PRICE,
        )
