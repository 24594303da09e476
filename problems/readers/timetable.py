"""Reads trains from a table that has a row for each train at each station."""

import warnings
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ..base import SAME_PLACE_M, composed
from ..clock import after_midnight_if_earlier, format_clock_time, on_nearest_day
from ..errors import InputError, InputWarning, did_you_mean
from ..limits import MAX_STOPS, MAX_TRAINS
from ..train import Train
from .cells import cell_text
from .error_list import read_each
from .header import Column
from .problem_track import Line
from .sheets import Sheet
from .table import Table, is_blank
from .text import NOT_UTF8, UNDECODED, shown
from .timetable_stations import STATION, Stations
from .timetable_times import ARRIVAL, DEPARTURE, Times, read_times
from .validation import checked

_TRAIN = Column(
    "train",
    ("train", "trainnumber", "trainno", "trainid", "trainname", "service", "trip", "tripid"),
)
_STOCK = Column("stock", ("stock", "rollingstock", "traintype"), required=False)
TIMETABLE_COLUMNS = (_TRAIN, STATION, ARRIVAL, DEPARTURE, _STOCK)


class TimetabledTrains(NamedTuple):
    trains: list[Train]
    has_clock_times: bool


class _Call(NamedTuple):
    row: int
    position_m: float
    times: Times


def read_timetable(sheets: Sequence[Sheet], line: Line, stock: Collection[str]) -> TimetabledTrains:
    """Trains of the other direction, and calls beyond the ends of a cut line, are left out."""
    table = Table(sheets, TIMETABLE_COLUMNS, MAX_TRAINS * MAX_STOPS)
    times, has_clock_times, has_dates = read_times(table)
    stations = Stations(table, line)
    departures_s: list[float] = []

    def read_train(named: tuple[str, list[int]]) -> Train | None:
        name, rows = named
        rows = [row for row in rows if times[row].is_timed]
        calls = [_Call(*call, times[call[0]]) for call in stations.places(name, rows)]
        if calls and has_clock_times and not has_dates:
            calls = _past_midnight(calls, departures_s)
        _require_rising_times(table, calls)
        on_track = [c for c in calls if 0 <= c.position_m <= line.track.length_m + SAME_PLACE_M]
        if len(on_track) < 2 or calls[-1].position_m < calls[0].position_m:
            return None
        return _train(table, name, _stock_of(table, named[1], stock), on_track, line.track.length_m)

    rows_by_train = _rows_by_train(table)
    read = dict(zip(rows_by_train, read_each(read_train, rows_by_train.items()), strict=True))
    trains = [train for train in read.values() if train]
    if left_out := [shown(name) for name, train in read.items() if not train]:
        names = ", ".join(left_out[:5]) + f" and {len(left_out) - 5} more" * (len(left_out) > 5)
        remark = (
            f"{table.source}: these trains are left out, as they do not run between two stations "
            f"of the track in its direction: {names}; to run the line backwards, set from_stop "
            "above to_stop in [track]"
        )
        if not trains:
            raise InputError(remark)
        warnings.warn(remark, InputWarning, stacklevel=2)
    if len(trains) > MAX_TRAINS:
        raise InputError(f"{table.source}: has {len(trains)} trains, but the limit is {MAX_TRAINS}")
    return TimetabledTrains(trains, has_clock_times)


def _rows_by_train(table: Table) -> dict[str, list[int]]:
    """A row without a name belongs to the train above it."""
    rows: dict[str, list[int]] = {}
    name = ""
    for row, cell in enumerate(table.cells[_TRAIN]):
        if not (name := cell_text(cell) or name):
            raise table.error(row, _TRAIN, "is empty")
        if UNDECODED.search(name):
            raise table.error(row, _TRAIN, f"{shown(name)} {NOT_UTF8}")
        rows.setdefault(name, []).append(row)
    for name, own in rows.items():
        if len(own) == 1:
            hint = did_you_mean(name, rows.keys() - {name})
            cause = f"train {shown(name)} has only this row, but needs an origin and a destination"
            raise table.error(own[0], _TRAIN, cause + f"; {hint}" * hint.endswith("?"))
    return rows


def _past_midnight(calls: list[_Call], departures_s: list[float]) -> list[_Call]:
    """Put each time on its day, and add the train's first time to those of the trains before."""
    reached_s = on_nearest_day(calls[0].times.first_s, departures_s)
    departures_s.append(reached_s)
    moved = []
    for call in calls:
        times: dict[str, Any] = {}
        for key in ("arrival_s", "departure_s"):
            if (time_s := getattr(call.times, key)) is not None:
                times[key] = reached_s = after_midnight_if_earlier(time_s, reached_s)
        moved.append(call._replace(times=call.times._replace(**times)))
    return moved


def _require_rising_times(table: Table, calls: list[_Call]) -> None:
    times = [
        (time_s, call.row, column)
        for call in calls
        for time_s, column in ((call.times.arrival_s, ARRIVAL), (call.times.departure_s, DEPARTURE))
        if time_s is not None
    ]
    for (before_s, row_before, _), (time_s, row, column) in pairwise(times):
        if time_s < before_s or (time_s == before_s and row != row_before):
            time, before = format_clock_time(time_s), format_clock_time(before_s)
            cause = f"{time} must be later than the train's time before it, which is {before}"
            raise table.error(row, column, cause)


def _stock_of(table: Table, rows: list[int], stock: Collection[str]) -> str:
    """The name may stand in any of the train's rows."""
    cells = table.cells.get(_STOCK)
    named = {cell_text(cells[row]): row for row in rows if cells and not is_blank(cells[row])}
    if not named and len(stock) == 1:
        return next(iter(stock))
    if not named:
        cause = "the problem has several kinds of stock, so each train needs one in a column stock"
        raise table.error(rows[0] if cells else None, _STOCK if cells else _TRAIN, cause)
    name, *others = named
    if others:
        raise table.error(named[others[0]], _STOCK, f"the train already has stock {shown(name)}")
    if name not in map(composed, stock):
        cause = f"there is no stock {shown(name)}; {did_you_mean(name, stock)}"
        raise table.error(named[name], _STOCK, cause)
    return name


def _train(table: Table, name: str, stock: str, calls: list[_Call], length_m: float) -> Train:
    origin, *between, destination = calls
    for end in (origin, destination):
        if end.times.passes:
            cause = f"train {shown(name)} must stop where its run on the track starts and ends"
            raise table.error(end.row, STATION, cause)
    start_s = origin.times.last_s

    def after_start_s(time_s: float | None) -> float | None:
        return None if time_s is None else round(time_s - start_s, 6)

    data: dict[str, Any] = {"name": name, "stock": stock, "departure_s": start_s}
    data["running_time_s"] = after_start_s(destination.times.first_s)
    data["origin_m"] = origin.position_m
    data["destination_m"] = destination.position_m if destination.position_m < length_m else None
    data["stops"] = [
        {
            "position_m": position_m,
            "dwell_s": round(times.last_s - times.first_s, 6),
            "latest_arrival_s": after_start_s(times.arrival_s),
            "earliest_departure_s": after_start_s(times.departure_s),
        }
        for _, position_m, times in between
        if not times.passes
    ]
    data["timing_points"] = [
        {"position_m": position_m}
        | dict.fromkeys(["earliest_s", "latest_s"], after_start_s(times.first_s))
        for _, position_m, times in between
        if times.passes
    ]
    return checked(
        Train,
        data,
        lambda at, cause: table.error(origin.row, _TRAIN, f"{'.'.join(map(str, at))}: {cause}"),
    )
