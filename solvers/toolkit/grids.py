"""Grids along a route."""

from math import ceil

import numpy as np

from ...problems import Route
from ...problems.base import Array
from ...problems.driving import Profile
from ...problems.physics.spacing import CLOSEST_M, merge, subdivide
from .regimes import around_switches_m

# The share of E by which an interval's mean gradient may mislead, on a coarse and a refined grid
_COARSE_GRADIENT_ERROR, _REFINED_GRADIENT_ERROR = 0.01, 0.001
# A refined grid cuts the intervals beside a switch into this many parts, unless that would make
# them much shorter than this.
_PARTS, _SHORTEST_S = 4, 0.3


def required_points_m(route: Route) -> Array:
    """Halts, windows, the ends of neutral sections, and changes of the speed limit."""
    exact = np.union1d(route.halts_m, [window.position_m for window in route.windows])
    return merge(merge(exact, route.power_changes_m), route.limit_changes_m)


def interval_limits_mps(route: Route, grid_m: Array) -> Array:
    """The lowest limit on each interval, slivers at its ends aside."""
    margin = np.minimum(CLOSEST_M, np.diff(grid_m) / 2)
    first, last = route.section_at(grid_m[:-1] + margin), route.section_at(grid_m[1:] - margin)
    bounds = np.column_stack([first, np.maximum(last, first) + 1]).ravel()
    return np.minimum.reduceat(np.append(route.limit_mps, np.inf), bounds)[::2]


def kinetic_bounds(route: Route, grid_m: Array) -> tuple[Array, Array]:
    """The lowest and highest E at grid points that keep limits, halts and speed windows."""
    limits = np.pad(interval_limits_mps(route, grid_m), 1, mode="edge")
    highest = np.minimum(np.minimum(limits[:-1], limits[1:]), route.limit_at(grid_m)) ** 2 / 2
    lowest = np.full(len(grid_m), route.minimum_kinetic)
    for window in route.windows:
        node = np.searchsorted(grid_m, window.position_m)
        highest[node] = min(highest[node], window.max_speed_mps**2 / 2)
        lowest[node] = max(lowest[node], window.min_speed_mps**2 / 2)
    halts = np.searchsorted(grid_m, route.halts_m)
    lowest[halts] = highest[halts] = route.halt_kinetic
    return np.minimum(lowest, highest), highest


def refined_at_gradients(
    grid_m: Array,
    reference: Profile,
    share: float = _COARSE_GRADIENT_ERROR,
    intervals: int | None = None,
) -> Array:
    """Add changes of gradient to a grid, the largest first.

    It ends once each interval's mean resistance misstates E by less than `share` of E. If the
    finished grid is to have a given number of `intervals`, gradients take at most about half of
    those that are still to be placed.
    """
    most = None if intervals is None else (intervals + len(grid_m)) // 2
    route = reference.route
    edges = route.edges_m
    middles = (edges[1:] + edges[:-1]) / 2
    tunnel_drag = route.drag - route.stock.resistance_n[2]
    resistance = route.line_force_n + tunnel_drag * 2 * reference.kinetic_at(middles)
    work = route.integral(resistance, edges)
    allowed = share * route.stock.inertia_kg * reference.kinetic_at(edges)
    while most is None or len(grid_m) <= most:
        error = abs(work - np.interp(edges, grid_m, np.interp(grid_m, edges, work))) / allowed
        worst_first = np.flatnonzero(error > 1)
        worst_first = worst_first[np.argsort(-error[worst_first], kind="stable")]
        _, one_each = np.unique(np.searchsorted(grid_m, edges[worst_first]), return_index=True)
        chosen = worst_first[np.sort(one_each)][: None if most is None else most + 1 - len(grid_m)]
        finer = merge(grid_m, edges[chosen])
        if len(finer) == len(grid_m):
            break
        grid_m = finer
    return grid_m


def graded_grid(anchors_m: Array, reference: Profile, fineness: float) -> Array:
    """Fill in between anchors: evenly in time, and closer where the reference changes speed."""
    route, position, speed = reference.route, reference.position_m, reference.speed_mps
    stock, halts = route.stock, route.halts_m
    leg_times = reference.time_at(halts[1:]) - reference.time_at(halts[:-1], leaving=True)
    leg = np.searchsorted(halts, position[1:]) - 1
    change, middle = np.diff(speed), (speed[1:] + speed[:-1]) / 2
    # A limit on power or a table bends with speed, which a constant force follows less well.
    bends = np.where(
        change > 0,
        stock.traction_limit_n(middle) < stock.max_traction_n,
        (stock.regenerative_limit_n(middle) < stock.max_regenerative_n)
        | (route.envelope.friction.limit_n(middle) < stock.max_braking_n),
    )
    weight = reference.durations_s / (0.5 * np.sqrt(leg_times[leg]))
    weight += abs(change) * np.maximum(1 / 3.0, bends / (0.12 * middle))
    measure = np.concatenate([[0.0], np.cumsum(weight * fineness)])
    cuts = subdivide(np.interp(anchors_m, position, measure), 1.0)
    return merge(anchors_m, np.interp(cuts, measure, position))


def coarse_grid(
    anchors_m: Array, reference: Profile, fineness: float, share: float = _COARSE_GRADIENT_ERROR
) -> Array:
    """An optimiser's first grid: the anchors, the larger changes of gradient, and points between.

    `reference` is a guess at the run, and `share` is as for `refined_at_gradients`.
    """
    return graded_grid(refined_at_gradients(anchors_m, reference, share), reference, fineness)


def refined_grid(solution: Profile, fineness: float, extra: float = 1.0) -> Array:
    """A solution's own grid, with smaller changes of gradient and cut finer where the driving
    switches from one regime to another.

    `extra` is a further factor on the fineness, for a run whose energy is sensitive to its time.
    """
    share = _REFINED_GRADIENT_ERROR / fineness / extra**2
    grid = refined_at_gradients(solution.position_m, solution, share)
    parts, shortest_s = ceil(_PARTS * extra), _SHORTEST_S / (fineness * extra)
    return merge(grid, around_switches_m(solution, parts, shortest_s))
