"""Prints result rows and comparisons."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from textwrap import fill
from typing import Any

from rich.text import Text

from ...problems import Problem
from ...reports.units import shown
from ..results.columns import COLUMNS, TRAIN_COLUMNS, ResultColumn
from ..results.comparison import Change
from ..results.rows import Row, settings_text
from .problem_view import show_arrivals
from .tables import Cells, console, grouped, show, styled, table
from .terminal import complain, counted, number, say

MOST_ROWS_SHOWN = 120  # A larger suite is summarised by solver.
_MOST_LINES_SHOWN = 20  # Of one run, for its violations and for its trains
_NARROW_SCREEN = 100
_HEADER_WIDTH = 9
_LOG_LINES_SHOWN = 20
_LONGEST_LOG_LINE = 300
_MOST_CAUSES_SHOWN = 10


def solver_label(row: Row) -> str:
    label = f"{row['solver']} {settings_text(row['set_options'])}".strip()
    label += f" #{row['repeat'] + 1}" if row["repeat"] else ""
    if row["conditions"]:
        label += f" ({'tracked, ' * row['tracked']}{row['conditions']}, scenario {row['scenario']})"
    return label


def outcome(row: Row) -> Text:
    """`valid`, the kinds of rule that were broken, or why there is no plan."""
    if not row["trains"]:
        return styled(row["status"], "yellow" if row["status"] == "unsupported" else "red")
    kinds = ", ".join(dict.fromkeys(sentence.partition(":")[0] for sentence in row["violations"]))
    words = "valid" if row["valid"] else f"invalid: {kinds}"
    words += " (timeout)" if row["status"] == "timeout" else ""
    return styled(words, "green" if row["valid"] else "red")


def show_row(row: Row, as_json: bool, problem: Problem | None = None) -> None:
    if as_json:
        return print(json.dumps(row))
    subject = f"{solver_label(row)} on {row['problem']}" if row["solver"] else row["problem"]
    say(f"{subject}: {outcome(row).plain}")
    violations = map(shown().sentence, row["violations"][:_MOST_LINES_SHOWN])
    for sentence in (*row["message"].splitlines(), *violations):
        say(f"  {sentence}")
    if (more := len(row["violations"]) - _MOST_LINES_SHOWN) > 0:
        say(f"  --json lists {counted(more, 'more violation')}.")
    facts = defaultdict(list)
    for name, column in COLUMNS.items():
        if column.label and row[name] not in (None, "", {}):
            facts[column.label[0].upper() + column.label[1:]].append(_text(column, row[name]))
    if facts:
        say()
        show(table(["", ""], rows=[(label, ", ".join(texts)) for label, texts in facts.items()]))
    if trains := row["trains"]:
        columns = [column for column in TRAIN_COLUMNS if trains[0][column.name] is not None]
        cells = [[t["name"], *(_figure(c, t[c.name], c.decimals) for c in columns)] for t in trains]
        say()
        lines = _equal_ones_joined(cells) if len(cells) > _MOST_LINES_SHOWN else cells
        headers = ["train", *map(_header, columns)]
        show(table(headers, range(1, len(columns) + 1), lines[:_MOST_LINES_SHOWN]))
        if len(lines) > _MOST_LINES_SHOWN:
            say(f"--json lists all {len(trains)} trains.")
    if problem and len(trains) <= _MOST_LINES_SHOWN:
        show_arrivals(problem, row)


def _equal_ones_joined(cells: Sequence[list[str]]) -> list[list[str]]:
    """One line for all the trains that show the same figures, under the name of the first."""
    names = defaultdict(list)
    for name, *figures in cells:
        names[tuple(figures)].append(name)
    return [
        [f"{first} and {len(others)} more" if others else first, *figures]
        for figures, (first, *others) in names.items()
    ]


def _text(column: ResultColumn, value: Any) -> str:
    if column.type is dict:
        return settings_text(value)
    text = _figure(column, value, column.decimals) if column.type is float else value
    return f"{text} {shown().label(column.unit)}".rstrip()


def _figure(column: ResultColumn, value: float | None, decimals: int = 2) -> str:
    return number(shown().value(value, column.unit), decimals)


def _header(column: ResultColumn) -> str:
    return f"{fill(column.label, _HEADER_WIDTH)}\n{shown().label(column.unit)}"


def show_log(log: str) -> None:
    if lines := log.splitlines()[-_LOG_LINES_SHOWN:]:
        complain("The end of the solver's output:")
        for line in lines:
            complain(f"  {line[:_LONGEST_LOG_LINE]}")


def _cause(row: Row) -> str:
    message = row["message"].partition("\n")[0][:300]
    if row["status"] == "unsupported":
        # What follows a colon is the problem's own detail, and would make each run a cause apart.
        message = message.partition(": ")[0]
    return f"{row['solver']}: {row['status']}: {message}"


def show_causes(rows: Sequence[Row]) -> None:
    """Say why runs have no plan, the commonest cause first."""
    causes = Counter(_cause(row) for row in rows if not row["trains"])
    if causes:
        say()
    for cause, count in causes.most_common(_MOST_CAUSES_SHOWN):
        say(cause + (f" ({count} runs)" if count > 1 else ""))
    if len(causes) > _MOST_CAUSES_SHOWN:
        say(f"results.csv has {counted(len(causes) - _MOST_CAUSES_SHOWN, 'more cause')}.")


def show_rows(rows: Sequence[Row]) -> None:
    decimals = {"energy_mj": 2, "excess_energy_mj": 2, "end_time_violation_s": 3, "cpu_time_s": 2}
    if all(row["excess_energy_mj"] is None for row in rows):
        del decimals["excess_energy_mj"]
    lines: list[tuple[str, Cells]] = []
    for row in rows:
        figures = [_figure(COLUMNS[name], row[name], places) for name, places in decimals.items()]
        lines.append((row["problem"], [solver_label(row), *figures, outcome(row)]))
    headers = ["problem and solver", *(_header(COLUMNS[name]) for name in decimals), "result"]
    grid = table(headers, range(1, len(decimals) + 1), grouped(lines))
    if console().width < _NARROW_SCREEN:
        grid.columns[-1].max_width = len("unsupported")
    show(grid)


def show_changes(changes: Sequence[Change]) -> None:
    """Print what changed. If that is too much to read, print only the regressions."""
    changed = [change for change in changes if change.notes or change.regressions]
    worse = [change for change in changes if change.regressions]
    names = ("energy_mj", "cpu_time_s")
    lines: list[tuple[str, Cells]] = []
    for change in changed if len(changed) <= MOST_ROWS_SHOWN else worse:
        words = [
            styled(f"regression: {shown().sentence(text)}", "red") for text in change.regressions
        ]
        remarks = Text("\n").join([*words, *(styled(shown().sentence(n)) for n in change.notes)])
        sides = change.before, change.after
        figures = [
            " → ".join(_figure(COLUMNS[name], getattr(s, name, None)) for s in sides)
            for name in names
        ]
        lines.append((change.row["problem"], [solver_label(change.row), *figures, remarks]))
    if lines:
        headers = ["problem and solver", *(_header(COLUMNS[name]) for name in names), "change"]
        show(table(headers, (1, 2), grouped(lines)))
        say()
    counts = f"{len(changes) - len(changed)} unchanged, {len(changed)} changed"
    say(f"{counted(len(changes), 'run')}: {counts}, {counted(len(worse), 'regression')}.")
