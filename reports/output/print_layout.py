"""Fits a table to a printed page: its column widths, group headings and length."""

from collections.abc import Sequence
from typing import Any

from ..document import Column, Table

MOST_ROWS = 300

# In em of the table's type: the page's text width, a character, and a cell's padding.
_PAGE, _CHARACTER, _PADDING = 61.0, 0.46, 0.9
_LONGEST_UNWRAPPED = 70


def printed_table(table: Table) -> dict[str, Any]:
    rows = table.rows[:MOST_ROWS]
    skip = int(table.grouped)
    body = Table(table.name, table.caption, table.columns[skip:], [])
    texts = [table.texts(row) for row in rows]
    cells = [
        [_signed(text, column) for text, column in zip(line[skip:], body.columns, strict=True)]
        for line in texts
    ]
    caption = table.caption
    if len(rows) < len(table.rows):
        caption += (
            f" These are the first {len(rows)} of {len(table.rows):,} rows; "
            f"report.html and tables/{table.name}.csv have them all."
        )
    return {
        "caption": caption,
        "titles": [column.title for column in body.columns],
        "numeric": [column.show is not None for column in body.columns],
        "spans": body.spans,
        "widths": _widths(body.columns, cells),
        "solver_column": body.solver_column,
        "rows": [
            {
                "heading": texts[k][0]
                if skip and (k == 0 or texts[k][0] != texts[k - 1][0])
                else None,
                "cells": cells[k],
                "tone": row.tone,
                "mark": row.look and (row.look.symbol, row.look.colour),
            }
            for k, row in enumerate(rows)
        ],
    }


def _signed(text: str, column: Column) -> str:
    return text.replace("-", "−") if column.show else text


def _widths(columns: Sequence[Column], cells: Sequence[Sequence[str]]) -> list[float]:
    """Shares of the page. Numbers never wrap; the longest texts give way until all fits."""
    wanted = []
    for index, column in enumerate(columns):
        longest = min(max(len(line[index]) for line in cells), _LONGEST_UNWRAPPED)
        heading = 1.15 * max(map(len, column.title.split()))
        mark = 3 * (column.title == "Solver")
        wanted.append(_PADDING + _CHARACTER * max(longest + mark + 0.5, heading))
    texts = sorted(
        (i for i, column in enumerate(columns) if not column.show), key=wanted.__getitem__
    )
    room = _PAGE - sum(width for index, width in enumerate(wanted) if index not in texts)
    for done, index in enumerate(texts):
        wanted[index] = min(wanted[index], max(room / (len(texts) - done), 4.0))
        room -= wanted[index]
    return wanted
