"""The style, axes and legends that all figures share, and their export as SVG."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from io import BytesIO, StringIO
from math import ceil
from pathlib import Path
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.patheffects import Normal
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from ..document.fonts import CJK, CJK_FILE, SANS, SANS_FILE
from ..document.palette import DASHES
from ..document.text import fit, printable, width

WIDTH_IN = 6.9
INK = "#222222"
ALARM = "#C1121F"
_WIDEST_LABEL = 100

Key = tuple[Artist, str]

_STYLE: dict[str, Any] = {
    "font.family": SANS,
    "font.size": 7.5,
    "text.parse_math": False,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.edgecolor": "#555555",
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "grid.color": "#E8E8E8",
    "grid.linewidth": 0.5,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "lines.markeredgewidth": 0.9,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "legend.columnspacing": 1.4,
    "svg.fonttype": "none",
    "svg.hashsalt": "railbench",
}


class _NotebookFigure(Figure):
    """A notebook displays this as a picture, which a plain Figure needs pyplot for."""

    def _repr_png_(self) -> bytes:
        stream = BytesIO()
        self.savefig(stream, format="png", dpi=130)
        return stream.getvalue()


@contextmanager
def house_style() -> Iterator[None]:
    """Applies the report's style, and restores the user's Matplotlib settings afterwards."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def new_figure(height_in: float, rows: int, columns: int, **options: Any) -> tuple[Figure, Any]:
    """The figure, and its axes as an array of rows and columns."""
    figure = _NotebookFigure(figsize=(WIDTH_IN, height_in), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def dashes(number: int) -> Any:
    pattern = DASHES[number % len(DASHES)]
    return (0, pattern) if pattern else "-"


def dashes_by_solver(solvers: Iterable[str]) -> Iterator[Any]:
    """Curves of one solver share its colour, so each further one gets the next dash pattern."""
    drawn: Counter[str] = Counter()
    for solver in solvers:
        yield dashes(drawn[solver])
        drawn[solver] += 1


def add_legend(figure: Figure, keys: Sequence[Key]) -> None:
    """Below the axes, so that it covers no data. The figure grows to make room."""
    if not keys:
        return
    labels = [fit(label, _WIDEST_LABEL) for _, label in keys]
    columns = _legend_columns(labels)
    # Matplotlib would drop a label that starts with an underscore, so the texts are set after.
    handles = [handle for handle, _ in keys]
    legend = figure.legend(handles, ["-"] * len(keys), loc="outside lower center", ncols=columns)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    figure.set_figheight(figure.get_figheight() + 0.16 * ceil(len(keys) / columns) + 0.1)


def _legend_columns(labels: Sequence[str]) -> int:
    """As many as fit in the width, which is about 120 characters with 10 for each handle."""
    widths = [10 + width(label) for label in labels]
    for columns in range(min(len(labels), 5), 1, -1):
        if sum(column.max() for column in np.array_split(widths, columns)) <= 120:
            return columns
    return 1


def log_scale(axes: Axes, which: Literal["x", "y"], few_ticks: bool = False) -> None:
    """A logarithmic axis labelled with plain numbers. Call it after drawing the data."""
    getattr(axes, f"set_{which}scale")("log")
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    if high < 5 * low:
        centre = (low * high) ** 0.5
        low, high = centre / 5**0.5, centre * 5**0.5
        getattr(axes, f"set_{which}lim")(low, high)
    steps = [1, 2, 3, 5] if high < 15 * low else [1, 2, 5] if high < 100 * low else [1]
    if few_ticks:
        steps = [1, 3] if high < 80 * low else [1]
    axis.set_major_locator(LogLocator(subs=steps, numticks=5 if few_ticks else 9))
    axis.set_major_formatter(FuncFormatter(plain_number))
    axis.set_minor_locator(NullLocator())


def log_scale_from_zero(axes: Axes, which: Literal["x", "y"], linear_below: float) -> None:
    """A logarithmic axis that is linear around zero, or all linear if the data span little."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_data_interval()
    if max(-low, high) < 20 * linear_below:
        low, high = min(low, 0), max(high, linear_below)
        getattr(axes, f"set_{which}lim")(low - 0.05 * (high - low), high + 0.05 * (high - low))
        return
    getattr(axes, f"set_{which}scale")("symlog", linthresh=linear_below, linscale=0.7)
    axis.set_major_formatter(FuncFormatter(plain_number))
    axis.set_minor_locator(NullLocator())
    bottom = 1.6 * low if low < -linear_below else min(low, 0) - 0.25 * linear_below
    getattr(axes, f"set_{which}lim")(bottom, 1.6 * max(high, linear_below))


def plain_number(value: float, _position: int | None = None) -> str:
    return f"{value:g}".replace("-", "−")


@cache
def _characters(font_file: Path) -> frozenset[str]:
    return frozenset(map(chr, FT2Font(str(font_file)).get_charmap()))


def choose_fonts(figure: Figure) -> Figure:
    """Gives East Asian names the CJK font, without registering that font with Matplotlib."""
    for text in figure.findobj(Text):
        words = printable(text.get_text())
        text.set_text(words)
        if not _characters(SANS_FILE).issuperset(words):
            text.set_fontproperties(FontProperties(fname=CJK_FILE, size=text.get_fontsize()))
            if _characters(CJK_FILE).issuperset(words):
                # A path effect makes the SVG hold outlines, so its viewer needs no such font.
                text.set_path_effects([Normal()])
    return figure


def to_svg(figure: Figure) -> str:
    """Text stays text, to be set by the browser or by Typst from the fonts that they have."""
    stream = StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        unstamped = dict.fromkeys(["Date", "Creator", "Format", "Type"])
        choose_fonts(figure).savefig(stream, format="svg", metadata=unstamped)
    svg = stream.getvalue()
    families = f"'{SANS}', '{CJK}', Verdana, sans-serif"
    svg = re.sub(rf"""(<text style="[^"]*?)'{SANS}'""", rf"\1{families}", svg)
    return svg[svg.index("<svg") :]
