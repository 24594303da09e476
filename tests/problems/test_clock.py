"""Clock times, as text and as the objects of TOML files and workbooks."""

import datetime

import pytest

from railbench.problems.clock import after_midnight_if_earlier, format_clock_time, parse_clock_time


@pytest.mark.parametrize(
    ("value", "seconds"),
    [
        ("8:15:30", 29730),
        (" 08:15 ", 29700),
        ("8:15:30,5", 29730.5),
        ("８：１５：３０", 29730),
        ("8:15:30 PM", 72930),
        ("12:05 a.m.", 300),
        ("25:10:00", 90600),
        ("2025-03-01T08:15:30+01:00", 29730),
        ("01.03.2025 08:15:30", 29730),
        (datetime.time(8, 15, 30, 250_000), 29730.25),
        (datetime.timedelta(days=1, minutes=70), 90600),
    ],
)
def test_a_clock_time_is_the_seconds_since_midnight(value, seconds):
    assert parse_clock_time(value) == seconds


@pytest.mark.parametrize("value", ["8:75", "8:15:60", "13:00 PM", "8.15", "", 0.34, "8:15-08:20"])
def test_anything_else_is_refused(value):
    with pytest.raises(ValueError, match="must be a clock time"):
        parse_clock_time(value)


def test_rounding_carries_into_the_minutes_and_hours():
    assert format_clock_time(3599.96, 1) == "01:00:00.0"
    assert format_clock_time(90600.4) == "25:10:00"


def test_only_a_fall_of_over_half_a_day_has_passed_midnight():
    assert after_midnight_if_earlier(60, 86_340) == 86_460
    assert after_midnight_if_earlier(29_700, 29_730) == 29_700
