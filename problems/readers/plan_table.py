"""A plan in any of its forms as a table: force, effort or speed, against position or time."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from ..base import Array
from ..clock import after_midnight_if_earlier
from ..conversion import convert_plan
from ..conversion.standstills import with_logged_waits
from ..errors import InputError, InputWarning
from ..fitting.sampling import looks_measured
from ..limits import MAX_CONTROL_FILE_BYTES, MAX_CONTROL_ROWS
from ..plan import Control, Plan
from ..plan_forms import AnyForm, BadPointError, SpeedProfile, TimedControl, checked
from ..problem import Problem
from ..route import Route
from . import controls
from .header import MAX_ROWS_ABOVE_HEADER, Column, MissingHeaderError, find_header
from .log_columns import (
    LOG_POSITION,
    LOG_SPEED,
    LOG_TIME,
    POSITION_NAMES,
    TIME_NAMES,
    clock_times_s,
    has_clock_times,
    on_the_track,
)
from .sheets import read_sheets
from .table import Table
from .units import FORCE, RATIO

Use = Literal["force", "speed"]

# Which of these columns are required depends on the form that a table is tried for.
_COLUMNS = (
    controls.TRAIN,
    LOG_POSITION,
    LOG_TIME,
    Column("force_n", (*controls.FORCE_COLUMN.names, "netforce", "f"), FORCE),
    Column("effort", ("effort", "effortshare", "throttle"), RATIO),
    LOG_SPEED,
    controls.WAIT,
    controls.UNCLIPPED,
    # The referee's own trajectory.csv has this column. No plan's word on energy is read.
    Column("energy_mj", ("energymj", "energy")),
)
# Where a table has two columns for one quantity, the one with such a heading counts.
_PLAIN_NAMES = {"position_m": POSITION_NAMES, "time_s": TIME_NAMES}
_NEVER_IGNORED = ("train", "wait_s", "unclipped")
# The two columns that make each form, in the order in which a table is tried for them.
_FORCE_FORMS = (("position_m", "force_n"), ("time_s", "force_n"), ("time_s", "effort"))
_SPEED_FORMS = (("time_s", "speed_mps"), ("position_m", "speed_mps"))
_FORMS = {None: _FORCE_FORMS + _SPEED_FORMS, "force": _FORCE_FORMS, "speed": _SPEED_FORMS}

MEASURED_HINT = (
    "the speeds are noisy or coarsely rounded, and a plan is charged for every change in them; "
    "if this is the log of a real train, give it to `railbench check` with --measured"
)


@dataclass(frozen=True)
class TablePlan:
    """A table's plan as controls, and whether it has speeds that are unused or look measured."""

    plan: Plan
    has_unused_speeds: bool
    looks_measured: bool = False


def read_plan(path: str | Path, problem: Problem, use: Use | None = None) -> Plan:
    """Read a table of force, effort or speed against position or time, and convert it to controls.

    Args:
        path: A CSV or xlsx file. It needs a column `train` if the problem has several trains.
        problem: The problem that the plan is for.
        use: "force" or "speed", to say which columns count if the table has both. By default the
            forces do.

    Returns:
        A plan with a `Control` for each train in the table. Its `message` says what the conversion
        did.

    Raises:
        InputError: If the file cannot be read, is wrong, or does not fit the problem.
    """
    return read_plan_table(Path(path), problem, use).plan


def speed_hint(setting: str) -> str:
    """What to tell a user whose forces failed, where `setting` would use the table's speeds."""
    return (
        "the table's forces were used, and samples miss the moments at which a force switches; "
        f"the table also has speeds, so try {setting}"
    )


def read_plan_table(path: Path, problem: Problem, use: str | None) -> TablePlan:
    if use not in _FORMS:
        raise InputError(f"use: must be 'force' or 'speed', not {use!r}")
    source = _PlanTable(path, problem, use)
    try:
        plan = _converted(source, problem)
    except InputError as error:
        raise InputError(f"{error}; {MEASURED_HINT}") if source.looks_measured else error from None
    unused = source.has("speed_mps") and "speed_mps" not in source.pair
    return TablePlan(plan, unused, source.looks_measured)


def _converted(source: "_PlanTable", problem: Problem) -> Plan:
    forms, notes = {}, []
    routes = {route.train.name: route for route in problem.routes()}
    for name, rows in source.rows_by_train(list(routes)).items():
        forms[name] = form = source.form(routes[name], rows)
        time_s = source.logged_times_s(routes[name], rows) if isinstance(form, Control) else None
        if isinstance(form, Control) and time_s is not None:
            tolerance_m = problem.tolerances.stop_short_m
            forms[name], own = with_logged_waits(routes[name], form, time_s, tolerance_m)
            notes += [f"{name}: {'; '.join(own)}"] if own else []
    try:
        return convert_plan(problem, Plan(forms, message="\n".join(notes)))
    except InputError as error:
        raise InputError(f"{source.table.source}: {error}") from None


