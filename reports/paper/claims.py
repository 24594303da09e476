"""The paper's three claims, judged on pairs of runs that differ in one respect."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean, median
from typing import Literal

from ..analysis.ranking import Pair, RankedCase, Tally, cpu_noise_s, energy_noise_mj, saving_mj
from ..analysis.results import APPROACHES, VariantResult
from ..document.text import count, hundredths, listing, three_digits
from .published import PublishedRow, result_for, rows_for

VIOLATION_NOISE_S = 0.01
_VIOLATION = "end_time_violation_s"
# Equal numbers of intervals and points, as the paper compares them, and the finest of each.
_MATCHED_VARIANTS = (
    ("2/20", "20"),
    ("3/20", "20"),
    ("2/40", "40"),
    ("3/40", "40"),
    ("3/60", "120"),
)

_PublishedPair = tuple[PublishedRow, PublishedRow]
Outcome = Literal["Held", "Not held", "Cannot be judged"]


@dataclass(frozen=True)
class Claim:
    statement: str
    outcome: Outcome
    here: str
    in_the_paper: str


def _outcome(tally: Tally) -> Outcome:
    if not tally.total:
        return "Cannot be judged"
    return "Held" if 2 * tally.wins > tally.total else "Not held"


def judge_claims(cases: Sequence[RankedCase]) -> list[Claim]:
    """`cases` must be the paper's own problems, for which `rows_for` has rows."""
    rows = [pair for case in cases for pair in _matched_rows(case)]
    pairs = [pair for case in cases for pair in _matched_results(case)]
    return [_speed(pairs, rows), _accuracy(pairs, rows), _saving(cases)]


def _matched_rows(case: RankedCase) -> list[_PublishedPair]:
    rows = {(row.solver, row.variant): row for row in rows_for(case)}
    return [
        (rows[f"{approach}-milp", milp], rows[f"{approach}-pseudospectral", points])
        for approach in APPROACHES
        for milp, points in _MATCHED_VARIANTS
    ]


def _matched_results(case: RankedCase) -> list[Pair]:
    """MILP and pseudospectral at the paper's matched settings, and at their defaults."""
    defaults = {r.variant.solver: r for r in case.results if not r.variant.settings}
    pairs = [(result_for(case, one), result_for(case, other)) for one, other in _matched_rows(case)]
    pairs += [(defaults.get(f"{a}-milp"), defaults.get(f"{a}-pseudospectral")) for a in APPROACHES]
    return list(dict.fromkeys((one, other) for one, other in pairs if one and other))


def _left_out(used: int, pairs: int, why: str) -> str:
    return f" Left out: {count(pairs - used, 'pair')} with {why}." if used < pairs else ""


def _times_as_long(ratios: Iterable[float]) -> str:
    mean = three_digits(geometric_mean(ratios))
    return f"Pseudospectral takes {mean} times MILP's CPU time, as a geometric mean."


def _speed(pairs: Sequence[Pair], rows: Sequence[_PublishedPair]) -> Claim:
    times = [(a.cpu_s, b.cpu_s) for a, b in pairs if a.valid and b.valid and a.cpu_s and b.cpu_s]
    tally = Tally.of((other - milp, cpu_noise_s(min(milp, other))) for milp, other in times)
    here = "No setting has a valid plan from both methods."
    if times:
        here = tally.words("MILP is faster", "slower", "valid pair") + ". "
        here += _times_as_long(other / milp for milp, other in times)
    here += _left_out(len(times), len(pairs), "an invalid plan or none")
    paper = _times_as_long(other.cpu_time_s / milp.cpu_time_s for milp, other in rows)
    return Claim("MILP is faster", _outcome(tally), here, paper)


def _median_violations(violations: Sequence[tuple[float, float]]) -> str:
    milp, other = (three_digits(median(values)) for values in zip(*violations, strict=True))
    return f"The median end-time violation is {other} s, against {milp} s for MILP."


def _accuracy_lead(milp: VariantResult, other: VariantResult) -> tuple[float, float] | None:
    """The paper's two measures: end-time violation, and where that ties, energy."""
    if not (milp.arrived and other.arrived):
        return None
    # Invalid plans count here: to drop the late ones would hide the very error that is measured.
    lead = milp.row[_VIOLATION] - other.row[_VIOLATION]
    if abs(lead) > VIOLATION_NOISE_S:
        return lead, VIOLATION_NOISE_S
    if milp.valid and other.valid:
        return saving_mj(other, milp), energy_noise_mj(milp.energy_mj)
    return None


def _accuracy(pairs: Sequence[Pair], rows: Sequence[_PublishedPair]) -> Claim:
    tally = Tally.of(lead for pair in pairs if (lead := _accuracy_lead(*pair)))
    here = "No setting has plans from both methods that can be compared."
    if tally.total:
        here = tally.words("It is better", "worse", "pair")
        here += ", by end-time violation or, where that ties and both are valid, by energy. "
        arrived = [
            (a.row[_VIOLATION], b.row[_VIOLATION]) for a, b in pairs if a.arrived and b.arrived
        ]
        timing = Tally.of((milp - other, VIOLATION_NOISE_S) for milp, other in arrived)
        here += (
            f"By violation alone, valid or not, {timing.words('it is better', 'worse', 'pair')}. "
        )
        here += _median_violations(arrived)
    published = [(a.end_time_violation_s, b.end_time_violation_s) for a, b in rows]
    statement = "Pseudospectral is a little more accurate"
    return Claim(statement, _outcome(tally), here, _median_violations(published))


def _median_saving(savings_mj: Sequence[float]) -> str:
    return f"The median saving is {hundredths(median(savings_mj))} MJ."


def _saving(cases: Sequence[RankedCase]) -> Claim:
    methods = ("milp", "pseudospectral")
    pairs = [pair for case in cases for pair in case.pairs if pair[0].variant.method in methods]
    valid = [(greedy, other) for greedy, other in pairs if greedy.valid and other.valid]
    tally = Tally.of_savings(valid)
    here = "No setting has a valid plan from both approaches."
    if valid:
        here = tally.words("It uses less than greedy", "more", "valid pair") + ". "
        here += _median_saving([saving_mj(other, greedy) for greedy, other in valid])
    here += _left_out(len(valid), len(pairs), "an invalid plan or none")
    # Coarse grids add discretisation error to the saving, so the best plan's is given as well.
    best = [
        f"{hundredths(saving_mj(other, greedy))} MJ on {case.name}"
        for case in cases
        for greedy, other in case.valid_pairs[:1]
    ]
    if best:
        here += f" Over the best greedy plan it saves {listing(best)}."
    energies = {(r.problem, r.solver, r.variant): r.energy_mj for c in cases for r in rows_for(c)}
    published = [
        energy - energies[problem, solver.replace("greedy", "simultaneous"), variant]
        for (problem, solver, variant), energy in energies.items()
        if solver.startswith("greedy")
    ]
    statement = "Simultaneous planning saves energy"
    return Claim(statement, _outcome(tally), here, _median_saving(published))
