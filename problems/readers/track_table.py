"""Reads a track from a table. Each row applies up to the next, and the last marks the end."""

import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, InputWarning
from ..limits import MAX_SECTIONS, MAX_TRACK_LENGTH_M
from ..notation import Chainage
from ..track import Track
from .cells import NO_RESULT, normalised
from .error_list import ErrorList
from .header import MissingHeaderError
from .line_columns import DESCENDING, GRADIENT, LIMIT, POSITION, RADIUS, STOP, STRAIGHT
from .line_sheets import quantity_tables
from .line_spans import track_of_spans
from .sheets import read_sheets
from .stop_names import is_stop, station_name, stop_names
from .table import Table
from .text import shown
from .units import rounded_m
from .validation import Location, checked

_PROFILES = {
    "speed_limits": (LIMIT, "limit_mps"),
    "gradients": (GRADIENT, "permille"),
    "curves": (RADIUS, "radius_m"),
}


def read_track_table(
    path: Path, sheet: str | None = None, headings: Mapping[str, str] | None = None
) -> tuple[Track, Chainage]:
    """Read one table with a row for each change or, if there is none, from-to rows."""
    sheets = read_sheets(path, only=sheet, headings=headings)
    wanted = [each for each in sheets if not each.is_left_out] or sheets
    try:
        table = Table(wanted, [POSITION, LIMIT, GRADIENT, RADIUS, STOP], MAX_SECTIONS + 1)
    except MissingHeaderError as error:
        if tables := quantity_tables(sheets):
            return track_of_spans(path, tables)
        raise InputError(
            f"{error}; or give from-to rows, and say what other headings mean with `headings`"
        ) from None
    return _track_of_changes(path, table)


def _track_of_changes(path: Path, table: Table) -> tuple[Track, Chainage]:
    """The rows are in running order. Their chainage may start anywhere, and may descend."""
    if len(table.rows) < 2:
        raise table.error(0, POSITION, "needs a further row, which marks the end of the track")
    errors, profiles = ErrorList(), {}
    with errors.gathering():
        chainage = table.numbers(POSITION)
        positions = _positions(table, chainage)
    for key, (column, _) in _PROFILES.items():
        if column in table.cells:
            with errors.gathering():
                profiles[key] = table.numbers(column, -1, STRAIGHT if column is RADIUS else ())
    with errors.gathering():
        stop_rows = _stop_rows(table)
    errors.raise_if_any()

    data: dict[str, Any] = {"length_m": positions[-1], "stops_m": [positions[i] for i in stop_rows]}
    marks = table.cells.get(STOP, [""] * len(table.rows))
    data |= stop_names(path, [station_name(marks[row]) for row in stop_rows])
    changes = {}
    for key, values in profiles.items():
        column, field = _PROFILES[key]
        changes[key] = [i for i, value in enumerate(values) if not i or value != values[i - 1]]
        if column is not RADIUS or any(values):
            data[key] = [{"from_m": positions[i], field: values[i]} for i in changes[key]]

    def error(location: Location, cause: str) -> InputError:
        if len(location) > 1 and (key := str(location[0])) in _PROFILES:
            row, (column, field) = changes[key][int(location[1])], _PROFILES[key]
            return table.error(row, column, f"{cause} (converted to {field})")
        return InputError(": ".join(map(str, [table.source, *location, cause])))

    track = checked(Track, data, error)
    if chainage[1] < chainage[0] and any(gradient.permille for gradient in track.gradients):
        warnings.warn(f"{table.source}: {DESCENDING}", InputWarning, stacklevel=2)
    return track, Chainage(chainage[0], 1 if chainage[1] > chainage[0] else -1)


def _positions(table: Table, chainage: list[float]) -> list[float]:
    direction = 1 if chainage[-1] >= chainage[0] else -1
    positions = [rounded_m(direction * (each - chainage[0])) for each in chainage]
    cells = table.cells[POSITION]
    for index in range(1, len(positions)):
        if positions[index] <= positions[index - 1]:
            raise table.error(
                index,
                POSITION,
                f"positions must all rise or all fall, but {shown(cells[index])} "
                f"follows {shown(cells[index - 1])}",
            )
    if positions[-1] > MAX_TRACK_LENGTH_M:
        cause = f"the track is longer than the limit of {MAX_TRACK_LENGTH_M / 1000:g} km"
        raise table.error(-1, POSITION, cause)
    return positions


def _stop_rows(table: Table) -> list[int]:
    """The stops are both ends, and each row that has a name or a mark such as 1, x or yes."""
    marks = [normalised(str(cell)).casefold() for cell in table.cells.get(STOP, [])]
    for index, mark in enumerate(marks):
        if mark.startswith("#") and mark.endswith(("!", "?", "n/a")):
            raise table.error(index, STOP, f"holds the spreadsheet error {mark.upper()}")
        if mark.startswith("="):
            raise table.error(index, STOP, f"{shown(table.cells[STOP][index])} {NO_RESULT}")
    stops = [index for index, mark in enumerate(marks) if is_stop(mark)]
    if len(stops) == len(marks) > len(counts := Counter(marks)) > 1:
        [(mark, _)] = counts.most_common(1)
        cause = f"cannot tell whether {shown(mark)} is a stop; leave rows without a stop empty"
        raise table.error(marks.index(mark), STOP, cause)
    return sorted({0, *stops, len(table.rows) - 1})
