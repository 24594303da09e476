"""Printing in which users' text stays text: no markup, no control characters."""

import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Table
    from rich.text import Text

_REORDERS_TEXT = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
# Where there is no screen to fit, a row stays on one line for grep and for logs.
_UNBOUNDED_WIDTH = 200


def printable(text: object) -> str:
    return "".join(_visible(character) for character in str(text))


def _visible(character: str) -> str:
    hidden = unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
    return ascii(character)[1:-1] if hidden or character in _REORDERS_TEXT else character


def say(text: object = "") -> None:
    print(printable(text), flush=True)


def complain(text: object) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def console(stderr: bool = False) -> "Console":
    from rich.console import Console

    width = None if (sys.stderr if stderr else sys.stdout).isatty() else _UNBOUNDED_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def styled(text: object, style: str = "") -> "Text":
    from rich.text import Text

    return Text(printable(text), style)


def indented(text: object) -> "Padding":
    from rich.padding import Padding

    return Padding(styled(text), (0, 0, 0, 1), expand=False)


def table(headers: Sequence[str], numeric: Iterable[int] = ()) -> "Table":
    """Text folds where the screen is narrow; numbers are never cut."""
    from rich import box
    from rich.table import Table

    grid = Table(
        box=box.SIMPLE_HEAD,
        show_header=any(headers),
        show_edge=False,
        pad_edge=False,
        padding=(0, 1, 0, 0),
    )
    numbers = set(numeric)
    for index, header in enumerate(headers):
        if index in numbers:
            grid.add_column(header, justify="right", no_wrap=True)
        else:
            grid.add_column(header, overflow="fold")
    return grid


def show(grid: "Table") -> None:
    """Without the spaces that pad each line, which a resized terminal would wrap."""
    screen = console()
    with screen.capture() as captured:
        screen.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)


def number(value: float | None, decimals: int = 2) -> str:
    if value is None:
        return "-"
    return f"{value:z.{decimals}f}" if abs(value) < 1e9 else f"{value:.2e}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
