"""Prints text with its control characters escaped, so that no name can disturb the terminal."""

import sys
import unicodedata

_REORDERS_TEXT = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: object) -> str:
    return "".join(_visible(character) for character in str(text))


def _visible(character: str) -> str:
    hidden = unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
    return ascii(character)[1:-1] if hidden or character in _REORDERS_TEXT else character


def say(text: object = "") -> None:
    print(printable(text), flush=True)


def complain(text: object) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def number(value: float | None, decimals: int = 2) -> str:
    if value is None:
        return "-"
    return f"{value:z.{decimals}f}" if abs(value) < 1e9 else f"{value:.2e}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
