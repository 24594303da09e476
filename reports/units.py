"""The units in which energy and speed are shown. Everything is computed and stored in SI."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from ..problems import InputError
from ..problems.errors import did_you_mean
from .document.text import hundredths

_UNIT = re.compile(r"\bMJ\b|\bm/s\b")
# The referee gives its figures with decimals, which tells them from a number in a train's name.
_FIGURE = re.compile(r"(\d+\.(\d+)) (m/s|MJ)\b")
_KEY_UNIT = re.compile(r"_(mj|mps)(?=_per_s$|$)")
_UNIT_OF_KEY = {"mj": "MJ", "mps": "m/s"}


@dataclass(frozen=True, eq=False)
class DisplayUnits:
    """For each SI unit that is replaced: the unit shown, and how many of those make one.

    A label is one of our own texts with at most one such unit in it, as in "Energy [MJ]".
    """

    replaced: Mapping[str, tuple[str, float]]

    def _instead_of(self, unit: str) -> tuple[str, float]:
        return self.replaced.get(unit, (unit, 1.0))

    def label(self, label: str) -> str:
        return _UNIT.sub(lambda unit: self._instead_of(unit[0])[0], label)

    def value(self, value: Any, label: str) -> Any:
        """A number or an array that is in the unit of this label. None stays None."""
        unit = _UNIT.search(label)
        if value is None or not unit or unit[0] not in self.replaced:
            return value
        return value * self.replaced[unit[0]][1]

    def text(self, value: float, unit: str, show: Callable[[float], str] = hundredths) -> str:
        return f"{show(self.value(value, unit))} {self.label(unit)}"

    def sentence(self, sentence: str) -> str:
        """A sentence with figures in SI, such as a violation. Each keeps its number of decimals."""

        def converted(found: re.Match[str]) -> str:
            return self.text(float(found[1]), found[3], f"{{:.{len(found[2])}f}}".format)

        return _FIGURE.sub(converted, sentence) if self.replaced else sentence

    def column(self, key: str, value: Any = None) -> tuple[str, Any]:
        """A column whose name ends in its unit, such as `speed_mps`, and a value in it."""
        if not (found := _KEY_UNIT.search(key)):
            return key, value
        unit = _UNIT_OF_KEY[found[1]]
        ending = found[1] if unit not in self.replaced else self.label(unit).replace("/", "")
        return _KEY_UNIT.sub(f"_{ending.lower()}", key), self.value(value, unit)


_SYSTEMS = {
    "si": DisplayUnits({}),
    "railway": DisplayUnits({"MJ": ("kWh", 1 / 3.6), "m/s": ("km/h", 3.6)}),
}
_system = ContextVar("units", default="si")


def shown() -> DisplayUnits:
    """The units of the innermost `shown_in` block, or else SI."""
    return _SYSTEMS[_system.get()]


@contextmanager
def shown_in(units: str) -> Iterator[None]:
    if units not in _SYSTEMS:
        raise InputError(f"there are no units {units!r}; {did_you_mean(str(units), _SYSTEMS)}")
    token = _system.set(units)
    try:
        yield
    finally:
        _system.reset(token)


def energy_text(energy_mj: float) -> str:
    return shown().text(energy_mj, "MJ")
