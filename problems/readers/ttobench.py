"""What all TTOBench files share: named fields that hold a value or a table, with their units."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from fractions import Fraction
from math import isfinite
from pathlib import Path
from typing import Any

from ..errors import InputError, InputWarning
from ..limits import MAX_SECTIONS
from .text import not_a_number, read_json, shown
from .units import Units, choices, scaled, size_of

_DESCRIPTIVE = {"metadata", "altitude", "num seats", "num coaches"}


class TTOBenchFile:
    """The fields of one file. Numbers are returned in SI, and gradients in per mille."""

    def __init__(self, path: Path, kind: str, modelled: Collection[str]) -> None:
        self.path, self._modelled = path, modelled
        self._fields = read_json(path, remarks="metadata")
        if not isinstance(self._fields, dict) or not self._fields.keys() & set(modelled):
            first = next(iter(modelled))
            raise self.error("", f"is not a TTOBench {kind}: it has no field {first!r}")

    def __contains__(self, field: str) -> bool:
        return self._fields.get(field) is not None

    def error(self, place: str, cause: str) -> InputError:
        return InputError(": ".join(filter(None, [str(self.path), place, cause])))

    def missing(self, field: str, advice: str = "") -> InputError:
        similar = get_close_matches(field, self._unmodelled(), n=1, cutoff=0.8)
        hint = f"; is {shown(similar[0])} meant?" if similar else advice
        return self.error(field, f"is missing{hint}")

    def warn(self, place: str, remark: str) -> None:
        warnings.warn(f"{self.path}: {place}: {remark}", InputWarning, stacklevel=2)

    def warn_of_unmodelled_fields(self) -> None:
        absent = [field for field in self._modelled if field not in self._fields]
        for field in self._unmodelled():
            similar = get_close_matches(field.lower(), absent, n=1, cutoff=0.8)
            hint = f"; did you mean {similar[0]!r}?" if similar else ""
            self.warn(shown(field), f"is not modelled and has no effect{hint}")

    def metadata(self, key: str) -> Any:
        """What the file's `metadata` holds under this key, unchecked, or None."""
        remarks = self._fields.get("metadata")
        return remarks.get(key) if isinstance(remarks, dict) else None

    def metadata_text(self, key: str) -> str | None:
        return text.strip() if isinstance(text := self.metadata(key), str) else None

    def named_places(self, field: str, units: Units) -> list[tuple[float, str]]:
        """Read entries that each have a `position`, and perhaps a `name`."""
        stated, entries = self._parts(field, "units", "values")
        unit = stated.get("position") if isinstance(stated, dict) else None
        size, places = self._size(f"{field}, position", unit, units), []
        for place, entry in self._entries(field, entries):
            if not isinstance(entry, dict) or not isinstance(name := entry.get("name", ""), str):
                raise self.error(place, "must have a 'position', and may have text as its 'name'")
            places.append((self._number(entry.get("position"), size, place), name))
        return places

    def value(self, field: str, units: Units, unbounded: bool = False) -> float | None:
        """Return None if the field is absent, or if it may be `unbounded` and is null."""
        if field not in self._fields or (unbounded and field not in self):
            return None
        unit, value = self._parts(field, "unit", "value")
        if unbounded and _is_unbounded(value):
            return None
        return self._number(value, self._size(field, unit, units), field)

    def values(self, field: str, units: Units) -> list[float]:
        unit, values = self._parts(field, "unit", "values")
        size = self._size(field, unit, units)
        return [self._number(value, size, place) for place, value in self._entries(field, values)]

    def rows(
        self, field: str, columns: Mapping[str, Units], unbounded: Collection[str] = ()
    ) -> list[list[Any]]:
        """In the `unbounded` columns, null and "infinity" are returned as None."""
        stated, rows = self._parts(field, "units", "values")
        if not isinstance(stated, dict) or stated.keys() != columns.keys():
            raise self.error(field, f"'units' must give the units of {', '.join(columns)}")
        sizes = {
            name: self._size(f"{field}, {name}", stated[name], columns[name]) for name in columns
        }
        table = []
        for place, row in self._entries(field, rows):
            if not isinstance(row, list) or len(row) != len(columns):
                raise self.error(place, f"must be a list of {', '.join(columns)}")
            table.append(
                [
                    None
                    if name in unbounded and _is_unbounded(value)
                    else self._number(value, size, f"{place}, {name}")
                    for value, (name, size) in zip(row, sizes.items(), strict=True)
                ]
            )
        return table

    def _unmodelled(self) -> list[str]:
        return [name for name in self._fields if name not in {*self._modelled, *_DESCRIPTIVE}]

    def _parts(self, field: str, *keys: str) -> list[Any]:
        if field not in self:
            raise self.missing(field)
        content = self._fields[field]
        if not isinstance(content, dict) or not content.keys() >= set(keys):
            raise self.error(field, f"must have the keys {keys[0]!r} and {keys[1]!r}")
        for key in sorted(content.keys() - set(keys)):
            self.warn(f"{field}, {shown(key)}", "is not modelled and has no effect")
        return [content[key] for key in keys]

    def _entries(self, field: str, values: Any) -> Iterator[tuple[str, Any]]:
        """Each entry of a field's list, after the words by which a message refers to it."""
        if not isinstance(values, list):
            raise self.error(field, f"'values' must be a list, not {shown(values)}")
        if len(values) > MAX_SECTIONS:
            raise self.error(field, f"has more entries than the limit of {MAX_SECTIONS}")
        return ((f"{field}, entry {index}", value) for index, value in enumerate(values, start=1))

    def _size(self, place: str, unit: Any, units: Units) -> Fraction:
        size = size_of(unit, units) if isinstance(unit, str) else None
        if size is None:
            raise self.error(place, f"the unit must be one of {choices(units)}, not {shown(unit)}")
        return size

    def _number(self, value: Any, size: Fraction, place: str) -> float:
        try:
            if not isinstance(value, bool) and isfinite(number := scaled(float(value), size)):
                return number
        except (TypeError, ValueError, OverflowError):
            pass
        raise self.error(place, not_a_number(value))


def _is_unbounded(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower().lstrip("+-") in ("infinity", "inf")
    return value is None
