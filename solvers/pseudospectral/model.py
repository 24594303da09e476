"""One train as phases of free duration between fixed positions, collocated in time (Appendix B).

In each phase the speed is a polynomial in time. The position is its exact integral, so time and
distance agree between the nodes too.
"""

from functools import cache
from typing import Any

import numpy as np

from ...problems.driving.tracker import with_real_gradients
from ...problems.physics.formulary import Envelope, net_energy, net_force, running_resistance
from ...problems.physics.spacing import merge
from ...problems.physics.stretches import Stretches
from ...problems.physics.tables import Polyline
from ..nlp.ipopt import Solution
from ..nlp.mesh import Mesh
from ..nlp.program import COST, Formula, Indices, Program, Variables
from ..nlp.smoothing import rounded_energy, rounded_table, rounding_width_mps
from ..nlp.train_model import NO_CLOCK, TrainModel
from ..toolkit import Array, Profile, interval_times_s
from ..toolkit.grids import interval_limits_mps, kinetic_bounds
from .lgl import lobatto

_SAMPLES_PER_DEGREE = 4


class CollocatedModel(TrainModel):
    def __init__(
        self, program: Program, reference: Profile, mesh: Mesh, weight: float, degrees: Indices
    ) -> None:
        super().__init__(program, reference, mesh, weight)
        route, knots = self.route, mesh.edges_m
        self.knots, self.degrees = knots, degrees
        self._first_node = np.concatenate([[0], np.cumsum(degrees)])
        self._began_s = reference.time_at(knots[:-1], leaving=True)
        self._lasted_s = reference.time_at(knots[1:]) - self._began_s
        self._limit = interval_limits_mps(route, knots)
        self.durations = program.variables(self._lasted_s, 0.01 * np.diff(knots) / self._limit)

        # Neighbouring phases share the speed at their knot [B.5], but not the forces.
        self._phase = np.repeat(np.arange(len(degrees)), degrees + 1)
        self._node = np.arange(len(self._phase)) - self._phase
        self._share = np.concatenate([lobatto(degree).nodes for degree in degrees])
        lowest = np.full(self._first_node[-1] + 1, route.minimum_speed_mps)
        highest, start = np.empty((2, len(lowest)))
        highest[self._node] = self._limit[self._phase]
        at_knots = np.sqrt(2 * np.array(kinetic_bounds(route, knots)))
        lowest[self._first_node], highest[self._first_node] = at_knots
        start[self._node] = reference.speed_at(self._expected_m(self._phase, self._share))
        self.speeds = program.variables(start, lowest, highest)

        passing = self._leaving == NO_CLOCK
        clocks = program.variables(reference.time_at(knots[passing]))
        self._reaching[passing] = self._leaving[passing] = clocks.index
        self._probes: dict[float, tuple[int, int]] = {}

    def _expected_m(self, phase: Indices, share: Array) -> Array:
        return self.reference.position_at(self._began_s[phase] + share * self._lasted_s[phase])

    def _by_degree(self, phase: Indices) -> list[tuple[int, np.ndarray, np.ndarray]]:
        """For each degree, which entries of `phase` have it, and their nodes as rows."""
        groups = []
        for degree in np.unique(self.degrees[phase]).tolist():
            which = np.flatnonzero(self.degrees[phase] == degree)
            nodes = self._first_node[phase[which], None] + np.arange(degree + 1)
            groups.append((degree, which, nodes))
        return groups

    @property
    def check_points_m(self) -> Array:
        inside = self._expected_m(self._phase, self._share)
        inside = np.concatenate([inside, (inside[1:] + inside[:-1]) / 2, self.mesh.breaches_m])
        return merge(self.knots, inside, 1e-3)

    def time_at(self, position_m: Array, *, leaving: bool = False) -> Variables:
        position = np.clip(position_m, self.knots[0], self.knots[-1])
        knot = np.searchsorted(self.knots, position)
        index = (self._leaving if leaving else self._reaching)[knot]
        inside = self.knots[knot] != position
        index[inside] = self._probe(position[inside])[0]
        return Variables(index)

    def kinetic_at(self, position_m: Array) -> Variables:
        return Variables(self._probe(np.clip(position_m, self.knots[0], self.knots[-1]))[1])

    def _probe(self, position_m: Array) -> Indices:
        """Variables for time and E at positions, through the share of a phase that gets there."""
        program, reference = self.program, self.reference
        new = np.array(
            [place for place in np.unique(position_m).tolist() if place not in self._probes]
        )
        phase = np.clip(np.searchsorted(self.knots, new) - 1, 0, len(self.degrees) - 1)
        time = program.variables(reference.time_at(new))
        kinetic = program.variables(reference.kinetic_at(new), 1e-5)
        elapsed = (reference.time_at(new) - self._began_s[phase]) / self._lasted_s[phase]
        share = program.variables(elapsed, -0.05, 1.05)
        covered = new - self.knots[phase]
        distance, clock, energy = (program.rows(len(new), to, to) for to in (covered, 0.0, 0.0))
        self.shifts.stretch(distance, self.knots[phase], new)
        program.add_linear(clock, time, -1.0)
        program.add_linear(clock, Variables(self._leaving[phase]))
        program.add_linear(clock, share, self.mesh.extra_time_s[phase])
        program.add_linear(energy, kinetic, -1.0)
        for degree, which, nodes in self._by_degree(phase):
            rows = [distance[which], clock[which], energy[which]]
            speeds = (self.speeds[column] for column in nodes.T)
            program.add(
                rows, _interpolation(degree), share[which], self.durations[phase[which]], *speeds
            )
        self._probes |= zip(new.tolist(), zip(time.index, kinetic.index, strict=True), strict=True)
        probes = [self._probes[place] for place in position_m.tolist()]
        return np.array(probes, int).reshape(-1, 2).T

    def add_motion(self) -> None:
        program, envelope, phase = self.program, self.envelope, self._phase
        inertia, lengths = envelope.inertia_kg, np.diff(self.knots)
        stretches = Stretches.between(self.route, self.knots)
        guess = program.start[self.speeds.index[self._first_node]] ** 2 / 2
        needed = stretches.needed_force_n(self.knots, guess)
        speed, duration = self.speeds[self._node], self.durations[phase]
        expected = program.start[speed.index]
        forces = self.force_variables(needed[phase], expected, stretches.powered[phase])
        resistance = stretches.static_n[phase], stretches.linear, stretches.drag[phase]
        dynamics = speed, *forces, *(np.divide(term, inertia) for term in resistance)

        # The motion holds at each node [B.11], and distance and energy are quadratures [B.13].
        collocation = program.rows(len(phase), 0.0, 0.0)
        distance = program.rows(len(lengths), lengths, lengths)
        self.shifts.stretch(distance, self.knots[:-1], self.knots[1:])
        weights = np.concatenate([lobatto(degree).weights for degree in self.degrees])
        sums = collocation, distance[phase], COST
        program.add(sums, _node, duration, weights, *self.efficiencies, *dynamics)
        for degree, which, nodes in self._by_degree(np.arange(len(lengths))):
            own = collocation[nodes + which[:, None]]
            columns = Variables(self.speeds.index[nodes][:, None, :])
            program.add_linear(own[:, :, None], columns, lobatto(degree).derivative)
            self._bound_between_nodes(degree, which, columns)

        extra = self.mesh.extra_time_s
        clock = program.rows(len(lengths), extra, extra)
        program.add_linear(clock, Variables(self._reaching[1:]))
        program.add_linear(clock, Variables(self._leaving[:-1]), -1.0)
        program.add_linear(clock, self.durations, -1.0)

        for force, effort in self.power_limited(forces):
            rows = program.rows(len(phase), upper=effort.max_power_w / inertia)
            program.add([rows], _power, force, speed)
        # Each node stands for its share of the phase, and so for that share of its change in speed.
        width = rounding_width_mps(np.diff(np.sqrt(2 * guess))[phase] * weights)
        for force, effort in self.with_efforts(forces):
            if effort.table:
                k = np.flatnonzero(program.upper[force.index] > 0)
                rows, beyond = program.rows(len(k), upper=0.0), _beyond_table(effort.table, inertia)
                program.add([rows], beyond, force[k], speed[k], width[k])
        if any(envelope.efficiency_maps):
            driven = forces.traction, forces.regenerative, speed, width
            program.add([COST], _mapped_energy(envelope), *driven, duration, self.weight * weights)
        if np.isfinite(limits := envelope.acceleration_range_mps2).any():
            program.add([program.rows(len(phase), *limits)], _acceleration, *dynamics)

    def _bound_between_nodes(self, degree: int, phases: np.ndarray, columns: Variables) -> None:
        """A polynomial lies between its Bernstein coefficients, so bounding those is enough."""
        highest = np.repeat(self._limit[phases], degree - 1)
        rows = self.program.rows(len(highest), self.route.minimum_speed_mps, highest)
        weights = lobatto(degree).to_bernstein[1:-1]
        self.program.add_linear(rows.reshape(len(phases), degree - 1, 1), columns, weights)

    def profile(self, solution: Solution) -> Profile:
        route, all_speeds = self.route, solution[self.speeds]
        knots = self.shifts.moved_edges_m(solution)
        positions, speeds, durations = [knots[:1]], [all_speeds[:1]], []
        for phase, lasts in enumerate(solution[self.durations]):
            rule, values = lobatto(self.degrees[phase]), all_speeds[self._first_node[phase] :]
            share = np.linspace(0, 1, _SAMPLES_PER_DEGREE * self.degrees[phase] + 1)[1:]
            covered = rule.integrals(share) @ values[: len(rule.nodes)]
            start, end = knots[phase : phase + 2]
            positions.append(np.append(start + (end - start) * covered[:-1] / covered[-1], end))
            speeds.append(rule.values(share) @ values[: len(rule.nodes)])
            takes_s = lasts + self.mesh.extra_time_s[phase]
            durations.append(np.full(len(share), takes_s / len(share)))
        position = np.concatenate(positions)
        kinetic = with_real_gradients(route, knots, position, np.concatenate(speeds) ** 2 / 2)
        extra_s = np.concatenate(durations) - interval_times_s(position, kinetic)
        return Profile(route, position, kinetic, extra_s, self.held_departures_s(solution))


