"""One train on a position grid: E at the nodes, and constant forces between them."""

from functools import cache
from typing import Any

import casadi as ca
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...problems.physics import formulary
from ...problems.physics.stretches import Stretches
from ...problems.physics.tables import Polyline
from ..nlp.ipopt import Solution
from ..nlp.mesh import Mesh
from ..nlp.program import COST, Formula, Program, Variables
from ..nlp.smoothing import rounded_energy, rounded_table, rounding_width_mps
from ..nlp.train_model import NO_CLOCK, TrainModel
from ..toolkit import Array, Profile
from ..toolkit.grids import kinetic_bounds

_SWITCH_MOVES_BY = 5  # intervals of the refined grid, at most


class DirectModel(TrainModel):
    """A node has a time variable only where a rule reads one, which keeps a lone run small."""

    def __init__(self, program: Program, reference: Profile, mesh: Mesh, weight: float) -> None:
        super().__init__(program, reference, mesh, weight)
        self.grid = mesh.edges_m
        bounds = kinetic_bounds(self.route, self.grid)
        self.kinetic = program.variables(reference.kinetic_at(self.grid), *bounds)

    @property
    def check_points_m(self) -> Array:
        return np.union1d(self.grid, self.mesh.breaches_m)

    def _locate(self, position_m: Array) -> tuple[np.ndarray, np.ndarray, Array]:
        """The node at or before each position; which lie inside an interval, and how far."""
        position = np.clip(position_m, self.grid[0], self.grid[-1])
        node = np.searchsorted(self.grid, position + 1e-9, side="right") - 1
        inside = position > self.grid[node] + 1e-9
        before = node[inside]
        return node, inside, (position[inside] - self.grid[before]) / np.diff(self.grid)[before]

    def kinetic_at(self, position_m: Array) -> Variables:
        node, inside, share = self._locate(position_m)
        index, program = self.kinetic.index[node], self.program
        between = program.variables(self.reference.kinetic_at(position_m[inside]), 1e-5)
        rows = program.rows(len(between), 0.0, 0.0)
        program.add_linear(rows, between, -1.0)
        program.add_linear(rows, self.kinetic[node[inside]], 1 - share)
        program.add_linear(rows, self.kinetic[node[inside] + 1], share)
        index[inside] = between.index
        return Variables(index)

    def time_at(self, position_m: Array, *, leaving: bool = False) -> Variables:
        node, inside, share = self._locate(position_m)
        program, before = self.program, node[inside]
        new = np.unique(node[self._leaving[node] == NO_CLOCK])
        clocks = program.variables(self.reference.time_at(self.grid[new]))
        self._reaching[new] = self._leaving[new] = clocks.index
        index = (self._leaving if leaving else self._reaching)[node]
        between = program.variables(self.reference.time_at(position_m[inside]))
        extra = share * self.mesh.extra_time_s[before]
        rows = program.rows(len(between), -extra, -extra)
        program.add_linear(rows, between, -1.0)
        program.add_linear(rows, Variables(self._leaving[before]))
        ends = self.kinetic[before], self.kinetic[before + 1]
        program.add([rows], _time_into, *ends, np.diff(self.grid)[before], share)
        index[inside] = between.index
        return Variables(index)

    def add_motion(self) -> None:
        program, envelope = self.program, self.envelope
        stretches, inertia = Stretches.between(self.route, self.grid), envelope.inertia_kg
        start, end = self.kinetic[:-1], self.kinetic[1:]
        guess = program.start[self.kinetic.index]
        needed = stretches.needed_force_n(self.grid, guess)
        speed, acceleration = np.sqrt(guess[:-1] + guess[1:]), np.diff(guess) / np.diff(self.grid)
        forces = self.force_variables(needed, speed, stretches.powered)
        pulls = self._may_reach(needed, envelope.traction.limit_n(speed))
        brakes = self._may_reach(-needed, stretches.regenerative_limit_n(speed))
        if isinstance(forces.friction, Variables) and isinstance(forces.regenerative, Variables):
            program.upper[forces.friction.index[~brakes]] = 0

        # Motion and energy, averaged over each interval. The static resistance is the rows' bound.
        static, time = stretches.static_n / inertia, self._time_rows()
        balance = program.rows(len(static), static, static)
        lowest, highest = envelope.acceleration_range_mps2
        limited = self._may_reach(acceleration, highest) | self._may_reach(-acceleration, -lowest)
        resistance = stretches.linear / inertia, stretches.drag / inertia
        width = rounding_width_mps(np.diff(np.sqrt(2 * guess)))
        for k, length in self._lengths():
            motion = start[k], end[k], length, resistance[0], resistance[1][k]
            pushes = (force[k] for force in forces)
            sums = time[k], balance[k], COST
            program.add(sums, _interval, *motion, *pushes, *self.efficiencies)
            if any(envelope.efficiency_maps):
                driven = forces.traction[k], forces.regenerative[k], start[k], end[k], width[k]
                program.add([COST], _mapped_energy(envelope), *driven, length, self.weight)
            near = np.flatnonzero(limited[k])
            rows = program.rows(len(near), lowest, highest)
            program.add([rows], _acceleration, start[k][near], end[k][near], length[near])

        top = np.sqrt(2 * program.upper[self.kinetic.index])
        for force, effort in self.power_limited(forces):
            used = pulls if force is forces.traction else brakes
            fast = np.flatnonzero(used & (top[1:] + top[:-1] > 2 * effort.corner_speed_mps))
            rows = program.rows(len(fast), upper=effort.max_power_w / inertia)
            program.add([rows], _mean_power, force[fast], start[fast], end[fast])
        for force, effort in self.with_efforts(forces):
            if effort.table:
                used = pulls if force is forces.traction else brakes
                k = np.flatnonzero(used & (program.upper[force.index] > 0))
                beyond = _beyond_table(effort.table, inertia)
                rows = program.rows(len(k), upper=0.0)
                program.add([rows], beyond, force[k], start[k], end[k], width[k])

    def _may_reach(self, reference: Array, limit: Array | float) -> np.ndarray:
        """The intervals on which a quantity could come to its limit in this step."""
        if not self.mesh.settled:
            return np.broadcast_to(np.isfinite(limit), reference.shape)
        near = np.pad(reference > 0.25 * limit, _SWITCH_MOVES_BY)
        return sliding_window_view(near, 2 * _SWITCH_MOVES_BY + 1).max(axis=1)

    def _lengths(self) -> list[tuple[np.ndarray, Array | Variables]]:
        """The intervals of fixed length, and those beside a movable node."""
        program, length = self.program, np.diff(self.grid)
        beside = np.union1d(self.shifts.edge - 1, self.shifts.edge)
        fixed = np.setdiff1d(np.arange(len(length)), beside)
        if not len(beside):
            return [(fixed, length)]
        stretched = program.variables(length[beside], length[beside] / 100)
        rows = program.rows(len(beside), length[beside], length[beside])
        program.add_linear(rows, stretched)
        self.shifts.stretch(rows, self.grid[beside], self.grid[beside + 1])
        return [(fixed, length[fixed]), (beside, stretched)]

    def _time_rows(self) -> np.ndarray:
        """For each interval, the row that sums the times between the clocks on either side."""
        clocks = np.flatnonzero(self._leaving != NO_CLOCK)
        extra = np.add.reduceat(self.mesh.extra_time_s, clocks[:-1])
        rows = self.program.rows(len(extra), -extra, -extra)
        self.program.add_linear(rows, Variables(self._leaving[clocks[:-1]]))
        self.program.add_linear(rows, Variables(self._reaching[clocks[1:]]), -1.0)
        return np.repeat(rows, np.diff(clocks))

    def profile(self, solution: Solution) -> Profile:
        position = self.shifts.moved_edges_m(solution)
        times = self.mesh.extra_time_s, self.held_departures_s(solution)
        return Profile(self.route, position, solution[self.kinetic], *times)


