"""Success rates, shifted geometric means and performance profiles over several problems."""

from collections.abc import Sequence

from ..analysis.ranking import RankedCase
from ..analysis.selection import first_of_each
from ..analysis.series import MOST_SERIES
from ..analysis.standings import CPU_SHIFT_S, FAILURE_FACTOR, GAP_SHIFT_PCT, Standing, standings
from ..document.blocks import Block, Picture, ReportTable, Section, TableColumn, TableRow, Value
from ..document.text import count, hundredths, tenths, three_digits, whole
from ..figures.canvas import to_svg
from ..figures.profiles import profiles_figure

# With fewer problems a profile is a handful of steps, and says less than the table.
_FEWEST_FOR_PROFILES = 5

_COLUMNS = (
    TableColumn("Solver"),
    TableColumn("Options"),
    TableColumn("Claimed", tenths, "Success [%]"),
    TableColumn("Verified", tenths, "Success [%]"),
    TableColumn("First ranks", whole),
    TableColumn("Energy gap [%]", hundredths, "Shifted geometric mean"),
    TableColumn("CPU time [s]", three_digits, "Shifted geometric mean"),
)


def overall_section(cases: Sequence[RankedCase]) -> Section | None:
    if len(cases) < 2:
        return None
    found = standings(cases)
    caption = (
        f"Over {count(len(cases), 'problem')}. A solver claims success by returning a plan, "
        "and the referee verifies it. The energy gap is to each problem's best valid plan. "
        f"The shifts are {GAP_SHIFT_PCT:g} % and {CPU_SHIFT_S:g} s. Anything but a valid plan "
        f"is a failure, and counts as a gap of {found.failure_gap_pct:.0f} % and as "
        f"{three_digits(found.failure_cpu_s)} s, which is {FAILURE_FACTOR} times the longest run."
    )
    rows = [_row(standing) for standing in found.rows]
    blocks: list[Block] = [
        ReportTable("standings", caption, _COLUMNS, rows).without_empty_columns()
    ]
    if found.rows[0].verified_pct and len(cases) >= _FEWEST_FOR_PROFILES:
        caption = (
            "Dolan–Moré performance profiles: the share of problems on which a solver has a valid "
            "plan within a given distance of the best. Higher and further left is better."
        )
        drawn = found.rows
        if len(drawn) > MOST_SERIES:
            drawn = first_of_each(drawn, lambda row: row.variant.solver)[:MOST_SERIES]
            caption += f" It shows {count(len(drawn), 'solver')}, each at its best options."
        blocks.append(Picture("performance-profiles", caption, to_svg(profiles_figure(drawn))))
    return Section("overall", "Over all problems", blocks)


def _row(standing: Standing) -> TableRow:
    variant = standing.variant
    rates = [standing.claimed_pct, standing.verified_pct, standing.wins]
    means = [standing.mean_gap_pct, standing.mean_cpu_s]
    values: list[Value] = [variant.solver, variant.settings, *rates, *means]
    return TableRow(values, look=variant.look, fold=variant.family)
