"""The answer: who uses least energy, who is fastest, and what simultaneous planning saves."""

from collections import Counter
from collections.abc import Sequence
from statistics import median

from ..document import Block, Card, Cards, Column, Row, Section, Table
from ..palette import Looks
from ..ranking import BASELINE, Case, energy_noise_mj, fastest, saving_mj, saving_pct
from ..results import Result
from ..standings import standings
from ..text import count, hundredths, listing, tenths, three_digits

MOST_CARDS = 6
_NEAR_BEST_PCT = 1.0


def summary_section(cases: Sequence[Case], looks: Looks) -> Section | None:
    if not cases:
        return None
    blocks: list[Block]
    if len(cases) <= MOST_CARDS:
        blocks = [Cards([_card(case) for case in cases])]
    else:
        blocks = [Cards([_overall_card(cases)]), _answers_table(cases, looks)]
    return Section("answer", "The answer", blocks)


def _card(case: Case) -> Card:
    badge = f"{len(case.valid)} of {len(case.results)} valid"
    if case.best is None:
        verdicts = Counter(result.verdict for result in case.results).most_common(5)
        reasons = "; ".join(f"{number} × {verdict}" for verdict, number in verdicts)
        return Card(
            case.name, {"No valid plan": f"Nothing can be ranked: {reasons}."}, badge, "bad"
        )
    facts = {
        "Least energy": _least_energy(case, case.best),
        "Fastest": _fastest(case),
        "Simultaneous": _simultaneous(case),
        "Against cruise": _against_cruise(case, case.best),
    }
    return Card(case.name, {label: text for label, text in facts.items() if text}, badge)


def _least_energy(case: Case, best: Result) -> str:
    text = f"{best.setup.label} uses {hundredths(best.energy_mj)} MJ"
    noise = energy_noise_mj(best.energy_mj)
    if case.by_excess and (excess := best.excess_mj) is not None:
        side = "above" if excess > 0 else "below"
        gap = "level with" if abs(excess) < 0.005 else f"{hundredths(abs(excess))} MJ {side}"
        text += f", {gap} the best known for its arrival times."
    else:
        text += ", by raw energy, which favours a late train." if len(case.valid) > 1 else "."
    if tied := len(case.winners) - 1:
        verb = "ties" if tied == 1 else "tie"
        text += f" {count(tied, 'other plan')} {verb} with it, within {hundredths(noise)} MJ."
    lowest = min(case.rank, key=lambda result: result.energy_mj)
    if lowest.energy_mj < best.energy_mj - noise:
        text += (
            f" {lowest.setup.label} draws less, {hundredths(lowest.energy_mj)} MJ, "
            "but owes that to its arrival times."
        )
    if unranked := len(case.valid) - len(case.rank):
        text += f" Unranked for want of an excess energy: {count(unranked, 'valid plan')}."
    return text


def _timed(tied: Sequence[Result]) -> str:
    others = f" (tied with {count(len(tied) - 1, 'other')})" if len(tied) > 1 else ""
    return f"{tied[0].setup.label} takes {three_digits(tied[0].cpu_s or 0)} s{others}"


def _fastest(case: Case) -> str:
    quickest = fastest(case.valid)
    if not quickest:
        return ""
    text = f"{_timed(quickest)} of CPU." if len(quickest) == 1 else f"{_timed(quickest)}."
    near_best = fastest(r for r in case.rank if case.gap_pct(r) <= _NEAR_BEST_PCT)
    if near_best and near_best[0] is not quickest[0]:
        text += f" Within {_NEAR_BEST_PCT:g} % of the least energy, {_timed(near_best)}."
    return text


def _amount(result: Result, over: Result) -> str:
    share = saving_pct(result, over)
    in_percent = "" if share is None else f" ({tenths(abs(share))} %)"
    return f"{hundredths(abs(saving_mj(result, over)))} MJ{in_percent}"


def _simultaneous(case: Case) -> str:
    if len(case.problem.trains) == 1:
        return ""
    if not case.pairs:
        return "Its saving cannot be judged: no method ran both greedy and simultaneous."
    rescued = [greedy for greedy, other in case.pairs if other.valid and not greedy.valid]
    if not case.valid_pairs:
        if not rescued:
            return "Its saving cannot be judged: no method has a valid plan both ways."
        methods = listing(list(dict.fromkeys(greedy.setup.method for greedy in rescued)))
        return (
            f"With {methods} it finds a valid plan where greedy planning does not "
            f"({rescued[0].verdict})."
        )
    greedy, other = case.valid_pairs[0]
    saving, noise = saving_mj(other, greedy), energy_noise_mj(greedy.energy_mj)
    if abs(saving) <= noise:
        text = (
            f"It saves nothing over {greedy.setup.label}: they tie within {hundredths(noise)} MJ."
        )
    elif saving > 0:
        text = f"It saves {_amount(other, greedy)} over {greedy.setup.label}."
    else:
        text = f"It uses {_amount(other, greedy)} more than {greedy.setup.label}."
    savings = [saving_mj(other, greedy) for greedy, other in case.valid_pairs]
    if len(savings) > 1:
        low, high = hundredths(min(savings)), hundredths(max(savings))
        extent = low if low == high else f"{low} to {high}"
        text += f" Over {len(savings)} valid pairs the saving is {extent} MJ."
    if rescued:
        text += f" In {count(len(rescued), 'pair')} only the simultaneous plan is valid."
    return text


