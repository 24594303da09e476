"""Where phases meet: at limit changes and signals, and where the last solution's force jumps."""

import heapq
from itertools import pairwise

import numpy as np

from ...problems.physics.spacing import merge
from ...problems.physics.stretches import Stretches
from ..nlp.mesh import ROOM_S
from ..toolkit import Array, Profile

_SHORTEST_S = 0.2
_SAMPLES = 400
# A phase this long counts as uneven as one in which the force goes from none to full.
_LONG_PHASE_S = 300.0


def with_switches(anchors_m: Array, reference: Profile, phases: int, movable_m: Array) -> Array:
    """Split phases, always where that most lowers the force's variance, until there are enough."""
    route = reference.route
    evenly = np.linspace(0, reference.moving_time_s[-1], max(_SAMPLES, 4 * phases))
    evenly = np.interp(evenly, reference.moving_time_s, reference.position_m)
    grid = merge(merge(anchors_m, reference.position_m), evenly)
    samples = reference.resampled(grid)
    force = Stretches.between(route, grid).needed_force_n(grid, samples.kinetic)
    clock, duration = samples.moving_time_s, samples.durations_s
    features = np.array([force / route.stock.max_traction_n, clock[1:] / _LONG_PHASE_S])
    sums = np.pad(np.cumsum(features * duration, axis=1), ((0, 0), (1, 0)))

    # A movable knot needs room on both sides.
    taken = np.zeros(len(grid), dtype=bool)
    for time in clock[np.searchsorted(grid, movable_m)]:
        taken[slice(*np.searchsorted(clock, [time - ROOM_S, time + ROOM_S]))] = True
    splits: list[tuple[float, int, int, int]] = []

    def consider(first: int, last: int) -> None:
        inner = np.arange(first + 1, last)
        before, after = clock[inner] - clock[first], clock[last] - clock[inner]
        mean_before = (sums[:, inner] - sums[:, [first]]) / before
        mean_after = (sums[:, [last]] - sums[:, inner]) / after
        gain = ((mean_before - mean_after) ** 2).sum(axis=0) * before * after / (before + after)
        gain[(np.minimum(before, after) < _SHORTEST_S) | taken[inner]] = 0
        if gain.any():
            heapq.heappush(splits, (-gain.max(), first, int(inner[gain.argmax()]), last))

    knots: list[int] = np.searchsorted(grid, anchors_m).tolist()
    for first, last in pairwise(knots):
        consider(first, last)
    while splits and len(knots) <= phases:
        _, first, knot, last = heapq.heappop(splits)
        knots.append(knot)
        consider(first, knot)
        consider(knot, last)
    return grid[sorted(knots)]