class _PlanTable:
    def __init__(self, path: Path, problem: Problem, use: str | None) -> None:
        self.table, self.pair = _find_table(path, use)
        self._columns = {column.title: column for column in self.table.cells}
        self._numbers: dict[str, Array] = {}
        self._problem = problem
        self._is_clock = self.has("time_s") and has_clock_times(self.table, self._columns["time_s"])

    @cached_property
    def looks_measured(self) -> bool:
        if self.pair != ("time_s", "speed_mps"):
            return False
        with suppress(InputError):
            rows = list(range(len(self.table.rows)))
            return looks_measured(self._times_s(rows), self._all("speed_mps"))
        return False

    def has(self, title: str) -> bool:
        return title in self._columns

    def rows_by_train(self, trains: list[str]) -> dict[str, list[int]]:
        if self.has("train"):
            return controls.rows_by_train(self.table, self._columns["train"], trains, strict=True)
        if len(trains) > 1:
            raise InputError(
                f"{self.table.source}: has no column train, which it needs for a problem with "
                f"{len(trains)} trains"
            )
        if len(self.table.rows) < 2:
            raise InputError(f"{self.table.source}: has one row, but needs two or more")
        return {trains[0]: list(range(len(self.table.rows)))}

    def form(self, route: Route, rows: list[int]) -> AnyForm:
        if self.pair == ("position_m", "force_n"):
            position = self._values("position_m", route, rows)
            wait = self._values("wait_s", route, rows) if self.has("wait_s") else None
            column = self._columns.get("unclipped", controls.UNCLIPPED)
            unclipped = controls.is_unclipped(self.table, column, rows)
            return Control(position, self._all("force_n")[rows], wait, unclipped=unclipped)
        titles = list(self.pair)
        if "speed_mps" in titles:
            beside = "position_m" if "time_s" in titles else "wait_s"
            titles += [beside] * self.has(beside)
        if self.has("wait_s") and "time_s" in titles and self._all("wait_s").any():
            cause = "a series in time shows its waits by its times; remove this column"
            raise self.table.error(None, self._columns["wait_s"], cause)
        kind = SpeedProfile if "speed_mps" in titles else TimedControl
        return kind(**{title: self._values(title, route, rows) for title in titles})

    def logged_times_s(self, route: Route, rows: list[int]) -> Array | None:
        """The times beside forces against position, unless the table states its waits itself."""
        if not self.has("time_s") or self.has("wait_s"):
            return None
        try:
            if self._is_clock and not self._problem.has_clock_times:
                cause = "has clock times, but the problem has none"
                raise self.table.error(None, self._columns["time_s"], cause)
            return self._values("time_s", route, rows)
        except InputError as error:
            remark = f"the times are not used, so no wait is read from them: {error}"
            warnings.warn(remark, InputWarning, stacklevel=2)
            return None

    def _all(self, title: str) -> Array:
        if title not in self._numbers:
            column = self._columns[title]
            read = controls.waits_s if title == "wait_s" else Table.numbers
            self._numbers[title] = np.array(read(self.table, column))
        return self._numbers[title]

    def _times_s(self, rows: list[int]) -> Array:
        if self._is_clock:
            return clock_times_s(self.table, self._columns["time_s"], rows)
        return self._all("time_s")[rows]

    def _values(self, title: str, route: Route, rows: list[int]) -> Array:
        values = self._times_s(rows) if title == "time_s" else self._all(title)[rows]
        if title == "position_m":
            values = on_the_track(self._problem, route, values)
        elif title == "time_s" and self._is_clock:
            values += after_midnight_if_earlier(values[0], route.train.departure_s) - values[0]
        try:
            return checked(title, values)
        except BadPointError as error:
            hint = "; for percentages, add % to the heading" * (title == "effort")
            column = self._columns[title]
            raise self.table.error(rows[error.index], column, error.cause + hint) from None


def _find_table(path: Path, use: str | None) -> tuple[Table, tuple[str, str]]:
    for pair in _FORMS[use]:
        columns = [replace(column, required=column.title in pair) for column in _COLUMNS]
        try:
            return Table(path, columns, MAX_CONTROL_ROWS, MAX_CONTROL_FILE_BYTES), pair
        except MissingHeaderError:
            continue
        except InputError:
            # A column that the form can do without may be at fault, such as a second speed.
            plain = [replace(c, names=_PLAIN_NAMES.get(c.title, c.names)) for c in columns]
            for fewer in (plain, [c for c in plain if c.required or c.title in _NEVER_IGNORED]):
                with suppress(InputError):
                    return Table(path, fewer, MAX_CONTROL_ROWS, MAX_CONTROL_FILE_BYTES), pair
            raise
    wanted = "; ".join(" and ".join(pair) for pair in _FORMS[use])
    raise InputError(f"{_nearest_header(path)}, but a plan needs one of these pairs: {wanted}")


def _nearest_header(path: Path) -> str:
    """The headings of the first row that has one of a plan's columns."""
    sheets = read_sheets(path, MAX_CONTROL_FILE_BYTES)
    for column in _COLUMNS:
        with suppress(InputError):
            header = find_header(sheets, [replace(column, required=True)], str(path))
            return f"{header.sheet.place(header.row)}: the header has {header.quoted()}"
    return f"{path}: none of the first {MAX_ROWS_ABOVE_HEADER} rows is a header"
