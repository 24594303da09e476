"""The rows of a CSV file or of a workbook's sheets, before any header is looked for."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..errors import InputError
from ..limits import MAX_COLUMNS
from .cells import Cell
from .text import decode, read_bytes, shown

Row = tuple[int, list[Cell]]

_DELIMITERS = ",;\t|"
_OLD_OFFICE_FILE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """A place where a table may be: a sheet of a workbook, or text split at one delimiter."""

    source: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    title: str | None = None
    hidden: bool = False

    def place(self, row: int) -> str:
        return f"{self.source}, {self.row_name(row)}"

    def row_name(self, row: int) -> str:
        return f"{'line' if self.delimiter else 'row'} {row}"


def read_sheets(path: Path, max_bytes: int) -> list[Sheet]:
    """The kind of file is recognised by its content, since its extension may be wrong."""
    content = read_bytes(path, max_bytes)
    if content.startswith(_OLD_OFFICE_FILE):
        raise InputError(f"{path}: is an old .xls or has a password; save it as plain xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return _workbook_sheets(content, path)
    text = decode(content, path)
    stated = re.match(r'"?sep=(.)"?\s', text, re.IGNORECASE)
    delimiters = stated[1] if stated and stated[1] in _DELIMITERS else _DELIMITERS
    return [Sheet(str(path), partial(_text_rows, text, each, path), each) for each in delimiters]


def _text_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r"[^\r\n]++(?:\r\n?|\n)?|\r\n?|\n", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and _is_unclosed(cells, delimiter):
                raise csv.Error("a quote is opened and not closed")
            yield start, list(cells[:MAX_COLUMNS])
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {start}: is not valid CSV: {error}") from None


def _is_unclosed(cells: list[str], delimiter: str) -> bool:
    """Detect a stray quote, which would turn the rows below it into the text of one cell."""
    row_of_numbers = rf"[\r\n][^\r\n]*[0-9] ?{re.escape(delimiter)} ?-?[0-9]"
    return any(re.search(row_of_numbers, cell) for cell in cells)


def _workbook_sheets(content: bytes, path: Path) -> list[Sheet]:
    # Importing openpyxl takes longer than loading most problems.
    from .workbook import Workbook

    book = Workbook(content, path)
    return [
        Sheet(f"{path}, sheet {shown(title)}", partial(book.rows, title), None, title, hidden)
        for title, hidden in book.is_hidden_by_title().items()
    ]
