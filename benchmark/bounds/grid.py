"""The grid on which a train's costate λ is piecewise linear, and the places where it may jump."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...problems import Route
from ...problems.base import Array
from ...problems.physics.flat_out import interval_times_s, kinetic_ceiling
from ...problems.physics.spacing import subdivide
from .ceiling import KineticLimit, lowest_at_ends

# At a fineness of one, an interval spans this change in the cube root of the speed, or this many
# seconds times the root of its leg's running time. Less gives a tighter bound, and takes longer.
_SPEED_STEP, _TIME_STEP = 0.04, 0.15
_CLOSEST_M = 1e-4
# An interval on which λ is steep is cut into this many parts at most.
_MOST_PARTS = 6


class Junctions(NamedTuple):
    """Places where λ may jump, from its value number `before` to that number `after`.

    `arriving` and `leaving` have a column for each of the two extreme cases of E there.
    """

    position_m: Array
    before: np.ndarray
    after: np.ndarray
    arriving: Array
    leaving: Array


class CostateGrid:
    """Interval k lies within one section. On it, λ runs from its value `first[k]` to the next."""

    def __init__(
        self, route: Route, limits: Sequence[KineticLimit], position_m: Array, jumps_m: Array
    ) -> None:
        self.route, self.limits, self.position_m = route, limits, position_m
        self.length_m, self.sections = np.diff(position_m), route.section_at(position_m[:-1])
        self.top_kinetic = lowest_at_ends(limits, position_m)
        nodes = position_m.searchsorted(jumps_m)
        jumps_so_far = nodes.searchsorted(np.arange(len(self.length_m)), side="right") - 1
        self.first = np.arange(len(self.length_m)) + jumps_so_far
        self.values = int(self.first[-1]) + 2
        before = np.append(0, self.first[nodes[1:] - 1] + 1)
        after = np.append(self.first[nodes[:-1]], self.values - 1)
        self.junctions = Junctions(jumps_m, before, after, *self._kinetic_at_jumps(nodes))

    def _kinetic_at_jumps(self, nodes: np.ndarray) -> tuple[Array, Array]:
        route, places = self.route, self.position_m[nodes]
        top = np.minimum(
            np.append(self.top_kinetic[0], np.inf), np.append(np.inf, self.top_kinetic[1])
        )
        highest = np.minimum(top[nodes], kinetic_ceiling(route, places))
        lowest = np.zeros(len(nodes))
        for window in route.windows:
            lowest[places == window.position_m] = window.min_speed_mps**2 / 2
        arriving = np.column_stack([np.minimum(lowest, highest), highest])
        leaving = arriving.copy()
        # A train may reach a halt at any speed up to the minimum, and leaves it at the minimum.
        halts = places.searchsorted(route.halts_m)
        arriving[halts, 1] = leaving[halts, 0] = leaving[halts, 1] = route.halt_kinetic
        if not route.stops_at(route.destination_m):
            arriving[-1] = route.halt_kinetic[-1]
        arriving[0] = leaving[-1] = 0.0
        return arriving, leaving


def where_steep_m(grid: CostateGrid, costate: Array, allowed_loss: float) -> Array:
    """Points that cut the intervals on which λ changes so much that the bound loses by it.

    The best force changes along such an interval. That costs up to about an eighth of its length
    times the change in λ, in J/kg, and cutting it in n parts leaves 1/n² of that.
    """
    loss = grid.length_m * abs(costate[grid.first + 1] - costate[grid.first]) / 8
    parts = np.clip(np.ceil(np.sqrt(loss / allowed_loss)), 1, _MOST_PARTS)
    steep = np.append(parts > 1, False)
    finer = subdivide(grid.position_m, grid.length_m / parts)
    return finer[steep[grid.position_m.searchsorted(finer, side="right") - 1]]


def costate_grid(
    route: Route,
    limits: Sequence[KineticLimit],
    places_m: Array,
    expected: KineticLimit | None,
    fineness: float,
    kept_m: Array,
) -> CostateGrid:
    """Finer where the `expected` run, or else the fastest, is slow or changes its speed.

    λ may jump at `places_m`, which must include the halts and windows. `kept_m` are nodes too.
    """
    limit_ends = [limit.position_m[-1] for limit in limits]
    jumps = np.union1d(places_m, [*route.limit_changes_m, *limit_ends])
    anchors = np.unique(np.concatenate([jumps, route.edges_m, kept_m]))
    shapes = [*limits, expected] if expected else limits
    fine = np.unique(np.concatenate([anchors, *(shape.position_m for shape in shapes)]))
    fine = fine[(fine >= anchors[0]) & (fine <= anchors[-1])]
    ends = np.maximum(lowest_at_ends(shapes, fine), route.minimum_kinetic / 4)
    durations = interval_times_s(fine, np.append(ends[0], ends[1, -1]))
    leg = route.halts_m.searchsorted(fine[1:]) - 1
    weight = durations / (_TIME_STEP * np.sqrt(np.bincount(leg, durations)[leg]))
    weight += abs(np.diff((2 * ends) ** (1 / 6), axis=0)[0]) / _SPEED_STEP
    measure = np.append(0.0, np.cumsum(fineness * weight))
    cuts = np.interp(subdivide(np.interp(anchors, fine, measure), 1.0), measure, fine)
    after = np.clip(anchors.searchsorted(cuts), 1, len(anchors) - 1)
    apart = np.minimum(anchors[after] - cuts, cuts - anchors[after - 1]) > _CLOSEST_M
    return CostateGrid(route, limits, np.union1d(anchors, cuts[apart]), jumps)
