"""The MILP's grid: as even as the line allows, or graded where no size is given."""

import heapq

import numpy as np

from ...problems.physics.spacing import merge
from ..toolkit import Array, Profile, subdivide
from ..toolkit.grids import coarse_grid, refined_at_gradients, required_points_m
from ..toolkit.regimes import around_switches_m

_GRADIENT_ERROR_SHARE = 0.02
_FEWEST_PER_LEG = 4


def base_grid(reference: Profile, corners_m: Array, intervals: int | None) -> Array:
    """`corners_m` are where rules between trains change [19]. Needed points can exceed the size."""
    anchors = merge(required_points_m(reference.route), corners_m, 1e-6)
    if intervals is None:
        return coarse_grid(anchors, reference, 1.2, _GRADIENT_ERROR_SHARE)
    anchors = refined_at_gradients(anchors, reference, _GRADIENT_ERROR_SHARE, intervals)
    halts, lengths = reference.route.halts_m, np.diff(anchors)
    longest = np.diff(halts)[np.searchsorted(halts, anchors[1:]) - 1] / _FEWEST_PER_LEG
    parts = np.ceil(lengths / longest - 1e-9)
    queue = [(-length, index) for index, length in enumerate((lengths / parts).tolist())]
    heapq.heapify(queue)
    for _ in range(intervals - int(parts.sum())):
        index = queue[0][1]
        parts[index] += 1
        heapq.heapreplace(queue, (-lengths[index] / parts[index], index))
    return subdivide(anchors, lengths / parts)


def with_releases(grid_m: Array, reference: Profile, releases_m: Array, step_s: float) -> Array:
    """Short intervals around each release, as a cap holds to the end of its interval."""
    around = reference.time_at(releases_m)[:, None] + step_s * np.array([-3, -1, 0.02, 1, 3])
    return merge(grid_m, reference.position_at(around))


def with_switches(grid_m: Array, reference: Profile) -> Array:
    return merge(grid_m, around_switches_m(reference, parts=3, shortest_s=1.0), closest_m=0.5)
