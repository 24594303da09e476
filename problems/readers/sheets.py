"""The rows of a CSV file or of a workbook's sheets, before any header is looked for."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ..errors import InputError, did_you_mean
from ..limits import MAX_COLUMNS, MAX_FILE_BYTES
from .cells import Cell
from .text import decode, in_matching_code_page, read_bytes, shown
from .units import simplified

Row = tuple[int, list[Cell]]

_DELIMITERS = ",;\t|"
_OLD_OFFICE_FILE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """A place where a table may be: a sheet of a workbook, or text split at one delimiter.

    `meanings` maps the `simplified` words of another language to names that railbench knows.
    """

    file: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    title: str | None = None
    hidden: bool = False
    meanings: Mapping[str, str] = field(default_factory=dict)

    @property
    def source(self) -> str:
        return self.file if self.title is None else f"{self.file}, sheet {shown(self.title)}"

    @property
    def is_left_out(self) -> bool:
        return self.meanings.get(simplified(self.title or "")) == ""

    def place(self, row: int) -> str:
        return f"{self.source}, {self.row_name(row)}"

    def row_name(self, row: int) -> str:
        return f"{'line' if self.delimiter else 'row'} {row}"


def read_sheets(
    path: Path,
    max_bytes: int = MAX_FILE_BYTES,
    only: str | None = None,
    headings: Mapping[str, str] | None = None,
    expected: Iterable[str] = (),
) -> list[Sheet]:
    """Return all sheets of a file, or `only` the one with that title.

    `headings` maps words of the file to names that railbench knows. Those words and the `expected`
    ones show which legacy code page a text file is in.
    """
    headings = headings or {}
    sheets = _all_sheets(path, max_bytes, [*headings, *expected])
    titles = [each.title for each in sheets if each.title is not None]
    if only is not None and only not in titles:
        raise InputError(f"{path}: has no sheet {shown(only)}; {did_you_mean(only, titles)}")
    meanings = {simplified(word): name for word, name in headings.items() if simplified(word)}
    return [replace(each, meanings=meanings) for each in sheets if only in (None, each.title)]


def _all_sheets(path: Path, max_bytes: int, words: list[str]) -> list[Sheet]:
    """The kind of file is recognised by its content, since its extension may be wrong."""
    content = read_bytes(path, max_bytes)
    if content.startswith(_OLD_OFFICE_FILE):
        raise InputError(f"{path}: is an old .xls or has a password; save it as plain xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return _workbook_sheets(content, path)
    text = in_matching_code_page(decode(content, path), words)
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
    if not book.is_hidden_by_title():
        raise InputError(f"{path}: has no sheet with cells")
    return [
        Sheet(str(path), partial(book.rows, title), None, title, hidden)
        for title, hidden in book.is_hidden_by_title().items()
    ]
