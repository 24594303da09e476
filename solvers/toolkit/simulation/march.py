"""Many plans for one train, integrated over position side by side.

Arrays here have a row for each step, and a column for each candidate or one for all.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ....problems import Route, flat_out
from ....problems.base import Array, between
from ....problems.driving import PermittedSpeed, StepTable, TrainState
from ....problems.physics.momentum import least_kinetic
from ....problems.physics.spacing import merge, subdivide
from ....problems.physics.stretches import Stretches
from .candidates import Candidates

_TINY = 1e-12
# Next to a halt the speed changes most for each metre, so steps there are these shares of one.
_NEAR_HALT = np.array([-0.5, 0.15, 0.5, 1.0])
# The flat-out run switches between pulling, holding and braking where its acceleration jumps so.
_SWITCH_MPS2 = 0.15
# A step that needs this share of the full effort to keep within the limits gets all of it.
_NEARLY_FULL = 0.995
# A run that starts further outside its limits than this, in J/kg, must first get back within them.
_OUTSIDE_KINETIC = 0.05


class March:
    """Integrates [1] in steps that the flat-out run covers in `step_s`.

    Each candidate's switching points are added to those steps, so they count exactly.
    """

    def __init__(self, route: Route, step_s: float) -> None:
        self.route, self._inertia = route, route.stock.inertia_kg
        self._sections = Stretches.of_sections(route)
        fastest = flat_out(route)
        position, moving_s = fastest.position_m, fastest.moving_time_s
        acceleration = np.diff(fastest.kinetic) / np.diff(position)
        anchors = merge(route.edges_m, position[1:-1][abs(np.diff(acceleration)) > _SWITCH_MPS2])
        cuts_s = subdivide(np.interp(anchors, position, moving_s), step_s)
        near_halts_s = np.interp(route.halts_m, position, moving_s)[:, None] + step_s * _NEAR_HALT
        places = StepTable.nonstop(fastest).position_at(np.append(cuts_s, near_halts_s))
        self._grid = merge(anchors, places)

    @cached_property
    def _permitted(self) -> PermittedSpeed:
        return PermittedSpeed(self.route)

    @cached_property
    def _floor(self) -> Array:
        return least_kinetic(self.route, self._grid)

    def run(self, candidates: Candidates, start: TrainState) -> tuple[StepTable, Array, Array]:
        """The runs, with the traction energy of each and how far it rests short of a halt."""
        route, count = self.route, len(candidates.force_n)
        points, order, phase, halts = self._nodes(candidates.edges_m, start.position_m)
        nodes = points[order]
        sections = route.section_at(points)[order[:-1]]
        line, full_m = self._sections[sections], np.diff(nodes, axis=0)
        column = np.arange(count)
        demand, target = candidates.force_n[column, phase], None
        if candidates.speed_mps is not None:
            target = candidates.speed_mps[column, phase] ** 2 / 2
        bounds = self._bounds(points, order) if candidates.within_limits else None
        first, last, cut = self._kinetics(
            line, full_m, demand, target, bounds, halts, start, candidates.friction
        )

        # A train that comes to rest covers only a part of that step, and none of the next ones.
        stalls = last <= 0
        length = full_m * np.where(stalls, first / np.maximum(first - last, _TINY), 1.0)
        last = np.maximum(last, 0.0)
        if cut.any():
            limited = self._sections[np.broadcast_to(sections, cut.shape)[cut]]
            demand[cut] = _force_to_keep_limits_n(limited, length[cut], first[cut], last[cut])
        speeds = np.sqrt(2 * first), np.sqrt(2 * last)
        duration, energy = line.time_and_energy(length, demand, *np.maximum(speeds, 1e-9))

        short = np.cumsum(full_m - length, axis=0)
        leg_ends = [short[index - 1, column] for index in halts.values()]
        short_m = np.diff([0 * short[-1], *leg_ends, short[-1]], axis=0).max(axis=0)
        end_s = self._end_times_s(duration, halts, candidates.wait_s, start)
        position = np.broadcast_to(nodes, (len(nodes), count))
        columns = position[:-1], position[1:], end_s - duration, end_s, *speeds
        steps = StepTable(*(np.ascontiguousarray(values.T) for values in columns))
        return steps, energy.sum(axis=0), short_m

    def _nodes(
        self, edges_m: Array, start_m: float
    ) -> tuple[Array, np.ndarray, np.ndarray, dict[int, np.ndarray]]:
        """Merge each candidate's switching points into the grid that all share.

        Returns all positions; for each end of a step, its index among them; for each step, the
        candidate's phase; and for each leg that starts on the way, the step that leaves its halt.
        """
        end_m = min(edges_m[0, -1], self.route.destination_m)
        shared = self._grid[(self._grid > start_m) & (self._grid < end_m)]
        shared = np.concatenate([[start_m], shared, [end_m]])
        switches = edges_m[:, 1:-1].clip(start_m, end_m)
        # A switch comes before a shared point in the same place, so that it lies before a halt.
        both = np.hstack([switches, np.broadcast_to(shared, (len(switches), len(shared)))])
        order = np.argsort(both, axis=1, kind="stable")
        order, own = np.ascontiguousarray(order.T), switches.shape[1]
        is_switch = order < own
        order += np.where(is_switch, own * np.arange(len(switches)), switches.size - own)
        halts = {
            index: np.searchsorted(shared, leg.start_m) + (switches <= leg.start_m).sum(axis=1)
            for index, leg in enumerate(self.route.legs)
            if start_m < leg.start_m < end_m
        }
        return np.append(switches, shared), order, np.cumsum(is_switch[:-1], axis=0), halts

    def _bounds(self, points: Array, order: np.ndarray) -> tuple[Array, Array]:
        """At the ends of the steps, the E that the train needs to get on, and the permitted E."""
        highest = self._permitted.along(points)
        lowest = np.minimum(np.interp(points, self._grid, self._floor), highest)
        return lowest[order], highest[order]

    def _kinetics(
        self,
        line: Stretches,
        length: Array,
        demand: Array,
        target: Array | None,
        bounds: tuple[Array, Array] | None,
        halts: dict[int, np.ndarray],
        start: TrainState,
        friction: bool,
    ) -> tuple[Array, Array, np.ndarray]:
        """E at the start and end of each step, and whether a limit set the second.

        `demand` is cut in place, to the regenerative brake or to what reaches a target speed.
        """
        first, last = np.empty((2, *demand.shape))
        cut, restarts = np.zeros((2, *demand.shape), dtype=bool)
        leaving, column = np.zeros(demand.shape), np.arange(demand.shape[1])
        for leg, index in halts.items():
            restarts[index, column] = True
            # A train that cannot move off stays at rest, as it does for the referee.
            if self.route.can_move_off(self.route.legs[leg].start_m):
                leaving[index, column] = self.route.minimum_kinetic
        kinetic = np.full(demand.shape[1], start.speed_mps**2 / 2)
        outside = bounds is not None and _outside(kinetic, bounds, 0).any()
        for k in range(len(length)):
            row = line[k]
            first[k] = kinetic = np.where(restarts[k], leaving[k], kinetic)
            if not friction:
                demand[k] = np.maximum(demand[k], -row.regenerative_limit_n(np.sqrt(2 * kinetic)))
            if target is not None:
                needed = row.steady_force_n(length[k], kinetic, target[k])
                demand[k] = between(needed, np.minimum(demand[k], 0), np.maximum(demand[k], 0))
            if bounds and outside:
                side = _outside(kinetic, bounds, k) * ~restarts[k]
                demand[k] = np.where(side, np.copysign(np.inf, -side), demand[k])
            reached = self._advance(row, length[k], kinetic, demand[k])
            if bounds:
                kept = between(reached, bounds[0][k + 1], bounds[1][k + 1])
                if outside:
                    kept = np.where(side * (reached - kept) > 0, reached, kept)
                    outside = side.any()
                cut[k], reached = kept != reached, kept
            last[k] = reached = reached * (kinetic > 0)
            kinetic = np.maximum(reached, 0.0)
        return first, last, cut

    def _advance(self, line: Stretches, length: Array, kinetic: Array, demand: Array) -> Array:
        """One step of Kutta's third-order method."""
        per_force = length / self._inertia

        def change(kinetic: Array) -> Array:
            resistance, *force_range = line.forces_n(np.sqrt(np.maximum(2 * kinetic, _TINY)))
            return (between(demand, *force_range) - resistance) * per_force

        first = change(kinetic)
        second = change(kinetic + first / 2)
        return kinetic + (first + 4 * second + change(kinetic + 2 * second - first)) / 6

    def _end_times_s(
        self,
        duration: Array,
        halts: dict[int, np.ndarray],
        wait_s: Mapping[float, Array],
        start: TrainState,
    ) -> Array:
        """When each step ends, with the dwells and waits at the halts before it."""
        moving, column = np.cumsum(duration, axis=0), np.arange(duration.shape[1])
        standing = np.zeros(duration.shape)
        waited_s = max(start.time_s, start.dwell_ends_s) + wait_s.get(start.position_m, 0.0)
        standing[0] = stood = np.maximum(waited_s, start.ready_s)
        for index, step in halts.items():
            leg, arrival = self.route.legs[index], moving[step - 1, column] + stood
            leaves = arrival + leg.dwell_s + wait_s.get(leg.start_m, 0.0)
            standing[step, column] = dwell = np.maximum(leaves, leg.not_before_s) - arrival
            stood = stood + dwell
        return moving + np.cumsum(standing, axis=0)


def _force_to_keep_limits_n(line: Stretches, length: Array, first: Array, last: Array) -> Array:
    """The demand in steps whose last E was set by a limit, and not by the candidate."""
    needed = line.steady_force_n(length, first, last)
    ranges = [line.force_range_n(np.sqrt(2 * end)) for end in (first, last)]
    lowest, highest = np.mean(ranges, axis=0)
    needed[needed <= _NEARLY_FULL * lowest] = -np.inf
    return np.where(needed >= _NEARLY_FULL * highest, np.inf, needed)


def _outside(kinetic: Array, bounds: tuple[Array, Array], node: int) -> Array:
    """1 above the highest E, −1 below the lowest, and 0 in between."""
    excess = kinetic - between(kinetic, bounds[0][node], bounds[1][node])
    return np.sign(excess) * (abs(excess) > _OUTSIDE_KINETIC)
