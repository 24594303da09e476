"""The blocks that a report is built from. Every string in them is plain text, never markup."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Literal, Self

from ..analysis.selection import grouped
from ..units import DisplayUnits
from .palette import Look
from .text import MISSING, printable

Value = str | float | None
Tone = Literal["", "good", "bad", "failed"]
# Every table and picture has its own files. It may also be on the HTML page, and in the PDF.
Shown = Literal["everywhere", "on screen", "in files"]


@dataclass(frozen=True)
class TableColumn:
    """`show` formats a column of numbers. Neighbours with the same `span` share that heading.

    A column that was retitled after its release keeps its `csv_title`, as programs read CSV files.
    `span_is_name` says that the span is a user's text, which Markdown must escape.
    """

    title: str
    show: Callable[[float], str] | None = None
    span: str = ""
    csv_title: str = ""
    in_files_only: bool = False
    span_is_name: bool = False

    @property
    def full_title(self) -> str:
        return f"{self.span}, {self.title}" if self.span else self.title

    @property
    def title_lines(self) -> list[str]:
        """The title of a numeric column is split into two even lines to keep it narrow."""
        words = self.title.split()
        if self.show is None or len(words) < 2:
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
class TableRow:
    """`look` puts a solver's mark before its name, in the column titled Solver.

    The HTML and the PDF fold rows of the same `fold` under the first of them.
    """

    values: Sequence[Value]
    tone: Tone = ""
    look: Look | None = None
    fold: Hashable = None


@dataclass(frozen=True, eq=False)
class ReportTable:
    """In a `grouped` table, a printed page shows the first column as headings between rows."""

    name: str
    caption: str
    columns: Sequence[TableColumn]
    rows: Sequence[TableRow]
    grouped: bool = False
    shown: Shown = "everywhere"

    def texts(self, row: TableRow) -> list[str]:
        return [column.text(value) for column, value in zip(self.columns, row.values, strict=True)]

    def without_empty_columns(self) -> Self:
        return self._with_columns(lambda k: any(r.values[k] not in (None, "") for r in self.rows))

    def without_file_only_columns(self) -> Self:
        """The table without the columns that only its files have."""
        return self.with_only(lambda column: not column.in_files_only)

    def with_only(self, keeps: Callable[[TableColumn], bool]) -> Self:
        return self._with_columns(lambda index: keeps(self.columns[index]))

    def _with_columns(self, keeps: Callable[[int], bool]) -> Self:
        kept = list(filter(keeps, range(len(self.columns))))
        rows = [replace(row, values=[row.values[i] for i in kept]) for row in self.rows]
        columns = [self.columns[index] for index in kept]
        return replace(self, columns=columns, rows=rows, grouped=self.grouped and 0 in kept)

    def in_units(self, units: DisplayUnits) -> Self:
        """The table with each energy and speed converted. Its titles must name SI units."""
        titles = [column.full_title for column in self.columns]
        rows = [
            replace(row, values=list(map(units.value, row.values, titles))) for row in self.rows
        ]
        label = units.label
        columns = [
            replace(c, title=label(c.title), span=label(c.span), csv_title=label(c.csv_title))
            for c in self.columns
        ]
        return replace(self, columns=columns, rows=rows)

    @property
    def folded_rows(self) -> list[tuple[TableRow, bool]]:
        """The rows with each fold kept together, and whether each is folded under another."""
        # A row without a fold gets a key that equals no other, and so stands alone.
        folds = grouped(self.rows, lambda row: object() if row.fold is None else row.fold)
        return [(row, place > 0) for rows in folds.values() for place, row in enumerate(rows)]

    @property
    def solver_column(self) -> int | None:
        return next((i for i, column in enumerate(self.columns) if column.title == "Solver"), None)

    @property
    def spans(self) -> list[tuple[str, int]]:
        """The upper headings and how many columns each covers; none if no column has one."""
        found = [(span, len(list(run))) for span, run in groupby(c.span for c in self.columns)]
        return found if any(title for title, _ in found) else []


@dataclass(frozen=True, eq=False)
class Picture:
    name: str
    caption: str
    svg: str
    shown: Shown = "everywhere"


@dataclass(frozen=True)
class Subheading:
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
    """A sentence whose `lead` is set in bold. The `rest` follows with no space added."""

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


Block = Subheading | Paragraph | Facts | Cards | ReportTable | Picture | Explorer


@dataclass(frozen=True, eq=False)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, eq=False)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]

    def on_screen(self) -> Self:
        """The document without what only the exported files have."""
        sections = [
            replace(
                section,
                blocks=[
                    block.without_file_only_columns() if isinstance(block, ReportTable) else block
                    for block in section.blocks
                    if getattr(block, "shown", None) != "in files"
                ],
            )
            for section in self.sections
        ]
        return replace(self, sections=sections)

    @property
    def tables(self) -> list[ReportTable]:
        return [b for part in self.sections for b in part.blocks if isinstance(b, ReportTable)]

    @property
    def pictures(self) -> list[Picture]:
        return [b for part in self.sections for b in part.blocks if isinstance(b, Picture)]
