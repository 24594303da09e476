"""Braking curves and traction curves: the highest speeds that a train can keep to along a line."""

from functools import partial
from math import inf

import numpy as np

from ..base import Array
from ..route import Route
from .motion import Motion
from .stretches import Stretches


def _full_effort_curve(
    direction: int,
    route: Route,
    position_m: Array,
    ceiling: Array,
    tolerance: float,
    binds_below: Array | None = None,
    floor: Array | float = -inf,
    reserve: float = 0.0,
) -> tuple[Array, Array]:
    """The highest E under a ceiling that full braking can come down from, or full traction reach.

    Args:
        direction: −1 sweeps a braking curve backwards, and 1 a traction curve forwards.
        route: The train and its line.
        position_m: The ends of the steps. No step may span two sections of the route.
        ceiling: The highest E at each position.
        tolerance: The error in E that the integration of one step may have.
        binds_below: A step is integrated only if the sweep enters it below this E, as otherwise
            the ceiling sets the speed. The default is the speed limit, where the train can hold it.
        floor: The effort alone never takes the curve below this E at a position.
        reserve: The share of each step's change in E that is left unused.

    Returns:
        E at each position, and the E that each step would give but for the ceiling.
    """
    sections, order = route.section_at(position_m[:-1]), slice(None, None, direction)
    if binds_below is None:
        resistance, lowest_n, highest_n = Stretches.of_sections(route).forces_n(route.limit_mps)
        holds = highest_n >= resistance if direction > 0 else lowest_n <= resistance
        binds_below = np.where(holds, route.limit_mps**2 / 2, inf)[sections]
    advance, demand_n = Motion(route, tolerance).advance, direction * inf
    kinetic, *bounds = ceiling[order].tolist()
    lowest = (floor + np.zeros(len(ceiling)))[order][1:].tolist()
    steps = (
        row[order].tolist() for row in (sections, direction * np.diff(position_m), binds_below)
    )
    curve, unbounded = [kinetic], []
    for section, length, threshold, bound, least in zip(*steps, bounds, lowest, strict=True):
        if kinetic < threshold:
            reached = advance(section, kinetic, demand_n, length)
            reached = max(reached - reserve * abs(reached - kinetic), least)
            kinetic = min(reached, bound)
        else:
            reached, kinetic = kinetic, bound
        curve.append(kinetic)
        unbounded.append(reached)
    return np.array(curve[order]), np.array(unbounded[order])


braking_curve, traction_curve = partial(_full_effort_curve, -1), partial(_full_effort_curve, 1)
