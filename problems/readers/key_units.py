"""Lets a key in m/s, kg, N, W or m be written in km/h, tonnes, kN, kW or km.

The rule goes by the end of a key, so it covers every key of the data model without listing any.
"""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from .schema import keys_of, known_keys, type_of_child
from .toml_lines import Location
from .units import FORCE, LENGTH, MASS, POWER, SPEED, scaled

# For each SI ending: the other ending, and the size of its unit in SI.
_OTHER_ENDINGS = {
    "mps": ("kmh", SPEED["km/h"]),
    "kg": ("t", MASS["t"]),
    "n": ("kn", FORCE["kN"]),
    "w": ("kw", POWER["kW"]),
    "m": ("km", LENGTH["km"]),
}
_SIZES = {f"_{ending}": size for ending, size in _OTHER_ENDINGS.values()}
# How a quantity appears in the data model's messages, and how it is quoted instead.
_IN_MESSAGES = {"_kmh": ("m/s", "{:.5g} km/h"), "_km": ("m", "{:g} km")}
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]?\d+)?"


def other_spellings(si_keys: Iterable[Any]) -> dict[str, str]:
    """Map each other spelling, such as `mass_t`, to its key among `si_keys`."""
    split = [key.rpartition("_") for key in si_keys if isinstance(key, str)]
    return {
        f"{stem}_{_OTHER_ENDINGS[ending][0]}": f"{stem}_{ending}"
        for stem, _, ending in split
        if stem and ending in _OTHER_ENDINGS
    }


def in_si(value: Any, written_key: str) -> Any:
    """Convert a number or a list of numbers. Anything else is left for validation to refuse."""
    if isinstance(value, list):
        return [in_si(each, written_key) for each in value]
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return value
    size = _size(written_key)
    # Rounding makes 1.1 km exactly 1100 m.
    converted = float(f"{scaled(number, size):.15g}") if size > 1 else scaled(number, size)
    return value if isinstance(value, bool) else converted


class WrittenKeys:
    """Remembers which keys were not written in SI, so that messages can quote the user."""

    def __init__(self) -> None:
        self._keys: dict[Location, str] = {}

    def convert(self, node: Any, annotation: Any, at: Location = ()) -> Iterator[Location]:
        """Turn all keys in `node` into SI. Yield the place of each that was given in both units."""
        if isinstance(node, dict) and any(key.endswith(tuple(_SIZES)) for key in node):
            for written, key in other_spellings(known_keys(annotation, node)).items():
                if written in node and key in node:
                    del node[written]
                    yield (*at, key)
                elif written in node:
                    node[key] = in_si(node.pop(written), written)
                    self.record((*at, key), written)
        for key in keys_of(node):
            if isinstance(node[key], dict | list):
                yield from self.convert(node[key], type_of_child(annotation, node, key), (*at, key))

    def record(self, location: Location, written_key: str) -> None:
        if written_key == location[-1]:
            self._keys.pop(location, None)
        else:
            self._keys[location] = written_key

    def is_converted(self, location: Location) -> bool:
        return location in self._keys

    def location(self, location: Location) -> Location:
        """The same place, with its keys as they were written."""
        return tuple(self._keys.get(location[:end], key) for end, key in enumerate(location, 1))

    def value(self, location: Location, si_value: Any) -> Any:
        """Convert a number back to the unit in which the key at `location` was written."""
        written = self._keys.get(location) or self._keys.get(location[:-1])
        is_number = type(si_value) in (int, float) and abs(si_value) < 1e300
        return si_value / float(_size(written)) if written and is_number else si_value

    def reworded(self, location: Location, message: str) -> str:
        """Put the keys and quantities in a message about `location` into the user's units."""

        def key_as_written(found: re.Match[str]) -> str:
            for table in (location, location[:-1], ()):
                if written := self._keys.get((*table, found[1])):
                    number = f" = {float(found[2]) / _size(written):.5g}" if found[2] else ""
                    return written + number
            return found[0]

        endings = {
            _ending(key) for at, key in self._keys.items() if at[: len(location)] == location
        }
        for ending in endings & _IN_MESSAGES.keys():
            unit, form = _IN_MESSAGES[ending]
            parts = re.split(rf"({_NUMBER}) {unit}(?![\w/])", message)
            parts[1::2] = [form.format(float(number) / _SIZES[ending]) for number in parts[1::2]]
            message = "".join(parts)
        return re.sub(rf"(?<![\w'])([a-z_]+)(?: = ({_NUMBER}))?", key_as_written, message)


def _ending(key: str) -> str:
    return "_" + key.rpartition("_")[2]


def _size(written_key: str) -> Fraction:
    return _SIZES[_ending(written_key)]
