"""This run beside the paper: its claims, its Tables 3 and 4, and its Figures 4 to 7."""

from collections.abc import Sequence

from ..claims import judge_claims
from ..document import (
    Block,
    Card,
    Cards,
    Column,
    Finding,
    Paragraph,
    Picture,
    Row,
    Section,
    Table,
    Tone,
)
from ..figures.canvas import to_svg
from ..figures.driving import driving_figure
from ..palette import Looks
from ..published import CITATION, PublishedRow, other_settings, result_for, rows_for
from ..ranking import Case
from ..results import APPROACHES, Result, settings_text
from ..text import hundredths, thousandths, three_digits
from .comparison import tone_of
from .problems import drawn_plans

_TONES: dict[str, Tone] = {"Held": "good", "Not held": "bad"}
_SYSTEMS = {3: "fixed block", 4: "moving block"}
_FIRST_FIGURE = {3: 4, 4: 6}
_PLOTTED_VARIANTS = ("3/40", "40")
_SIZE_KEYS = ("continuous_variables", "integer_variables", "constraints")

_COLUMNS = (
    Column("Approach and method"),
    Column("Variant"),
    Column("Paper", span="Problem size"),
    Column("Here", span="Problem size"),
    Column("Paper", hundredths, "Energy [MJ]"),
    Column("Here", hundredths, "Energy [MJ]"),
    Column("Paper", hundredths, "End-time violation [s]"),
    Column("Here", thousandths, "End-time violation [s]"),
    Column("Paper", hundredths, "CPU time [s]"),
    Column("Here", three_digits, "CPU time [s]"),
    Column("Verdict"),
)

_CAVEATS = (
    f"The published figures are those of {CITATION}. The paper's text gives neither the track "
    "profile nor the leader's running time. Both are reconstructed here and were chosen to fit "
    "its energies, so agreement is no independent confirmation. Its CPU times come from another "
    "machine and other solvers (CPLEX, and PROPT with SNOPT): compare ratios, not seconds."
)
_RULE = (
    "A claim holds if it wins, beyond noise, in more than half of the pairs. MILP is paired with "
    "pseudospectral at equal numbers of intervals and points, at the finest settings and at the "
    "defaults; greedy with simultaneous at equal options."
)


def paper_section(cases: Sequence[Case], looks: Looks) -> Section | None:
    own = [case for case in cases if rows_for(case)]
    methods = {result.setup.method for case in own for result in case.results}
    if not methods & {"milp", "pseudospectral"}:
        return None
    cards = [
        Card(
            claim.statement,
            {"Here": Finding("", claim.here), "Paper": Finding("", claim.in_the_paper)},
            claim.outcome,
            _TONES.get(claim.outcome, ""),
        )
        for claim in judge_claims(own)
    ]
    blocks: list[Block] = [Paragraph(_CAVEATS), Paragraph(_RULE), Cards(cards)]
    matched = [[(row, result_for(case, row)) for row in rows_for(case)] for case in own]
    blocks += [_table(rows) for rows in matched if any(result for _, result in rows)]
    for case, rows in zip(own, matched, strict=True):
        blocks += _pictures(case, rows, looks)
    return Section("paper", "Beside the paper", blocks)


def _table(rows: Sequence[tuple[PublishedRow, Result | None]]) -> Table:
    number = rows[0][0].table
    caption = (
        f"The paper's Table {number}, {_SYSTEMS[number]}, and this run. A variant is "
        "pieces/intervals, or points. A size is continuous/integer variables/constraints; "
        "L is the leader's and F the follower's, and ours is the sum. These MILP rows keep the "
        "rules at grid points only, as the paper does, while the verdict is in continuous time."
    )
    if number == 3:
        caption += " To keep the signal cap between grid points too costs energy."
    table_rows = [_row(published, result) for published, result in rows]
    return Table(f"paper-table-{number}", caption, _COLUMNS, table_rows, grouped=True)


def _row(paper: PublishedRow, result: Result | None) -> Row:
    ours = result.row if result else {}
    others = settings_text(other_settings(result, paper)) if result else ""
    sizes = [ours.get(key) for key in _SIZE_KEYS]
    values = [
        paper.solver.replace("-", " ").capitalize().replace("milp", "MILP"),
        f"{paper.variant} ({others})" if others else paper.variant,
        paper.size,
        None if None in sizes else "/".join(map(str, sizes)),
        paper.energy_mj,
        result.figure("energy_mj") if result else None,
        paper.end_time_violation_s,
        result.figure("end_time_violation_s") if result else None,
        paper.cpu_time_s,
        result.cpu_s if result else None,
        result.verdict if result else "not run",
    ]
    return Row(values, tone_of(result) if result else "")


def _pictures(
    case: Case, rows: Sequence[tuple[PublishedRow, Result | None]], looks: Looks
) -> list[Picture]:
    table = rows[0][0].table
    trains = [train.name for train in case.problem.trains]
    pictures = []
    for number, approach in enumerate(APPROACHES, start=_FIRST_FIGURE[table]):
        results = [
            result
            for row, result in rows
            if result and row.variant in _PLOTTED_VARIANTS and result.setup.approach == approach
        ]
        if plans := drawn_plans(results, looks):
            caption = (
                f"The counterpart of the paper's Figure {number}: {approach} planning under "
                f"{_SYSTEMS[table]}, as the referee resimulated it."
            )
            svg = to_svg(driving_figure(case.problem, plans, trains))
            pictures.append(Picture(f"paper-figure-{number}", caption, svg))
    return pictures
