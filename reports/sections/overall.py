"""Success rates, shifted geometric means and performance profiles over several problems."""

from collections.abc import Sequence

from ..document import Block, Column, Picture, Row, Section, Table
from ..figures.canvas import to_svg
from ..figures.profiles import profiles_figure
from ..palette import Looks
from ..ranking import Case
from ..series import MOST_SERIES
from ..standings import CPU_SHIFT_S, FAILURE_FACTOR, GAP_SHIFT_PCT, Standing, standings
from ..text import count, hundredths, tenths, three_digits, whole

_COLUMNS = (
    Column("Solver"),
    Column("Options"),
    Column("Claimed", tenths, "Success [%]"),
    Column("Verified", tenths, "Success [%]"),
    Column("First ranks", whole),
    Column("Energy gap [%]", hundredths, "Shifted geometric mean"),
    Column("CPU time [s]", three_digits, "Shifted geometric mean"),
)


def overall_section(cases: Sequence[Case], looks: Looks) -> Section | None:
    if len(cases) < 2:
        return None
    found = standings(cases)
    caption = (
        f"Over {count(len(cases), 'problem')}. Success is claimed by returning a plan, and "
        "verified by the referee. The energy gap is to the best valid plan on each problem. "
        f"The shifts are {GAP_SHIFT_PCT:g} % and {CPU_SHIFT_S:g} s. Anything but a valid plan "
        f"is a failure, and counts as a gap of {found.failure_gap_pct:.0f} % and as "
        f"{three_digits(found.failure_cpu_s)} s, which is {FAILURE_FACTOR} times the longest run."
    )
    rows = [_row(standing, looks) for standing in found.rows]
    blocks: list[Block] = [Table("standings", caption, _COLUMNS, rows).without_empty_columns()]
    if found.rows[0].verified_pct:
        caption = (
            "Dolan–Moré performance profiles: the share of problems on which a solver has a valid "
            "plan within a given distance of the best. Higher and further left is better."
        )
        drawn = found.rows
        if len(drawn) > MOST_SERIES:
            drawn = _first_of_each_solver(drawn)[:MOST_SERIES]
            caption += f" It shows {count(len(drawn), 'solver')}, each at its best options."
        blocks.append(
            Picture("performance-profiles", caption, to_svg(profiles_figure(drawn, looks)))
        )
    return Section("overall", "Over all problems", blocks)


def _row(standing: Standing, looks: Looks) -> Row:
    setup = standing.setup
    rates = [standing.claimed_pct, standing.verified_pct, standing.wins]
    means = [standing.mean_gap_pct, standing.mean_cpu_s]
    return Row([setup.solver, setup.settings, *rates, *means], look=looks[setup.solver])


def _first_of_each_solver(rows: Sequence[Standing]) -> list[Standing]:
    first: dict[str, Standing] = {}
    for row in rows:
        first.setdefault(row.setup.solver, row)
    return list(first.values())
