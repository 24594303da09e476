"""A proven bound for a group of trains under given limits on speed and precedences in time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...problems import Route
from ...problems.base import Array
from ...problems.like_trains import first_like, loosest
from ...problems.route import build_route
from .ceiling import KineticLimit, flat_out_limits
from .clocks import Clocks
from .grid import costate_grid, where_steep_m
from .proof import least_priced_energy
from .proposal import MixedRun, gap_of_intervals, propose

# The fineness of each grid. Each later one is laid out for the run that the one before suggests.
_FIRST_FINENESS, _LATER_FINENESS, _QUICK_FINENESS = 0.35, (1.0, 2.0, 3.5), (0.7,)
# No further grid is tried once the proof is this close to the value that the proposal expects,
# or to that on the grid before, as a share of the energy or in J.
_CLOSE_SHARE, _CLOSE_J = 1.2e-3, 2.5e4
# The next grid is cut where one interval may lose more than this share of the energy, or these J.
_STEEP_LOSS_SHARE, _STEEP_LOSS_J = 2e-4, 2e4
# It is not tried for the sake of this many such cuts, or fewer.
_FEW_STEEP_POINTS = 60
# The duality gap at which a proposal is good enough, on the first grid and later, in J/kg for each
# interval
_FIRST_TOLERANCE, _TOLERANCE = 2e-3, 1e-5
# Trains share a bound if their times differ by no more than this, as by rounding in a timetable.
_LIKE_WITHIN_S = 2.5e-3


class LinearBound(NamedTuple):
    """A bound that is a constant plus a slope times each train's running time."""

    constant_j: float
    slopes_w: Array

    def at(self, running_times_s: Array) -> float:
        return self.constant_j + float(self.slopes_w @ running_times_s)


def bound_without_signalling(
    routes: Sequence[Route], running_times_s: Sequence[float]
) -> LinearBound:
    """The sum of each train's bound alone. Like trains with the same running time share one.

    It is proven for the loosest of their timetables, and so holds for each of them.
    """
    trains = [
        route.train.model_copy(update={"running_time_s": time_s, "earliest_arrival_s": None})
        for route, time_s in zip(routes, running_times_s, strict=True)
    ]
    likes, known = first_like(trains, _LIKE_WITHIN_S), {}
    for first in dict.fromkeys(likes):
        route = routes[first]
        alike = [each.train for each, like in zip(routes, likes, strict=True) if like == first]
        if len(alike) > 1 and route.track:
            route = build_route(route.track, route.stock, loosest(alike), route.minimum_speed_mps)
        limits, clocks = [flat_out_limits(route)], Clocks([route])
        known[first] = linear_bound([route], limits, clocks, np.array([running_times_s[first]]))[0]
    alone = [known[like] for like in likes]
    constant_j = float(sum(bound.constant_j for bound in alone))
    return LinearBound(constant_j, np.concatenate([bound.slopes_w for bound in alone]))


def linear_bound(
    routes: Sequence[Route],
    limits: Sequence[Sequence[KineticLimit]],
    clocks: Clocks,
    running_times_s: Array,
    quick: bool = False,
) -> tuple[LinearBound, list[MixedRun]]:
    """It holds at any running times, and is tightest at these. `quick` takes one coarser grid."""
    inertias = np.array([route.stock.inertia_kg for route in routes])
    inertia = float(inertias.max())
    weights, auxiliary_w = inertias / inertia, [route.stock.auxiliary_power_w for route in routes]
    expected: Sequence[KineticLimit | None] = [None] * len(routes)
    steep = [np.empty(0)] * len(routes)
    found: list[LinearBound] = []
    for fineness in (_FIRST_FINENESS, *(_QUICK_FINENESS if quick else _LATER_FINENESS)):
        trains = zip(routes, limits, clocks.places_m, expected, strict=True)
        grids = [
            costate_grid(*train, fineness, kept) for train, kept in zip(trains, steep, strict=True)
        ]
        first = expected[0] is None
        tolerance = (_FIRST_TOLERANCE if first else _TOLERANCE) * sum(grid.values for grid in grids)
        proposal = propose(grids, expected, weights, clocks, running_times_s, tolerance, fineness)
        expected = [KineticLimit(run.position_m, run.kinetic) for run in proposal.runs]
        if first:
            continue
        constant, slopes = clocks.priced(proposal.prices)
        for train, (grid, weight) in enumerate(zip(grids, weights, strict=True)):
            prices = proposal.prices[gap_of_intervals(clocks, train, grid)]
            gaps, per_kinetic = clocks.growing_with_kinetic(train, grid.junctions.position_m)
            multipliers = proposal.costates[train], prices, proposal.prices[gaps] * per_kinetic
            constant += weight * least_priced_energy(grid, *(each / weight for each in multipliers))
        found.append(LinearBound(inertia * constant, inertia * slopes + auxiliary_w))
        proven_j = found[-1].at(running_times_s)
        hoped_j = inertia * proposal.value + auxiliary_w @ running_times_s
        allowed = max(_STEEP_LOSS_SHARE * abs(proven_j), _STEEP_LOSS_J) / inertia
        steep = [
            where_steep_m(*each, allowed) for each in zip(grids, proposal.costates, strict=True)
        ]
        close_j = max(_CLOSE_SHARE * abs(proven_j), _CLOSE_J)
        stalls = len(found) > 1 and proven_j - found[-2].at(running_times_s) < close_j
        if stalls or (hoped_j - proven_j <= close_j and sum(map(len, steep)) <= _FEW_STEEP_POINTS):
            break
    return max(found, key=lambda bound: bound.at(running_times_s)), proposal.runs
