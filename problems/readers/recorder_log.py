"""The log of a real train's recorder: speed against time, for one train or several."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..base import Array
from ..errors import InputError, InputWarning, did_you_mean
from ..limits import MAX_CONTROL_FILE_BYTES, MAX_CONTROL_ROWS, MAX_SPEED_MPS
from ..measurement import Recording
from ..problem import Problem
from ..route import Route
from .cells import normalised
from .controls import TRAIN, rows_by_train
from .header import Column
from .log_columns import (
    LOG_POSITION,
    LOG_SPEED,
    LOG_TIME,
    clock_times_s,
    has_clock_times,
    misfit_m,
)
from .table import Table
from .text import shown

_TRAIN, _POSITION = (replace(column, required=False) for column in (TRAIN, LOG_POSITION))
# A date beside the times adds nothing, as a time that falls has passed midnight.
_DATE = Column("date", ("date", "day"), required=False)
_NO_VALUE = ("", "-", "--", "n/a", "#n/a", "na", "nan", "null", "none")
# Noise can make a speed negative, but by no more than this.
_LOWEST_MPS = -1.5
# A log runs along a route if its ends are within this share of the route's length from the route's.
_NEAR_SHARE = 0.05


@dataclass(frozen=True)
class RecorderLog:
    """The recording of each train by its name, and whether the times were clock times."""

    recordings: dict[str, Recording]
    has_clock_times: bool


def read_recorder_log(path: Path, problem: Problem, train: str | None = None) -> RecorderLog:
    """Read the rows of `train`, or else of every train of the problem that the log names."""
    columns = [LOG_TIME, LOG_SPEED, _TRAIN, _POSITION, _DATE]
    table = Table(path, columns, MAX_CONTROL_ROWS, MAX_CONTROL_FILE_BYTES)
    routes = {route.train.name: route for route in problem.routes()}
    speed, is_clock = _numbers(table, LOG_SPEED), has_clock_times(table, LOG_TIME)
    seconds = None if is_clock else np.array(table.numbers(LOG_TIME))
    position = _numbers(table, _POSITION) if _POSITION in table.cells else None
    recordings = {}
    for name, own in _rows_by_train(table, list(routes), train).items():
        rows = np.array(own)[np.isfinite(speed[own])]
        if len(rows) < 2:
            raise table.error(None, LOG_SPEED, "needs two or more rows with a speed")
        time = clock_times_s(table, LOG_TIME, rows.tolist()) if seconds is None else seconds[rows]
        if time[-1] < time[0] and np.median(np.diff(time)) <= 0:
            rows, time = rows[::-1], time[::-1]  # The newest row came first.
        _require_sound(table, rows, time, speed[rows])
        if position is not None:
            _require_direction(table, problem, routes[name], position[rows])
        recordings[name] = Recording(time, np.maximum(speed[rows], 0.0))
    return RecorderLog(recordings, is_clock)


def _numbers(table: Table, column: Column) -> Array:
    """NaN where the recorder had no value."""
    numbers, cells = table.numbers(column, zero=_NO_VALUE), table.cells[column]
    is_missing = [isinstance(c, str) and normalised(c).casefold() in _NO_VALUE for c in cells]
    return np.where(is_missing, np.nan, numbers)


def _rows_by_train(table: Table, trains: list[str], chosen: str | None) -> dict[str, list[int]]:
    if chosen is not None and chosen not in trains:
        hint = did_you_mean(chosen, trains)
        raise InputError(f"--train: the problem has no train {shown(chosen)}; {hint}")
    wanted = trains if chosen is None else [chosen]
    named = {"": list(range(len(table.rows)))}
    if _TRAIN in table.cells:
        named = rows_by_train(table, _TRAIN, trains, strict=None)
    if found := {name: named[name] for name in wanted if name in named}:
        if unknown := [name for name in named if name not in trains]:
            names = ", ".join(map(shown, unknown[:10]))
            remark = f"{table.source}: left out, as no train of the problem: {names}"
            warnings.warn(remark, InputWarning, stacklevel=2)
        return found
    # A recorder may know its train by another name than the timetable's, such as its unit's.
    if len(named) == len(wanted) == 1 and not named.keys() & trains:
        return {wanted[0]: named.popitem()[1]}
    if len(named) == 1 and chosen is None:
        raise InputError(
            f"{table.source}: does not say which of the problem's {len(trains)} trains it is of; "
            f"add --train, as in --train {shown(trains[0])}"
        )
    names = ", ".join(map(shown, list(named)[:10]))
    lacking = "any train of the problem" if chosen is None else f"train {shown(chosen)}"
    raise table.error(None, _TRAIN, f"has no rows of {lacking}, but only of {names}")


def _require_sound(table: Table, rows: np.ndarray, time_s: Array, speed_mps: Array) -> None:
    for k in np.flatnonzero(np.diff(time_s) < 0)[:1]:
        before, after = (shown(table.cells[LOG_TIME][row]) for row in rows[k : k + 2])
        raise table.error(int(rows[k + 1]), LOG_TIME, f"goes back from {before} to {after}")
    for k in np.flatnonzero((speed_mps < _LOWEST_MPS) | (speed_mps > MAX_SPEED_MPS))[:1]:
        cause = f"is {speed_mps[k]:g} m/s, but must be from 0 to {MAX_SPEED_MPS:g} m/s"
        raise table.error(int(rows[k]), LOG_SPEED, cause)


def _require_direction(table: Table, problem: Problem, route: Route, logged_m: Array) -> None:
    """Stops may be spaced alike in both directions, and only positions can then tell them apart."""
    if not len(logged_m := logged_m[np.isfinite(logged_m)]):
        return
    near_m = _NEAR_SHARE * (route.destination_m - route.origin_m)
    readings = logged_m, problem.chainage.position_m(logged_m)
    onward, back = (min(misfit_m(route, each[::way]) for each in readings) for way in (1, -1))
    if back < near_m < onward:
        cause = f"runs from {logged_m[0]:g} m to {logged_m[-1]:g} m, which is the other direction"
        raise table.error(None, _POSITION, f"{cause} than that of train {shown(route.train.name)}")
