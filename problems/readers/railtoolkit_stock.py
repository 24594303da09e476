"""Rolling stock from railtoolkit's vehicles, with the formulas and defaults of TrainRuns.jl.

The formulas are from Wende, Fahrdynamik des Schienenverkehrs (2003), as TrainRuns.jl cites them.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..base import Array
from .railtoolkit_vehicles import Vehicle
from .units import SPEED, scaled

# The resistance formulas are stated with standard gravity.
_STANDARD_GRAVITY_MPS2 = 9.80665
_REFERENCE_SPEED_MPS = 100 / 3.6
_HEAD_WIND_MPS = 15 / 3.6
_ADHESION = 0.2
_PASSENGER_BRAKING_MPS2, _FREIGHT_BRAKING_MPS2 = 0.375, 0.225
# The file gives a deceleration and no force. The brake is sized to keep it on this descent.
_STEEPEST_DESCENT = 0.04


def railtoolkit_stock(vehicles: Sequence[Vehicle], beside: Mapping[str, Any]) -> dict[str, Any]:
    """Return the data of a Stock, fully loaded. Keys `beside` the file override it."""
    powered = [vehicle for vehicle in vehicles if vehicle.is_powered]
    wagons = [vehicle for vehicle in vehicles if not vehicle.is_powered]
    is_passenger = any(each.vehicle_type in ("passenger", "multiple unit") for each in vehicles)
    mass_kg = 1000 * sum(each.mass + each.load_limit for each in vehicles)
    factors = [each.rotating_mass_factor for each in vehicles]
    factor = max(float(np.average(factors, weights=[each.mass for each in vehicles])), 1.0)
    braking_mps2 = min(
        (-each.a_braking for each in powered if each.a_braking),
        default=_PASSENGER_BRAKING_MPS2 if is_passenger else _FREIGHT_BRAKING_MPS2,
    )
    resistance_n = sum(
        map(_powered_resistance_n, powered), _wagon_resistance_n(wagons, is_passenger)
    )
    from_file = {
        "mass_kg": mass_kg,
        "rotating_mass_factor": factor,
        "length_m": round(sum(each.length for each in vehicles), 6),
        "max_speed_mps": scaled(min(each.speed_limit for each in vehicles), SPEED["km/h"]),
        "resistance_n": resistance_n.tolist(),
        "tractive_effort": _tractive_effort(powered),
        "max_deceleration_mps2": braking_mps2,
    }
    data = from_file | dict(beside)
    if "braking_effort" not in beside:
        data.setdefault("max_braking_n", _brake_n(from_file, beside))
    return data


def _brake_n(from_file: Mapping[str, Any], beside: Mapping[str, Any]) -> float:
    """The braking force that keeps the train's deceleration on the steepest descent.

    A mass or a deceleration that is set beside the file counts, if it is a usable number.
    """

    def stated(key: str) -> float:
        value = beside.get(key)
        return value if isinstance(value, int | float) and 0 < value < 1e9 else from_file[key]

    inertial = stated("rotating_mass_factor") * stated("max_deceleration_mps2")
    return stated("mass_kg") * (inertial + _STANDARD_GRAVITY_MPS2 * _STEEPEST_DESCENT)


def _davis_n(mass_t: float, base: float, rolling: float, air: float, wind_mps: float) -> Array:
    """Expand weight × (base + rolling v/v₀ + air ((v + wind)/v₀)²) ‰ into A, B and C."""
    drag = air / _REFERENCE_SPEED_MPS**2
    terms = [base + drag * wind_mps**2, rolling / _REFERENCE_SPEED_MPS + 2 * drag * wind_mps, drag]
    return mass_t * _STANDARD_GRAVITY_MPS2 * np.array(terms)


def _powered_resistance_n(unit: Vehicle) -> Array:
    """`base_resistance` is that of the driven axles, and `rolling_resistance` of the others."""
    driven = unit.driven_mass / unit.mass
    axles = driven * unit.base_resistance + (1 - driven) * unit.rolling_resistance
    return _davis_n(unit.mass, axles, 0.0, unit.air_resistance, _HEAD_WIND_MPS)


def _wagon_resistance_n(wagons: Sequence[Vehicle], is_passenger: bool) -> Array:
    """Sauthoff's formula for coaches or Strahl's for freight, with mean coefficients."""
    if not wagons:
        return np.zeros(3)
    mass_t = sum(each.mass + each.load_limit for each in wagons)
    coefficients = [(w.base_resistance, w.rolling_resistance, w.air_resistance) for w in wagons]
    base, rolling, air = np.mean(coefficients, axis=0)
    if is_passenger:
        return _davis_n(mass_t, base, rolling, air, _HEAD_WIND_MPS)
    return _davis_n(mass_t, base, 0.0, air, 0.0)


def _tractive_effort(powered: Sequence[Vehicle]) -> list[dict[str, float]]:
    """The sum over all powered vehicles. One without a table pulls at the limit of adhesion."""
    tables = [
        np.transpose(
            unit.tractive_effort
            or [(0.0, 1000 * unit.driven_mass * _STANDARD_GRAVITY_MPS2 * _ADHESION)]
        )
        for unit in powered
    ]
    speeds_kmh = np.unique(np.concatenate([table[0] for table in tables]))
    forces_n = sum(np.interp(speeds_kmh, *table) for table in tables)
    return [
        {"speed_mps": scaled(speed, SPEED["km/h"]), "force_n": force}
        for speed, force in zip(speeds_kmh.tolist(), np.asarray(forces_n).tolist(), strict=True)
    ]
