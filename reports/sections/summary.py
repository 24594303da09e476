"""The first screen: a card for each problem, or one card and a table where they are many."""

from collections import Counter
from collections.abc import Sequence
from statistics import median

from ..answers import NO_VALID_PAIR, answers
from ..claims import Tally
from ..document import Block, Card, Cards, Column, Finding, Row, Section, Table, Value
from ..palette import Looks
from ..ranking import Case, energy_noise_mj, fastest, saving_mj, saving_pct
from ..standings import standings
from ..text import count, hundredths, listing, tenths, three_digits, whole

MOST_CARDS = 6

_COLUMNS = (
    Column("Problem"),
    Column("Solver", span="Least energy"),
    Column("Ties", whole, "Least energy"),
    Column("Energy [MJ]", hundredths, "Least energy"),
    Column("Method", span="Fastest valid"),
    Column("CPU [s]", three_digits, "Fastest valid"),
    Column("Simultaneous saves [MJ]", hundredths),
)


def summary_section(cases: Sequence[Case], looks: Looks) -> Section | None:
    if not cases:
        return None
    blocks: list[Block]
    if len(cases) <= MOST_CARDS:
        blocks = [Cards([_card(case) for case in cases])]
    else:
        caption = "The answer for each problem. Ties are the other plans of the first rank."
        table = Table("answers", caption, _COLUMNS, [_row(case, looks) for case in cases])
        blocks = [Cards([_overall_card(cases)]), table.without_empty_columns()]
    return Section("answer", "The answer", blocks)


def _card(case: Case) -> Card:
    badge = f"{len(case.valid)} of {len(case.results)} valid"
    return Card(case.name, answers(case), badge, "" if case.valid else "bad")


def _row(case: Case, looks: Looks) -> Row:
    if (best := case.best) is None:
        return Row([case.name, "no valid plan", *[None] * 5], "bad")
    values: list[Value] = [case.name, best.setup.label, len(case.winners) - 1, best.energy_mj]
    quickest = fastest(case.valid)
    values += [quickest[0].setup.label, quickest[0].cpu_s] if quickest else [None, None]
    values.append(next((saving_mj(other, greedy) for greedy, other in case.valid_pairs), None))
    return Row(values, look=looks[best.setup.solver])


def _overall_card(cases: Sequence[Case]) -> Card:
    solved = [case for case in cases if case.best]
    title, badge = "All problems", f"{len(solved):,} of {len(cases):,} have a valid plan"
    if not solved:
        nothing = Finding("No valid plan", ", so nothing is ranked.")
        return Card(title, {"Least energy": nothing}, badge, "bad")
    least = _leaders(Counter(r.setup.label for case in solved for r in case.winners), len(cases))
    if raw := sum(not case.by_excess for case in solved):
        least += f" For want of an excess energy, raw energy ranks {raw:,} of them."
    quickest = Counter(r.setup.label for case in solved for r in fastest(case.valid))
    findings = {
        "Least energy": least,
        "Fastest": _leaders(quickest, len(cases)) if quickest else None,
        "Most reliable": _most_reliable(cases),
        "Simultaneous": _simultaneous(cases),
        "Against cruise": _against_cruise(solved),
    }
    return Card(title, {label: found for label, found in findings.items() if found}, badge)


def _leaders(wins: Counter[str], problems: int) -> Finding:
    most = max(wins.values())
    names = [name for name, number in wins.items() if number == most]
    verb = "is" if len(names) == 1 else "are each"
    rest = f" {verb} first, alone or tied, on {most:,} of {count(problems, 'problem')}."
    return Finding(listing(names), rest)


def _most_reliable(cases: Sequence[Case]) -> Finding:
    rows = standings(cases).rows
    names = [row.setup.label for row in rows if row.verified_pct == rows[0].verified_pct]
    solved = round(rows[0].verified_pct * len(cases) / 100)
    verb = "has" if len(names) == 1 else "each have"
    return Finding(listing(names), f" {verb} a valid plan for {solved:,} of them.")


def _simultaneous(cases: Sequence[Case]) -> Finding | None:
    if not any(case.pairs for case in cases):
        return None
    pairs = [case.valid_pairs[0] for case in cases if case.valid_pairs]
    leads = [(saving_mj(other, g), energy_noise_mj(g.energy_mj)) for g, other in pairs]
    tally = Tally.of(leads)
    finding = NO_VALID_PAIR
    if pairs:
        most = max(saving for saving, _ in leads)
        lead = f"Saves up to {hundredths(most)} MJ" if tally.wins else "Saves nothing"
        finding = Finding(lead, f". {tally.words('It uses less than greedy', 'more', 'problem')}.")
    if rescued := sum(not c.valid_pairs and any(b.valid for _, b in c.pairs) for c in cases):
        finding += (
            f" On {count(rescued, 'other problem')} it is valid where greedy planning is not."
        )
    return finding


def _against_cruise(cases: Sequence[Case]) -> Finding | None:
    shares = [
        share
        for case in cases
        if case.best and case.baseline and len(case.valid) > 1
        if (share := saving_pct(case.best, case.baseline)) is not None
    ]
    if not shares:
        return None
    rest = (
        f" over an ordinary driver by the best plan: the median of {count(len(shares), 'problem')}."
    )
    return Finding(f"{tenths(median(shares))} % saved", rest)
