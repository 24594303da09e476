"""Reads the rows of one quantity of line data, in the line's own chainage."""

import warnings
from itertools import pairwise
from math import inf
from typing import NamedTuple

from ..errors import InputWarning
from .error_list import read_each
from .line_columns import END_RADIUS, FROM, NAME, SPAN, STRAIGHT, TO, Quantity
from .line_sheets import QuantityTable
from .stop_names import is_stop, station_name
from .table import is_blank

_ZERO = {"gradients": {"-", "—", "level", "l"}, "curves": STRAIGHT}
# The order of size of a tunnel for one track.
_USUAL_CROSS_SECTION_M2 = 50.0


class Span(NamedTuple):
    """A value that applies from a start to an end. Only a transition curve has two values."""

    start_m: float
    end_m: float
    row: int
    value: float
    end_value: float


class Station(NamedTuple):
    chainage_m: float
    name: str
    row: int


def read_spans(source: QuantityTable, quantity: Quantity) -> list[Span]:
    """A row ends at its `to`, after its length, or else at the next row, if there is one."""
    table = source.table
    starts, count = table.numbers(source.start), len(table.rows)
    direction = 1 if starts[-1] >= starts[0] else -1
    if TO in table.cells:
        ends = table.numbers(TO)
    elif SPAN in table.cells:
        lengths = table.numbers(SPAN)
        ends = [start + direction * each for start, each in zip(starts, lengths, strict=True)]
    elif quantity.key in ("tunnels", "neutral_sections"):
        raise table.error(None, source.start, "needs a column to_m or length_m beside it")
    else:
        ends = [*starts[1:], direction * inf]
        if source.values and count > 1 and quantity.key != "curves":
            count -= is_blank(table.cells[source.values][-1])
    values, end_values = _values(source, quantity, count)
    spans = [Span(starts[i], ends[i], i, values[i], end_values[i]) for i in range(count)]
    # A row without length applies nowhere.
    if not (spans := [span for span in spans if span.start_m != span.end_m]):
        raise source.error(0, "no row has any length")
    for before, span in pairwise(spans):
        if (span.end_m > span.start_m) != (before.end_m > before.start_m):
            other = table.row_name(before.row)
            cause = f"the chainage must rise in all rows or fall in all, but it turns after {other}"
            raise source.error(span.row, cause)
    return spans


def _values(
    source: QuantityTable, quantity: Quantity, count: int
) -> tuple[list[float], list[float]]:
    table = source.table
    if source.values is None:
        if quantity.key == "tunnels":
            warnings.warn(
                f"{table.source}: has no column cross_section_m2, so each tunnel is taken to "
                f"have {_USUAL_CROSS_SECTION_M2:g} m²",
                InputWarning,
                stacklevel=2,
            )
        return ([_USUAL_CROSS_SECTION_M2] * count,) * 2
    values = table.numbers(source.values, count, _ZERO.get(quantity.key, ()))
    if quantity.key != "curves" or END_RADIUS not in table.cells:
        return values, values
    at_end = zip(table.cells[END_RADIUS], table.numbers(END_RADIUS, count, STRAIGHT), strict=False)
    return values, [values[i] if is_blank(cell) else end for i, (cell, end) in enumerate(at_end)]


def read_stations(source: QuantityTable) -> list[Station]:
    """A train stops midway between the two ends of a platform."""
    table = source.table
    is_platform = source.start is FROM and TO in table.cells
    ends = read_each(table.numbers, [source.start, TO] if is_platform else [source.start])
    marks = table.cells.get(source.values or NAME, ["x"] * len(table.rows))
    return [
        Station(sum(places_m) / len(places_m), station_name(marks[row]), row)
        for row, places_m in enumerate(zip(*ends, strict=True))
        if is_stop(marks[row])
    ]