def _against_cruise(case: Case, best: Result) -> str:
    if case.baseline is None or len(case.valid) == 1:
        return ""
    if saving_mj(best, case.baseline) <= energy_noise_mj(best.energy_mj):
        return "No plan saves measurably over an ordinary driver."
    return f"The best plan saves {_amount(best, case.baseline)} over an ordinary driver."


def _leaders(wins: Counter[str], total: int) -> str:
    most = max(wins.values())
    names = [name for name, number in wins.items() if number == most]
    verb = "is" if len(names) == 1 else "are each"
    return f"{listing(names)} {verb} first, alone or tied, on {most} of {count(total, 'problem')}."


def _overall_card(cases: Sequence[Case]) -> Card:
    solved = [case for case in cases if case.best]
    badge = f"{len(solved)} of {len(cases)} have a valid plan"
    if not solved:
        return Card("All problems", {"No valid plan": "Nothing can be ranked."}, badge, "bad")
    facts = {
        "Least energy": _leaders(
            Counter(r.setup.label for c in solved for r in c.winners), len(cases)
        )
    }
    if raw := sum(not case.by_excess for case in solved):
        facts["Least energy"] += f" Ranked by raw energy, for want of an excess: {raw}."
    if quickest := Counter(r.setup.label for case in solved for r in fastest(case.valid)):
        facts["Fastest"] = _leaders(quickest, len(cases))
    rows = standings(cases).rows
    reliable = [row.setup.label for row in rows if row.verified_pct == rows[0].verified_pct]
    facts["Most reliable"] = (
        f"{listing(reliable)} {'has' if len(reliable) == 1 else 'each have'} a valid plan "
        f"for {rows[0].verified_pct:.3g} % of the problems."
    )
    if any(case.pairs for case in cases):
        facts["Simultaneous"] = _overall_simultaneous(cases)
    shares = [
        share
        for case in solved
        if case.best and case.baseline and any(r.setup.solver != BASELINE for r in case.valid)
        if (share := saving_pct(case.best, case.baseline)) is not None
    ]
    if shares:
        facts["Against cruise"] = (
            f"The best plan saves a median of {tenths(median(shares))} % over an ordinary driver, "
            f"on the {count(len(shares), 'problem')} where both are valid."
        )
    return Card("All problems", facts, badge)


def _overall_simultaneous(cases: Sequence[Case]) -> str:
    pairs = [case.valid_pairs[0] for case in cases if case.valid_pairs]
    savings = [saving_mj(b, a) for a, b in pairs if saving_mj(b, a) > energy_noise_mj(a.energy_mj)]
    text = "Its saving cannot be judged: no method has a valid plan both ways."
    if pairs:
        text = (
            f"It saves energy on {len(savings)} of {count(len(pairs), 'problem')} with a valid pair"
        )
        text += f", {hundredths(max(savings))} MJ at most." if savings else "."
    rescued = sum(not c.valid_pairs and any(other.valid for _, other in c.pairs) for c in cases)
    if rescued:
        text += f" On {count(rescued, 'problem')} it is valid where greedy planning is not."
    return text


def _answers_table(cases: Sequence[Case], looks: Looks) -> Table:
    columns = [
        Column("Problem"),
        Column("Solver", span="Least energy"),
        Column("Ties", "{:.0f}".format, "Least energy"),
        Column("Energy [MJ]", hundredths, "Least energy"),
        Column("Method", span="Fastest valid"),
        Column("CPU time [s]", three_digits, "Fastest valid"),
        Column("Simultaneous saves [MJ]", hundredths),
    ]
    rows = []
    for case in cases:
        if (best := case.best) is None:
            rows.append(Row([case.name, "no valid plan", *[None] * 5], "bad"))
            continue
        quick = next(iter(fastest(case.valid)), None)
        saving = next((saving_mj(other, greedy) for greedy, other in case.valid_pairs), None)
        values = [case.name, best.setup.label, len(case.winners) - 1, best.energy_mj]
        values += [quick and quick.setup.label, quick and quick.cpu_s, saving]
        rows.append(Row(values, look=looks[best.setup.solver]))
    caption = "The answer for each problem. Ties counts the other plans that share the first rank."
    return Table("answers", caption, columns, rows).without_empty_columns()
