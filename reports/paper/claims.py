"""The paper's three claims: their outcome under the rule, and the evidence in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean, median

from ..analysis.ranking import RankedCase, saving_mj
from ..document.text import count, hundredths, listing, three_digits
from . import rule
from .pairs import RunPair, approach_pairs, method_pairs, run_pairs
from .published import formulation_of, is_bundled, rows_for

_PAPERS_CASES = ("yizhuang-fbs", "yizhuang-mbs")


@dataclass(frozen=True)
class Claim:
    statement: str
    outcome: rule.Outcome
    here: str
    in_the_paper: str


def judge_claims(cases: Sequence[RankedCase]) -> list[Claim]:
    own = [case for case in cases if rows_for(case)]
    methods = [pair for case in own for pair in run_pairs(case, method_pairs(case.name))]
    papers = [pair for name in _PAPERS_CASES for pair in method_pairs(name)]
    return [_speed(methods, papers), _accuracy(methods, papers), _saving(cases)]


def saving_pairs(cases: Sequence[RankedCase]) -> list[RunPair]:
    """Greedy and simultaneous runs on the case with slack, at each of the paper's variants."""
    variants = approach_pairs(_PAPERS_CASES[0])
    slack = [case for case in cases if is_bundled(case, rule.SAVING_CASE)]
    return [pair for case in slack for pair in run_pairs(case, variants)]


def _counted(pairs: Sequence[RunPair]) -> rule.Pairs:
    return [measures for pair in pairs if (measures := pair.measures)]


def _with_left_out(evidence: str, pairs: Sequence[RunPair]) -> str:
    """The evidence for a claim, and then which pairs of runs were missing or did not count."""
    if not pairs:
        evidence += " This run has no such pair with formulation=published."
    elif left := len(pairs) - len(_counted(pairs)):
        reason = "with no plan, or a train at rest far from its halt"
        evidence += f" Left out: {count(left, 'pair')} {reason}."
    return evidence.strip()


def _speed_words(pairs: rule.Pairs) -> str:
    tally, ratio = rule.first_is_faster(pairs), three_digits(rule.cpu_ratio(pairs))
    return (
        f"{tally.words('MILP is faster', 'slower', 'pair')}. "
        f"Pseudospectral takes {ratio} times MILP's CPU time, as a geometric mean."
    )


def _solve_time_words(pairs: Sequence[RunPair]) -> str:
    times = [
        (pair.first.median("solve_time_s"), pair.second.median("solve_time_s"))
        for pair in pairs
        if pair.measures
    ]
    if ratios := [other / milp for milp, other in times if milp and other]:
        return f" Without model building it takes {three_digits(geometric_mean(ratios))} times."
    return ""


def _speed(pairs: Sequence[RunPair], papers: rule.Pairs) -> Claim:
    counted = _counted(pairs)
    here = _speed_words(counted) + _solve_time_words(pairs) if counted else ""
    return Claim(
        "MILP is one to two orders of magnitude faster",
        rule.speed_outcome(counted),
        _with_left_out(here, pairs),
        _speed_words(papers),
    )


def _accuracy_words(pairs: rule.Pairs) -> str:
    milp, other = (
        three_digits(median(measures.end_time_violation_s for measures in side))
        for side in zip(*pairs, strict=True)
    )
    timing, energy = rule.second_is_more_punctual(pairs), rule.second_uses_less(pairs)
    return (
        f"{timing.words('Its violation is lower', 'higher', 'pair')}; the median is {other} s, "
        f"against {milp} s for MILP. {energy.words('Its energy is lower', 'higher', 'pair')}."
    )


def _accuracy(pairs: Sequence[RunPair], papers: rule.Pairs) -> Claim:
    counted = _counted(pairs)
    return Claim(
        "Pseudospectral has a little less end-time violation and energy",
        rule.accuracy_outcome(counted),
        _with_left_out(_accuracy_words(counted) if counted else "", pairs),
        _accuracy_words(papers),
    )


def _saving_words(pairs: rule.Pairs) -> str:
    saved = median(greedy.energy_mj - together.energy_mj for greedy, together in pairs)
    tally = rule.second_uses_less(pairs).words("it uses less than greedy", "more", "pair")
    return f"{tally}. The median saving is {hundredths(saved)} MJ."


def _improved_saving_words(cases: Sequence[RankedCase]) -> str:
    savings = [
        f"{hundredths(saving_mj(together, over=greedy))} MJ ({greedy.variant.method})"
        for case in cases
        if is_bundled(case, rule.SAVING_CASE)
        for greedy, together in case.valid_pairs
        if formulation_of(greedy) == "improved" and not greedy.variant.settings
    ]
    words = " Our improved solvers fall back on the greedy plan, so they cannot lose."
    return words + (f" They save {listing(savings)} on {rule.SAVING_CASE}." if savings else "")


def _saving(cases: Sequence[RankedCase]) -> Claim:
    pairs = saving_pairs(cases)
    counted = _counted(pairs)
    here = "The Yizhuang case cannot test this, as its reconstructed leader has no slack."
    if counted:
        here += f" On {rule.SAVING_CASE} {_saving_words(counted)}"
    elif not pairs:
        here += f" {rule.SAVING_CASE} can."
    papers = [pair for name in _PAPERS_CASES for pair in approach_pairs(name)]
    return Claim(
        "Simultaneous planning saves energy",
        rule.saving_outcome(counted),
        _with_left_out(here, pairs) + _improved_saving_words(cases),
        f"In Tables 3 and 4 {_saving_words(papers)}",
    )
