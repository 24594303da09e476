"""Numbers as people type them into tables: 1 234,5 and −2.5 and 12+345 and 80 km/h."""

import re
import unicodedata
from collections.abc import Iterable
from math import isfinite

from .text import shown

# Text from a CSV file, or text or a number from a workbook.
Cell = str | float

NO_RESULT = "is a formula without a saved result; open and save the file in a spreadsheet program"

_LOOKALIKES = str.maketrans("−–‒‐’", "----'")
_NUMBER = re.compile(r"([+-]?) ?([.,]?[0-9](?:[0-9.,']| (?=[0-9]))*+)([eE][+-]?[0-9]+)? ?(.*)")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*")
_LONGEST_NUMBER = 400


def plain(text: str) -> str:
    """Full-width digits, no-break spaces and typographic signs as their ASCII twins."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).strip()


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The one mark that the table's clear numbers use; "" if none has one, None if they differ."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and (found := _NUMBER.fullmatch(plain(cell))):
            marks.add(_evident_mark(found[2], has_exponent=bool(found[3])))
    marks.discard("")
    return None if len(marks) > 1 else "".join(marks)


def parse_number(cell: Cell, mark: str | None) -> tuple[float, str]:
    """The number, and the unit typed after it. A ValueError says why there is none."""
    if not isinstance(cell, str):
        number, unit = cell, ""
    elif not (text := plain(cell)):
        raise ValueError("is empty")
    elif text.startswith("="):
        raise ValueError(f"{shown(cell)} {NO_RESULT}")
    elif len(text) > _LONGEST_NUMBER or not (found := _NUMBER.fullmatch(text)):
        raise ValueError(f"must be a finite number, not {shown(cell)}")
    else:
        sign, digits, exponent, unit = found.groups("")
        mark = _evident_mark(digits, has_exponent=bool(exponent)) or mark
        if not mark and _EITHER_WAY.fullmatch(digits):
            raise ValueError(
                f"{shown(cell)} is ambiguous: its {digits[-4]!r} may mark decimals or thousands; "
                f"write {digits[:-4]}{digits[-3:]} or {digits}0"
            )
        whole, _, fraction = digits.partition(mark or ".")
        fraction = fraction.replace(" ", "")
        if not (whole or "0").isdigit() and not _GROUPED.fullmatch(whole):
            raise ValueError(f"must be a finite number, not {shown(cell)}")
        if not (fraction or "0").isdigit():
            raise ValueError(f"must be a finite number, not {shown(cell)}")
        number = float(f"{sign}{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}")
    if not isfinite(number):
        raise ValueError(f"must be a finite number, not {shown(cell)}")
    return number, unit


def _evident_mark(digits: str, has_exponent: bool) -> str:
    """The decimal mark that this number shows by itself, if any."""
    marks = [character for character in digits if character in ".,"]
    if not marks or (_EITHER_WAY.fullmatch(digits) and not has_exponent):
        return ""
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1]
