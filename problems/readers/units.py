"""The units that files may state, by quantity, each with its size in the unit used inside."""

import re
import unicodedata
from fractions import Fraction

# Exact, so that 80 km/h is the same float in whichever file it stands.
Units = dict[str, Fraction]


def _units(sizes: dict[str, str]) -> Units:
    return {name: Fraction(size) for names, size in sizes.items() for name in names.split()}


LENGTH = _units(
    {
        "m metre metres meter meters": "1",
        "km kilometre kilometres kilometer kilometers": "1000",
        "ft": "0.3048",
        "mi mile miles": "1609.344",
    }
)
SPEED = _units({"m/s mps": "1", "km/h kph kmph km/hr": "5/18", "mph": "0.44704"})
SLOPE = _units({"‰ permille permil promille mm/m m/km o/oo 0/00": "1", "% percent pct": "10"})
FORCE = _units({"N": "1", "kN": "1000", "MN": "1000000"})
POWER = _units({"W": "1", "kW": "1000", "MW": "1000000"})
MASS = _units({"kg": "1", "t": "1000"})
TIME = _units({"s": "1", "min": "60", "h": "3600"})
AREA = _units({"m^2": "1"})
ACCELERATION = _units({"m/s^2": "1"})
RATIO = _units({"-": "1", "%": "1/100"})
FORCE_PER_SPEED = {
    f"{force}/({speed})": FORCE[force] / SPEED[speed]
    for force in ("N", "kN")
    for speed in ("m/s", "km/h")
}
FORCE_PER_SPEED_SQUARED = {
    f"{force}/({speed})^2": FORCE[force] / SPEED[speed] ** 2
    for force in ("N", "kN")
    for speed in ("m/s", "km/h")
} | _units({"kg/m": "1", "t/m": "1000"})


def squashed(text: str) -> str:
    """Without case, accents, spaces or punctuation: `Speed limit (km/h)` is `speedlimitkmh`."""
    return re.sub(r"[^\w%‰]|_", "", unicodedata.normalize("NFKD", text).casefold())


def size_of(unit: str, units: Units) -> Fraction | None:
    wanted = squashed(unit)
    return next((size for name, size in units.items() if squashed(name) == wanted), None)


def choices(units: Units) -> str:
    """One name for each size."""
    names: dict[Fraction, str] = {}
    for name, size in units.items():
        names.setdefault(size, name)
    return ", ".join(names.values())


def scaled(value: float, size: Fraction) -> float:
    return value * size.numerator / size.denominator


def tidy_m(position_m: float) -> float:
    """Drops the rounding error of a conversion or a subtraction, so that equal places are equal."""
    return round(position_m, 8) + 0.0
