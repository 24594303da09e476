"""The fastest run of one train alone: full traction, the limit, full braking."""

from dataclasses import dataclass
from math import inf

import numpy as np

from ..base import Array
from ..errors import InfeasibleError
from ..route import Route
from .formulary import interval_time
from .motion import Motion


@dataclass(frozen=True, eq=False)
class FlatOut:
    """E = v²/2 is linear between positions, and no run has more of it anywhere.

    `moving_time_s` counts from the departure and leaves dwells out.
    """

    position_m: Array
    kinetic: Array
    moving_time_s: Array


def subdivide(edges_m: Array, longest_m: float | Array) -> Array:
    """Cut each interval into the fewest equal parts that are at most `longest_m` long."""
    lengths = np.diff(edges_m)
    parts = np.maximum(np.ceil(lengths / longest_m - 1e-9), 1).astype(int)
    owner = np.repeat(np.arange(len(parts)), parts)
    within = np.arange(len(owner)) - np.repeat(np.cumsum(parts) - parts, parts)
    return np.append(edges_m[owner] + within * (lengths / parts)[owner], edges_m[-1])


def interval_times_s(position_m: Array, kinetic: Array) -> Array:
    """The time from each position to the next, at constant acceleration."""
    speed = np.sqrt(2 * kinetic)
    return interval_time(np.diff(position_m), speed[:-1], speed[1:])


def kinetic_ceiling(route: Route, position_m: Array) -> Array:
    """The highest E that limits, halts and speed windows allow at each position."""
    ceiling = route.limit_at(position_m) ** 2 / 2
    for window in route.windows:
        if window.max_speed_mps < inf:
            here = position_m == window.position_m
            ceiling[here] = np.minimum(ceiling[here], window.max_speed_mps**2 / 2)
    ceiling[np.isin(position_m, route.halts_m)] = route.minimum_kinetic
    return ceiling


def flat_out(route: Route, step_m: float = 10.0) -> FlatOut:
    """Raises InfeasibleError at a slope that the train cannot climb or brake on."""
    position = subdivide(route.edges_m, step_m)
    sections: list[int] = route.section_at(position[:-1]).tolist()
    lengths: list[float] = np.diff(position).tolist()
    # Long steps serve as first guesses, so their integration may be less exact too.
    motion = Motion(route, tolerance=1e-6 * step_m**3)
    floor = route.minimum_kinetic * (1 - 1e-9)

    kinetic: list[float] = kinetic_ceiling(route, position).tolist()
    limits: list[float] = (route.limit_mps[sections] ** 2 / 2).tolist()

    def step(k: int, start: float, demand_n: float, distance_m: float) -> float:
        # Where the train holds the limit, only the sign of the change counts.
        if start >= limits[k]:
            change = distance_m * motion.acceleration(sections[k], start, demand_n)
            if change >= 0:
                return start + change
        return motion.advance(sections[k], start, demand_n, distance_m)

    braked_from, reached = [0.0] * len(lengths), [0.0] * len(lengths)
    for k in reversed(range(len(lengths))):
        braked_from[k] = step(k, kinetic[k + 1], -inf, -lengths[k])
        if braked_from[k] < floor:
            raise InfeasibleError(_cannot_brake(route, motion, sections[k]))
        kinetic[k] = min(kinetic[k], braked_from[k])
    braking = np.array([braked_from, kinetic[1:]])
    for k, length in enumerate(lengths):
        reached[k] = step(k, kinetic[k], inf, length)
        if reached[k] < floor:
            lasts = (kinetic[k] - floor) / (kinetic[k] - reached[k])
            place = position[k] + lasts * length
            raise InfeasibleError(_cannot_climb(route, motion, sections[k], place))
        kinetic[k + 1] = min(kinetic[k + 1], reached[k])
    pulling = np.array([kinetic[:-1], reached])
    holding = np.array([limits, limits])

    position, fastest = _with_switches(position, np.array(kinetic), [pulling, holding, braking])
    times = np.concatenate([[0.0], np.cumsum(interval_times_s(position, fastest))])
    return FlatOut(position, fastest, times)


def minimum_running_time_s(route: Route) -> float:
    """Dwells included; signalling and time windows left out."""
    return float(flat_out(route).moving_time_s[-1]) + sum(leg.dwell_s for leg in route.legs)


def _with_switches(position: Array, kinetic: Array, lines: list[Array]) -> tuple[Array, Array]:
    """Add the points inside steps at which pulling, holding and braking give way to each other."""
    places, values = [position], [kinetic]
    for one, other in ((0, 1), (1, 2), (0, 2)):
        start, end = lines[one] - lines[other]
        steps = np.flatnonzero((start * end < 0) & (np.minimum(abs(start), abs(end)) > 1e-6))
        share = start[steps] / (start - end)[steps]
        heights = [line[0, steps] + share * (line[1, steps] - line[0, steps]) for line in lines]
        lowest = heights[one] <= np.min(heights, axis=0) + 1e-9
        places.append((position[steps] + share * np.diff(position)[steps])[lowest])
        values.append(heights[one][lowest])
    unique, first = np.unique(np.concatenate(places), return_index=True)
    return unique, np.concatenate(values)[first]


def _cannot_climb(route: Route, motion: Motion, section: int, position_m: float) -> str:
    available, needed = motion.forces(section, route.minimum_kinetic, inf)
    return (
        f"train {route.train.name!r} cannot climb the slope at {position_m:.0f} m: "
        f"it needs {needed / 1e3:.1f} kN there and has {available / 1e3:.1f} kN"
    )


def _cannot_brake(route: Route, motion: Motion, section: int) -> str:
    available, needed = motion.forces(section, route.minimum_kinetic, -inf)
    start, end = route.edges_m[section : section + 2]
    return (
        f"train {route.train.name!r} cannot brake on the descent from {start:.0f} m to "
        f"{end:.0f} m: it needs {-needed / 1e3:.1f} kN there and has {-available / 1e3:.1f} kN"
    )
