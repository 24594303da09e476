"""The value of the dual function for given multipliers. This is the proof, and errs only downwards.

Per kg of inertia, let a be dE/ds and c the energy per metre. For any λ(s) and μ, every run has

    ∫ (c + μ/v) ds = ∫ (c + μ/v − λ a − λ′ E) ds + [λ E],

and the right side is no less than with its integrand at its lowest over force and speed.
"""

import numpy as np

from ...problems.base import Array
from ...problems.physics.spacing import subdivide
from .ceiling import lowest_at_ends
from .efforts import beside, driving, with_corners
from .grid import CostateGrid

# The ratio of neighbouring speeds at which the integrand is evaluated, above and below a share of
# the top speed. The bound loses a quarter of the square of each step, as a share of μ/v.
_FINE_RATIO, _COARSE_RATIO, _SLOW_SHARE, _SLOWEST_SHARE = 1.006, 1.03, 0.05, 3e-4
# An efficiency from a map counts at its best in each step, so the steps are this many times finer.
_FINER_WITH_A_MAP = 3
# The ceiling is taken at its highest on steps in which it changes by this share of the top speed.
_CEILING_STEP = 4e-5
# Intervals are evaluated in batches of this many, which bounds the memory.
_BATCH = 32
# The share of each term that is given up for rounding errors, which are thousands of times smaller.
_ROUNDING = 1e-10


def least_priced_energy(
    grid: CostateGrid, costate: Array, time_price: Array, kinetic_price: Array
) -> float:
    """No run has less ∫ (c + μ/v) ds, in J/kg, with `kinetic_price` times E at each junction.

    `time_price` is μ ≥ 0 for each interval.
    """
    _, before, after, arriving, leaving = grid.junctions
    jumps = costate[before, None] * arriving + (kinetic_price - costate[after])[:, None] * leaving
    terms, speed = [jumps.min(axis=1)], _speeds_mps(grid)
    for first in range(0, len(grid.length_m), _BATCH):
        batch = np.arange(first, min(first + _BATCH, len(grid.length_m)))
        integrand = _integrand(grid, batch, speed, costate, time_price[batch, None])
        terms.append(_integrals(grid, batch, speed, integrand))
    every = np.concatenate(terms)
    return float(every.sum() - _ROUNDING * abs(every).sum())


def _speeds_mps(grid: CostateGrid) -> Array:
    top = float(grid.route.limit_mps.max())
    finer = _FINER_WITH_A_MAP if any(grid.route.envelope.efficiency_maps) else 1
    shares = [
        np.exp(np.arange(np.log(low), np.log(high), np.log(ratio) / finer))
        for low, high, ratio in (
            (_SLOWEST_SHARE, _SLOW_SHARE, _COARSE_RATIO),
            (_SLOW_SHARE, 1, _FINE_RATIO),
        )
    ]
    return with_corners(top * np.concatenate([[0.0], *shares, [1.0]]), grid.route.envelope)


def _integrand(
    grid: CostateGrid, batch: np.ndarray, speed: Array, costate: Array, time_price: Array
) -> Array:
    """At both ends of each interval, values between which the integrand is at least linear in v.

    A function with a second derivative of M at most sags by M δ²/8 at most under a chord of δ.
    """
    route, first = grid.route, grid.first[batch]
    sections, which = np.unique(grid.sections[batch], return_inverse=True)
    ends = np.array([costate[first], costate[first + 1]])[:, :, None]
    slope = (ends[1] - ends[0]) / grid.length_m[batch, None]
    lowest = np.full((2, len(batch), len(speed)), np.inf)
    for acceleration, energy in zip(*driving(route, sections, speed, proven=True), strict=True):
        np.minimum(lowest, energy[which] - ends * acceleration[which], out=lowest)

    # In the slowest cell, 1/v is taken at its least. That also covers a train that stands.
    pace, sag = 1 / np.maximum(speed, speed[1]), np.diff(speed) ** 2 / 8
    pace -= beside(np.append(0.0, 2 * sag[1:] / speed[1:-1] ** 3))
    drag = route.drag[grid.sections[batch], None] / route.stock.inertia_kg
    bend = np.maximum(2 * drag * ends - slope, 0)
    return lowest + (time_price * pace - slope * speed**2 / 2) - bend * beside(sag)


def _integrals(grid: CostateGrid, batch: np.ndarray, speed: Array, integrand: Array) -> Array:
    """The integral of the least integrand under the ceiling, over steps within the intervals.

    At a fixed force and speed the integrand is linear in s. So its least is no lower than the
    linear mixture of its least values with the λ of the interval's two ends.
    """
    nodes = grid.position_m[batch[0] : batch[-1] + 2]
    corners = [at[slice(*at.searchsorted(nodes[[0, -1]]))] for at, _ in grid.limits]
    edges = np.unique(np.concatenate([nodes, *corners]))
    change = abs(np.diff(np.sqrt(2 * lowest_at_ends(grid.limits, edges)), axis=0)[0])
    parts = np.maximum(np.ceil(change / (_CEILING_STEP * speed[-1])), 1)
    edges = np.unique(subdivide(edges, np.diff(edges) / parts))
    # Each limit is linear on a step, and so highest at one of its ends.
    top = np.sqrt(2 * np.min([limit.at_ends(edges).max(axis=0) for limit in grid.limits], axis=0))

    interval = nodes.searchsorted(edges[:-1], side="right") - 1
    cell = np.minimum(speed.searchsorted(top, side="right"), len(speed) - 1) - 1
    below, above = integrand[:, interval, cell], integrand[:, interval, cell + 1]
    at_top = below + (above - below) * ((top - speed[cell]) / np.diff(speed)[cell])
    least = np.minimum(np.minimum.accumulate(integrand, axis=2)[:, interval, cell], at_top)
    share = ((edges[:-1] + edges[1:]) / 2 - nodes[interval]) / np.diff(nodes)[interval]
    return np.diff(edges) * ((1 - share) * least[0] + share * least[1])
