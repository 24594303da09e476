"""Reads the arrivals and departures of a timetable, as seconds on the problem's clock."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from ..clock import DAY_S, date_of, is_clock_time, parse_clock_time
from .cells import Cell, normalised
from .error_list import read_each
from .header import Column
from .table import Table
from .text import shown
from .units import TIME

ARRIVAL = Column("arrival", ("arrival", "arrivaltime", "arr", "arrive", "arrives"), TIME)
DEPARTURE = Column("departure", ("departure", "departuretime", "dep", "depart", "departs"), TIME)

_NO_TIME = {"", "-", "--", "—", ".", "..", "...", "n/a", "na", "nan", "nat", "null", "none"}
_PASSES = {"pass", "passes", "passing", "p", "|", "↓", "→"}
# The places of the year, the month and the day in a date, for each order that is in use.
_DATE_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))


class Times(NamedTuple):
    """A train that `passes` does not stop. It has one time at most."""

    arrival_s: float | None
    departure_s: float | None
    passes: bool

    @property
    def is_timed(self) -> bool:
        return self.arrival_s is not None or self.departure_s is not None

    @property
    def first_s(self) -> float:
        return self.last_s if self.arrival_s is None else self.arrival_s

    @property
    def last_s(self) -> float:
        return (self.arrival_s if self.departure_s is None else self.departure_s) or 0.0


def read_times(table: Table) -> tuple[list[Times], bool, bool]:
    """Return the times of each row, whether they are clock times, and whether dates set the day."""
    cells = [*table.cells[ARRIVAL], *table.cells[DEPARTURE]]
    has_clock_times = any(map(is_clock_time, cells))
    days = _days_by_date(table, {date_of(cell) for cell in cells if is_clock_time(cell)})

    def time_s(row: int, column: Column) -> float | None:
        cell = table.cells[column][row]
        if _word(cell) in _NO_TIME | _PASSES:
            return None
        # A bare 815 or 8.15 could mean many things, so a number needs a unit.
        if not has_clock_times and table.states_unit(column):
            return table.number(row, column)
        try:
            return parse_clock_time(cell) + DAY_S * days.get(date_of(cell), 0)
        except ValueError as error:
            cause = f"{error}, not {shown(cell)}"
            if not isinstance(cell, str):
                cause += "; format the cell as a time"
            if not has_clock_times:
                cause += f"; for seconds, name the column {column.title}_s"
            raise table.error(row, column, cause) from None

    def read_row(row: int) -> Times:
        passes = any(_word(table.cells[column][row]) in _PASSES for column in (ARRIVAL, DEPARTURE))
        return Times(time_s(row, ARRIVAL), time_s(row, DEPARTURE), passes)

    return read_each(read_row, range(len(table.rows))), has_clock_times, bool(days)


def _word(cell: Cell) -> str:
    return normalised(str(cell)).casefold()


def _days_by_date(table: Table, dates: set[str]) -> dict[str, int]:
    """The days since the first date, if the times have several dates.

    Where day and month could be either way round, the dates are those that lie closest together.
    """
    if len(dates - {""}) < 2:
        return {}
    readings = []
    for order in _DATE_ORDERS if "" not in dates else ():
        with suppress(ValueError):
            parts = {text: [int(part) for part in re.split("[-/.]", text)] for text in dates}
            days = {text: date(*(ymd[i] for i in order)).toordinal() for text, ymd in parts.items()}
            readings.append({text: day - min(days.values()) for text, day in days.items()})
    if not readings:
        raise table.error(None, DEPARTURE, "if the times have dates, each needs a valid one")
    return min(readings, key=lambda days: max(days.values()))
