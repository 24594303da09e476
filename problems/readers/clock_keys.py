"""Lets any key for a time be written as a clock time, such as "8:15:30"."""

from collections.abc import Iterator
from typing import Any

from ..clock import (
    after_midnight_if_earlier,
    date_of,
    format_clock_time,
    is_clock_time,
    on_nearest_day,
    parse_clock_time,
)
from ..errors import InputError
from ..limits import MAX_TIME_S
from ..problem import Problem
from .error_list import ErrorList
from .problem_source import ProblemSource
from .schema import keys_of, known_keys, type_of_child
from .text import shown
from .toml_lines import Location

# A table, one of its keys, and the place of that key in the file.
_Entry = tuple[dict[str, Any], str, Location]


def is_moment(key: str | int) -> bool:
    """Whether a key of a train says when something happens, and not how long it takes."""
    return str(key).startswith(("departure", "arrival", "earliest", "latest"))


def read_clock_keys(file: ProblemSource) -> bool:
    """Turn all clock times into the seconds that their keys stand for in the data model.

    Return whether any of them was a moment.
    """
    errors = ErrorList()
    moments: dict[int, list[_Entry]] = {}
    for table, key, at in list(_clock_times(file.data, Problem, ())):
        with errors.gathering():
            table[key] = _seconds(file, table[key], at)
            if is_moment(key):
                moments.setdefault(int(at[1]), []).append((table, key, at))
        if errors.is_full:
            break
    departures_s: list[float] = []
    for index, entries in moments.items():
        train = file.data["train"][index]
        if any(key == "departure_s" for _, key, _ in entries):
            train["departure_s"] = on_nearest_day(train["departure_s"], departures_s)
            departures_s.append(train["departure_s"])
        for table, key, at in entries:
            if key != "departure_s" and not errors.is_full:
                with errors.gathering():
                    table[key] = _after_departure_s(file, train, table[key], at)
    try:
        errors.raise_if_any()
    except InputError as error:
        # A time that is left as it was would cause further errors, so the reading ends here.
        file.errors.add(error)
        file.errors.raise_if_any()
    return bool(moments)


def _clock_times(node: Any, annotation: Any, at: Location) -> Iterator[_Entry]:
    for key in keys_of(node):
        value = node[key]
        is_time = str(key).endswith("_s") and is_clock_time(value)
        if isinstance(value, dict | list) and (at, key) != ((), "track"):
            yield from _clock_times(value, type_of_child(annotation, node, key), (*at, key))
        elif is_time and key in known_keys(annotation, node):
            yield node, key, (*at, key)


def _seconds(file: ProblemSource, value: Any, at: Location) -> float:
    try:
        seconds = parse_clock_time(value)
    except ValueError as error:
        raise file.error(at, f"{error}, or a number of seconds, not {shown(value)}") from None
    if date_of(value):
        cause = "must be a time without a date; a time on the next day may be written as 25:10:00"
        raise file.error(at, cause)
    if not is_moment(at[-1]) and str(value).count(":") == 1:
        text = str(value).strip()
        cause = f'{shown(value)} may be in hours or in minutes; write "{text}:00" or "0:{text:0>5}"'
        raise file.error(at, cause)
    return seconds


def _after_departure_s(
    file: ProblemSource, train: dict[str, Any], moment_s: float, at: Location
) -> float:
    if "journey" in train and "departure_s" not in train:
        raise file.error(at, "beside `journey`, a clock time needs the train's departure_s too")
    try:
        departure_s = float(train.get("departure_s", 0))
    except (TypeError, ValueError, OverflowError):
        departure_s = -1.0
    if not 0 <= departure_s <= MAX_TIME_S:
        return moment_s  # The departure has an error of its own.
    after_s = round(after_midnight_if_earlier(moment_s, departure_s) - departure_s, 6)
    if after_s < 0:
        raise file.error(
            at,
            f"{format_clock_time(moment_s)} is before the train's departure at "
            f"{format_clock_time(departure_s)}; a clock time is on the problem's clock, and only a "
            "number of seconds counts from the departure",
        )
    return after_s
