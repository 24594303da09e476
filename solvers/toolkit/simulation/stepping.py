"""One train, moved on step by step in time, with a record of what it did."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from ....problems import Control, Motion, Route
from ....problems.base import Array
from ..conflicts import Leader
from .clock_integrator import ClockIntegrator
from .protection import Protection
from .steps import SHORTEST_STAND_S, StepTable

# An infinite demand is written into a control as this one, which no train delivers.
LARGEST_DEMAND_N = 1e9
# The integrator and the protection look at most this far ahead. Longer steps are cut up.
_LONGEST_STEP_S = 1.0
_NO_TIME_S = 1e-9
# A train must rest this far within the stop tolerance, lest the referee find it just outside.
_WELL_WITHIN = 0.98


class Record:
    """The last movement of a run, and a link to those before. States share their common past.

    A movement is the columns of a StepTable, followed by the demand.
    """

    __slots__ = ("before", "movement")

    def __init__(self, before: "Record | None", movement: tuple[float, ...]) -> None:
        self.before, self.movement = before, movement

    def movements(self) -> list[tuple[float, ...]]:
        found, record = [self.movement], self.before
        while record:
            found.append(record.movement)
            record = record.before
        return found[::-1]

    def __reduce__(self) -> tuple[Any, ...]:
        # Copying link by link would exceed Python's depth of recursion.
        return _linked, (self.movements(),)


def _linked(movements: Iterable[tuple[float, ...]]) -> Record | None:
    record = None
    for movement in movements:
        record = Record(record, movement)
    return record


class TrainState(NamedTuple):
    """A train at one moment on the problem's clock. It never changes, so it can be branched from.

    A train that is `standing` has the speed with which it will go on, which is the minimum speed.
    It cannot leave its halt before `ready_s`. `leg` and `section` are indices into the route.
    """

    time_s: float
    position_m: float
    speed_mps: float
    energy_j: float
    standing: bool
    arrived: bool
    leg: int
    section: int
    dwell_ends_s: float
    ready_s: float
    record: Record | None

    @property
    def energy_mj(self) -> float:
        return self.energy_j / 1e6


class Stepper:
    def __init__(self, route: Route, ahead: Sequence[Leader], stop_tolerance_m: float) -> None:
        self._route, self._ahead, self._stop_tolerance_m = route, ahead, stop_tolerance_m
        self._motion = Motion(route)
        self._integrator = ClockIntegrator(self._motion, route.envelope)
        self._ends_m: list[float] = route.edges_m[1:].tolist()
        self._first_sections: list[int] = route.section_at(route.halts_m).tolist()
        self._legs, self._lowest_mps = route.legs, route.minimum_speed_mps
        self._auxiliary_w = route.stock.auxiliary_power_w

    @cached_property
    def protection(self) -> Protection:
        return Protection(self._route, self._ahead, self._stop_tolerance_m)

    def start(self) -> TrainState:
        route, time = self._route, self._route.train.departure_s
        standing = route.stops_at(route.origin_m)
        speed = self._lowest_mps if standing else sqrt(2 * route.halt_kinetic[0])
        return TrainState(time, route.origin_m, speed, 0.0, standing, False, 0, 0, time, time, None)

    def step(
        self, state: TrainState, demand_n: float, duration_s: float, protected: bool
    ) -> TrainState:
        time, position, speed, energy, standing, arrived, leg, section = state[:8]
        dwell_ends, ready, record = state[8:]
        until, forces_at, inertia = time + duration_s, self._motion.forces, self._motion.inertia
        while not arrived and until - time > _NO_TIME_S:
            if time < ready:
                time = min(ready, until)
                continue
            longest, force = min(until - time, _LONGEST_STEP_S), demand_n
            forces = forces_at(section, speed * speed / 2, force)
            if protected:
                wanted = (forces[0] - forces[1]) / inertia
                most, longest = self.protection.permitted(
                    leg, section, position, speed, time, wanted, longest
                )
                if most < force:
                    force, forces = most, forces_at(section, speed * speed / 2, most)
            # On the line a train stands once it is down to the minimum speed. Next to its halt it
            # runs on to rest, as that counts as arriving.
            halt_m = self._legs[leg].end_m
            at_halt = halt_m - position <= _WELL_WITHIN * self._stop_tolerance_m
            floor = 0.0 if at_halt else self._lowest_mps
            if standing := speed <= floor and forces[0] <= forces[1]:
                time += longest
                continue

            end_m = self._ends_m[section]
            taken, distance, reached, used = self._integrator.run(
                section, speed, force, forces, longest, end_m - position, floor
            )
            moved_to = end_m if distance >= end_m - position else position + distance
            record = Record(record, (position, moved_to, time, time + taken, speed, reached, force))
            time, position, speed, energy = time + taken, moved_to, reached, energy + used
            if position < halt_m and speed > 0:
                section += position >= end_m
            elif leg + 1 == len(self._legs):
                arrived = True
            else:
                leg, position, speed, standing = leg + 1, halt_m, self._lowest_mps, True
                section, dwell_ends = self._first_sections[leg], time + self._legs[leg].dwell_s
                ready = self._legs[leg].leaves_s(time)
        time = time if arrived else until
        energy += self._auxiliary_w * (time - state.time_s)
        now = time, position, speed, energy, standing, arrived
        return TrainState(*now, leg, section, dwell_ends, ready, record)

    def steps(self, state: TrainState) -> StepTable:
        """The run so far. A train that came to rest just short of a halt counts as being there."""
        columns = _columns(state)[:-1]
        halt_m = self._route.destination_m if state.arrived else state.position_m
        columns[1] = np.append(columns[0, 1:], halt_m)
        return StepTable(*columns[:, None])

    def stop_short_m(self, state: TrainState) -> float:
        """The furthest that the train rested from a halt, or is still from its destination."""
        start_m, end_m = _columns(state)[:2]
        return float((np.append(start_m[1:], self._route.destination_m) - end_m).max())

    def control(self, state: TrainState) -> Control:
        """The forces and waits so far. A train that has not arrived then brakes for good."""
        route = self._route
        start_m, _, start_s, end_s, _, _, demand = _columns(state)
        arrivals_s = np.append(route.train.departure_s, end_s[:-1])
        legs, waits = {leg.start_m: leg for leg in route.legs}, {}
        for k in np.flatnonzero(start_s > arrivals_s + SHORTEST_STAND_S):
            leg = legs.get(start_m[k])
            if not leg or start_s[k] > leg.leaves_s(arrivals_s[k]) + SHORTEST_STAND_S:
                waits[start_m[k]] = start_s[k] - arrivals_s[k] - (leg.dwell_s if leg else 0.0)
        if not state.arrived:
            start_m, demand = np.append(start_m, state.position_m), np.append(demand, -inf)
        demand = demand.clip(-LARGEST_DEMAND_N, LARGEST_DEMAND_N)
        changes = np.diff(demand, prepend=np.nan) != 0
        control = Control.steps(np.append(start_m[changes], route.destination_m), demand[changes])
        return control.with_waits(waits) if waits else control


def _columns(state: TrainState) -> Array:
    """A train that has not moved has one movement of no length."""
    time, position, speed = state[:3]
    still = position, position, time, time, speed, speed, -inf
    return np.array(state.record.movements() if state.record else [still]).T.copy()
