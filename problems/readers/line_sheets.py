"""Finds the sheet and the table of each quantity in line data that has from-to rows."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ..errors import InputError, InputWarning
from ..limits import MAX_SECTIONS
from .header import Column, MissingHeaderError, find_header, match_heading
from .line_columns import (
    CURVES,
    END_RADIUS,
    FROM,
    NAME,
    POSITION,
    QUANTITIES,
    SPAN,
    STATIONS,
    TO,
    Quantity,
)
from .sheets import Sheet
from .table import Table
from .text import shown
from .units import ALL_UNITS

# A sheet and its column of values often go by one word, so each takes the names of both.
_TITLES = {
    Column(each.key, (*each.titles, *(each.column.names if each.column else ())), ALL_UNITS): each
    for each in QUANTITIES
}
_VALUES = {
    each: replace(each.column, names=(*each.column.names, *each.titles), required=True)
    for each in QUANTITIES
    if each.column
}
_NUMBER = re.compile(r"\W*(?:[a-z]{0,2}k|km|ch)?\W*\d", re.IGNORECASE)
_MAY_LACK_VALUES = ("tunnels", "neutral_sections", "stations")
# All that `headings` can name in line data.
LINE_NAMES = (*_TITLES, *_VALUES.values(), POSITION, FROM, TO, SPAN, END_RADIUS, NAME)


class QuantityTable:
    """The table that holds one quantity. `start` and `values` are its columns, if it has them."""

    def __init__(self, table: Table, start: Column, values: Column | None) -> None:
        self.table, self.start = table, start
        self.values = values if values in table.cells else None

    def error(self, row: int, cause: str, of_value: bool = False) -> InputError:
        return self.table.error(row, (of_value and self.values) or self.start, cause)


def quantity_tables(sheets: Sequence[Sheet]) -> dict[Quantity, QuantityTable]:
    """Return nothing unless the data has from-to rows, or is spread over several sheets."""
    sheets = [each for each in sheets if not each.hidden] or sheets
    held = {quantity: found for quantity in QUANTITIES if (found := _holders(sheets, quantity))}
    places = [place for found in held.values() for place in found]
    is_spread = len({sheet.title for sheet, _ in places}) > 1
    if not is_spread and all(start is POSITION for _, start in places):
        return {}
    for quantity, found in held.items():
        if len(found) > 1 and found[0][0].title is not None:
            titles = ", ".join(shown(sheet.title) for sheet, _ in found)
            raise InputError(
                f"{sheets[0].file}: has {quantity.key} on several sheets ({titles}); leave a sheet "
                f'out with headings = {{ "{found[1][0].title}" = "" }} beside `file`'
            )
    tables: dict[Quantity, QuantityTable] = {}
    unread = []
    for sheet in sheets:
        if here := {q: found[0][1] for q, found in held.items() if found[0][0] is sheet}:
            tables |= _tables_of(sheet, here)
        elif sheet.title is not None and not sheet.is_left_out and _has_numbers(sheet):
            unread.append(shown(sheet.title))
    if unread:
        warnings.warn(
            f"{sheets[0].file}: these sheets are not read and have no effect: {', '.join(unread)}; "
            "if one holds line data, say what its title and its columns mean with `headings`",
            InputWarning,
            stacklevel=2,
        )
    return tables


def _named_by_title(sheet: Sheet) -> Quantity | None:
    match = match_heading(0, sheet.title or "", list(_TITLES), sheet.meanings)
    return _TITLES[match[0]] if match else None


def _values_in(sheet: Sheet, quantity: Quantity) -> Column:
    """Where the title names the quantity, its column may have a heading that says less."""
    column = _VALUES[quantity]
    vague = ("value", "area") if _named_by_title(sheet) is quantity else ()
    return replace(column, names=(*column.names, *vague))


def _holders(sheets: Sequence[Sheet], quantity: Quantity) -> list[tuple[Sheet, Column]]:
    """The sheets that hold a quantity, each with the column in which its rows start.

    A sheet that is named after the quantity must hold it, and goes before any other.
    """
    named = [each for each in sheets if _named_by_title(each) is quantity and _has_numbers(each)]
    if named:
        needed = [] if quantity.key in _MAY_LACK_VALUES else [_values_in(named[0], quantity)]
        return [(sheet, _start_column(sheet, needed)) for sheet in named]
    found = []
    for sheet in sheets if quantity in _VALUES else ():
        # A list of stations may give the gradient at each, and one of curves the nearest station.
        named_after = _named_by_title(sheet)
        if not sheet.is_left_out and (not named_after or STATIONS not in (quantity, named_after)):
            with suppress(MissingHeaderError):
                found.append((sheet, _start_column(sheet, [_VALUES[quantity]])))
    return [place for place in found if _named_by_title(place[0]) is None] or found


def _start_column(sheet: Sheet, needed: list[Column]) -> Column:
    try:
        find_header([sheet], [FROM, *needed], sheet.source)
    except MissingHeaderError as error:
        try:
            find_header([sheet], [POSITION, *needed], sheet.source)
        except MissingHeaderError:
            advice = "say what other headings mean with `headings` beside `file`"
            raise MissingHeaderError(f"{error}; {advice}") from None
        return POSITION
    return FROM


def _tables_of(sheet: Sheet, starts: dict[Quantity, Column]) -> dict[Quantity, QuantityTable]:
    """Read a sheet once for all its quantities, so that none is reported as an unknown column."""
    if len(starts) > 1 and starts.get(STATIONS) is FROM:
        del starts[STATIONS]  # A name beside a gradient says nothing of where the trains stop.
    start = next(iter(starts.values()))
    if starts.keys() == {STATIONS}:
        with suppress(MissingHeaderError):  # A stopping point counts for more than a platform.
            find_header([sheet], [start, POSITION], sheet.source)
            start = POSITION
    values = {
        quantity: replace(
            _values_in(sheet, quantity), required=quantity.key not in _MAY_LACK_VALUES
        )
        for quantity in starts
        if quantity in _VALUES
    }
    extras = [END_RADIUS] * (CURVES in starts) + [TO, SPAN, NAME]
    table = Table([sheet], [start, *values.values(), *extras], MAX_SECTIONS + 1)
    return {quantity: QuantityTable(table, start, values.get(quantity)) for quantity in starts}


def _has_numbers(sheet: Sheet) -> bool:
    """Whether any cell starts like a number or a chainage, unlike those of an empty list."""
    return any(_NUMBER.match(str(cell)) for _, cells in sheet.rows() for cell in cells)
