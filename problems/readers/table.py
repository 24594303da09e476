"""Tables in CSV or xlsx, as people save them, read into columns of cells and of numbers."""

import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain
from math import isfinite
from pathlib import Path

from ..errors import InputError, InputWarning
from ..limits import MAX_FILE_BYTES
from .cells import Cell, FormattedCell, decimal_mark, normalised, parse_number
from .error_list import ErrorList
from .header import Column, Header, Heading, find_header, unit_size, unknown_column
from .sheets import Row, Sheet, read_sheets
from .text import not_a_number, shown
from .units import LENGTH, RATIO, choices, scaled

# A kilometre post such as 12+345 gives kilometres and then metres.
_KILOMETRE_POST = re.compile(
    r"(-?)(?:[A-Z]{0,2}K|KM|CH)?[.:]? ?(-?)([0-9]{1,5}) ?\+ ?([0-9]{3})(?:[.,]([0-9]+))?", re.I
)
_NO_UNIT = re.compile(r"[(\[]?(?:-?|h+:m+(?::s+)?)[)\]]?", re.IGNORECASE)
_REMARK = re.compile(r"```|# |#$")


class Table:
    """`cells` holds the data by column, and `rows` each data row's number in the file."""

    def __init__(
        self,
        source: Path | Sequence[Sheet],
        columns: Sequence[Column],
        max_rows: int,
        max_bytes: int = MAX_FILE_BYTES,
        sheet: str | None = None,
    ) -> None:
        """`source` is a file, or else the sheets that have been read from one."""
        sheets = read_sheets(source, max_bytes, sheet) if isinstance(source, Path) else source
        self._header = header = find_header(sheets, columns, sheets[0].file)
        self._headings = _one_heading_each(header)
        self._units = {column: heading.unit for column, heading in self._headings.items()}
        self.source = header.sheet.source
        self.rows: list[int] = []
        self.cells: dict[Column, list[Cell]] = {column: [] for column in self._headings}
        unknown = self._collect(max_rows)
        if not self.rows:
            raise InputError(f"{header.sheet.place(header.row)}: there is no row below the header")
        self._mark = self._decimal_mark()
        if unknown:
            absent = [column for column in columns if column not in self.cells]
            names = ", ".join(unknown_column(name, absent) for name in unknown[:20])
            remark = f"{self.source}: these columns are not modelled and have no effect: {names}"
            warnings.warn(remark, InputWarning, stacklevel=2)

    def error(self, index: int | None, column: Column, cause: str) -> InputError:
        """`index` counts the data rows, and is None for the header."""
        place = self._header.sheet.place(self._header.row if index is None else self.rows[index])
        if index is not None and isinstance(cell := self.cells[column][index], FormattedCell):
            cause += f" (the cell has the number format {shown(cell.number_format)})"
        return InputError(f"{place}, column {shown(self._headings[column].text)}: {cause}")

    def row_name(self, index: int) -> str:
        return self._header.sheet.row_name(self.rows[index])

    def numbers(
        self, column: Column, count: int | None = None, zero: Collection[str] = ()
    ) -> list[float]:
        """Convert the first `count` cells of a column to SI. The words in `zero` stand for 0."""
        cells, size = self.cells[column][:count], self._size(column)
        if self._mark == "." and size is not None and self._header.sheet.delimiter:
            with suppress(ValueError):  # This is a fast path for plain numbers.
                numbers = [scaled(float(cell), size) for cell in cells]
                if all(map(isfinite, numbers)):
                    return numbers
        numbers, errors = [], ErrorList()
        for index, cell in enumerate(cells):
            try:
                is_zero = isinstance(cell, str) and normalised(cell).casefold() in zero
                numbers.append(0.0 if is_zero else self._number(cell, column, size))
            except ValueError as error:
                errors.add(self.error(index, column, str(error)))
                if errors.is_full or (size is None and column.units is not RATIO):
                    break
        errors.raise_if_any()
        return numbers

    def number(self, index: int, column: Column) -> float:
        """Convert one cell to SI."""
        size = self._size(column)
        try:
            return self._number(self.cells[column][index], column, size)
        except ValueError as error:
            raise self.error(index, column, str(error)) from None

    def states_unit(self, column: Column) -> bool:
        """Whether a column has a unit, in its heading or as a percent sign in a cell."""
        return bool(self._units[column]) or any("%" in str(cell) for cell in self.cells[column])

    def heading_number(self, column: Column, quantity: Column) -> float:
        """The number that heads a column of a grid, in SI."""
        corner, *others = self._headings.values()
        # A heading may repeat the quantity, as in "Load 25 %".
        label = re.compile(f"^{quantity.names[0]}[ _=:]*", re.IGNORECASE)
        cells = {heading.index: self._header.cells[heading.index] for heading in others}
        cells |= {i: label.sub("", c.strip()) for i, c in cells.items() if type(c) is str}
        try:
            mark = decimal_mark(cells.values()) or self._mark
            number, unit = parse_number(cells[self._headings[column].index], mark)
        except ValueError as error:
            raise self.error(None, column, str(error)) from None
        if (size := unit_size(unit or corner.unit_across, quantity.units)) is None:
            raise self.error(None, column, f"needs one of the units {choices(quantity.units)}")
        return scaled(number, size)

    def _number(self, cell: Cell, column: Column, size: Fraction | None) -> float:
        units = column.units
        if units is LENGTH and (chainage_m := _chainage_m(cell, size)) is not None:
            return chainage_m
        # In a table with decimal commas, 12.300 km may still mean 12.3 km, so it is ambiguous.
        doubtful = size is not None and size >= 1000 and str(self._mark) not in str(cell)
        number, unit = parse_number(cell, None if doubtful else self._mark)
        # A share needs no unit.
        own = unit_size(unit, units) if unit or (size is None and units is RATIO) else size
        if unit and own is None:
            raise ValueError(not_a_number(cell))
        if own is None:
            raise ValueError(f"has no unit; add one of {choices(units)} to the heading")
        if size is not None and own != size:
            raise ValueError(f"is in {unit}, but its column is in {self._units[column]}")
        if not isfinite(number := scaled(number, own)):
            raise ValueError(not_a_number(cell))
        return number

    def _size(self, column: Column) -> Fraction | None:
        unit, units = self._units[column] or column.default_unit, column.units
        self._units[column] = unit or ""
        if unit and unit_size(unit, units) is None:
            cause = f"the unit must be one of {choices(units)}, not {shown(unit)}"
            raise self.error(None, column, cause)
        return unit_size(unit, units) if unit else None

    def _collect(self, max_rows: int) -> list[str]:
        """Fill `rows` and `cells`, and return the headings of other columns that hold data."""
        header = self._header
        indices = [heading.index for heading in self._headings.values()]
        filled: set[int] = set()
        for row, cells in _data_rows(header):
            own = [cells[index] if index < len(cells) else "" for index in indices]
            if len(cells) > len(indices) or len(header.cells) > len(indices):
                filled.update(index for index, cell in enumerate(cells) if not is_blank(cell))
            if all(map(is_blank, own)) or (not self.rows and self._read_unit_row(row, own)):
                continue
            if len(self.rows) == max_rows:
                raise InputError(f"{self.source}: has more rows than the limit of {max_rows}")
            self.rows.append(row)
            for kept, cell in zip(self.cells.values(), own, strict=True):
                kept.append(cell)
        named = {index: str(cell).strip() for index, cell in enumerate(header.cells)}
        return [named.get(i) or f"column {i + 1}" for i in sorted(filled.difference(indices))]

    def _read_unit_row(self, row: int, cells: list[Cell]) -> bool:
        """If this is a row of units below the header, record the units and return True."""
        if all(_NO_UNIT.fullmatch(str(cell).strip()) for cell in cells):
            return True
        stated = {
            column: str(cell)
            for column, cell in zip(self._headings, cells, strict=True)
            if column.units and not is_blank(cell)
        }
        sizes = {column: unit_size(unit, column.units) for column, unit in stated.items()}
        if not any(sizes.values()) or any(re.search("[0-9]", unit) for unit in stated.values()):
            return False
        for column, unit in stated.items():
            if not self._units[column]:
                self._units[column] = unit
            elif sizes[column] not in (None, self._size(column)):
                raise InputError(
                    f"{self._header.sheet.place(row)}: the unit {shown(unit)} contradicts "
                    f"the heading {shown(self._headings[column].text)}"
                )
        return True

    def _decimal_mark(self) -> str | None:
        numeric = [cells for column, cells in self.cells.items() if column.units]
        if self._header.sheet.delimiter == "," and not any("," in str(c) for c in chain(*numeric)):
            return "."
        return decimal_mark(chain(*numeric))


