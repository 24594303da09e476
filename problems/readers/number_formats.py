"""What a workbook's cell means, when its number format shows more than the number it holds.

A cell that holds 3000 may show 3+000, and one that holds 50 may show 50 mph. The meaning is that
which is shown, but with all the digits that the cell holds.
"""

import datetime
import operator
import re
from functools import lru_cache
from typing import NamedTuple

from ..clock import format_clock_time
from .cells import Cell, FormattedCell, normalised
from .units import ALL_UNITS, simplified, size_of

_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|e[+-][0#]+|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?[0-9]+(?:\.[0-9]+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
# In the digits of a format, 0 stands for any placeholder and a character in <> is typed text.
_PLAIN = re.compile(r"[0,]*(?:<[ ']>000)*(?:\.0*)?")
_SPLIT = re.compile(r"[0,]*0< ?([+.,]) ?>(0+)(?:\.0*)?")
# Text before a number that names it and is no unit, as in "R = 300" or "DK3+000".
_LABEL = re.compile(r"|[a-z]|[a-z]{1,2}k|ch|vmax")


class _Section(NamedTuple):
    """One of the parts of a format that `;` separates, as text before, digits and text after."""

    condition: tuple[str, float] | None
    before: str
    digits: str
    after: str
    factor: float


def shown_number(value: float, number_format: str) -> Cell:
    """The number itself, if the format only rounds it and groups its digits."""
    section = _section_for(value, _sections(number_format))
    before, digits, after = section.before, section.digits, section.after
    if not digits:
        # Text in place of 0 is common, as in "-" or "level".
        hides_it = not value or not before
        return value if hides_it else FormattedCell(before, number_format)
    number = float(f"{value * section.factor:.15g}") if section.factor != 1 else value
    if value > 0 and "-" in (before.strip()[-1:], after.strip()[:1]):
        number = -number
    text, split = f"{number:.15g}", _SPLIT.fullmatch(digits)
    if split:
        kilometres, metres = divmod(abs(number), 10 ** len(split[2]))
        fraction = f"{metres:0{len(split[2]) + 7}.6f}".rstrip("0").rstrip(".")
        text = f"{'-' * (number < 0)}{kilometres:.0f}{split[1]}{fraction}"
    label, unit = (re.sub(r"^[^\w%‰]+|[^\w%‰]+$", "", each) for each in (before, after))
    if not unit and label and size_of(label, ALL_UNITS):
        label, unit = "", label
    text = f"{before.replace('-', '')}{text}{after.strip('-')}".strip()
    if not _LABEL.fullmatch(simplified(label)) or not (split or _PLAIN.fullmatch(digits)):
        return FormattedCell(text, number_format)
    if split and split[1] == "+":
        # Other railways count in hundreds of feet or metres, which 12+34 does not tell apart.
        is_kilometre_post = len(split[2]) == 3 and simplified(unit) in ("", "km", "m")
        return FormattedCell(text, number_format, number, "+" if is_kilometre_post else "+00")
    if split:
        if split[1] == "," and len(split[2]) == 3:
            return FormattedCell(text, number_format)  # The comma may mark decimals or thousands.
        number /= 10 ** len(split[2])
    return FormattedCell(text, number_format, number, unit) if unit or label else number


def shown_time(value: object, number_format: str) -> Cell:
    """A time or a date as text. A time on the workbook's day 1 or later has 24 hours or more."""
    if isinstance(value, datetime.datetime) and value.year in (1900, 1904):
        day_0 = (1899, 12, 31) if value.year == 1900 else (1904, 1, 1)
        value -= datetime.datetime(*day_0)
    if isinstance(value, datetime.timedelta):
        value = format_clock_time(value.total_seconds(), 3).removesuffix(".000")
    return FormattedCell(str(value), number_format)


def _section_for(value: float, sections: tuple[_Section, ...]) -> _Section:
    """Without conditions, the sections are for positive numbers, negative ones and 0."""
    if any(section.condition for section in sections):
        for section in sections:
            sign, bound = section.condition or ("=", value)
            if _COMPARISONS[sign](value, bound):
                return section
    index = 1 if value < 0 else 0 if value else 2
    return sections[index if index < len(sections) else 0]


@lru_cache(maxsize=256)
def _sections(number_format: str) -> tuple[_Section, ...]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format[:255]):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return tuple(map(_section, parts))


def _section(tokens: list[str]) -> _Section:
    places = [i for i, token in enumerate(tokens) if token.lower() in (*"0#?@", "general")]
    first, last = (places[0], places[-1] + 1) if places else (len(tokens), len(tokens))
    digits = "".join(
        "0" if index in places else token if token in ".," else f"<{_typed(token)}>"
        for index, token in enumerate(tokens[first:last], first)
    )
    # Each comma after the digits divides by 1,000, and a bare percent sign multiplies by 100.
    commas = len("".join(tokens[last:])) - len("".join(tokens[last:]).lstrip(","))
    condition = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
    before = "".join(map(_typed, tokens[:first]))
    if before.endswith("0+"):
        # A chainage in the first kilometre may have its 0 as typed text.
        before, digits = before.removesuffix("0+"), f"0<+>{digits}"
    return _Section(
        (condition[1], float(condition[2])) if condition else None,
        before,
        digits.replace("><", "").replace("<>", ""),
        "".join(map(_typed, tokens[last + commas :])),
        100.0 ** min(tokens.count("%"), 2) / 1000.0 ** min(commas, 4),
    )


def _typed(token: str) -> str:
    """The text that a token shows. Colours, padding and exponents show none."""
    if len(token) > 1 and token[0] in '"\\':
        token = token[1:-1] if token[0] == '"' else token[1]
    elif token.startswith("[$"):
        token = token[2:-1].partition("-")[0]
    elif len(token) > 1:
        return ""
    return normalised(f"<{token}>")[1:-1]
