"""A train's advice, and the runs of the drivers who follow it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from math import inf

import numpy as np

from ...base import Array
from ...physics.flat_out import kinetic_ceiling
from ...plan import Control
from ...route import Route
from ..steps import StepTable
from .following import FASTEST, PROMPT, SLOWEST, Cab, Driver, Point
from .instructions import REACTION_TIME_S, Instruction, NoAdviceError, rounded_up

# The speed by which the steps of a simulated driver may miss a limit or a halt
_ROUNDING_MPS = 0.02


@dataclass(frozen=True, eq=False)
class LegAdvice:
    """The instructions from one standstill to the next. Times count from the `start`."""

    cab: Cab
    instructions: Sequence[Instruction]
    start: Point
    _followed: dict[Driver, list[list[Point]]] = field(default_factory=dict, init=False)
    _samples: dict[Driver, Array] = field(default_factory=dict, init=False)

    def followed(self, driver: Driver) -> list[list[Point]]:
        """A driver's points for each instruction."""
        if driver not in self._followed:
            self._followed[driver] = self.cab.follow(self.instructions, self.start, driver)
        return self._followed[driver]

    def samples(self, driver: Driver) -> Array:
        """Rows of position, E, time and demand."""
        if driver not in self._samples:
            points = (point for some in self.followed(driver) for point in some[1:])
            self._samples[driver] = np.transpose([self.start, *points])
        return self._samples[driver]

    @cached_property
    def braking_efforts(self) -> list[float]:
        """For each instruction, the highest share of the braking effort that a driver needs."""
        cab, found = self.cab, []
        for points in self.followed(FASTEST):
            shares = [0.0]
            for point, reached in pairwise(points):
                if reached.demand_n < 0:
                    section = cab.section_at(point.position_m)
                    full_n = cab.motion.forces(section, point.kinetic, -inf)[0]
                    shares.append(reached.demand_n / full_n)
            found.append(rounded_up(max(shares), 0.01))
        return found

    def require_safe(self) -> None:
        """Raise `NoAdviceError` unless every driver keeps the limits and reaches the halt."""
        route, (position, kinetic, *_) = self.cab.route, self.samples(FASTEST)
        over = np.sqrt(2 * kinetic) - np.sqrt(2 * kinetic_ceiling(route, position))
        if over.max() > _ROUNDING_MPS:
            raise NoAdviceError(f"cannot be slowed in time for {position[over.argmax()]:.0f} m")
        self.followed(SLOWEST)


@dataclass(frozen=True, eq=False)
class TrainAdvice:
    """The advice for each leg of `route`, and the time before which the train may not begin it.

    The route has a halt at each place where the train is to wait.
    """

    route: Route
    legs: tuple[LegAdvice, ...]
    departures_s: tuple[float, ...]

    @property
    def braking_reserve(self) -> float:
        return 1 - self.legs[0].cab.usable_braking

    @property
    def shortest_phase_s(self) -> float:
        """For how long a prompt driver follows the shortest instruction, other than a wait."""
        driven = (points for leg in self.legs for points in leg.followed(PROMPT))
        return min(points[-1].time_s - points[0].time_s for points in driven)

    @property
    def arrival_s(self) -> float:
        """When a prompt driver reaches the destination."""
        return self.leaving_s(PROMPT)[-1] + float(self.legs[-1].samples(PROMPT)[2, -1])

    def for_like_train(self, route: Route) -> "TrainAdvice":
        """The same advice for a train that differs only in its name and its departure."""
        later_s = route.train.departure_s - self.route.train.departure_s
        departures_s = tuple(time_s + later_s for time_s in self.departures_s)
        return replace(
            self, route=route.with_waiting_places(self.route.halts_m), departures_s=departures_s
        )

    def leaving_s(self, driver: Driver) -> list[float]:
        """When a driver begins each leg. The slowest is late at every start from rest."""
        route, found = self.route, []
        time_s = route.train.departure_s
        for leg, advice, advised_s in zip(route.legs, self.legs, self.departures_s, strict=True):
            time_s = max(leg.leaves_s(time_s), advised_s)
            if driver is SLOWEST and route.stops_at(leg.start_m):
                time_s += REACTION_TIME_S
            found.append(time_s)
            time_s += advice.samples(driver)[2, -1]
        return found

    def steps(self, driver: Driver, later_s: float = 0.0) -> StepTable:
        """A driver's run, shifted in time by `later_s`."""
        position, kinetic, time, _ = np.hstack([leg.samples(driver) for leg in self.legs])
        counts = [leg.samples(driver).shape[1] for leg in self.legs]
        time += np.repeat(self.leaving_s(driver), counts) + later_s
        return StepTable.through(position, time, np.sqrt(2 * kinetic))

    def control(self, driver: Driver = PROMPT) -> Control:
        """The forces and waits of a driver, for the referee."""
        demand_n = np.hstack([leg.samples(driver)[3, 1:] for leg in self.legs])
        return self.steps(driver).control(self.route, demand_n)
