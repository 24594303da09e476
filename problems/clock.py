"""Clock times such as 8:15:30, which stand for the seconds since midnight."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

DAY_S = 86_400.0
# The columns of output tables that hold a moment on the problem's clock.
_MOMENT_COLUMNS = ("time_s", "until_s", "departure_s", "arrival_s")

# A date may come first, in any order of day, month and year. An offset from UTC may come last.
_CLOCK_TIME = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}),?[ T]+)?"
    r"(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d{1,9})?))?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?(?(date)(?: ?(?:z|[+-]\d\d:?\d\d))?)",
    re.IGNORECASE | re.ASCII,
)


def is_clock_time(value: object) -> bool:
    """Whether `value` is meant as a clock time, although it may be a wrong one such as 8:75."""
    if isinstance(value, str):
        return re.search(r"\d[:：]\d", value) is not None
    return isinstance(value, datetime.time | datetime.datetime | datetime.timedelta)


def parse_clock_time(value: object) -> float:
    """Convert a clock time to seconds since midnight, or raise ValueError.

    The value is a `datetime` object or text, which is also how a table gives a spreadsheet's time
    cell. Text may be 8:15, 8:15:30, 8:15:30.5 or 8:15:30 PM, and 25:10 is 1:10 on the next day. A
    date before the time is passed over, so the caller decides whether midnight has passed.
    """
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, datetime.time | datetime.datetime):
        return value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6
    found = _match(value)
    if not found or (found["half"] and not 1 <= int(found["hours"]) <= 12):
        raise ValueError("must be a clock time such as 8:15:30")
    hours = int(found["hours"])
    if found["half"]:
        hours = hours % 12 + (12 if found["half"] in "pP" else 0)
    seconds = float((found["seconds"] or "0").replace(",", "."))
    return hours * 3600 + int(found["minutes"]) * 60 + seconds


def date_of(value: object) -> str:
    """The date before a clock time as it is written, or "" if there is none."""
    found = _match(value)
    return (found and found["date"]) or ""


def _match(value: object) -> re.Match[str] | None:
    return _CLOCK_TIME.fullmatch(unicodedata.normalize("NFKC", str(value)).strip())


def format_clock_time(seconds: float, decimals: int = 0) -> str:
    """Write seconds since midnight as 08:15:30. The hours go on past 24, as in 25:10:00."""
    whole, fraction = divmod(round(abs(seconds) * 10**decimals), 10**decimals)
    sign = "-" if seconds < 0 and (whole or fraction) else ""
    text = f"{sign}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{text}.{fraction:0{decimals}}" if decimals else text


def with_clock_columns(table: Iterable[Sequence[Any]], decimals: int = 0) -> Iterator[list[Any]]:
    """Add `time_clock` for `time_s`, and so on, to a table whose first row is its header."""
    rows = iter(table)
    header = next(rows)
    moments = [index for index, title in enumerate(header) if title in _MOMENT_COLUMNS]
    yield [*header, *(header[index].removesuffix("_s") + "_clock" for index in moments)]
    for row in rows:
        yield [*row, *(format_clock_time(row[index], decimals) for index in moments)]


def after_midnight_if_earlier(time_s: float, before_s: float) -> float:
    """Move a time to the next day if it is over half a day earlier than the time before it.

    A time that falls by less is a mistake in the order, and is returned as it is.
    """
    while time_s < before_s - DAY_S / 2:
        time_s += DAY_S
    return time_s


def on_nearest_day(departure_s: float, earlier_s: Sequence[float]) -> float:
    """Move a departure to the next day if it is then nearer to the departures listed before it.

    So 0:10 follows 23:50, but a list that goes back from 23:50 to 5:10 after it began at 5:00 has
    only started on another group of trains.
    """
    if earlier_s and departure_s + DAY_S - max(earlier_s) < min(earlier_s) - departure_s:
        return departure_s + DAY_S
    return departure_s
