"""Reads numbers as people type them into tables, such as "1 234,5", "−2.5" or "80 km/h"."""

import re
import unicodedata
from collections.abc import Iterable
from math import isfinite
from typing import Self

from ..base import composed
from .text import not_a_number, shown

# Text from a CSV file, or text or a number from a workbook.
Cell = str | float


class FormattedCell(str):
    """The text that a workbook's cell shows, where its number format adds to the number.

    `number` and `unit` are what the text means. The unit of a chainage is "+" for 12+345 and "+00"
    for 12+34. `number` is None if the format has no known meaning, or is that of a time.
    """

    number_format: str
    number: float | None
    unit: str

    def __new__(
        cls, text: str, number_format: str, number: float | None = None, unit: str = ""
    ) -> Self:
        cell = super().__new__(cls, text)
        cell.number_format, cell.number, cell.unit = number_format, number, unit
        return cell


NO_RESULT = (
    "is a formula without a saved result, as it was never calculated; open the file in a "
    "spreadsheet program, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it"
)

_LOOKALIKES = str.maketrans("−–‒‐’", "----'")
_NUMBER = re.compile(r"([+-]?) ?([.,]?[0-9](?:[0-9.,']| (?=[0-9]))*+)([eE][+-]?[0-9]+)? ?(.*)")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*")
_LONGEST_NUMBER = 400


def normalised(text: str) -> str:
    """Replace full-width digits, no-break spaces and typographic signs by ASCII characters."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).strip()


def cell_text(cell: Cell) -> str:
    """A cell as a name, with single spaces. Scripts may save the number 7 as 7.0, which gives 7."""
    text = " ".join(composed(cell).split()) if isinstance(cell, str) else shown(cell)
    return re.sub(r"^([0-9]+)\.0$", r"\1", text)


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of a table: "" if no number shows it, and None if the numbers disagree."""
    marks = set()
    for cell in cells:
        if type(cell) is str and (found := _NUMBER.fullmatch(normalised(cell))):
            marks.add(_unambiguous_mark(found[2], has_exponent=bool(found[3])))
    marks.discard("")
    return None if len(marks) > 1 else "".join(marks)


def parse_number(cell: Cell, mark: str | None) -> tuple[float, str]:
    """Return the number and any unit typed after it. Raises ValueError if it is not a number."""
    if not isinstance(cell, str):
        number, unit = cell, ""
    elif isinstance(cell, FormattedCell):
        if cell.number is None:
            raise ValueError(not_a_number(cell))
        number, unit = cell.number, cell.unit
    elif not (text := normalised(cell)):
        raise ValueError("is empty")
    elif text.startswith("="):
        raise ValueError(f"{shown(cell)} {NO_RESULT}")
    elif len(text) > _LONGEST_NUMBER or not (found := _NUMBER.fullmatch(text)):
        raise ValueError(not_a_number(cell))
    else:
        sign, digits, exponent, unit = found.groups("")
        mark = _unambiguous_mark(digits, has_exponent=bool(exponent)) or mark
        if not mark and _AMBIGUOUS.fullmatch(digits):
            raise ValueError(
                f"{shown(cell)} is ambiguous: its {digits[-4]!r} may mark decimals or thousands; "
                f"write {digits[:-4]}{digits[-3:]} or {digits}0"
            )
        whole, _, fraction = digits.partition(mark or ".")
        fraction = fraction.replace(" ", "")
        if not (f"0{fraction}".isdigit() and (f"0{whole}".isdigit() or _GROUPED.fullmatch(whole))):
            raise ValueError(not_a_number(cell))
        number = float(f"{sign}{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}")
    if not isfinite(number):
        raise ValueError(not_a_number(cell))
    return number, unit


def _unambiguous_mark(digits: str, has_exponent: bool) -> str:
    """The decimal mark of this number, or "" if it has none or could be read in two ways."""
    marks = [character for character in digits if character in ".,"]
    if not marks or (_AMBIGUOUS.fullmatch(digits) and not has_exponent):
        return ""
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1]