def _acceleration(
    speed: Any, traction: Any, regenerative: Any, friction: Any, static: Any, linear: Any, drag: Any
) -> list[Any]:
    """The equation of motion [1], per kg of inertia."""
    resistance = running_resistance(static, linear, drag, speed, speed * speed)
    return [net_force(traction, regenerative, friction, resistance)]


def _node(duration: Any, weight: Any, drawn: Any, returned: Any, *dynamics: Any) -> list[Any]:
    """A node's part in the collocation, the distance and the energy."""
    speed, traction, regenerative = dynamics[:3]
    distance = weight * duration * speed
    energy = distance * net_energy(traction, regenerative, drawn, returned)
    return [-duration * _acceleration(*dynamics)[0], distance, energy]


def _power(force: Any, speed: Any) -> list[Any]:
    return [force * speed]


@cache
def _beyond_table(table: Polyline, inertia_kg: float) -> Formula:
    limit = rounded_table(table, inertia_kg)
    return lambda force, speed, width: [force - limit(speed, width)]


@cache
def _mapped_energy(envelope: Envelope) -> Formula:
    per_metre = rounded_energy(envelope)

    def energy(
        traction: Any, regenerative: Any, speed: Any, width: Any, duration: Any, weight: Any
    ) -> list[Any]:
        return [weight * duration * speed * per_metre(traction, regenerative, speed, width)]

    return energy


@cache
def _interpolation(degree: int) -> Formula:
    """[B.9-10]: the distance, time and E at a share of a phase."""
    to_powers = np.linalg.inv(np.vander(lobatto(degree).nodes, increasing=True)).tolist()

    def formula(share: Any, duration: Any, *speeds: Any) -> list[Any]:
        speed = covered = 0.0
        for power in reversed(range(degree + 1)):
            coefficient = sum(w * v for w, v in zip(to_powers[power], speeds, strict=True))
            speed = speed * share + coefficient
            covered = (covered + coefficient / (power + 1)) * share
        return [duration * covered, duration * share, speed**2 / 2]

    return formula
