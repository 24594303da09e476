"""This run beside the paper: its claims, its Tables 3 and 4, and its Figures 4 to 7."""

from collections.abc import Sequence

from ..analysis.ranking import RankedCase
from ..analysis.results import APPROACHES, VariantResult, settings_text
from ..document.blocks import (
    Block,
    Card,
    Cards,
    Finding,
    Paragraph,
    Picture,
    ReportTable,
    Section,
    TableColumn,
    TableRow,
    Tone,
)
from ..document.text import hundredths, thousandths, three_digits
from ..figures.canvas import to_svg
from ..figures.driving import driving_figure
from ..sections.comparison import tone_of
from ..sections.problems import drawn_plans
from .claims import judge_claims
from .published import CITATION, PublishedRow, other_settings, result_for, rows_for

_TONES: dict[str, Tone] = {"Held": "good", "Not held": "bad"}
_SYSTEMS = {3: "fixed block", 4: "moving block"}
_FIRST_FIGURE = {3: 4, 4: 6}
_PLOTTED_VARIANTS = ("3/40", "40")
_SIZE_KEYS = ("continuous_variables", "integer_variables", "constraints")

_COLUMNS = (
    TableColumn("Approach and method"),
    TableColumn("Variant"),
    TableColumn("Paper", span="Problem size"),
    TableColumn("Here", span="Problem size"),
    TableColumn("Paper", hundredths, "Energy [MJ]"),
    TableColumn("Here", hundredths, "Energy [MJ]"),
    TableColumn("Paper", hundredths, "End-time violation [s]"),
    TableColumn("Here", thousandths, "End-time violation [s]"),
    TableColumn("Paper", hundredths, "CPU time [s]"),
    TableColumn("Here", three_digits, "CPU time [s]"),
    TableColumn("Verdict"),
)

_CAVEATS = (
    f"The published figures are those of {CITATION}. The paper's text gives neither the track "
    "profile nor the leader's running time. Both are reconstructed here to fit its energies, "
    "so agreement is no independent confirmation, and the track drawn in this report only stands "
    "in for its Figure 3. Its CPU times come from another machine and other solvers (CPLEX, and "
    "PROPT with SNOPT): compare ratios, not seconds."
)
_RULE = (
    "A claim holds if it wins, beyond noise, in more than half of the pairs. MILP is paired with "
    "pseudospectral at equal numbers of intervals and points, at the finest settings and at the "
    "defaults; greedy with simultaneous at equal options."
)


def paper_section(cases: Sequence[RankedCase]) -> Section | None:
    own = [case for case in cases if rows_for(case)]
    methods = {result.variant.method for case in own for result in case.results}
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
        blocks += _pictures(case, rows)
    return Section("paper", "Beside the paper", blocks)


def _table(rows: Sequence[tuple[PublishedRow, VariantResult | None]]) -> ReportTable:
    number = rows[0][0].table
    caption = (
        f"The paper's Table {number}, {_SYSTEMS[number]}, and this run. A variant is "
        "pieces/intervals, or points. A size is continuous/integer variables/constraints; "
        "L is the leader's and F the follower's, and ours is the sum. These MILP rows keep the "
        "rules at grid points only, as the paper does, while the verdict is in continuous time."
    )
    if number == 3:
        caption += " Obeying the signals between grid points as well costs energy."
    table_rows = [_row(published, result) for published, result in rows]
    return ReportTable(f"paper-table-{number}", caption, _COLUMNS, table_rows, grouped=True)


def _row(paper: PublishedRow, result: VariantResult | None) -> TableRow:
    ours = result.row if result else {}
    others = settings_text(other_settings(result, paper)) if result else ""
    sizes = [ours.get(key) for key in _SIZE_KEYS]
    values = [
        paper.solver.replace("-", " ").capitalize().replace("milp", "MILP"),
        f"{paper.variant} ({others})" if others else paper.variant,
        paper.size,
        None if None in sizes else "/".join(map(str, sizes)),
        paper.energy_mj,
        ours.get("energy_mj"),
        paper.end_time_violation_s,
        ours.get("end_time_violation_s"),
        paper.cpu_time_s,
        result.cpu_s if result else None,
        result.verdict if result else "not run",
    ]
    return TableRow(values, tone_of(result) if result else "")


def _pictures(
    case: RankedCase, rows: Sequence[tuple[PublishedRow, VariantResult | None]]
) -> list[Picture]:
    table = rows[0][0].table
    trains = [train.name for train in case.problem.trains]
    pictures = []
    for number, approach in enumerate(APPROACHES, start=_FIRST_FIGURE[table]):
        results = [
            result
            for row, result in rows
            if result and row.variant in _PLOTTED_VARIANTS and result.variant.approach == approach
        ]
        if plans := drawn_plans(results):
            caption = (
                f"The counterpart of the paper's Figure {number}: {approach} planning under "
                f"{_SYSTEMS[table]}, as the referee resimulated it."
            )
            svg = to_svg(driving_figure(case.problem, plans, trains))
            pictures.append(Picture(f"paper-figure-{number}", caption, svg))
    return pictures
