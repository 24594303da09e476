"""The cells of an xlsx workbook, as they show on the screen."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from ..errors import InputError
from ..limits import MAX_COLUMNS, MAX_SHEETS, MAX_UNPACKED_BYTES
from .cells import Cell
from .number_formats import shown_number, shown_time

_ROWS_IN_A_SHEET = 2**20
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
# A program that writes formulas without calculating them says so in the workbook's settings.
_NOT_CALCULATED = re.compile(
    rb"""fullCalcOnLoad=["'](?:1|true)|(?:calcOnSave|calcCompleted)=["'](?:0|false)"""
)


class Workbook:
    def __init__(self, content: bytes, path: Path) -> None:
        self._content, self._path = content, path
        with self._reporting_damage():
            archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 2**20
            raise InputError(f"{path}: unpacks to more than the limit of {limit} MiB")
        self._values = self._load(data_only=True)
        with self._reporting_damage():
            settings = [name for name in archive.namelist() if name.endswith("workbook.xml")]
            self._is_calculated = not any(_NOT_CALCULATED.search(archive.read(n)) for n in settings)
        self._calculated_columns: dict[str, set[int]] = {}
        if len(self._values.worksheets) > MAX_SHEETS:
            raise InputError(f"{path}: has more sheets than the limit of {MAX_SHEETS}")

    def is_hidden_by_title(self) -> dict[str, bool]:
        return {sheet.title: sheet.sheet_state != "visible" for sheet in self._values.worksheets}

    def rows(self, title: str) -> Iterator[tuple[int, list[Cell]]]:
        """Yield the numbered rows. A number in merged cells is repeated in each of their rows."""
        with self._reporting_damage():
            yield from self._rows(title)

    def _rows(self, title: str) -> Iterator[tuple[int, list[Cell]]]:
        # In read-only mode openpyxl reports no merged cells, and formulas only in place of values.
        with self._values[title]._get_source() as part:
            xml = part.read()
        merged: dict[int, list[tuple[int, int]]] = {}
        for letters, first, last in _MERGED.findall(xml):
            column = column_index_from_string(letters.decode()) - 1
            merged.setdefault(int(first), []).append((column, int(last)))
        formulas = _all_rows(self._formulas[title]) if _FORMULA.search(xml) else repeat(())

        held: dict[int, tuple[Cell, int]] = {}
        both = zip(_all_rows(self._values[title]), formulas, strict=False)
        for number, (cells, written) in enumerate(both, start=1):
            if number > _ROWS_IN_A_SHEET:
                raise ValueError("it has more rows than a sheet can hold")
            row = [_content(cell) for cell in cells[:MAX_COLUMNS]]
            for column, cell in enumerate(written[:MAX_COLUMNS]):
                if cell.data_type == "f" and not self._has_result(title, column, cells[column]):
                    row[column] = "=" + str(getattr(cell.value, "text", cell.value)).lstrip("=")
            held = {column: kept for column, kept in held.items() if number <= kept[1]}
            for column, (repeated, _) in held.items() if row else ():
                row += [""] * (column + 1 - len(row))
                row[column] = repeated
            for column, last in merged.get(number, ()):
                value = cells[column].value if column < min(len(cells), MAX_COLUMNS) else None
                if not isinstance(value, str | None):
                    held[column] = (row[column], last)
            yield number, row

    def _has_result(self, title: str, column: int, cell: Any) -> bool:
        """Whether the value that is stored with a formula is its result.

        XlsxWriter stores 0 unless it is given the result. In a workbook that was never calculated,
        a 0 therefore counts only if another formula in its column has a value other than 0.
        """
        # A formula whose result is empty text has the type of text.
        if cell.data_type != "n" or cell.value:
            return True
        if cell.value is None or self._is_calculated:
            return cell.value is not None
        if title not in self._calculated_columns:
            both = zip(
                _all_rows(self._values[title]), _all_rows(self._formulas[title]), strict=True
            )
            self._calculated_columns[title] = {
                index
                for cells, written in islice(both, _ROWS_IN_A_SHEET)
                for index, each in enumerate(written[:MAX_COLUMNS])
                if each.data_type == "f" and cells[index].value
            }
        return column in self._calculated_columns[title]

    @cached_property
    def _formulas(self) -> Any:
        return self._load(data_only=False)

    def _load(self, data_only: bool) -> Any:
        # openpyxl warns of styles and extensions that it does not know, which do not matter here.
        with self._reporting_damage(), warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(
                io.BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False
            )

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
            cause = str(error)[:200]
            raise InputError(f"{self._path}: is not a readable xlsx workbook: {cause}") from None


def _all_rows(sheet: Any) -> Any:
    # Some programs state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _content(cell: Any) -> Cell:
    value = cell.value
    if value is None or isinstance(value, bool | str):
        return "" if value is None else str(value)
    if isinstance(value, int | float):
        return shown_number(float(value), cell.number_format or "General")
    return shown_time(value, cell.number_format)
