"""The figure that opens a report: a row for each method, with its energy, lateness and CPU time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, isfinite
from textwrap import shorten

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ...problems.base import Array
from ..document.palette import Look
from ..document.text import MISSING, fit, hundredths, three_digits
from ..units import shown
from .canvas import (
    ALARM,
    INK,
    Key,
    add_legend,
    log_scale,
    log_scale_from_zero,
    new_figure,
    plain_number,
)
from .marks import grey_key

_ROW_IN, _CHART_MARGIN_IN = 0.118, 0.38
_FONT_PT, _DIGIT_EM = 7, 0.62
# About this many characters of tick labels fit under one panel.
_TICK_LETTERS = 15
# A white outline keeps the large mark distinct among many small ones.
_HALO = [withStroke(linewidth=2.6, foreground="white")]
_TITLE_INK = "#14466B"
_FORMATS: tuple[Callable[[float], str], ...] = (hundredths, hundredths, three_digits)


@dataclass(frozen=True, eq=False)
class MethodRow:
    """Figures come in threes: energy, lateness and CPU time, each NaN if it is unknown.

    `figures` get the large mark and are printed. Each row of `others` gets a small mark.
    """

    label: str
    look: Look
    figures: Sequence[float]
    valid: bool
    others: Array
    others_valid: Sequence[bool]
    verdict: str
    all_well: bool


@dataclass(frozen=True, eq=False)
class OverviewChart:
    """`relative` says that energies are percentages above the best plan, instead of MJ."""

    title: str
    rows: Sequence[MethodRow]
    relative: bool = False


def overview_figure(charts: Sequence[OverviewChart], others_are: str) -> Figure:
    """The charts stand one below the other. `others_are` explains the small marks."""
    heights = [len(chart.rows) + 0.4 for chart in charts]
    # The rows of a short figure stand further apart.
    row_in = _ROW_IN * (1.4 if sum(heights) < 14 else 1)
    height_in = row_in * sum(heights) + _CHART_MARGIN_IN * len(charts)
    figure, axes = new_figure(height_in, len(charts), 3, height_ratios=heights,
                              gridspec_kw={"wspace": 0.07})  # fmt: skip
    for chart, panels in zip(charts, axes, strict=True):
        offsets = [_draw_column(panel, chart.rows, column) for column, panel in enumerate(panels)]
        _scale(panels, chart.relative)
        _label_rows(panels[0], panels[-1], chart, verdict_offset=offsets[-1] + 9)
    rows = [row for chart in charts for row in chart.rows]
    keys: list[Key] = []
    if not all(row.valid and all(row.others_valid) for row in rows):
        keys.append(grey_key("Hollow: invalid plan", markerfacecolor="white"))
    if any(len(row.others) for row in rows):
        keys.append(grey_key(others_are, markersize=2))
    add_legend(figure, keys)
    return figure


def _draw_column(panel: Axes, rows: Sequence[MethodRow], column: int) -> float:
    """The marks, and their numbers to the right. Returns how many points the numbers take."""
    values = [row.figures[column] for row in rows]
    texts = [_FORMATS[column](value) if isfinite(value) else MISSING for value in values]
    offset = 2 + _DIGIT_EM * _FONT_PT * max(map(len, texts))
    for place, (row, value, text) in enumerate(zip(rows, values, texts, strict=True)):
        colour = row.look.colour
        if len(row.others):
            faces = [colour if valid else "white" for valid in row.others_valid]
            panel.scatter(row.others[:, column], np.full(len(faces), place), s=5, c=faces,
                          edgecolors=colour, linewidths=0.4, alpha=0.7)  # fmt: skip
        face = colour if row.valid else "white"
        panel.plot(value, place, marker=row.look.marker, color=colour, markerfacecolor=face,
                   linestyle="", zorder=3, path_effects=_HALO)  # fmt: skip
        _write_beside(panel, place, text, offset, "right", INK if row.valid else ALARM)
    panel.set_ylim(len(rows) - 0.3, -0.7)
    panel.set_yticks([])
    panel.hlines(range(len(rows)), 0, 1, transform=panel.get_yaxis_transform(), color="#E8E8E8",
                 linewidth=0.5, zorder=0)  # fmt: skip
    panel.spines["left"].set_visible(False)
    panel.tick_params(labelsize=_FONT_PT - 0.5)
    return offset


def _scale(panels: Sequence[Axes], relative: bool) -> None:
    energy, lateness, cpu = panels
    titles = (
        "Energy above best [%]" if relative else shown().label("Energy [MJ]"),
        "Lateness [s]",
        "CPU time [s]",
    )
    for panel, title in zip(panels, titles, strict=True):
        panel.set_title(title, fontsize=_FONT_PT + 0.5, pad=3)
        panel.margins(x=0.08)
        low, high = panel.xaxis.get_data_interval()
        if not low <= high:
            panel.set_xticks([])
            continue
        if panel is cpu and high > 0:
            log_scale(panel, "x", few_ticks=True)
        elif panel is lateness or (panel is energy and relative):
            log_scale_from_zero(panel, "x", 0.1)
        elif panel is energy:
            # Plans that tie must not look far apart, so the axis spans 2 % or more.
            middle, half = (low + high) / 2, max(0.58 * (high - low), 0.01 * abs(high), 0.05)
            panel.set_xlim(middle - half, middle + half)
        if panel.get_xscale() == "linear":
            panel.xaxis.set_major_locator(MaxNLocator(3))
        _thin_ticks(panel)


def _thin_ticks(panel: Axes) -> None:
    """Keeps every second or third tick where the labels of all would run into each other."""
    low, high = panel.get_xlim()
    ticks = [tick for tick in panel.get_xticks() if low <= tick <= high]
    letters = sum(len(plain_number(round(tick, 6))) + 1 for tick in ticks)
    panel.set_xticks(ticks[:: max(ceil(letters / _TICK_LETTERS), 1)])


def _label_rows(first: Axes, last: Axes, chart: OverviewChart, verdict_offset: float) -> None:
    first.annotate(fit(chart.title, 32), (0, 1), (-8, 3), "axes fraction", "offset points",
                   ha="right", va="baseline", size=_FONT_PT + 1.5, color=_TITLE_INK)  # fmt: skip
    for place, row in enumerate(chart.rows):
        _write_beside(first, place, fit(row.label, 38), -8, "right", INK)
        ink = INK if row.all_well else ALARM
        verdict = shorten(row.verdict, 22, placeholder=" …")
        _write_beside(last, place, verdict, verdict_offset, "left", ink)


def _write_beside(panel: Axes, place: int, text: str, offset: float, align: str, ink: str) -> None:
    """Text in a row, `offset` points to the right of the panel, or to its left if negative."""
    panel.annotate(text, (int(offset > 0), place), (offset, 0), ("axes fraction", "data"),
                   "offset points", ha=align, va="center", size=_FONT_PT, color=ink)  # fmt: skip
