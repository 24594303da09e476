"""Tracks from railtoolkit's running paths."""

from itertools import groupby, islice, zip_longest
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from ..base import Number
from ..errors import InputError
from ..limits import MAX_SECTIONS, MAX_SPEED_MPS
from ..notation import Chainage
from ..track import Track
from .error_list import MAX_LISTED_ERRORS
from .line_columns import DESCENDING
from .railtoolkit import (
    FIRST_VERSION,
    RailtoolkitEntry,
    entry_ids,
    locate_entry,
    open_railtoolkit,
    read_entry,
    warn_of_unknown_key,
)
from .toml_lines import Location
from .units import SLOPE, SPEED, rounded_m, scaled
from .validation import Source, checked

_SpeedKmh = Annotated[Number, Field(ge=0, le=MAX_SPEED_MPS * 3.6)]
# For each list of a Track: the key of its values, their name in a row, and their unit there.
_PROFILES = {
    "speed_limits": ("limit_mps", "speed", SPEED["km/h"]),
    "gradients": ("permille", "resistance", SLOPE["‰"]),
}


class _PathSection(NamedTuple):
    """A position in m, a speed limit in km/h and a resistance in per mille.

    The first schema writes a row as a list, and the later one as a table with these keys. There, a
    value that is left out stays as it was.
    """

    position: Number
    speed: _SpeedKmh | None = None
    resistance: Number | None = None


class _PointOfInterest(NamedTuple):
    """`measure` says whether the train's front, middle or rear is meant."""

    position: Number
    label: str
    measure: str


class _RunningPath(RailtoolkitEntry):
    characteristic_sections: list[_PathSection] = Field(min_length=2, max_length=MAX_SECTIONS + 1)
    points_of_interest: list[_PointOfInterest] | None = None


def read_railtoolkit_path(
    path: Path, path_id: str | None
) -> tuple[Track, Chainage, dict[float, str]]:
    """Return the track, its chainage, and the names of its points of interest by position."""
    file = open_railtoolkit(path, "running-path data", "paths")
    at = locate_entry(file, "paths", entry_ids(file, "paths"), path_id)
    _check_rows(file, (*at, "characteristic_sections"), _PathSection._fields)
    _check_rows(file, (*at, "points_of_interest"), _PointOfInterest._fields)
    running_path = read_entry(file, _RunningPath, at)
    rows, rows_at = running_path.characteristic_sections, (*at, "characteristic_sections")
    chainage = _chainage(file, rows, rows_at)
    positions = [rounded_m(chainage.position_m(row.position)) for row in rows]
    order = sorted(range(len(rows)), key=positions.__getitem__)
    # Of several rows at one position only the last has any length, and the final row has none.
    *starts, end = [list(same)[-1] for _, same in groupby(order, key=positions.__getitem__)]
    data: dict[str, Any] = {"length_m": positions[end]}
    changes = {}
    for key, (field, name, unit) in _PROFILES.items():
        values, value = {}, None if name == "speed" else 0.0
        for index in order:
            stated = getattr(rows[index], name)
            values[index] = value = value if stated is None else stated
        if starts and values[starts[0]] is None:
            raise file.error((*rows_at, starts[0]), "the first section needs a speed")
        # A section starts at each row whose value differs from the one before.
        changes[key] = [next(same) for _, same in groupby(starts, key=values.__getitem__)]
        data[key] = [
            {"from_m": positions[i], field: scaled(values[i] or 0.0, unit)} for i in changes[key]
        ]

    def error(location: Location, cause: str) -> InputError:
        if len(location) > 2:
            row = changes[str(location[0])][int(location[1])]
            return file.error((*rows_at, row), f"{cause} (converted to {location[2]})")
        return file.error(rows_at, ": ".join(map(str, [*location, cause])))

    points = running_path.points_of_interest or ()
    names = {rounded_m(chainage.position_m(point.position)): point.label for point in points}
    return checked(Track, data, error), chainage, names


def _check_rows(file: Source, at: Location, keys: tuple[str, ...]) -> None:
    """No value may be empty, and a list needs all. A table's further keys are dropped."""
    entry = file.data[at[0]][at[1]]
    rows = entry.get(at[2]) if isinstance(entry, dict) else None
    unknown: dict[str, Location] = {}
    for index, row in enumerate(rows if isinstance(rows, list) else ()):
        values = dict(zip_longest(keys, row[: len(keys)])) if isinstance(row, list) else row
        for key in keys if isinstance(values, dict) else ():
            if key in values and values[key] is None:
                raise file.error((*at, index), f"the {key} is missing")
        for key in [key for key in row if key not in keys] if isinstance(row, dict) else ():
            unknown.setdefault(key, (*at, index, key))
            del row[key]
    for place in islice(unknown.values(), MAX_LISTED_ERRORS):
        warn_of_unknown_key(file, place, keys)


def _chainage(file: Source, rows: list[_PathSection], at: Location) -> Chainage:
    """Only the later schema lets a path run towards lower positions."""
    places_m = [row.position for row in rows]
    falls = [index for index in range(1, len(rows)) if places_m[index] < places_m[index - 1]]
    may_descend = str(file.data["schema_version"]) != FIRST_VERSION
    if falls and may_descend and places_m == sorted(places_m, reverse=True):
        if any(row.resistance for row in rows):
            file.warn(at, DESCENDING)
        return Chainage(places_m[0], -1)
    if falls:
        file.warn((*at, falls[0]), "is out of order; the rows are sorted by position")
    return Chainage(min(places_m))
