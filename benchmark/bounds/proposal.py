"""Proposes multipliers: those that make the dual function highest for a sample of speeds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, eye_array

from ...problems.base import Array
from .ceiling import KineticLimit
from .clocks import Clocks
from .efforts import driving
from .grid import CostateGrid
from .mixtures import Mixtures, solve_mixtures

# Speeds are sampled at these shares of the ceiling. Once a run is expected, fewer are, and others
# these shares off its speed, or less on a finer grid. More give better multipliers, more slowly.
_FIRST_SHARES = np.append([0.005, 0.02], np.linspace(0.05, 1, 17) ** 0.8)
_LATER_SHARES = np.array([0.005, 0.1, 0.3, 0.5, 0.7, 0.85, 1.0])
_NEAR_EXPECTED = np.array([-0.15, -0.08, -0.045, -0.025, -0.008, 0.008, 0.025, 0.045, 0.08, 0.15])
# λ and μ, in J/kg per second, stay below these. That keeps the program bounded for a timetable
# that cannot be kept. Higher values serve tighter timetables, but make the program harder.
_HIGHEST_COSTATE, _HIGHEST_TIME_PRICE = 500.0, 2e3


class MixedRun(NamedTuple):
    """The mean of the runs that the program mixes."""

    position_m: Array
    kinetic: Array
    leaving_s: Array


class Proposal(NamedTuple):
    """For each train its λ and its mean run, and a price on each gap of the clocks.

    Prices and `value` are per kg of the inertia that the trains' weights refer to.
    """

    costates: list[Array]
    runs: list[MixedRun]
    prices: Array
    value: float


def propose(
    grids: Sequence[CostateGrid],
    expected: Sequence[KineticLimit | None],
    weights: Array,
    clocks: Clocks,
    running_times_s: Array,
    tolerance: float,
    fineness: float,
) -> Proposal:
    firsts = np.cumsum([0, *(grid.values for grid in grids)])
    costates, gaps = int(firsts[-1]), len(clocks.least_s)
    speeds = [_sampled_mps(grid, run, fineness) for grid, run in zip(grids, expected, strict=True)]
    blocks = [
        _blocks(grid, speeds[train], weights[train], clocks, train, (firsts[train], costates))
        for train, grid in enumerate(grids)
    ]
    width = max(cost.shape[1] for cost, _, _ in blocks)
    # Trains differ in their kinds of force, so columns are repeated to make the blocks equal.
    columns = [np.arange(width) % cost.shape[1] for cost, _, _ in blocks]
    cost = np.concatenate([b[0][:, j] for b, j in zip(blocks, columns, strict=True)])
    entries = np.concatenate([b[1][:, :, j] for b, j in zip(blocks, columns, strict=True)], axis=1)
    rows = np.concatenate([b[2] for b in blocks], axis=1)
    timing = _timing(clocks, running_times_s, costates)
    mixed = solve_mixtures(Mixtures(cost, np.ascontiguousarray(entries), rows, *timing), tolerance)

    earliest, latest = clocks.ranges_s(running_times_s)
    times = earliest.copy()
    times[latest > earliest] += mixed.further[: (latest > earliest).sum()]
    runs, block = [], 0
    for train, (grid, speed, j) in enumerate(zip(grids, speeds, columns, strict=True)):
        shares = mixed.shares[block : block + len(speed)]
        pace = (shares / speed[:, j % speed.shape[1]]).sum(axis=1).reshape(2, -1)
        runs.append(_mean_run(grid, pace, clocks, train, times))
        block += len(speed) + len(grid.junctions.before)
    y = mixed.multipliers
    prices = np.maximum(y[costates : costates + gaps], 0)
    return Proposal(np.split(y[:costates], firsts[1:-1]), runs, prices, mixed.value)


def _mean_run(
    grid: CostateGrid, pace: Array, clocks: Clocks, train: int, times_s: Array
) -> MixedRun:
    """`pace` is the mean of 1/v at both ends of each interval."""
    at_nodes = (np.append(pace[0], pace[1, -1]) + np.append(pace[0, 0], pace[1])) / 2
    moving_s = np.append(0.0, np.cumsum(grid.length_m * pace.mean(axis=0)))
    starts = grid.position_m.searchsorted(clocks.places_m[train][:-1])
    offsets_s = times_s[clocks.earlier[clocks.running[train]]] - moving_s[starts]
    stretch = np.minimum(clocks.stretch_of(train, grid.position_m), len(starts) - 1)
    return MixedRun(grid.position_m, 0.5 / at_nodes**2, moving_s + offsets_s[stretch])


def gap_of_intervals(clocks: Clocks, train: int, grid: CostateGrid) -> np.ndarray:
    """The gap of the clocks in which each interval's time counts."""
    return clocks.running[train][clocks.stretch_of(train, grid.position_m[:-1])]


