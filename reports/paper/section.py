"""This run beside the paper: its claims, its Tables 3 and 4, and its Figures 4 to 7."""

from collections.abc import Sequence

from ..analysis.ranking import RankedCase
from ..analysis.results import APPROACHES
from ..document.blocks import Block, Card, Cards, Finding, Paragraph, Picture, Section, Tone
from ..figures.canvas import to_svg
from ..figures.driving import driving_figure
from ..sections.problems import drawn_plans
from .claims import judge_claims, saving_pairs
from .published import CITATION, rows_for
from .tables import SYSTEMS, MatchedRow, matched_rows, paper_table, saving_table, times_table

_TONES: dict[str, Tone] = {"Held": "good", "Not held": "bad"}
_FIRST_FIGURE = {3: 4, 4: 6}
_PLOTTED_VARIANTS = ("3/40", "40")

_CAVEATS = (
    f"The paper's figures are those of {CITATION}. Its text gives neither the track "
    "profile nor the leader's running time. Both are reconstructed here to fit its energies, "
    "so agreement is no independent confirmation, and the track drawn in this report only stands "
    "in for its Figure 3. Its CPU times come from another machine, with CPLEX and with PROPT and "
    "SNOPT, where this run has HiGHS and IPOPT. An outcome here speaks of these implementations, "
    "and does not show that the paper's measurements were wrong."
)
_FORMULATIONS = (
    "Published is each method as the paper states it: one solve, signalling at its own points "
    "only, and its own forces. Improved, the default, adapts its grid and fits, keeps the "
    "signalling throughout and corrects itself by simulation."
)
_RULE = (
    "Only published runs decide a claim, by the paper's own measures and whether or not a plan is "
    "valid. A claim holds if it wins, beyond noise, in more than half of the pairs. It holds "
    "partly if MILP is faster by less than ten times, or if pseudospectral leads on one of the two "
    "measures. MILP is paired with pseudospectral at equal numbers of intervals and points and at "
    "the finest settings, and greedy with simultaneous at equal options."
)


def paper_section(cases: Sequence[RankedCase]) -> Section | None:
    own, savings = [case for case in cases if rows_for(case)], saving_pairs(cases)
    methods = {result.variant.method for case in own for result in case.results}
    if not (savings or methods & {"milp", "pseudospectral"}):
        return None
    cards = [
        Card(
            claim.statement,
            {"Here": Finding("", claim.here), "Paper": Finding("", claim.in_the_paper)},
            claim.outcome,
            _TONES.get(claim.outcome, ""),
        )
        for claim in judge_claims(cases)
    ]
    blocks: list[Block] = [*map(Paragraph, (_CAVEATS, _FORMULATIONS, _RULE)), Cards(cards)]
    matched = [(case, rows) for case in own if (rows := matched_rows(case))]
    blocks += [paper_table(rows) for _, rows in matched]
    if published := [row for _, rows in matched for row in rows if row.results.get("published")]:
        blocks.append(times_table(published))
    if savings:
        blocks.append(saving_table(savings))
    for case, rows in matched:
        blocks += _pictures(case, rows)
    return Section("paper", "Beside the paper", blocks)


def _pictures(case: RankedCase, rows: Sequence[MatchedRow]) -> list[Picture]:
    table, formulation = rows[0].paper.table, next(iter(rows[0].results))
    plotted = [row.results[formulation] for row in rows if row.paper.variant in _PLOTTED_VARIANTS]
    trains = [train.name for train in case.problem.trains]
    pictures = []
    for number, approach in enumerate(APPROACHES, start=_FIRST_FIGURE[table]):
        if plans := drawn_plans([r for r in plotted if r and r.variant.approach == approach]):
            caption = (
                f"The counterpart of the paper's Figure {number}: {approach} planning under "
                f"{SYSTEMS[table]} in the {formulation} formulation, as the referee resimulated it."
            )
            svg = to_svg(driving_figure(case.problem, plans, trains))
            pictures.append(Picture(f"paper-figure-{number}", caption, svg))
    return pictures
