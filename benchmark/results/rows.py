"""The result row: how it is filled from the declared columns, and its flat form for tables."""

import json
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import asdict
from typing import Any

from ..refereeing import Verdict
from ..refereeing.verdict import Trimmed
from .columns import COLUMNS, Origin

Row = dict[str, Any]


def new_row(**known: Any) -> Row:
    """A row with every column, in the order of results.csv. An unknown value is the default."""
    defaults = {name: copy(column.default) for name, column in COLUMNS.items()}
    return defaults | {"base_problem": known.get("problem"), "trains": []} | known


def values_from(origin: Origin, holder: object) -> Row:
    """The columns of one origin, read from an object's attributes or from the keys a dict has."""
    columns = [column for column in COLUMNS.values() if column.origin == origin]
    if isinstance(holder, Mapping):
        return {column.name: holder[column.name] for column in columns if column.name in holder}
    found = [(column, _at(column.path or column.name, holder)) for column in columns]
    return {column.name: None if value is None else column.type(value) for column, value in found}


def _at(path: str, holder: Any) -> Any:
    """The attribute at a dotted path, or None if one on the way to it is None."""
    for name in path.split("."):
        holder = None if holder is None else getattr(holder, name)
    return holder


def verdict_figures(verdict: Verdict) -> Row:
    trims: Sequence[Trimmed | None] = verdict.trimmed or [None] * len(verdict.trains)
    trains = [
        asdict(train)
        | {
            "violations": list(train.violations),
            "second_worth_mj": None,
            "trimmed_energy_mj": trimmed and trimmed.energy_mj,
            "trimmed_running_time_s": trimmed and trimmed.running_time_s,
            "easings": [list(change) for change in trimmed.timetable_changes] if trimmed else [],
        }
        for train, trimmed in zip(verdict.trains, trims, strict=True)
    ]
    return values_from("verdict", verdict) | {"trains": trains}


def flat_table(rows: Iterable[Row]) -> tuple[list[str], list[Row]]:
    """The column names and the rows of results.csv, with one number or text in each cell."""
    flat = [_flatten(row) for row in rows]
    return list(dict.fromkeys(name for row in (COLUMNS, *flat) for name in row)), flat


def _flatten(row: Row) -> Row:
    flat = {name: _cell(value) for name, value in row.items() if name != "trains"}
    flat |= {f"sweep.{path}": value for path, value in row["sweep"].items()}
    for number, train in enumerate(row["trains"], start=1):
        own = {key: value for key, value in train.items() if not isinstance(value, list | dict)}
        own |= _drawn_cells(train.get("drawn", {}))
        flat |= {f"train{number}_{key}": value for key, value in own.items()}
    return flat


def _drawn_cells(drawn: Mapping[str, Any]) -> Row:
    """A value that is drawn for each stop gets a cell for each, counted from 1."""
    cells: Row = {}
    for key, value in drawn.items():
        if isinstance(value, list):
            cells |= {f"drawn_stop{n}_{key}": each for n, each in enumerate(value, start=1)}
        else:
            cells[f"drawn_{key}"] = value
    return cells


def _cell(value: Any) -> Any:
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    return "; ".join(map(str, value)) if isinstance(value, list) else value


def settings_text(settings: Mapping[str, Any]) -> str:
    """Options or swept values, written as `key=value, ...`."""
    return ", ".join(f"{key}={value_text(value)}" for key, value in settings.items())


def value_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
