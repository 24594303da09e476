"""Finds the header of a table, and what each of its columns holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice, zip_longest

from ..errors import InputError, did_you_mean
from .cells import Cell, normalised
from .sheets import Sheet
from .text import UNDECODED, shown
from .units import ALL_UNITS, RATIO, Units, simplified, size_of

MAX_ROWS_ABOVE_HEADER = 100
_LONGEST_HEADING = 200
# The per-mille sign in the Windows, Chinese, Japanese, Korean and Mac code pages.
_PERMILLE = re.compile("\udca1\udceb|\udc81\udcf1|\udca2\udcb6|\udc89|(?<=[ (\\[])\udce4")
_BRACKETED = re.compile(r"([^(\[]*)[(\[](.*)[)\]]", re.DOTALL)
_CORNER_SPLIT = re.compile(r"\\| / |/(?=\s*(?:load|speed))", re.IGNORECASE)
_GRID_NUMBER = re.compile(r"(?:load|speed)?[ _=:]*[-+.,]*\d", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Column:
    """`names` are the accepted headings, `simplified` and without a unit, the preferred first.

    A column of text has no `units`.

    A column with `across` is the first of a grid. The other headings are numbers of that quantity.
    """

    title: str
    names: Sequence[str]
    units: Units = field(default_factory=dict)
    required: bool = True
    default_unit: str | None = None
    across: "Column | None" = None


class MissingHeaderError(InputError):
    """No row has all the required columns."""


@dataclass(frozen=True)
class Heading:
    index: int
    text: str
    name: str
    unit: str
    unit_across: str = ""


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: int
    cells: list[Cell]
    found: list[tuple[Column, Heading]]

    def missing(self, columns: Sequence[Column]) -> list[Column]:
        present = [column for column, _ in self.found]
        return [column for column in columns if column.required and column not in present]

    def quoted(self) -> str:
        """The first headings, for a message about a column that is missing."""
        return ", ".join(shown(cell) for cell in self.cells[:12] if cell != "")


def find_header(sheets: Sequence[Sheet], columns: Sequence[Column], source: str) -> Header:
    candidates = [header for sheet in sheets if (header := _best_header(sheet, columns))]
    complete = [header for header in candidates if not header.missing(columns)]
    complete = [header for header in complete if not header.sheet.hidden] or complete
    if len(complete) > 1 and complete[0].sheet.title is not None:
        titles = ", ".join(shown(header.sheet.title) for header in complete)
        raise InputError(
            f"{source}: has such a table on several sheets ({titles}); remove all but one or, "
            "in a problem file, choose one with `sheet` beside `file`"
        )
    if complete:
        return complete[0]
    wanted = ", ".join(column.title for column in columns if column.required)
    if not candidates:
        raise MissingHeaderError(
            f"{source}: none of the first {MAX_ROWS_ABOVE_HEADER} rows is a header "
            f"with the columns {wanted}"
        )
    nearest = max(candidates, key=lambda header: len(header.found))
    raise MissingHeaderError(
        f"{nearest.sheet.place(nearest.row)}: the header has no column "
        f"{nearest.missing(columns)[0].title}; it has {nearest.quoted()}, and needs {wanted}"
    )


def unit_size(text: str, units: Units) -> Fraction | None:
    return size_of(_PERMILLE.sub("‰", text), units)


def unknown_column(text: str, absent: Sequence[Column]) -> str:
    hint = did_you_mean(text, [column.title for column in absent])
    return f"{shown(text)} ({hint})" if hint.endswith("?") else shown(text)


def _best_header(sheet: Sheet, columns: Sequence[Column]) -> Header | None:
    best, above = None, list[Cell]()
    try:
        for row, cells in islice(sheet.rows(), MAX_ROWS_ABOVE_HEADER):
            header = _header_of(sheet, row, cells, columns)
            if header.found and header.missing(columns):
                # In a header of two rows, a heading that is merged over both stands in the upper.
                both = [own or upper for own, upper in zip_longest(cells, above, fillvalue="")]
                whole = _header_of(sheet, row, both, columns)
                header = header if whole.missing(columns) else whole
            if not header.missing(columns):
                return header
            if len(header.found) > (len(best.found) if best else 0):
                best = header
            above = cells
    except InputError:
        # Every delimiter is tried in turn, and the wrong one may give invalid CSV.
        if sheet.delimiter is None:
            raise
    return best


def _header_of(sheet: Sheet, row: int, cells: list[Cell], columns: Sequence[Column]) -> Header:
    header = Header(sheet, row, cells, [])
    if columns[0].across:
        return replace(header, found=_grid_headings(header, columns[0], columns[0].across))
    matches = [
        match_heading(index, cell, columns, sheet.meanings)
        for index, cell in enumerate(cells)
        if isinstance(cell, str)
    ]
    return replace(header, found=[match for match in matches if match])


def _grid_headings(header: Header, down: Column, across: Column) -> list[tuple[Column, Heading]]:
    """Match a header such as `speed [km/h] \\ load [%], 0, 50, 100`, or return nothing.

    The corner may stand anywhere in the row, and a column of remarks is left out.
    """
    cells = header.cells
    numeric = {index for index, cell in enumerate(cells) if _GRID_NUMBER.match(_as_text(cell))}
    for start in range(len(cells)) if numeric else ():
        first, *second = _CORNER_SPLIT.split(str(cells[start]), maxsplit=1)
        if match := _match(start, first, [down]):
            break
    else:
        return []
    stated = _match(start, second[0], [across]) if second else None
    numbered = [
        (Column(shown(cell), ("",), RATIO), Heading(index, _as_text(cell), "", ""))
        for index, cell in enumerate(cells)
        if index in numeric or (index != start and _holds_efficiencies(header, index, numeric))
    ]
    return [(down, replace(match[1], unit_across=stated[1].unit if stated else "")), *numbered]


def _holds_efficiencies(header: Header, index: int, numeric: set[int]) -> bool:
    """Whether a column has only numbers, so that its heading is mistyped and is no remark's."""
    rows = (cells for row, cells in header.sheet.rows() if row > header.row)
    cells = [
        str(cells[index]) if index < len(cells) else ""
        for cells in islice(rows, MAX_ROWS_ABOVE_HEADER)
        if any(str(cells[other]).strip() for other in numeric if other < len(cells))
    ]
    numbers = [re.fullmatch(r"\s*(\d+(?:[.,]\d*)?)\s*%?\s*", cell) for cell in cells]
    values = [float(found[1].replace(",", ".")) for found in numbers if found]
    is_row_number = values == [*range(1, len(values) + 1)] or values == [*range(len(values))]
    return len(values) == len(cells) and not is_row_number


