"""One train inside a Program: its timetable and its forces, whatever the transcription."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...problems.driving.profile import held_departures_s
from ...problems.physics.formulary import Effort
from ..planning.prices import LATENESS_PRICE
from ..toolkit import Array, Profile
from .ipopt import Solution
from .mesh import Mesh, Shifts
from .program import COST, Program, Variables

# Stands for the time variable of an edge that has none.
NO_CLOCK = -1


class Forces(NamedTuple):
    """Per kg of inertia and not negative. A brake that the stock lacks is zeros, not variables."""

    traction: Variables
    regenerative: Variables | Array
    friction: Variables | Array


class TrainModel(ABC):
    """Times are absolute. `weight` is this train's inertia over the one that the cost refers to.

    `_reaching` and `_leaving` hold, for each edge of the mesh, the index of the variable for the
    time at which the train gets there and goes on. Halts have theirs from the start, and a
    transcription adds those of the other edges.
    """

    def __init__(self, program: Program, reference: Profile, mesh: Mesh, weight: float) -> None:
        self.program, self.reference, self.route = program, reference, reference.route
        self.mesh, self.envelope = mesh, reference.route.envelope
        # Scaling both efficiencies weights this train's energy in the cost.
        drawn, returned = self.envelope.efficiencies
        self.efficiencies = drawn / weight, returned * weight
        if any(self.envelope.efficiency_maps):
            # These make the energy at constant efficiencies nothing; a term of its own has it.
            self.efficiencies = np.inf, 0.0
        self.weight = weight
        self.shifts = Shifts(program, mesh, reference)
        halts, legs = self.route.halts_m, self.route.legs
        earliest = np.array([leg.not_before_s for leg in legs])
        latest = np.where([self.route.stops_at(halt) for halt in halts[:-1]], np.inf, earliest)
        self.departures = program.variables(
            reference.time_at(halts[:-1], leaving=True), earliest, latest
        )
        self.arrivals = program.variables(reference.time_at(halts[1:]))
        self._reaching, self._leaving = np.full((2, len(mesh.edges_m)), NO_CLOCK)
        at_halts = np.searchsorted(mesh.edges_m, halts)
        self._reaching[at_halts] = np.append(self.departures.index[0], self.arrivals.index)
        self._leaving[at_halts] = np.append(self.departures.index, self.arrivals.index[-1])
        dwells = program.rows(len(legs) - 1, np.array([leg.dwell_s for leg in legs[1:]]))
        program.add_linear(dwells, self.departures[1:])
        program.add_linear(dwells, self.arrivals[:-1], -1.0)
        if power_w := self.route.stock.auxiliary_power_w:
            price, due_s = weight * power_w / self.envelope.inertia_kg, self.route.train.departure_s
            program.add_linear(COST, self.arrivals[-1], price)
            program.add_linear(COST, program.variables(due_s, due_s, due_s), -price)

    @property
    @abstractmethod
    def check_points_m(self) -> Array:
        """Positions close enough together that a rule which holds at them holds in between."""

    @abstractmethod
    def time_at(self, position_m: Array, *, leaving: bool = False) -> Variables: ...

    @abstractmethod
    def kinetic_at(self, position_m: Array) -> Variables: ...

    @abstractmethod
    def add_motion(self) -> None:
        """Add [1] and the cost. Called last, when every time that a rule needs is known."""

    @abstractmethod
    def profile(self, solution: Solution) -> Profile: ...

    def cap_kinetic(self, position_m: Array, cap: Array, slope: Array) -> None:
        """Keep E under a cap at these positions. `slope` is its dE/ds, for points that move."""
        program, kinetic = self.program, self.kinetic_at(position_m)
        moves = self.shifts.moves(position_m)
        index = kinetic.index[~moves]
        np.minimum.at(program.upper, index, np.maximum(cap[~moves], program.lower[index]))
        # A cap at the minimum speed would leave an interior-point method no interior.
        rows = program.rows(int(moves.sum()), upper=cap[moves] + 1e-3)
        program.add_linear(rows, kinetic[moves])
        self.shifts.add(rows, position_m[moves], -slope[moves])

    def held_departures_s(self, solution: Solution) -> Array:
        return held_departures_s(self.route, solution[self.arrivals], solution[self.departures])

    def add_timetable(self) -> None:
        route, program = self.route, self.program
        places, earliest, latest = route.timed_places
        rows = program.rows(len(places), earliest, latest)
        program.add_linear(rows, self.time_at(places))
        expected = self.reference.time_at(places)
        program.penalised(rows, -1.0, LATENESS_PRICE, np.maximum(expected - latest, 0))
        program.penalised(rows, 1.0, LATENESS_PRICE, np.maximum(earliest - expected, 0))
        self.arrival_row = int(rows[-1])
        leave_by = np.array([leg.latest_departure_s for leg in route.legs])
        bounded = np.flatnonzero(np.isfinite(leave_by))
        rows = program.rows(len(bounded), upper=leave_by[bounded])
        program.add_linear(rows, self.departures[bounded])
        program.penalised(rows, -1.0, LATENESS_PRICE, np.zeros(len(rows)))

    def force_variables(self, needed_n: Array, speed_mps: Array, powered: Array) -> Forces:
        """Variables for the three forces, started from a net force.

        Only the friction brake acts where `powered` is 0.
        """
        envelope, inertia = self.envelope, self.envelope.inertia_kg

        def force(start_n: Array, most_n: Array | float) -> Variables:
            return self.program.variables(start_n / inertia, 0.0, most_n / inertia)

        def brake(start_n: Array, most_n: Array | float) -> Variables | Array:
            return force(start_n, most_n) if np.any(most_n) else np.zeros(len(start_n))

        regenerative_n = powered.round() * envelope.regenerative.max_force_n
        # From a start far above its table, the regenerative force takes many iterations to return.
        table = envelope.regenerative.table
        start_n = np.minimum(regenerative_n, table.at(speed_mps)) if table else regenerative_n
        return Forces(
            force(needed_n, powered.round() * envelope.traction.max_force_n),
            brake(np.minimum(-needed_n, start_n), regenerative_n),
            brake(-needed_n - start_n, envelope.friction.max_force_n),
        )

    def with_efforts(self, forces: Forces) -> list[tuple[Variables, Effort]]:
        """Each force that the train has, with its limits."""
        efforts = self.envelope.traction, self.envelope.regenerative, self.envelope.friction
        return [
            (force, effort)
            for force, effort in zip(forces, efforts, strict=True)
            if isinstance(force, Variables)
        ]

    def power_limited(self, forces: Forces) -> list[tuple[Variables, Effort]]:
        return [pair for pair in self.with_efforts(forces) if pair[1].max_power_w < np.inf]


class FixedTrain:
    """A train ahead whose run is settled."""

    def __init__(self, program: Program, reference: Profile) -> None:
        self.program, self.reference, self.route = program, reference, reference.route

    def time_at(self, position_m: Array, *, leaving: bool = False) -> Variables:
        times = self.reference.time_at(position_m, leaving=leaving)
        return self.program.variables(times, times, times)
