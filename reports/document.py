"""A report apart from its format. Every string in it is plain text."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

from .palette import Look
from .text import MISSING, printable

Value = str | float | None
Tone = Literal["", "good", "bad", "failed"]


@dataclass(frozen=True)
class Column:
    """A column of numbers has `show`. Neighbours with the same `span` share that heading."""

    title: str
    show: Callable[[float], str] | None = None
    span: str = ""

    @property
    def full_title(self) -> str:
        return f"{self.span}, {self.title}" if self.span else self.title

    @property
    def title_lines(self) -> list[str]:
        """Above numbers, two lines as even as can be, which keeps the column narrow."""
        words = self.title.split()
        if self.show is None or len(words) == 1:
            return [self.title]
        splits = ([" ".join(words[:k]), " ".join(words[k:])] for k in range(1, len(words)))
        return min(splits, key=lambda lines: max(map(len, lines)))

    def text(self, value: Value) -> str:
        if value is None:
            return MISSING
        if self.show is None or isinstance(value, str):
            return printable(str(value))
        return self.show(value)


@dataclass(frozen=True)
class Row:
    """`look` puts a solver's mark before its name, in the column titled Solver."""

    values: Sequence[Value]
    tone: Tone = ""
    look: Look | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Where `grouped`, a printed page turns the first column into headings between the rows."""

    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    grouped: bool = False

    def texts(self, row: Row) -> list[str]:
        return [column.text(value) for column, value in zip(self.columns, row.values, strict=True)]

    def without_empty_columns(self) -> Self:
        kept = [
            index
            for index in range(len(self.columns))
            if any(row.values[index] not in (None, "") for row in self.rows)
        ]
        rows = [Row([row.values[i] for i in kept], row.tone, row.look) for row in self.rows]
        columns = [self.columns[index] for index in kept]
        return type(self)(self.name, self.caption, columns, rows, self.grouped and 0 in kept)

    @property
    def solver_column(self) -> int | None:
        return next((i for i, column in enumerate(self.columns) if column.title == "Solver"), None)

    @property
    def spans(self) -> list[tuple[str, int]]:
        """The upper headings and how many columns each covers; none if no column has one."""
        found: list[tuple[str, int]] = []
        for column in self.columns:
            if found and found[-1][0] == column.span:
                found[-1] = (column.span, found[-1][1] + 1)
            else:
                found.append((column.span, 1))
        return found if any(title for title, _ in found) else []


@dataclass(frozen=True, eq=False)
class Picture:
    name: str
    caption: str
    svg: str


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Facts:
    """Labels and their texts."""

    items: Mapping[str, str]


@dataclass(frozen=True)
class Finding:
    """The `lead` is set in bold, and the `rest` follows with no space between."""

    lead: str
    rest: str = ""

    def __add__(self, more: str) -> "Finding":
        return Finding(self.lead, self.rest + more)

    def __str__(self) -> str:
        return self.lead + self.rest


@dataclass(frozen=True)
class Card:
    title: str
    findings: Mapping[str, Finding]
    badge: str = ""
    tone: Tone = ""


@dataclass(frozen=True)
class Cards:
    cards: Sequence[Card]


@dataclass(frozen=True, eq=False)
class Explorer:
    """The trajectories that the HTML page lets its reader overlay."""

    payload: Mapping[str, Any]


Block = Heading | Paragraph | Facts | Cards | Table | Picture | Explorer


@dataclass(frozen=True, eq=False)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]

    @property
    def needs_a_screen(self) -> bool:
        return any(isinstance(block, Explorer) for block in self.blocks)


@dataclass(frozen=True, eq=False)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]

    def _blocks(self) -> Iterator[Block]:
        return (block for section in self.sections for block in section.blocks)

    @property
    def tables(self) -> list[Table]:
        return [block for block in self._blocks() if isinstance(block, Table)]

    @property
    def pictures(self) -> list[Picture]:
        return [block for block in self._blocks() if isinstance(block, Picture)]