def _sampled_mps(grid: CostateGrid, expected: KineticLimit | None, fineness: float) -> Array:
    """A row of speeds for the start of each interval, and then one for the end of each."""
    top = np.sqrt(2 * grid.top_kinetic).reshape(-1, 1)
    if expected is None:
        return top * _FIRST_SHARES
    near = np.sqrt(2 * expected.at_ends(grid.position_m)).reshape(-1, 1) * (
        1 + _NEAR_EXPECTED / fineness
    )
    return np.hstack([top * _LATER_SHARES, np.minimum(near, top)])


def _blocks(
    grid: CostateGrid,
    speed: Array,
    weight: float,
    clocks: Clocks,
    train: int,
    first_rows: tuple[int, int],
) -> tuple[Array, Array, np.ndarray]:
    """The dual function by the trapezoid rule: a block for each interval's ends, and each jump."""
    count, (first_row, first_gap) = len(grid.length_m), first_rows
    time_rows = first_gap + gap_of_intervals(clocks, train, grid)
    acceleration, energy = (
        np.hstack(list(values))
        for values in driving(grid.route, np.tile(grid.sections, 2), speed, proven=False)
    )
    speed = np.tile(speed, energy.shape[1] // speed.shape[1])
    half = np.tile(grid.length_m / 2, 2)[:, None]
    entries = np.array([speed**2 / 4, -(speed**2) / 4, half / speed])
    entries[0, :count] -= (half * acceleration)[:count]
    entries[1, count:] -= (half * acceleration)[count:]
    rows = np.tile([first_row + grid.first, first_row + grid.first + 1, time_rows], 2)

    places, before, after, arriving, leaving = grid.junctions
    gaps, per_kinetic = clocks.growing_with_kinetic(train, places)
    extremes = np.arange(speed.shape[1]) % 2
    jumps = np.array([arriving, -leaving, per_kinetic[:, None] * leaving])[:, :, extremes]
    jump_rows = np.array([first_row + before, first_row + after, first_gap + gaps])
    cost = np.vstack([weight * half * energy, 0 * jumps[0]])
    return cost, np.concatenate([entries, jumps], axis=1), np.hstack([rows, jump_rows])


def _timing(clocks: Clocks, running_times_s: Array, costates: int) -> tuple[object, Array, Array]:
    """The further variables, their costs, and each row's target.

    They are: each time from its earliest, its room up to its latest, each gap's slack and its
    shortfall, and the errors in the equation of motion.
    """
    earliest, latest = clocks.ranges_s(running_times_s)
    free = np.flatnonzero(latest > earliest)
    motion, gaps, times = (eye_array(n) for n in (costates, len(clocks.least_s), len(free)))
    further = block_array(
        [
            [None, None, None, None, motion, -motion],
            [clocks.incidence[:, free], None, gaps, -gaps, None, None],
            [times, times, None, None, None, None],
        ],
        format="csr",
    )
    counts = 2 * len(free) + gaps.shape[0], gaps.shape[0], 2 * costates
    cost = np.repeat([0.0, _HIGHEST_TIME_PRICE, _HIGHEST_COSTATE], counts)
    spare_s = -clocks.least_s - clocks.incidence @ earliest
    return further, cost, np.concatenate([np.zeros(costates), spare_s, (latest - earliest)[free]])
