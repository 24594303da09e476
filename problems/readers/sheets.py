"""The rows of a CSV file or of a workbook's sheets, before any header is looked for."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..limits import MAX_COLUMNS, MAX_SHEETS, MAX_UNPACKED_BYTES
from .cells import Cell
from .text import decode, read_bytes, shown

Row = tuple[int, list[Cell]]

_DELIMITERS = ",;\t|"
_ROWS_IN_A_SHEET = 2**20
_OLD_OFFICE_FILE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """One way to find a table in a file: a sheet of a workbook, or text split at a delimiter."""

    source: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    title: str | None = None
    hidden: bool = False

    def place(self, row: int) -> str:
        return f"{self.source}, {'line' if self.delimiter else 'row'} {row}"


def read_sheets(path: Path, max_bytes: int) -> list[Sheet]:
    """The content says what kind of file it is, not the name."""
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
    """A stray quote swallows the rows below it, and the table would end early unnoticed."""
    row_of_numbers = rf"[\r\n][^\r\n]*[0-9] ?{re.escape(delimiter)} ?-?[0-9]"
    return any(re.search(row_of_numbers, cell) for cell in cells)


def _workbook_sheets(content: bytes, path: Path) -> list[Sheet]:
    # Importing it takes longer than loading most problems.
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions
                book = openpyxl.load_workbook(
                    io.BytesIO(content), read_only=True, data_only=True, keep_links=False
                )
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise _damaged(path, error) from None
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB"
        )
    if len(book.worksheets) > MAX_SHEETS:
        raise InputError(f"{path}: has more sheets than the limit of {MAX_SHEETS}")
    return [
        Sheet(
            f"{path}, sheet {shown(sheet.title)}",
            partial(_sheet_rows, sheet, path),
            title=sheet.title,
            hidden=sheet.sheet_state != "visible",
        )
        for sheet in book.worksheets
    ]


def _sheet_rows(sheet: Any, path: Path) -> Iterator[Row]:
    # Some programs state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    try:
        for number, cells in enumerate(sheet.iter_rows(), start=1):
            if number > _ROWS_IN_A_SHEET:
                raise ValueError("it has more rows than a sheet can hold")
            yield number, [_content(cell) for cell in cells[:MAX_COLUMNS]]
    except Exception as error:
        raise _damaged(path, error) from None


def _content(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    # A cell that shows 1.2 % holds 0.012. A quoted or escaped sign is only a label.
    if "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{value * 100:.12e} %"
    return float(value)


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: is not a readable xlsx workbook: {str(error)[:200]}")
