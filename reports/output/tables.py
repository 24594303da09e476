"""A table as CSV and as Markdown."""

import re
from collections.abc import Iterable

from ..cells import csv_text
from ..document.blocks import ReportTable, TableColumn, Value
from ..document.text import printable

_MARKDOWN_SIGNS = re.compile(r"[\\`*_\[\]|$~#!@^]|(?<=:)/|(?<=www)\.")
_MARKDOWN_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def as_csv(table: ReportTable) -> str:
    """Numbers in full, and an empty cell for one that does not exist."""
    titles = [column.csv_title or column.full_title for column in table.columns]
    rows = [map(_whole_as_int, row.values) for row in table.rows]
    return csv_text([titles, *rows], line_end="\r\n")


def _whole_as_int(value: Value) -> Value:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def as_markdown(table: ReportTable) -> str:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    lines = [
        _markdown(printable(table.caption)),
        "",
        line(map(_markdown_title, table.columns)),
        line("---:" if column.show else "---" for column in table.columns),
        *(line(map(_markdown, table.texts(row))) for row in table.rows),
    ]
    return "\n".join(lines) + "\n"


def _markdown_title(column: TableColumn) -> str:
    return _markdown(printable(column.full_title)) if column.span_is_name else column.full_title


def _markdown(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", text).translate(_MARKDOWN_ENTITIES)