def _chainage_m(cell: Cell, size: Fraction | None) -> float | None:
    """The value of a cell such as 12+345. `size` is that of its column's unit."""
    if isinstance(cell, FormattedCell) and cell.number is not None:
        if cell.unit == "+00" and size is not None and size <= 1:
            return scaled(cell.number, size)
        return cell.number if cell.unit == "+" else None
    if type(cell) is str and (post := _KILOMETRE_POST.fullmatch(normalised(cell))):
        return float(f"{post[1] or post[2]}{post[3]}{post[4]}.{post[5] or 0}")
    return None


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _one_heading_each(header: Header) -> dict[Column, Heading]:
    """A column's preferred name wins: beside `Position`, a `Location` column is not read."""
    headings: dict[Column, Heading] = {}
    preferred = [pair for pair in header.found if pair[1].name == pair[0].names[0]]
    settled = {column for column, _ in preferred}
    for column, heading in preferred + [pair for pair in header.found if pair[0] not in settled]:
        if column in headings:
            raise InputError(
                f"{header.sheet.place(header.row)}: both {shown(headings[column].text)} and "
                f"{shown(heading.text)} could be the column {column.title}; rename one"
            )
        headings[column] = heading
    return headings


def _data_rows(header: Header) -> Iterator[Row]:
    """Yield the rows below the header, except empty rows, remarks and repeats of the header."""
    width, usual = len(header.cells), None
    for row, cells in header.sheet.rows():
        if row <= header.row or cells == header.cells or all(map(is_blank, cells)):
            continue
        if _REMARK.match(str(cells[0])) and all(map(is_blank, cells[1:])):
            continue
        # An unquoted decimal comma shifts the cells after it into the wrong columns.
        shifted = len(cells) != (usual := usual or len(cells)) or any(cells[width:])
        if header.sheet.delimiter == "," and len(cells) > width and shifted:
            raise InputError(
                f"{header.sheet.place(row)}: has {len(cells)} cells, but the header has {width}; "
                "a comma in a number or a name needs quotes, or semicolons between the cells"
            )
        yield row, cells