def _interval(start: Any, end: Any, length: Any, linear: Any, drag: Any, *forces: Any) -> list[Any]:
    """Time, force balance and energy; all three are exact at constant acceleration."""
    traction, regenerative, friction, *efficiencies = forces
    first, last = ca.sqrt(2 * start), ca.sqrt(2 * end)
    speed = formulary.mean_speed(first, last)
    resistance = formulary.running_resistance(0, linear, drag, speed, start + end)
    return [
        formulary.interval_time(length, first, last),
        formulary.net_force(traction, regenerative, friction, resistance) - (end - start) / length,
        length * formulary.net_energy(traction, regenerative, *efficiencies),
    ]


def _mean_speed(start: Any, end: Any) -> Any:
    return formulary.mean_speed(ca.sqrt(2 * start), ca.sqrt(2 * end))


@cache
def _beyond_table(table: Polyline, inertia_kg: float) -> Formula:
    """By how much a force exceeds the mean of an effort table over its interval."""
    limit = rounded_table(table, inertia_kg)
    return lambda force, start, end, width: [force - limit(_mean_speed(start, end), width)]


@cache
def _mapped_energy(envelope: formulary.Envelope) -> Formula:
    per_metre = rounded_energy(envelope)

    def energy(
        traction: Any, regenerative: Any, start: Any, end: Any, width: Any, length: Any, weight: Any
    ) -> list[Any]:
        return [weight * length * per_metre(traction, regenerative, _mean_speed(start, end), width)]

    return energy


def _acceleration(start: Any, end: Any, length: Any) -> list[Any]:
    return [(end - start) / length]


def _time_into(start: Any, end: Any, length: Any, share: Any) -> list[Any]:
    reached = start + share * (end - start)
    return [formulary.interval_time(share * length, ca.sqrt(2 * start), ca.sqrt(2 * reached))]


def _mean_power(force: Any, start: Any, end: Any) -> list[Any]:
    """Work over time. A limit on this is right to second order; one at either end only to first."""
    return [force * (ca.sqrt(2 * start) + ca.sqrt(2 * end)) / 2]
