"""Checks a problem file's format and its top-level keys, before any of its tables is read."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field

from ..base import Frozen
from ..errors import did_you_mean
from ..limits import MAX_TRAINS
from ..problem import Problem
from .key_units import other_spellings
from .problem_source import ProblemSource
from .schema import known_keys
from .text import shown
from .toml_lines import Location


class _Outline(Frozen):
    """The tables that a problem file must have before any of them can be read."""

    track: dict[str, Any]
    stock: dict[str, dict[str, Any]] = Field(min_length=1, max_length=MAX_TRAINS)
    train: list[dict[str, Any]] = Field(min_length=1, max_length=MAX_TRAINS)
    signalling: dict[str, Any] | None = None


def check_outline(file: ProblemSource) -> None:
    data = file.data
    version = data.get("format", 1)
    if isinstance(version, bool) or version not in (1, "1"):
        raise file.error(
            ("format",), f"this version of railbench reads format 1, not {shown(version)}"
        )
    data["format"] = 1
    if "problems" in data and "track" not in data:
        raise file.error((), "is a suite, not a problem")
    known = known_keys(Problem, data)
    for key in [key for key in data if key not in {*known, *other_spellings(known)}]:
        if not file.errors.is_full:
            file.errors.add(file.error((key,), "unknown key; " + did_you_mean(key, known)))
        del data[key]
    if "timetable" in data:
        file.refuse_beside("timetable", ["train"], data, ())
    elif "train" not in data and (misplaced := next(_timetable_keys(data, ()), None)):
        raise file.error(misplaced, "must stand at the top of the file, before the first [heading]")
    # A mistyped heading would otherwise be reported twice, as unknown and as missing.
    if not data.keys() >= {"track", "stock"} or data.keys().isdisjoint({"train", "timetable"}):
        file.errors.raise_if_any()
    if isinstance(data.get("train"), dict):
        raise file.error(("train",), "start each train with [[train]], in double brackets")
    stock = data.get("stock")
    if isinstance(stock, dict) and not all(isinstance(each, dict) for each in stock.values()):
        raise file.error(("stock",), "put each kind of stock under a name, as in [stock.metro]")
    file.take(_Outline, {"train": [{}]} | data if "timetable" in data else dict(data), ())


def _timetable_keys(table: dict[str, Any], at: Location) -> Iterator[Location]:
    """TOML puts a key that is written at the end of a file into the last table."""
    for key, value in table.items():
        if key == "timetable":
            yield (*at, key)
        elif isinstance(value, dict):
            yield from _timetable_keys(value, (*at, key))
