"""Tables for the terminal. Rich is slow to import, so commands import this only when they run."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from .terminal import printable

# Where there is no screen to fit, a row stays on one line for grep and for logs.
_UNBOUNDED_WIDTH = 200

Cells = Sequence[RenderableType]


def console(stderr: bool = False) -> Console:
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else _UNBOUNDED_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def styled(text: object, style: str = "") -> Text:
    return Text(printable(text), style)


def indented(text: object) -> Padding:
    return Padding(styled(text), (0, 0, 0, 1), expand=False)


def table(headers: Sequence[str], numeric: Sequence[int] = (), rows: Iterable[Cells] = ()) -> Table:
    """Text folds where the screen is narrow, but the `numeric` columns are never cut."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    grid.show_header = any(headers)
    for index, header in enumerate(headers):
        if index in numeric:
            grid.add_column(header, justify="right", no_wrap=True)
        else:
            grid.add_column(header, overflow="fold")
    for cells in rows:
        grid.add_row(*(styled(cell) if isinstance(cell, str) else cell for cell in cells))
    return grid


def grouped(rows: Iterable[tuple[str, Cells]]) -> list[Cells]:
    """Gather rows under their headings, and indent the first cell of each."""
    groups: dict[str, list[Cells]] = {}
    for heading, (name, *cells) in rows:
        groups.setdefault(heading, [[styled(heading, "bold")]]).append([indented(name), *cells])
    return [cells for group in groups.values() for cells in group]


def show(grid: Table) -> None:
    """Print a table without the spaces that pad each line, which a resized terminal would wrap."""
    screen = console()
    with screen.capture() as captured:
        screen.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)
