"""The few forces among which the best one always is, and bounds on them between speeds.

Energy is piecewise linear in the force. So whatever a gain in speed is worth, it is best to pull in
full, to coast, to regenerate in full or to brake in full. An efficiency map adds part loads.
"""

from math import ceil, inf
from typing import NamedTuple

import numpy as np

from ...problems import Route
from ...problems.base import Array
from ...problems.physics.formulary import Effort, Envelope, net_energy, running_resistance
from ...problems.physics.tables import EfficiencyMap

# A range of loads counts with its best efficiency. It is cut so that the efficiency falls by this
# at most along it, into this many parts at most. More parts give a tighter bound, and take longer.
_EFFICIENCY_STEP, _MOST_LOADS = 1e-3, 64
_SLOWEST_MPS = 1e-9


class EffortRange(NamedTuple):
    least: Array
    most: Array


class Driving(NamedTuple):
    """Per kg of inertia, for each kind of force, each section and each speed."""

    acceleration: Array
    energy_per_metre: Array


def with_corners(speed_mps: Array, envelope: Envelope) -> Array:
    """These increasing speeds, and those among them at which a limit or a map has a corner."""
    corners: list[float] = []
    for effort in (envelope.traction, envelope.regenerative, envelope.friction):
        corners += [effort.corner_speed_mps, *(effort.table.x if effort.table else ())]
    for mapped in envelope.efficiency_maps:
        corners += mapped.speeds_mps if mapped else ()
    return np.union1d(speed_mps, [at for at in corners if speed_mps[0] < at < speed_mps[-1]])


def effort_range_n(effort: Effort, speed_mps: Array) -> EffortRange:
    """Bounds on an effort's limit between each two speeds, which must include its corners."""
    pieces = np.array(_pieces_n(effort, speed_mps))
    ends = np.array([pieces[:, :-1], pieces[:, 1:]])
    return EffortRange(ends.min(axis=(0, 1)), ends.max(axis=0).min(axis=0))


def driving(route: Route, sections: np.ndarray, speed_mps: Array, proven: bool) -> Driving:
    """The candidate forces at these speeds: a row of them for each section, or one row for all.

    If `proven`, the speeds increase and include the corners. Forces and efficiencies are then
    raised so far that linear interpolation between the speeds never understates them.
    """
    envelope, speed = route.envelope, np.atleast_2d(speed_mps)
    inertia, (rolling, linear, _) = envelope.inertia_kg, route.stock.resistance_n
    drag, powered = route.drag[sections, None], route.powered[sections, None]
    static = rolling + route.line_force_n[sections, None]
    resistance = running_resistance(static, linear, drag, speed, speed**2)
    lowest = _lowest_chords if proven else _lowest

    slowest, quickest = envelope.acceleration_range_mps2
    most_pull = [np.maximum(resistance + inertia * quickest, 0)] if quickest < inf else []
    # This limit is concave in the speed, so it bulges above its chords.
    bulge = drag * beside(np.diff(speed) ** 2) / 4 if proven else 0.0
    most_brake = [np.maximum(bulge - resistance - inertia * slowest, 0)] if slowest > -inf else []

    def motors_n(effort: Effort, load: float, most: list[Array]) -> Array:
        return powered * lowest([*(load * piece for piece in _pieces_n(effort, speed)), *most])

    nothing = 0 * resistance
    forces, energies = [nothing], [nothing]
    (drawn, returned), (drawing, returning) = envelope.efficiencies, envelope.efficiency_maps
    for load, efficiency in _loads(drawing, drawn, speed, proven):
        forces.append(motors_n(envelope.traction, load, most_pull))
        energies.append(net_energy(forces[-1], 0.0, efficiency, 0.0))
    regenerated = nothing
    if envelope.regenerative.max_force_n:
        for load, efficiency in _loads(returning, returned, speed, proven):
            forces.append(-motors_n(envelope.regenerative, load, most_brake))
            energies.append(regenerated := net_energy(0.0, -forces[-1], 1.0, efficiency))
    if envelope.friction.max_force_n:
        both = motors_n(envelope.regenerative, 1.0, []) + lowest(
            _pieces_n(envelope.friction, speed)
        )
        forces.append(-lowest([both, *most_brake]))
        energies.append(regenerated)
    return Driving((np.array(forces) - resistance) / inertia, np.array(energies) / inertia)


def beside(per_cell: Array) -> Array:
    """At each speed, the larger of the values on the cells to either side."""
    padded = np.concatenate([per_cell[..., :1], per_cell, per_cell[..., -1:]], axis=-1)
    return np.maximum(padded[..., :-1], padded[..., 1:])


def _pieces_n(effort: Effort, speed_mps: Array) -> list[Array]:
    """The limit is the least of these. Each is convex and monotone between two corners."""
    pieces = [np.full(speed_mps.shape, effort.max_force_n)]
    if effort.max_force_n and effort.max_power_w < inf:
        pieces.append(effort.max_power_w / np.maximum(speed_mps, _SLOWEST_MPS))
    return [*pieces, effort.table.at(speed_mps)] if effort.table else pieces


def _lowest(pieces: list[Array]) -> Array:
    return np.min(np.broadcast_arrays(*pieces), axis=0)


def _lowest_chords(pieces: list[Array]) -> Array:
    """On each cell, the chord of any one convex piece lies above the least of all the pieces."""
    if len(pieces) == 1:
        return pieces[0]
    stacked = np.array(np.broadcast_arrays(*pieces))
    chosen = (stacked[..., :-1] + stacked[..., 1:]).argmin(axis=0)[None]
    values = stacked.min(axis=0)
    for end in (np.s_[..., :-1], np.s_[..., 1:]):
        values[end] = np.maximum(values[end], np.take_along_axis(stacked[end], chosen, axis=0)[0])
    return values


def _loads(
    mapped: EfficiencyMap | None, constant: float, speed_mps: Array, proven: bool
) -> list[tuple[float, Array | float]]:
    """Shares of the full effort, up to 1, each with its efficiency.

    If `proven`, that is the best efficiency at any load down to the share before.
    """
    if mapped is None:
        return [(1.0, constant)]
    loads = np.union1d(mapped.loads, [0.0, 1.0])
    by_load = mapped.at(np.array(mapped.speeds_mps)[:, None], loads)
    falls = np.maximum(-np.diff(by_load).min(axis=0), 0)
    step = max(_EFFICIENCY_STEP, falls.sum() / _MOST_LOADS) * (1 if proven else 20)
    parts = [max(ceil(fall / step), 1) for fall in falls]
    cuts = [np.linspace(a, b, n + 1)[1:] for a, b, n in zip(loads, loads[1:], parts, strict=False)]
    loads = np.concatenate([[0.0], *cuts])
    values = np.array([mapped.at(speed_mps, load) for load in loads.tolist()])
    best = values[1:]
    if proven:
        # A bilinear function is highest at a corner of its cell.
        best = np.maximum(values[:-1], values[1:])
        best = beside(np.maximum(best[..., :-1], best[..., 1:]))
    return list(zip(loads[1:].tolist(), best, strict=True))
