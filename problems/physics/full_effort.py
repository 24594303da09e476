"""Braking curves and traction curves: the highest speeds that a train can keep to along a line."""

from math import inf

import numpy as np

from ..base import Array
from ..route import Route
from .motion import Motion
from .stretches import Stretches


def full_effort_curve(
    route: Route,
    position_m: Array,
    ceiling: Array,
    *,
    braking: bool,
    tolerance: float,
    binds_below: Array | None = None,
    floor: Array | float = -inf,
    reserve: float = 0.0,
) -> tuple[Array, Array]:
    """The highest E under a ceiling that full braking can come down from, or full traction reach.

    A braking curve is swept backwards from the last position, and a traction curve forwards.

    Args:
        route: The train and its line.
        position_m: The ends of the steps. No step may span two sections of the route.
        ceiling: The highest E at each position.
        braking: Whether to sweep a braking curve or a traction curve.
        tolerance: The error in E that the integration of one step may have.
        binds_below: For each step, the E at which the sweep must enter it for the effort to matter.
            Other steps are not integrated. By default these are the steps in which the train is at
            its speed limit and can hold it.
        floor: The effort alone never takes the curve below this E at a position.
        reserve: The share of each step's change in E that is left unused.

    Returns:
        E at each position, and the E with which each step would end but for the ceiling.
    """
    sections, order = route.section_at(position_m[:-1]), -1 if braking else 1
    if binds_below is None:
        resistance, lowest_n, highest_n = Stretches.of_sections(route).forces_n(route.limit_mps)
        holds = lowest_n <= resistance if braking else highest_n >= resistance
        binds_below = np.where(holds, route.limit_mps**2 / 2, inf)[sections]
    advance, demand_n = Motion(route, tolerance).advance, order * inf
    kinetic, *bounds = ceiling[::order].tolist()
    lowest = (floor + np.zeros(len(ceiling)))[::order][1:].tolist()
    steps = (row[::order].tolist() for row in (sections, order * np.diff(position_m), binds_below))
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
    return np.array(curve[::order]), np.array(unbounded[::order])
