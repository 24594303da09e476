"""Where a train comes to rest if it brakes with all that it has."""

import numpy as np

from ..base import Array
from ..route import Route
from .stretches import Stretches

# A step of the integration is at most this long, and changes E by at most this share of it.
_LONGEST_STEP_M, _LARGEST_CHANGE = 25.0, 0.04
# Near rest, a step may change E by this many J/kg instead, or the steps would never end.
_LAST_CHANGE = 0.02
# The last gradient is assumed beyond the end of the route. A train that runs this far is a runaway.
_RUNAWAY_M = 2e4
# The brakes are tried at this many speeds, beside those at which their tables have a corner.
_SPEEDS_TRIED = 33


def full_braking_mps2(route: Route, stretches: Stretches, speed_mps: Array) -> Array:
    """The deceleration under both brakes, the resistance and the gradient.

    `max_deceleration_mps2` does not count, as it is a limit for comfort. The model knows no speed
    below the minimum, so there the brakes keep the force that they have at the minimum speed.
    """
    speed = np.maximum(speed_mps, route.minimum_speed_mps)
    brakes_n = route.envelope.braking_limit_n(speed, powered=stretches.powered)
    return (brakes_n + stretches.resistance_n(speed_mps)) / route.stock.inertia_kg


def weakest_braking_mps2(route: Route, top_speed_mps: float) -> Array:
    """For each section of a route, the least of `full_braking_mps2` at any speed up to this one."""
    stock, sections = route.stock, Stretches.of_sections(route)
    corners = [row.speed_mps for row in (*stock.braking_effort, *stock.regenerative_effort)]
    speeds = np.append(np.linspace(0, top_speed_mps, _SPEEDS_TRIED), corners)
    speeds = speeds[speeds <= top_speed_mps]
    return full_braking_mps2(route, sections, speeds[:, None]).min(axis=0)


def stopping_points_m(route: Route, position_m: Array, speed_mps: Array) -> Array:
    """Where the front comes to rest, for a train that starts to brake at each place and speed."""
    sections, runaway_m = Stretches.of_sections(route), route.destination_m + _RUNAWAY_M
    section_ends_m = np.append(route.edges_m[1:-1], np.inf)
    found = np.array(position_m, dtype=float)
    moving = np.flatnonzero(speed_mps > 0)
    position, kinetic = found[moving], speed_mps[moving] ** 2 / 2
    # All trains advance together by the midpoint rule. Each step stays within one section.
    while len(moving):
        index = route.section_at(position)
        here = sections[index]
        rate = full_braking_mps2(route, here, np.sqrt(2 * kinetic))
        change = np.maximum(_LARGEST_CHANGE * kinetic, _LAST_CHANGE)
        longest = np.minimum(change / (abs(rate) + 1e-12), _LONGEST_STEP_M)
        end = np.minimum(position + longest, section_ends_m[index])
        midway = np.maximum(kinetic - rate * (end - position) / 2, kinetic / 2)
        rate = full_braking_mps2(route, here, np.sqrt(2 * midway))
        left = kinetic - rate * (end - position)
        found[moving] = np.where(left > 0, end, position + kinetic / np.maximum(rate, 1e-300))
        goes_on = (left > 0) & (end < runaway_m)
        moving, position, kinetic = moving[goes_on], end[goes_on], left[goes_on]
    return found
