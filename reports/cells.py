"""Keeps users' text from becoming a formula in a spreadsheet."""

import csv
from collections.abc import Iterable
from io import StringIO

from .document.text import printable

__all__ = ["spreadsheet_text"]

# Spreadsheets in East Asian locales also take the full-width signs.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def spreadsheet_text(text: str) -> str:
    """The text for a CSV cell, led by an apostrophe where it would be read as a formula.

    Pass text only: a negative number would be guarded too.
    """
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text


def csv_text(rows: Iterable[Iterable[object]], line_end: str) -> str:
    """The rows as CSV, with every text on one line and guarded against being read as a formula."""
    stream = StringIO()
    writer = csv.writer(stream, lineterminator=line_end)
    for row in rows:
        writer.writerow(spreadsheet_text(printable(c)) if isinstance(c, str) else c for c in row)
    return stream.getvalue()
