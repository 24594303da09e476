"""A table as LaTeX that fits the page of `article` and needs no package but booktabs.

Text wraps, and numbers do not. A table that is still too wide is split into parts that repeat the
columns naming each row. A long table is a series of tabulars, between which a page can break.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby

import numpy as np

from ..analysis.selection import grouped
from ..document.blocks import ReportTable, TableColumn
from ..document.text import printable, shorten
from .latex_text import UNICODE_MACRO, latex_text, width_em
from .print_layout import fitted_widths

# The text of `article` is 345 pt wide and 550 pt high. The rest is left for a heading or caption.
_PAGE_WIDTH_PT, _PAGE_HEIGHT_PT = 343.0, 470.0
_FONT_PT, _SMALL_FONT_PT = 8, 7
_LINE_EM, _GAP_EM = 1.25, 0.8
# Text wraps down to this width before the table is split. Less gives fewer parts but taller rows.
_NARROWEST_WRAPPED_EM = 9.0
# A row cannot break over pages, so a longer cell is shortened.
_MOST_LINES = 16
_BOLD_WIDENING = 1.2
# A line can break after a space, and within a name after one of these signs.
_PIECE = re.compile(r"[^ /=_-]*[ /=_-]|[^ /=_-]+")


@dataclass(frozen=True)
class _TypesetColumn:
    column: TableColumn
    texts: Sequence[str]
    least_em: float
    wanted_em: float


def as_latex(table: ReportTable) -> str:
    texts = [list(map(_clean, table.texts(row))) for row in table.rows]
    covered = [n for _, n in table.spans for _ in range(n)] or [1] * len(table.columns)
    columns = [
        _measured(column, [line[k] for line in texts], covered[k])
        for k, column in enumerate(table.columns)
    ]
    groups = columns.pop(0).texts if table.grouped and len(columns) > 1 else [""] * len(texts)
    roomy = sum(column.wanted_em + _GAP_EM for column in columns) <= _PAGE_WIDTH_PT / _FONT_PT
    font_pt = _FONT_PT if roomy else _SMALL_FONT_PT
    tabulars = [
        tabular
        for part in _parts(columns, _PAGE_WIDTH_PT / font_pt)
        for tabular in _tabulars(part, groups, font_pt)
    ]
    body = "\n\\par\\medskip\n".join(tabulars)
    lines = [f"% {shorten(printable(table.caption), 2000)}", r"% Needs \usepackage{booktabs}."]
    if len(tabulars) > 1:
        lines.append("% A page can break between these tabulars, unless they are in a float.")
    lines.append(rf"\begingroup\par\fontsize{{{font_pt}}}{{{_LINE_EM * font_pt:g}}}\selectfont")
    # Lengths are in units of the font's size, which a font's own em differs from.
    lines.append(rf"\setlength{{\unitlength}}{{{font_pt}pt}}\frenchspacing")
    lines.append(rf"\setlength{{\tabcolsep}}{{{_GAP_EM / 2}\unitlength}}%")
    if r"\unicodechar" in body:
        lines.append(UNICODE_MACRO + "%")
    return "\n".join([*lines, body, r"\par\endgroup"]) + "\n"


def _clean(text: str) -> str:
    """Printable, and with each accent joined to its letter."""
    return unicodedata.normalize("NFC", printable(text))


def _measured(column: TableColumn, texts: Sequence[str], in_span: int) -> _TypesetColumn:
    """`in_span` is the number of columns that share the upper heading, and so its width."""
    column = replace(column, title=_clean(column.title), span=_clean(column.span))
    widest = max(map(width_em, texts), default=0.0)
    span_word = max(map(width_em, column.span.split()), default=0.0)
    span_letter = max(map(width_em, column.span), default=0.0)
    title_word = max(span_word / in_span, span_letter, *map(width_em, column.title.split()))
    wanted = max(widest, title_word, *map(width_em, column.title_lines))
    least = min(max(widest, title_word), _NARROWEST_WRAPPED_EM)
    return _TypesetColumn(column, texts, least, wanted)


def _parts(columns: Sequence[_TypesetColumn], page_em: float) -> list[list[_TypesetColumn]]:
    """The fewest parts of about equal width that fit, with the columns of one span together."""

    def fits(part: Sequence[_TypesetColumn]) -> bool:
        return sum(one.least_em + _GAP_EM for one in part) - _GAP_EM <= page_em

    if fits(columns):
        return [list(columns)]
    leading = [k for k, one in enumerate(columns[:3]) if not (one.column.show or one.column.span)]
    named = 1 + max(leading[:2], default=0)
    names, others = list(columns[:named]), columns[named:]
    units: list[list[_TypesetColumn]] = []
    for span, run in groupby(others, key=lambda one: one.column.span):
        unit = list(run)
        units += [unit] if span and fits(names + unit) else [[one] for one in unit]
    widths = np.minimum([sum(one.wanted_em + _GAP_EM for one in unit) for unit in units], page_em)
    middles = (np.cumsum(widths) - widths / 2) / widths.sum()
    for number in count(2):
        shares = grouped(range(len(units)), (number * middles).astype(int).item)
        parts = [names + [one for k in share for one in units[k]] for share in shares.values()]
        if all(map(fits, parts)):
            break
    return parts


def _tabulars(
    columns: Sequence[_TypesetColumn], groups: Sequence[str], font_pt: int
) -> Iterator[str]:
    """One for each page, each with the column titles and the heading of its first group."""
    page_em, gaps_em = _PAGE_WIDTH_PT / font_pt, _GAP_EM * (len(columns) - 1)
    least, wanted = [one.least_em for one in columns], [one.wanted_em for one in columns]
    widths = fitted_widths(least, wanted, page_em - gaps_em)
    aligns = ["r" if one.column.show else "l" for one in columns]
    head, head_lines = _head([one.column for one in columns], widths, aligns)
    start = [rf"\noindent\begin{{tabular}}{{@{{}}{''.join(aligns)}@{{}}}}", r"\toprule", *head]
    end = [r"\bottomrule", r"\end{tabular}"]
    room = _PAGE_HEIGHT_PT / (_LINE_EM * font_pt) - head_lines
    body: list[str] = []
    used = 0.0
    for index, group in enumerate(groups):
        cells = [
            _cell(c.texts[index], w, a) for c, w, a in zip(columns, widths, aligns, strict=True)
        ]
        title, title_lines = _cell(group, page_em / _BOLD_WIDENING, "l") if group else ("", 0)
        row_lines = max(lines for _, lines in cells)
        if body and used + title_lines + row_lines > room:
            yield "\n".join([*start, *body, *end])
            body, used = [], 0
        if group and (not body or group != groups[index - 1]):
            body += [r"\addlinespace"] * bool(body)
            body.append(rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}{{\bfseries {title}}} \\")
            used += title_lines + 0.6
        body.append(" & ".join(text for text, _ in cells) + r" \\")
        used += row_lines
    yield "\n".join([*start, *body, *end])


def _head(
    columns: Sequence[TableColumn], widths: Sequence[float], aligns: Sequence[str]
) -> tuple[list[str], int]:
    """The rows of titles, and how many lines they take."""
    titles = [_cell(c.title, w, a, "b") for c, w, a in zip(columns, widths, aligns, strict=True)]
    rows = [" & ".join(text for text, _ in titles) + r" \\", r"\midrule"]
    height = max(lines for _, lines in titles)
    if not any(column.span for column in columns):
        return rows, height
    spans, rules, span_height = [], "", 0
    for span, run in groupby(range(len(columns)), key=lambda k: columns[k].span):
        covered = list(run)
        first, last = covered[0] + 1, covered[-1] + 1
        text, lines = _cell(span, sum(widths[k] + _GAP_EM for k in covered) - _GAP_EM, "c", "b")
        align = "@{}" * (first == 1) + "c" + "@{}" * (last == len(columns))
        spans.append(rf"\multicolumn{{{len(covered)}}}{{{align}}}{{{text}}}")
        rules += rf"\cmidrule(lr){{{first}-{last}}}" if span else ""
        span_height = max(span_height, lines)
    return [" & ".join(spans) + r" \\", rules, *rows], height + span_height


def _cell(text: str, width: float, align: str, anchor: str = "t") -> tuple[str, int]:
    """The LaTeX for a cell no wider than `width` em, and the most lines that it can take."""
    if width_em(text) <= width + 1e-6:
        return latex_text(text), 1
    pieces: list[str] = []
    for piece in _PIECE.findall(text):
        pieces += piece if width_em(piece.rstrip()) > width + 1e-6 else [piece]
    lines, filled = 1, 0.0
    for piece in pieces:
        if filled + width_em(piece.rstrip()) > width + 1e-6:
            lines, filled = lines + 1, 0.0
        filled += width_em(piece)
    if lines > _MOST_LINES:
        return _cell(shorten(text, len(text) * _MOST_LINES // (lines + 1)), width, align, anchor)
    source = "".join(
        latex_text(piece) + ("" if piece.endswith(" ") else r"\allowbreak{}") for piece in pieces
    ).removesuffix(r"\allowbreak{}")
    ragged = {"l": r"\raggedright", "r": r"\raggedleft", "c": r"\centering"}[align]
    return rf"\parbox[{anchor}]{{{width:.2f}\unitlength}}{{{ragged}\strut {source}\strut}}", lines
