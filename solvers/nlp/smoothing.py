"""Effort tables and efficiency maps with their corners rounded, as IPOPT needs two derivatives.

Rounding keeps a table's mean, so it gains as much speed as the real one does. What error in time
remains is found by the solver's own simulation, and corrected like any other.
"""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from ...problems.physics.formulary import Effort, Envelope, net_energy
from ...problems.physics.tables import EfficiencyMap, Polyline
from ..toolkit import Array
from ..toolkit.pulsing import with_pulses

# Each corner costs time in every iteration, so a table keeps only those that it needs to stay
# within this share of its values, and no more than this many.
_TABLE_ERROR_SHARE, _MOST_CORNERS = 1e-3, 120
# A map is a sum of products of a function of speed and one of load. More are more exact.
_MAP_ERROR, _MOST_PRODUCTS = 5e-4, 8
# Corners are rounded over at least this much speed or load. Less is truer, but harder to solve.
_LEAST_WIDTH_MPS, _LOAD_WIDTH = 0.3, 0.05
# The full effort behind a load may be this much less exact, as that hardly changes the efficiency.
_LOAD_ERROR_SHARE = 0.03
# An effort of nothing, in N per kg, would leave an interior-point method no interior.
_LEAST_EFFORT = 1e-4
# A limit on power is sampled at these multiples of the speed at which it sets in.
_ALONG_POWER_LIMIT = np.geomspace(1, 100, 120)

OfSpeed = Callable[[Any, Any], Any]


def rounding_width_mps(speed_change_mps: Array) -> Array:
    """The width at which rounding gives the mean over a step with this change of speed."""
    return np.maximum(abs(speed_change_mps) / np.sqrt(2), _LEAST_WIDTH_MPS)


def rounded_table(
    table: Polyline, inertia_kg: float, error_share: float = _TABLE_ERROR_SHARE
) -> OfSpeed:
    """The table's force per kg of inertia, as a function of speed and of the width of rounding."""
    speeds, forces = table.points
    forces = forces / inertia_kg + _LEAST_EFFORT
    return _rounded(speeds, forces, error_share * np.maximum(forces, forces.max() / 10))


def rounded_energy(envelope: Envelope) -> Callable[[Any, Any, Any, Any], Any]:
    """The energy per metre of traction and regeneration, at a speed and a width of rounding."""
    efforts = envelope.traction, envelope.regenerative
    drawn, returned = (
        _rounded_efficiency(*each, envelope.inertia_kg)
        for each in zip(efforts, envelope.efficiencies, envelope.efficiency_maps, strict=True)
    )

    def energy(traction: Any, regenerative: Any, speed: Any, width: Any) -> Any:
        efficiencies = drawn(traction, speed, width), returned(regenerative, speed, width)
        return net_energy(traction, regenerative, *efficiencies)

    return energy


def _rounded_efficiency(
    effort: Effort, constant: float, mapped: EfficiencyMap | None, inertia_kg: float
) -> Callable[[Any, Any, Any], Any]:
    if mapped is None or not effort.max_force_n:
        return lambda force, speed, width: constant
    full_effort = rounded_table(_as_table(effort), inertia_kg, _LOAD_ERROR_SHARE)
    products = _products(with_pulses(mapped))
    least = mapped.grid.min() / 2

    def efficiency(force: Any, speed: Any, width: Any) -> Any:
        load = force / full_effort(speed, width)
        value = sum(one(speed, width) * other(load, _LOAD_WIDTH) for one, other in products)
        return ca.fmax(value, least)

    return efficiency


def _as_table(effort: Effort) -> Polyline:
    """The limits on force and power, and the table, as one table."""
    speeds = np.append(1.0, effort.table.x if effort.table else ())
    if np.isfinite(effort.corner_speed_mps):
        speeds = np.append(speeds, effort.corner_speed_mps * _ALONG_POWER_LIMIT)
    speeds = np.unique(np.maximum(speeds, 1e-3))
    return Polyline(tuple(speeds.tolist()), tuple(effort.limit_n(speeds).tolist()))


def _products(mapped: EfficiencyMap) -> list[tuple[OfSpeed, OfSpeed]]:
    """The map's singular value decomposition, as far as it matters."""
    speeds, loads, rest = np.array(mapped.speeds_mps), np.array(mapped.loads), mapped.grid
    if len(loads) > 1 and loads[-1] == 1:
        # Most driving is at full load, which must not be a corner that rounding would shift.
        beyond = rest[:, -1] + (rest[:, -1] - rest[:, -2]) * _LOAD_WIDTH / (1 - loads[-2])
        loads, rest = np.append(loads, 1 + _LOAD_WIDTH), np.column_stack([rest, beyond])
    left, sizes, right = np.linalg.svd(rest, full_matrices=False)
    products = []
    factors = list(zip(left.T * sizes[:, None], right, strict=True))
    for by_speed, by_load in factors[:_MOST_PRODUCTS]:
        if abs(rest).max() <= _MAP_ERROR:
            break
        of_speed = _rounded(speeds, by_speed, _MAP_ERROR / abs(by_load).max())
        products.append((of_speed, _rounded(loads, by_load, _MAP_ERROR / abs(by_speed).max())))
        rest = rest - np.outer(by_speed, by_load)
    return products


def _rounded(x: Array, y: Array, allowed_error: Array | float) -> OfSpeed:
    """A polyline's mean under a triangle that reaches `width` to either side."""
    kept = np.unique([0, len(x) - 1])
    while len(kept) < _MOST_CORNERS:
        error = abs(y - np.interp(x, x[kept], y[kept])) / allowed_error
        if error.max() <= 1:
            break
        kept = np.union1d(kept, [error.argmax()])
    bends = np.diff(np.diff(y[kept]) / np.diff(x[kept]), prepend=0, append=0)
    corners = list(zip(x[kept].tolist(), bends.tolist(), strict=True))

    def rounded(at: Any, width: Any) -> Any:
        exact = sum(bend * ca.fmax(at - corner, 0) for corner, bend in corners)
        near = sum(bend * ca.fmax(width - ca.fabs(at - corner), 0) ** 3 for corner, bend in corners)
        return float(y[0]) + exact + near / (6 * width**2)

    return rounded
