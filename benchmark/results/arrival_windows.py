"""Trains that may arrive at any time in a window. Choosing that time is part of the problem."""

from collections.abc import Sequence

from ...problems import Problem
from .rows import Row

# For each train, its earliest and latest running time, or nothing if its arrival is fixed
Windows = Sequence[Sequence[float]]


def windows_of(problem: Problem) -> list[list[float]]:
    ends = [[train.shortest_running_time_s, train.running_time_s] for train in problem.trains]
    return [[earliest, latest] if earliest < latest else [] for earliest, latest in ends]


def windows_in(row: Row) -> Windows:
    return [train.get("arrival_window_s", []) for train in row["trains"]]


def with_windows(row: Row, windows: Windows | None) -> Row:
    """The row with each train's window, so that it can be compared without its problem."""
    if not (windows and row["trains"]):
        return row
    pairs = zip(row["trains"], windows, strict=True)
    return row | {"trains": [train | {"arrival_window_s": list(own)} for train, own in pairs]}


def priced_times_s(
    times_s: Sequence[float], windows: Windows, marginal_mj: Sequence[float]
) -> list[float]:
    """The running times at which the best plan is taken, for a plan that has `times_s`.

    A fixed arrival counts as it is. A window is widened to take in the plan's time, and then its
    cheaper end counts: the late one if a further second saves energy, by `marginal_mj`. With a
    window of 100 to 120 s, plans of 99.7 s and 110 s then count as 120 s, and 120.3 s stays.
    """
    return [
        max([time, *window]) if worth >= 0 else min([time, *window])
        for time, window, worth in zip(times_s, windows, marginal_mj, strict=True)
    ]
