"""Control inputs as a table with the columns train, position_m, force_n and perhaps wait_s."""

import csv
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from ..base import composed
from ..errors import InputError, did_you_mean
from ..limits import MAX_CONTROL_FILE_BYTES, MAX_CONTROL_ROWS, MAX_TIME_S, MAX_TRAINS
from ..plan import Control, Plan
from .cells import Cell
from .header import Column
from .table import Table
from .text import CODE_PAGES, NOT_UTF8, UNDECODED, shown
from .units import FORCE, LENGTH, TIME

TRAIN = Column("train", ("train", "trainname", "trainid"))
POSITION = Column("position_m", ("position", "distance"), LENGTH)
FORCE_COLUMN = Column("force_n", ("force",), FORCE)
WAIT = Column("wait_s", ("wait", "waittime", "waitingtime"), TIME, required=False)
UNCLIPPED = Column("unclipped", ("unclipped",), required=False)

_YES, _NO = ("1", "1.0", "1,0", "true"), ("0", "0.0", "0,0", "false", "")
# A spreadsheet reads a cell that starts with one of these as a formula, unless it starts with '.
_FORMULA_STARTS = ("=", "+", "-", "@")


def read_controls(path: str | Path, trains: Collection[str] = ()) -> Plan:
    """Read a table of force against position, such as `write_controls` writes.

    `read_plan` also reads tables of speed, and tables against time.

    Args:
        path: A CSV or xlsx file with the columns `train`, `position_m`, `force_n` and, if there are
            waits, `wait_s`.
        trains: The names of the problem's trains, if they are known. They restore names that a
            spreadsheet has changed, by a legacy code page or by dropping leading zeros. If the
            table lacks one of them, any name that is not among them is refused as a misspelling.

    Returns:
        A plan with a `Control` for each train in the table.

    Raises:
        InputError: If the file cannot be read or is wrong. The message has the line and the cause.
    """
    columns = [TRAIN, POSITION, FORCE_COLUMN, WAIT, UNCLIPPED]
    table = Table(Path(path), columns, MAX_CONTROL_ROWS, MAX_CONTROL_FILE_BYTES)
    positions, forces = table.numbers(POSITION), table.numbers(FORCE_COLUMN)
    waits, rows = waits_s(table, WAIT), rows_by_train(table, TRAIN, trains, strict=False)
    for name, own in rows.items():
        for before, after in pairwise(own):
            if positions[after] < positions[before]:
                steps = f"from {shown(positions[before])} m to {shown(positions[after])} m"
                raise table.error(after, POSITION, f"train {shown(name)} goes back {steps}")
    return Plan(
        {
            name: Control(
                *([column[i] for i in own] for column in (positions, forces, waits)),
                unclipped=is_unclipped(table, UNCLIPPED, own),
            )
            for name, own in rows.items()
        }
    )


def rows_by_train(
    table: Table, column: Column, trains: Collection[str], strict: bool | None
) -> dict[str, list[int]]:
    """Each train's data rows.

    With `strict`, no name may be missing from `trains`. If it is None, any name is let through.
    """
    names: dict[Cell, str] = {}
    rows: dict[str, list[int]] = {}
    for index, cell in enumerate(table.cells[column]):
        if cell not in names:
            try:
                names[cell] = _train_name(cell, trains)
            except ValueError as error:
                raise table.error(index, column, str(error)) from None
        rows.setdefault(names[cell], []).append(index)
        if len(rows) > MAX_TRAINS:
            raise table.error(index, column, f"more trains than the limit of {MAX_TRAINS}")
    if strict is None:
        return rows
    for name, own in rows.items():
        if trains and name not in trains and (strict or not rows.keys() >= set(trains)):
            raise InputError(
                f"{table.source}: the problem has no train {shown(name)} "
                f"({table.row_name(own[0])}); {did_you_mean(name, trains)}"
            )
    for name, own in rows.items():
        if len(own) < 2:
            raise table.error(own[0], column, f"{shown(name)} has one row, but needs two or more")
    return rows


