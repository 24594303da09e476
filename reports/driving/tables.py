"""A plan's advice and sections, and other records, as columns in the units shown."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, TypeVar

from ...problems import Problem, Route, Trajectory
from ...problems.clock import with_clock_columns
from ..cells import csv_text
from ..units import shown

if TYPE_CHECKING:
    from pandas import DataFrame

Record = dict[str, Any]
_Row = TypeVar("_Row")
# Decimals in a CSV file, by the end of a column's name. Energies have enough to add up.
_DECIMALS = {"_per_s": 6, "_mj": 6, "_kwh": 6, "_m": 1, "_kmh": 1, "_mps": 2, "_pct": 2}
_OTHER_DECIMALS = 3


def of_each_train(
    rows_of: Callable[[Problem, Route, Trajectory], list[_Row]],
    problem: Problem,
    trajectories: Mapping[str, Trajectory],
) -> list[_Row]:
    routes = [route for route in problem.routes() if route.train.name in trajectories]
    return [row for r in routes for row in rows_of(problem, r, trajectories[r.train.name])]


def records(rows: Iterable[Any]) -> list[Record]:
    """Each of these dataclasses by column."""
    return [dict(shown().column(*item) for item in asdict(row).items()) for row in rows]


def _titles(kind: type) -> list[str]:
    return [shown().column(name)[0] for name in kind.__annotations__]


def data_frame(rows: Iterable[Any], kind: type | None = None) -> "DataFrame":
    """With the `kind` of the rows, even an empty table has its columns."""
    from pandas import DataFrame

    return DataFrame(records(rows), columns=kind and _titles(kind))


def records_csv(rows: Sequence[Any], kind: type, clock_times: bool = False) -> bytes:
    """The byte-order mark makes Excel read UTF-8, and is written only where that matters."""
    cells = [[_rounded(*item) for item in record.items()] for record in records(rows)]
    table = [_titles(kind), *cells]
    text = csv_text(list(with_clock_columns(table)) if clock_times else table, line_end="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _rounded(column: str, value: Any) -> Any:
    """A number with as many decimals as the unit of its column calls for, and never -0."""
    if not isinstance(value, float):
        return value
    return round(value, _decimals(column)) + 0.0


def _decimals(column: str) -> int:
    return next((n for end, n in _DECIMALS.items() if column.endswith(end)), _OTHER_DECIMALS)


def printed_step(key: str) -> float:
    """The last decimal that a CSV file has of a column, in the SI unit of its key."""
    column, shown_per_unit = shown().column(key, 1.0)
    return 10 ** -_decimals(column) / shown_per_unit
