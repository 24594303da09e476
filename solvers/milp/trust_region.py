"""The trust region: the range of speeds at each node in which the model is fitted."""

from typing import NamedTuple

import numpy as np

from ...problems import FlatOut
from ...problems.physics.tables import Polyline
from ..toolkit import Array, Profile
from ..toolkit.grids import kinetic_bounds

# To meet its signal a node sooner or later, a train needs very different speeds near it.
_NODES_AROUND_RELEASE, _WIDER_AROUND_RELEASE, _WIDEST_AROUND_RELEASE = 3, 3.0, 0.5

# A table's slope is taken over at least this range of speeds, so that its ripples do not count.
_LEAST_SLOPE_RANGE_MPS = 0.5


class TrustRegion(NamedTuple):
    """The reference's `extra_time_s` is the error that the solver's own simulation found in it.

    `widths` are the logarithms of the factors by which speeds may differ from the reference's.
    """

    reference: Profile
    widths: Array
    lowest_mps: Array
    highest_mps: Array

    def is_active(self, solution: Profile) -> bool:
        """Whether a solution has reached the edge of the region."""
        moved = abs(np.log(solution.speed_mps / self.reference.speed_mps))
        return bool((moved > 0.999 * self.widths).any())

    def lines_along(self, table: Polyline) -> list[list[float]]:
        """For each interval, an effort table's mean over the reference's speeds, and its slope."""
        speed = self.reference.speed_mps
        first, last = speed[:-1], speed[1:]
        force = table.mean(first, last)
        reach = np.maximum(self.highest_mps - speed, speed - self.lowest_mps)
        shift = np.maximum((reach[:-1] + reach[1:]) / 4, _LEAST_SLOPE_RANGE_MPS / 2)
        rise = table.mean(first + shift, last + shift) - table.mean(first - shift, last - shift)
        # A line that fell below nothing inside the region would forbid even coasting there.
        steepest = force / (2 * shift)
        return np.column_stack([force, np.clip(rise / (2 * shift), -steepest, steepest)]).tolist()


def region_about(
    reference: Profile, grid_m: Array, fastest: FlatOut, width: float, releases_m: Array
) -> TrustRegion:
    """Within the limits and the flat-out run, which bound E node by node."""
    route = reference.route
    lowest, highest = kinetic_bounds(route, grid_m)
    reachable = np.interp(grid_m, fastest.position_m, fastest.kinetic) * 1.01
    highest = np.clip(reachable, lowest, highest)
    kinetic = np.clip(reference.kinetic_at(grid_m), lowest, highest)
    same_grid = np.array_equal(grid_m, reference.position_m)
    extra_s = reference.extra_time_s if same_grid else 0.0
    centre = Profile(route, grid_m, kinetic, extra_s, reference.departures_s)

    widths = np.full(len(grid_m), width)
    wider = max(width, min(_WIDER_AROUND_RELEASE * width, _WIDEST_AROUND_RELEASE))
    for node in np.searchsorted(grid_m, releases_m).tolist():
        widths[max(node - _NODES_AROUND_RELEASE, 0) : node + _NODES_AROUND_RELEASE + 1] = wider
    factor = np.exp(2 * widths)
    ends = np.maximum(kinetic / factor, lowest), np.minimum(kinetic * factor, highest)
    return TrustRegion(centre, widths, np.sqrt(2 * ends[0]), np.sqrt(2 * ends[1]))
