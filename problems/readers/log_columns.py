"""The time, position and speed of a log, which may be in clock times and in the line's chainage."""

import re
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ..base import Array
from ..clock import after_midnight_if_earlier, is_clock_time, parse_clock_time
from ..problem import Problem
from ..route import Route
from .error_list import read_each
from .header import Column
from .table import Table
from .text import shown
from .units import LENGTH, SPEED, TIME

TIME_NAMES = ("time", "t")
POSITION_NAMES = ("position", "distance", "pos", "s", "x")
_CLOCK_NAMES = ("timestamp", "datetime", "dateandtime", "clock", "clocktime", "timeofday")
_CHAINAGE_NAMES = ("chainage", "km", "kilometrage", "mileage")
# A date such as "Sat 14 Mar 2026" before a time. Like any other date, it is passed over.
_DATE_IN_WORDS = re.compile(r"^[^:]*[^\W\d]{3}[^:]*[ ,](?=\d{1,2}:)")

LOG_TIME = Column("time_s", TIME_NAMES + _CLOCK_NAMES, TIME)
LOG_POSITION = Column("position_m", POSITION_NAMES + _CHAINAGE_NAMES, LENGTH)
LOG_SPEED = Column("speed_mps", ("speed", "velocity", "v"), SPEED)


def has_clock_times(table: Table, column: Column) -> bool:
    return any(map(is_clock_time, table.cells[column][:10]))


def clock_times_s(table: Table, column: Column, rows: Sequence[int]) -> Array:
    """Seconds since midnight. Each is on the day that brings it nearest to the one before it."""

    def read(row: int) -> float:
        cell = table.cells[column][row]
        try:
            return parse_clock_time(_DATE_IN_WORDS.sub("", str(cell)))
        except ValueError as error:
            raise table.error(row, column, f"{error}, not {shown(cell)}") from None

    def nearest(before_s: float, time_s: float) -> float:
        return -after_midnight_if_earlier(-after_midnight_if_earlier(time_s, before_s), -before_s)

    return np.array(list(accumulate(read_each(read, rows), nearest)))


def misfit_m(route: Route, position_m: Array) -> float:
    """How far these positions begin and end from where the route does."""
    return float(abs(position_m[0] - route.origin_m) + abs(position_m[-1] - route.destination_m))


def on_the_track(problem: Problem, route: Route, logged_m: Array) -> Array:
    """Positions on the problem's track. They were in its chainage if that fits far better."""
    converted_m = problem.chainage.position_m(logged_m).round(8)
    return converted_m if 2 * misfit_m(route, converted_m) < misfit_m(route, logged_m) else logged_m
