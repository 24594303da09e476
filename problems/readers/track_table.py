"""Reads a track from a table. Each row applies up to the next, and the last marks the end."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Any

from ..errors import InputError, InputWarning
from ..limits import MAX_SECTIONS, MAX_TRACK_LENGTH_M
from ..notation import Chainage
from ..track import Track
from .cells import NO_RESULT, normalised
from .error_list import ErrorList
from .header import Column
from .stop_names import stop_names
from .table import Table
from .text import UNDECODED, shown
from .units import LENGTH, SLOPE, SPEED, rounded_m
from .validation import Location, checked

_POSITION = Column("position_m", ("position", "chainage", "distance", "location", "km"), LENGTH)
_LIMIT = Column(
    "speed_limit_kmh",
    ("speedlimit", "limit", "linespeed", "maxspeed", "maximumspeed", "speed", "vmax"),
    SPEED,
)
_GRADIENT = Column("gradient_permille", ("gradient", "slope", "grade"), SLOPE)
_RADIUS = Column("radius_m", ("radius", "curveradius"), LENGTH, required=False, default_unit="m")
_STOP = Column("stop", ("stop", "stops", "station", "stopname", "stationname"), required=False)

DESCENDING = (
    "the chainage descends; the train runs from the first row to the last, and a positive "
    "gradient is taken as uphill in that direction"
)

_STRAIGHT = {"", "-", "—", "inf", "infinity", "∞", "straight"}
_NO_STOP = {"", "-", "—", "no", "n", "false", "none", "n/a", "na", "nan", "null"} | {
    *("nein", "falsch", "non", "faux", "nee", "onwaar", "falso", "否")
}
_STOP_MARKS = {"x", "1", "1.0", "1,0", "yes", "y", "true", "stop", "halt", "station"} | {
    *("ja", "j", "wahr", "oui", "vrai", "waar", "si", "sí", "vero", "verdadero", "是")
}
_PROFILES = {
    "speed_limits": (_LIMIT, "limit_mps"),
    "gradients": (_GRADIENT, "permille"),
    "curves": (_RADIUS, "radius_m"),
}


def read_track_table(path: Path, sheet: str | None = None) -> tuple[Track, Chainage]:
    """The rows are in running order. Their chainage may start anywhere, and may descend."""
    columns = [_POSITION, _LIMIT, _GRADIENT, _RADIUS, _STOP]
    table = Table(path, columns, max_rows=MAX_SECTIONS + 1, sheet=sheet)
    if len(table.rows) < 2:
        raise table.error(0, _POSITION, "needs a further row, which marks the end of the track")
    errors, profiles = ErrorList(), {}
    with errors.gathering():
        chainage = table.numbers(_POSITION)
        positions = _positions(table, chainage)
    for key, (column, _) in _PROFILES.items():
        if column in table.cells:
            with errors.gathering():
                profiles[key] = table.numbers(column, -1, _STRAIGHT if column is _RADIUS else ())
    with errors.gathering():
        stop_rows = _stop_rows(table)
    errors.raise_if_any()

    data: dict[str, Any] = {"length_m": positions[-1], "stops_m": [positions[i] for i in stop_rows]}
    data |= stop_names(path, [_stop_name(table, row) for row in stop_rows])
    changes = {}
    for key, values in profiles.items():
        column, field = _PROFILES[key]
        changes[key] = [i for i, value in enumerate(values) if not i or value != values[i - 1]]
        if column is not _RADIUS or any(values):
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
    cells = table.cells[_POSITION]
    for index in range(1, len(positions)):
        if positions[index] <= positions[index - 1]:
            raise table.error(
                index,
                _POSITION,
                f"positions must all rise or all fall, but {shown(cells[index])} "
                f"follows {shown(cells[index - 1])}",
            )
    if positions[-1] > MAX_TRACK_LENGTH_M:
        cause = f"the track is longer than the limit of {MAX_TRACK_LENGTH_M / 1000:g} km"
        raise table.error(-1, _POSITION, cause)
    return positions


def _stop_rows(table: Table) -> list[int]:
    """The stops are both ends, and each row that has a name or a mark such as 1, x or yes."""
    marks = [normalised(str(cell)).casefold() for cell in table.cells.get(_STOP, [])]
    for index, mark in enumerate(marks):
        if mark.startswith("#") and mark.endswith(("!", "?", "n/a")):
            raise table.error(index, _STOP, f"holds the spreadsheet error {mark.upper()}")
        if mark.startswith("="):
            raise table.error(index, _STOP, f"{shown(table.cells[_STOP][index])} {NO_RESULT}")
    stops = [index for index, mark in enumerate(marks) if _is_stop(mark)]
    if len(stops) == len(marks) > len(counts := Counter(marks)) > 1:
        [(mark, _)] = counts.most_common(1)
        cause = f"cannot tell whether {shown(mark)} is a stop; leave rows without a stop empty"
        raise table.error(marks.index(mark), _STOP, cause)
    return sorted({0, *stops, len(table.rows) - 1})


def _is_stop(mark: str) -> bool:
    return mark not in _NO_STOP and bool(mark.strip("0.,"))


def _stop_name(table: Table, row: int) -> str:
    """The text in the stop column, unless it only marks the stop."""
    cell = table.cells[_STOP][row] if _STOP in table.cells else ""
    name = cell if isinstance(cell, str) else shown(cell)
    mark = normalised(name).casefold()
    is_symbol = not UNDECODED.search(mark) and not any(map(str.isalnum, mark))
    return name if _is_stop(mark) and mark not in _STOP_MARKS and not is_symbol else ""
