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
    TableColumn("Problems given", whole),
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
    if not found.rows:
        return None
    caption = (
        f"Over {count(len(cases), 'problem')}, in the order of how many each solver solves. "
        "Success is the share of its runs, on the problems that it was given, in which it returns "
        "a plan (claimed) that the referee finds valid (verified). The energy gap is that of its "
        f"valid runs to each problem's best plan. The shifts are {GAP_SHIFT_PCT:g} % and "
        f"{CPU_SHIFT_S:g} s. A run without a valid plan counts as "
        f"{three_digits(found.failure_cpu_s)} s, which is {FAILURE_FACTOR} times the longest run."
    )
    rows = [_row(standing) for standing in found.rows]
    blocks: list[Block] = [
        ReportTable("standings", caption, _COLUMNS, rows).without_empty_columns()
    ]
    if found.rows[0].verified_pct and len(cases) >= _FEWEST_FOR_PROFILES:
        caption = (
            "Dolan–Moré performance profiles: the share of a solver's runs that gave a valid "
            "plan within a given distance of the best. Higher and further left is better."
        )
        if any(row.solved and row.mean_cpu_s is None for row in found.rows):
            caption += " A plan without a CPU time has no curve on the left."
        drawn = found.rows
        if len(drawn) > MOST_SERIES:
            drawn = first_of_each(drawn, lambda row: row.variant.solver)[:MOST_SERIES]
            caption += f" It shows {count(len(drawn), 'solver')}, each at its best options."
        blocks.append(Picture("performance-profiles", caption, to_svg(profiles_figure(drawn))))
    return Section("overall", "Over all problems", blocks)


def _row(standing: Standing) -> TableRow:
    variant = standing.variant
    rates = [standing.problems, standing.claimed_pct, standing.verified_pct, standing.wins]
    means = [standing.mean_gap_pct, standing.mean_cpu_s]
    values: list[Value] = [variant.solver, variant.settings, *rates, *means]
    return TableRow(values, look=variant.look, fold=variant.family)
