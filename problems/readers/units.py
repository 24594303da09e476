"""The units that files may use, each with its size in SI (or, for gradients, in per mille)."""

import re
import unicodedata
from fractions import Fraction

# Sizes are exact fractions, so that 80 km/h gives the same float in every kind of file.
Units = dict[str, Fraction]


def _units(sizes: dict[str, str]) -> Units:
    return {name: Fraction(size) for names, size in sizes.items() for name in names.split()}


LENGTH = _units(
    {
        "m metre metres meter meters 米 м": "1",
        "km kilometre kilometres kilometer kilometers 公里 千米 км": "1000",
        "ft": "0.3048",
        "mi mile miles": "1609.344",
    }
)
SPEED = _units(
    {
        "m/s mps": "1",
        "km/h kph kmph km/hr 公里/小时 км/ч": "5/18",
        "mph mi/h": "0.44704",
    }
)
SLOPE = _units({"‰ permille permil promille mm/m m/km o/oo 0/00": "1", "% percent pct": "10"})
FORCE = _units({"N": "1", "kN": "1000", "MN": "1000000"})
POWER = _units({"W": "1", "kW": "1000", "MW": "1000000"})
MASS = _units({"kg": "1", "t": "1000"})
TIME = _units({"s": "1", "min": "60", "h": "3600"})
AREA = _units({"m^2 sqm": "1"})
ACCELERATION = _units({"m/s^2": "1"})
RATIO = _units({"-": "1", "%": "1/100"})
ALL_UNITS = LENGTH | SPEED | SLOPE | FORCE | POWER | MASS | TIME | AREA
_PAIRS = [(force, speed) for force in ("N", "kN") for speed in ("m/s", "km/h")]
FORCE_PER_SPEED = {f"{force}/({speed})": FORCE[force] / SPEED[speed] for force, speed in _PAIRS}
FORCE_PER_SPEED_SQUARED = {
    f"{force}/({speed})^2": FORCE[force] / SPEED[speed] ** 2 for force, speed in _PAIRS
} | _units({"kg/m": "1", "t/m": "1000"})


def simplified(text: str) -> str:
    """Drop case, accents, spaces and punctuation: `Speed limit (km/h)` gives `speedlimitkmh`."""
    return re.sub(r"[^\w%‰]|_", "", unicodedata.normalize("NFKD", text).casefold())


def size_of(unit: str, units: Units) -> Fraction | None:
    wanted = simplified(unit)
    return next((size for name, size in units.items() if simplified(name) == wanted), None)


def choices(units: Units) -> str:
    """List the units for a message, with one spelling of each."""
    names: dict[Fraction, str] = {}
    for name, size in units.items():
        names.setdefault(size, name)
    return ", ".join(names.values())


def scaled(value: float, size: Fraction) -> float:
    return value * size.numerator / size.denominator


def rounded_m(position_m: float) -> float:
    """Remove the rounding error of a conversion, so that the same place compares as equal."""
    return round(position_m, 8) + 0.0
