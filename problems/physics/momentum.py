"""The least speed that a train must have, which is the counterpart of the flat-out run."""

from math import inf

import numpy as np

from ..base import Array
from ..route import Route
from .motion import Motion


def least_kinetic(route: Route, position_m: Array) -> Array:
    """The least E at each position; the halts must be among them.

    From it, full traction just gets the train over each ramp and neutral section, and up to each
    speed that it must have. After a flying start it is what full braking leaves.
    """
    floor, edges = route.minimum_kinetic, route.edges_m
    pull = route.envelope.traction.limit_n(route.minimum_speed_mps) * route.powered
    too_weak = pull < route.line_force_n + route.stock.running_resistance_n(route.minimum_speed_mps)
    required = {w.position_m: w.min_speed_mps**2 / 2 for w in route.windows if w.min_speed_mps}
    if not (too_weak.any() or required or route.halt_kinetic.max() > floor):
        return np.full(len(position_m), floor)

    grid, motion = np.union1d(position_m, edges), Motion(route)
    sections: list[int] = route.section_at(grid[:-1]).tolist()
    lengths: list[float] = np.diff(grid).tolist()
    weak: list[bool] = too_weak[sections].tolist()
    at_halt: list[bool] = np.isin(grid, route.halts_m).tolist()
    least = [max(floor, required.get(place, 0.0)) for place in grid.tolist()]
    least[0], least[-1] = route.halt_kinetic[[0, -1]].tolist()
    for k in reversed(range(len(lengths))):
        if (least[k + 1] > floor or weak[k]) and not at_halt[k]:
            least[k] = max(least[k], motion.advance(sections[k], least[k + 1], inf, -lengths[k]))
    braked = least[0]
    for k, length in enumerate(lengths):
        if braked <= floor or at_halt[k + 1]:
            break
        braked = motion.advance(sections[k], braked, -inf, length)
        least[k + 1] = max(least[k + 1], braked)
    return np.interp(position_m, grid, least)
