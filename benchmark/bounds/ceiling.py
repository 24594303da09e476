"""A proven upper limit on E along a route.

The flat-out run is integrated numerically, and so may be slightly too slow. Here the speeds are cut
into narrow cells, and the train gets the highest acceleration that it has anywhere in each cell.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...problems import Route
from ...problems.base import Array
from ...problems.physics.flat_out import kinetic_ceiling
from ...problems.physics.formulary import running_resistance
from .efforts import effort_range_n, with_corners

# More cells give a lower ceiling, and take longer. They are crossed in batches of this many.
_CELLS, _BATCH = 4000, 400

# The highest gain in E per metre on a section, for some cells of speed
Gain = Callable[[int, np.ndarray], Array]


class KineticLimit(NamedTuple):
    """A limit on E, linear between its positions and none outside them. One repeats at a jump."""

    position_m: Array
    kinetic: Array

    def at_ends(self, edges_m: Array) -> Array:
        """The limit just after the start of each step, and just before its end."""
        position, kinetic = self
        ends = []
        for at, side in ((edges_m[:-1], "right"), (edges_m[1:], "left")):
            after = position.searchsorted(at, side=side)  # type: ignore[call-overload]
            inside = (after > 0) & (after < len(position))
            after = np.clip(after, 1, len(position) - 1)
            length = np.maximum(position[after] - position[after - 1], 1e-300)
            share = np.clip(at - position[after - 1], 0, length) / length
            value = kinetic[after - 1] + share * (kinetic[after] - kinetic[after - 1])
            ends.append(np.where(inside, value, np.inf))
        return np.array(ends)


def lowest_at_ends(limits: Sequence[KineticLimit], edges_m: Array) -> Array:
    return np.min([limit.at_ends(edges_m) for limit in limits], axis=0)


def flat_out_limits(route: Route) -> list[KineticLimit]:
    """What traction can reach from the places behind, and what the brakes allow for those ahead."""
    envelope, inertia = route.envelope, route.stock.inertia_kg
    speed = with_corners(np.linspace(0, route.limit_mps.max(), _CELLS + 1), envelope)
    traction, regenerative, friction = (
        effort_range_n(effort, speed)
        for effort in (envelope.traction, envelope.regenerative, envelope.friction)
    )
    rolling, linear, _ = route.stock.resistance_n
    slowest, quickest = envelope.acceleration_range_mps2

    def resistance_n(section: int, at: Array) -> Array:
        static = rolling + route.line_force_n[section]
        return running_resistance(static, linear, route.drag[section], at, at * at)

    def pulling(section: int, cells: np.ndarray) -> Array:
        least, powered = resistance_n(section, speed[cells]), route.powered[section]
        pulled = np.minimum((powered * traction.most[cells] - least) / inertia, quickest)
        # On a descent that is too steep for the brakes, the limit on acceleration cannot hold.
        held = powered * regenerative.least[cells] + friction.least[cells] + least
        return np.maximum(pulled, -held / inertia)

    def braking(section: int, cells: np.ndarray) -> Array:
        most, powered = resistance_n(section, speed[cells + 1]), route.powered[section]
        brakes = powered * regenerative.most[cells] + friction.most[cells]
        braked = np.minimum((brakes + most) / inertia, -slowest)
        return np.maximum(braked, (most - powered * traction.least[cells]) / inertia)

    return [_sweep(route, speed**2 / 2, pulling, 1), _sweep(route, speed**2 / 2, braking, -1)]


def _sweep(route: Route, levels: Array, gain: Gain, direction: int) -> KineticLimit:
    edges = route.edges_m
    ceiling, at_halt = kinetic_ceiling(route, edges), np.isin(edges, route.halts_m)
    positions, kinetics, kinetic = [], [], 0.0
    for section in range(len(edges) - 1)[::direction]:
        start, end = (section, section + 1)[::direction]
        kinetic = ceiling[start] if at_halt[start] else min(kinetic, ceiling[start])
        length, top = abs(edges[end] - edges[start]), route.limit_mps[section] ** 2 / 2
        distance, reached = _cross(levels, gain, section, kinetic, length, top)
        places = np.clip(edges[start] + direction * distance, *edges[section : section + 2])
        places[-1], kinetic = edges[end], reached[-1]
        positions.append(places)
        kinetics.append(reached)
    return KineticLimit(*(np.concatenate(parts)[::direction] for parts in (positions, kinetics)))


def _cross(
    levels: Array, gain: Gain, section: int, kinetic: float, length_m: float, top: float
) -> tuple[Array, Array]:
    """Distances and E over one section. E rises or falls from cell to cell while it can."""
    count = len(levels) - 1
    above = min(int(levels.searchsorted(kinetic, side="right")) - 1, count - 1)
    rises = gain(section, np.array([above]))[0] > 0
    if rises:
        cells = np.arange(above, min(int(levels.searchsorted(top)), count) if kinetic < top else 0)
    else:
        cells = np.arange(int(levels.searchsorted(kinetic)) - 1, 0, -1)
    distance, reached = [np.zeros(1)], [np.array([kinetic])]
    for first in range(0, len(cells), _BATCH):
        batch = cells[first : first + _BATCH]
        slope = gain(section, batch)
        goes_on = int(np.cumprod(slope > 0 if rises else slope < 0).sum())
        if goes_on:
            ends = np.minimum(levels[batch[:goes_on] + rises], top)
            steps = np.diff(ends, prepend=reached[-1][-1]) / slope[:goes_on]
            distance.append(distance[-1][-1] + steps.cumsum())
            reached.append(ends)
        if goes_on < len(batch) or distance[-1][-1] >= length_m:
            break
    places, values = np.concatenate(distance), np.concatenate(reached)
    inside = places < length_m
    last = np.interp(length_m, places, values)
    return np.append(places[inside], length_m), np.append(values[inside], last)