def _as_text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else shown(cell)


def match_heading(
    index: int, text: str, columns: Sequence[Column], meanings: Mapping[str, str]
) -> tuple[Column, Heading] | None:
    """Find the column that a heading names, by what `meanings` says of it or else by itself.

    A word of `meanings` may be followed by a unit, which counts for more than that of its meaning.
    """
    if not meanings or len(text) > _LONGEST_HEADING:
        return _match(index, text, columns)
    plain = _PERMILLE.sub("‰", text)
    whole, bracketed = simplified(plain), _BRACKETED.fullmatch(normalised(plain))
    splits = [(whole, "")]
    if bracketed:
        splits.append((simplified(bracketed[1]), bracketed[2].strip()))
    ends = [(word, whole.removeprefix(word)) for word in meanings if whole.startswith(word)]
    splits += [(word, unit) for word, unit in ends if unit and size_of(unit, ALL_UNITS)]
    for word, unit in splits:
        if word in meanings:
            if not (match := _match(index, meanings[word], columns)):
                return None
            column, heading = match
            own = unit or (bracketed[2].strip() if bracketed else "")
            is_usable = own and (size_of(own, column.units) or not heading.unit)
            unit = own if is_usable else heading.unit
            return column, replace(heading, text=text.strip(), unit=unit)
    return _match(index, text, columns)


def _match(index: int, text: str, columns: Sequence[Column]) -> tuple[Column, Heading] | None:
    if len(text) > _LONGEST_HEADING:
        return None
    text = _PERMILLE.sub("‰", text).strip()
    whole = simplified(text)
    bracketed = _BRACKETED.fullmatch(normalised(text))
    for column in columns:
        if bracketed and simplified(bracketed[1]) in column.names:
            return column, Heading(index, text, simplified(bracketed[1]), bracketed[2].strip())
        for name in column.names:
            unit = whole.removeprefix(name).removeprefix("in")
            if whole == name and not UNDECODED.search(text):
                return column, Heading(index, text, name, "km" if name.startswith("km") else "")
            if whole.startswith(name) and unit and size_of(unit, column.units):
                return column, Heading(index, text, name, unit)
    return None