def waits_s(table: Table, column: Column) -> list[float]:
    """A blank cell is no wait."""
    if column not in table.cells:
        return [0.0] * len(table.rows)
    waits = table.numbers(column, zero=("", "-"))
    for index, wait in enumerate(waits):
        if not 0 <= wait <= MAX_TIME_S:
            cause = f"a wait must be from 0 to {MAX_TIME_S:g} s, not {shown(wait)} s"
            raise table.error(index, column, cause)
    return waits


def is_unclipped(table: Table, column: Column, rows: Sequence[int]) -> bool:
    """Whether a train's rows ask for its force to be applied unclipped. A blank cell says no."""
    if column not in table.cells:
        return False
    marks = [str(table.cells[column][index]).strip().casefold() for index in rows]
    for index, mark in zip(rows, marks, strict=True):
        if mark not in _YES + _NO:
            raise table.error(index, column, f"must be 1 or 0, not {shown(mark)}")
        if (mark in _YES) != (marks[0] in _YES):
            raise table.error(index, column, "must be the same in all rows of a train")
    return marks[0] in _YES


def write_controls(plan: Plan, path: str | Path) -> None:
    """Write a plan as a CSV file, from which `read_controls` gets the same names and numbers.

    Args:
        plan: A plan that holds only `Control`s. Pass any other through `convert_plan` first.
        path: The file to write. If it exists, it is replaced.

    Raises:
        InputError: If the plan holds anything but `Control`s, or the file cannot be written.
    """
    for name, control in plan.controls.items():
        if not isinstance(control, Control):
            raise InputError(
                f"{path}: cannot be written, as train {name!r} has a {type(control).__name__} "
                "and not a Control; pass the plan through convert_plan first"
            )
    has_waits = any(control.wait_s.any() for control in plan.controls.values())
    has_unclipped = any(control.unclipped for control in plan.controls.values())
    header = "train,position_m,force_n" + ",wait_s" * has_waits + ",unclipped" * has_unclipped
    try:
        with Path(path).open("w", encoding="utf-8", newline="") as file:
            file.write(header + "\n")
            for name, control in plan.controls.items():
                # Some spreadsheets split at semicolons or tabs, and a formula could follow.
                is_plain = name.isprintable() and ";" not in name
                quoting = csv.QUOTE_MINIMAL if is_plain else csv.QUOTE_NONNUMERIC
                cell = "'" + name if _needs_apostrophe(name) else name
                columns = [control.position_m, control.force_n] + [control.wait_s] * has_waits
                points = zip(*(column.tolist() for column in columns), strict=True)
                writer = csv.writer(file, lineterminator="\n", quoting=quoting)  # type: ignore[arg-type]
                marks = [int(control.unclipped)] * has_unclipped
                writer.writerows((cell, *point, *marks) for point in points)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _normalised_name(name: str) -> str:
    return composed(name).replace("\xa0", " ").strip()


def _needs_apostrophe(name: str) -> bool:
    """Whether a spreadsheet would take the name for a formula, or reading would alter it."""
    bare = name.lstrip("'")
    return bare.startswith(_FORMULA_STARTS) or _normalised_name(bare) != bare


def _train_name(cell: Cell, trains: Collection[str]) -> str:
    text = cell if isinstance(cell, str) else shown(cell)
    if UNDECODED.search(text):
        meant, raw = set(), text.encode(errors="surrogateescape")
        for code_page in CODE_PAGES:
            with suppress(ValueError):
                meant.add(_train_name(raw.decode(code_page), trains))
        if len(meant := meant.intersection(trains)) != 1:
            raise ValueError(f"{shown(text)} {NOT_UTF8}")
        return meant.pop()
    if text.startswith("'") and _needs_apostrophe(text[1:]):
        return text[1:]
    if not text.strip():
        raise ValueError("is empty")
    if text in trains:
        return text
    # A spreadsheet saves 007 as 7.
    padded = [name for name in trains if name.isdigit() and name.lstrip("0") == text]
    return padded[0] if len(padded) == 1 else _normalised_name(text)
