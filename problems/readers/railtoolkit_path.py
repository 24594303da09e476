"""Tracks from railtoolkit's running paths."""

from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ..base import Number
from ..errors import InputError
from ..limits import MAX_SECTIONS, MAX_SPEED_MPS
from ..notation import Chainage
from ..track import Track
from .railtoolkit import RailtoolkitEntry, entry_ids, locate_entry, open_railtoolkit, read_entry
from .toml_lines import Location
from .units import SLOPE, SPEED, rounded_m, scaled
from .validation import checked

_SpeedKmh = Annotated[Number, Field(ge=0, le=MAX_SPEED_MPS * 3.6)]
# For each list of a Track: the key of its values, their column in a row, and their unit there.
_PROFILES = {
    "speed_limits": ("limit_mps", 1, SPEED["km/h"]),
    "gradients": ("permille", 2, SLOPE["‰"]),
}


class _RunningPath(RailtoolkitEntry):
    # Each row has a position in m, a speed limit in km/h and a resistance in per mille.
    characteristic_sections: list[tuple[Number, _SpeedKmh, Number]] = Field(
        min_length=2, max_length=MAX_SECTIONS + 1
    )
    # Each row has a position in m, a name, and whether the train's front or rear is meant.
    points_of_interest: list[tuple[Number, str, str]] | None = None


def read_railtoolkit_path(
    path: Path, path_id: str | None
) -> tuple[Track, Chainage, dict[float, str]]:
    """Return the track, its chainage, and the names of its points of interest by position."""
    file = open_railtoolkit(path, "running-path data", "paths")
    at = locate_entry(file, "paths", entry_ids(file, "paths"), path_id)
    running_path = read_entry(file, _RunningPath, at)
    rows, rows_at = running_path.characteristic_sections, (*at, "characteristic_sections")
    order = sorted(range(len(rows)), key=lambda index: rows[index][0])
    if misplaced := [index for index in range(1, len(rows)) if rows[index][0] < rows[index - 1][0]]:
        file.warn((*rows_at, misplaced[0]), "is out of order; the rows are sorted by position")
    start_m = rows[order[0]][0]
    positions = [rounded_m(row[0] - start_m) for row in rows]
    # Of several rows at one position only the last has any length, and the final row has none.
    *order, end = [list(same)[-1] for _, same in groupby(order, key=positions.__getitem__)]
    data: dict[str, Any] = {"length_m": positions[end]}
    changes = {}
    for key, (field, column, unit) in _PROFILES.items():
        values = [row[column] for row in rows]
        # A section starts at each row whose value differs from the one before.
        changes[key] = [next(same) for _, same in groupby(order, key=values.__getitem__)]
        data[key] = [{"from_m": positions[i], field: scaled(values[i], unit)} for i in changes[key]]

    def error(location: Location, cause: str) -> InputError:
        if len(location) > 2:
            row = changes[str(location[0])][int(location[1])]
            return file.error((*rows_at, row), f"{cause} (converted to {location[2]})")
        return file.error(rows_at, ": ".join(map(str, [*location, cause])))

    points = running_path.points_of_interest or ()
    return (
        checked(Track, data, error),
        Chainage(start_m),
        {rounded_m(m - start_m): name for m, name, _ in points},
    )
