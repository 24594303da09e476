"""A table as CSV, Markdown and LaTeX."""

import csv
import re
from collections.abc import Iterable
from io import StringIO

from ..cells import spreadsheet_text
from ..document.blocks import ReportTable, Value
from ..document.text import MINUS, MISSING, printable

_MARKDOWN_SIGNS = re.compile(r"[\\`*_\[\]|$~#!@^]|(?<=:)/|(?<=www)\.")
_MARKDOWN_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX_SIGNS = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    # Braces keep these from being read as an argument of the line break before them.
    | {sign: f"{{{sign}}}" for sign in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "†": r"\dag{}",
        "…": r"\dots{}",
        MISSING: "--",
        MINUS: "$-$",
    }
)


def as_csv(table: ReportTable) -> str:
    """Numbers in full, and an empty cell for one that does not exist."""
    stream = StringIO()
    writer = csv.writer(stream)
    writer.writerow(column.csv_title or column.full_title for column in table.columns)
    writer.writerows(map(_csv_cell, row.values) for row in table.rows)
    return stream.getvalue()


def _csv_cell(value: Value) -> Value:
    if isinstance(value, str):
        return spreadsheet_text(printable(value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def as_markdown(table: ReportTable) -> str:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    lines = [
        _markdown(printable(table.caption)),
        "",
        line(column.full_title for column in table.columns),
        line("---:" if column.show else "---" for column in table.columns),
        *(line(map(_markdown, table.texts(row))) for row in table.rows),
    ]
    return "\n".join(lines) + "\n"


def _markdown(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", text).translate(_MARKDOWN_ENTITIES)


def as_latex(table: ReportTable) -> str:
    """A bare tabular, so that the author decides on the float, the size and the caption."""

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    lines = [
        f"% {printable(table.caption)}",
        r"% Needs \usepackage{booktabs}.",
        r"\begin{tabular}{"
        + "".join("r" if column.show else "l" for column in table.columns)
        + "}",
        r"\toprule",
    ]
    if table.spans:
        lines.append(
            line(rf"\multicolumn{{{n}}}{{c}}{{{_latex(title)}}}" for title, n in table.spans)
        )
    lines += [line(_latex(column.title) for column in table.columns), r"\midrule"]
    lines += [line(map(_latex, table.texts(row))) for row in table.rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"]) + "\n"


def _latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", text).translate(_LATEX_SIGNS)
