"""A curve for each solver over each swept value."""

from collections.abc import Sequence

from ..analysis.ranking import RankedCase
from ..analysis.results import CPU, ENERGY, VIOLATION
from ..analysis.selection import spread_out
from ..analysis.series import Sweep, sweeps, within_limits
from ..document.blocks import Block, Paragraph, Picture, Section
from ..figures.canvas import to_svg
from ..figures.curves import curves_figure

MOST_SWEEPS = 8
# The keys of a problem end in their unit.
_UNITS = {
    "s": "s", "m": "m", "m2": "m²", "mps": "m/s", "mps2": "m/s²", "kmh": "km/h", "kg": "kg",
    "n": "N", "w": "W", "permille": "‰",
}  # fmt: skip


def sweeps_section(cases: Sequence[RankedCase]) -> Section | None:
    found = [s for s in sweeps(cases) if any(r.arrived for one in s.series for r in one.results)]
    if not found:
        return None
    blocks: list[Block] = [_picture(sweep) for sweep in spread_out(found, MOST_SWEEPS)]
    if len(found) > MOST_SWEEPS:
        note = f"Only {MOST_SWEEPS} of {len(found)} sweeps are drawn; the tables hold every point."
        blocks.insert(0, Paragraph(note))
    return Section("sweeps", "Sweeps", blocks)


def _picture(sweep: Sweep) -> Picture:
    unit = _UNITS.get(sweep.path.replace(".", "_").rpartition("_")[2])
    label = f"{sweep.path} [{unit}]" if unit else sweep.path
    caption = f"{sweep.base_problem} as {sweep.path} varies"
    caption += f", at {sweep.held}." if sweep.held else "."
    caption += " Energy curves join valid plans only."
    if any(len(result.repeats) > 1 for one in sweep.series for result in one.results):
        caption += " Bars span the valid repeats."
    series, left_out = within_limits(sweep.series)
    figure = curves_figure(series, label, [ENERGY, VIOLATION, CPU])
    return Picture(f"{sweep.base_problem}-sweep-{sweep.path}", caption + left_out, to_svg(figure))
