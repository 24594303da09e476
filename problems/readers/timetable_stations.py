"""Where on the track the stations of a timetable are."""

from bisect import bisect_right
from itertools import pairwise
from math import inf

from ..errors import did_you_mean
from .cells import cell_text
from .error_list import read_each
from .header import Column
from .line import numbered_stops_m
from .problem_track import Line
from .table import Table
from .text import NOT_UTF8, UNDECODED, shown
from .units import simplified

STATION = Column("station", ("station", "stationname", "stop", "stopname", "location"))


class Stations:
    """Finds stations by their names, in any letter case, or by their numbers on the track."""

    def __init__(self, table: Table, line: Line) -> None:
        self._table, self._names = table, [name for name, _ in line.stations]
        self._exact: dict[str, list[float]] = {}
        self._similar: dict[str, list[float]] = {}
        for name, position_m in sorted(line.stations, key=lambda station: station[1]):
            self._exact.setdefault(cell_text(name), []).append(position_m)
            self._similar.setdefault(simplified(name), []).append(position_m)
        self._similar.pop("", None)
        self._numbered = {str(i): [each] for i, each in enumerate(numbered_stops_m(line.track))}

    def places(self, train: str, rows: list[int]) -> list[tuple[int, float]]:
        """A name that the line has twice, as a ring does, means the next station of that name."""
        choices = read_each(self._named, rows)
        for direction in (1, -1):
            places, reached_m = [], -inf
            for places_m in choices:
                ahead = sorted(direction * each for each in places_m)
                if (index := bisect_right(ahead, reached_m)) == len(ahead):
                    break
                reached_m = ahead[index]
                places.append(direction * reached_m)
            else:
                return list(zip(rows, places, strict=True))
        steps = [after[0] - before[0] for before, after in pairwise(choices)]
        wrong = next(i for i, step in enumerate(steps) if step * steps[0] <= 0)
        before, after = (self._table.cells[STATION][row] for row in rows[wrong : wrong + 2])
        raise self._table.error(
            rows[wrong + 1],
            STATION,
            f"train {shown(train)} cannot go from {shown(before)} to {shown(after)}; its rows "
            "must follow the line in one direction, and each run needs a name of its own",
        )

    def _named(self, row: int) -> list[float]:
        name = cell_text(self._table.cells[STATION][row])
        found = self._exact.get(name) or self._similar.get(simplified(name))
        if places_m := found or self._numbered.get(name):
            return places_m
        if UNDECODED.search(name):
            raise self._table.error(row, STATION, f"{shown(name)} {NOT_UTF8}")
        hint = did_you_mean(name, self._names)
        if not self._names:
            hint = "give its stops names with stop_names in [track], or use their numbers"
        cause = f"the track has no station {shown(name)}; {hint}" if name else "is empty"
        raise self._table.error(row, STATION, cause)
