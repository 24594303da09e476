"""The findings on one problem, as sentences."""

from collections import Counter
from collections.abc import Sequence

from ...problems import minimum_running_time_s
from ..analysis.randomness import is_random
from ..analysis.ranking import RankedCase, energy_noise_mj, fastest, saving_mj, saving_pct
from ..analysis.results import VariantResult
from ..document.blocks import Finding
from ..document.text import count, listing, tenths, three_digits
from ..units import energy_text

_NEAR_BEST_PCT = 1.0
# A train with less than this multiple of its minimum running time cannot help one behind it.
_NO_SLACK = 1.02
NO_VALID_PAIR = Finding("Cannot be judged", ": no method has a valid plan both ways.")


def answers(case: RankedCase) -> dict[str, Finding]:
    if case.best is None:
        verdicts = Counter(result.verdict for result in case.results).most_common(5)
        reasons = "; ".join(f"{number} × {verdict}" for verdict, number in verdicts)
        return {"Least energy": nothing_ranked([case]) + f": {reasons}."}
    findings = {
        "Least energy": _least_energy(case, case.best),
        "Fastest": _fastest(case),
        "Simultaneous": _simultaneous(case),
        "Against cruise": _against_cruise(case, case.best),
    }
    return {label: finding for label, finding in findings.items() if finding}


def nothing_ranked(cases: Sequence[RankedCase]) -> Finding:
    some = any(case.has_valid_run for case in cases)
    lead = "No method is valid in half of its repeats" if some else "No valid plan"
    return Finding(lead, ", so nothing is ranked")


def _named(result: VariantResult, rest: str) -> Finding:
    return Finding(
        result.variant.solver, result.variant.label.removeprefix(result.variant.solver) + rest
    )


def _least_energy(case: RankedCase, best: VariantResult) -> Finding:
    finding = _named(best, f" uses {energy_text(best.energy_mj)}")
    noise = energy_noise_mj(best.energy_mj)
    if case.by_excess and (excess := best.excess_mj) is not None:
        side = "above" if excess > 0 else "below"
        amount = energy_text(abs(excess))
        gap = "level with" if amount == energy_text(0.0) else f"{amount} {side}"
        free = any(t.shortest_running_time_s < t.running_time_s for t in case.problem.trains)
        finding += f", {gap} the best known for its {'timetable' if free else 'arrival times'}."
    else:
        finding += ", by raw energy, which favours a late train." if len(case.valid) > 1 else "."
    if tied := len(case.winners) - 1:
        verb = "ties" if tied == 1 else "tie"
        finding += f" {count(tied, 'other plan')} {verb} within {energy_text(noise)}."
    lowest_plan = min(case.rank, key=lambda result: result.energy_mj)
    lowest = lowest_plan.energy_mj
    if lowest < best.energy_mj - noise:
        cause = "arrival times"
        if lowest_plan.charged_mj > lowest + noise:
            cause += " and the use of tolerances"
        finding += f" The lowest raw energy, {energy_text(lowest)}, is due to {cause}."
    if is_random(case, best) or best.failed_runs:
        repeats = f"{len(best.repeats):,} repeats, of which {len(best.valid_runs):,} are valid"
        finding += f" The figure for {best.variant.solver} is the middle one of {repeats}."
    if unranked := len(case.valid) - len(case.rank):
        finding += f" Not ranked, as excess energy is missing: {count(unranked, 'valid plan')}."
    return finding


def _time(tied: Sequence[VariantResult]) -> str:
    others = f", tied with {count(len(tied) - 1, 'other')}" if len(tied) > 1 else ""
    return f" takes {three_digits(tied[0].cpu_s or 0)} s of CPU{others}."


def _fastest(case: RankedCase) -> Finding | None:
    quickest = fastest(case.valid)
    if not quickest:
        return None
    finding = _named(quickest[0], _time(quickest))
    if untimed := sum(result.cpu_s is None for result in case.valid):
        finding += f" Left out, for want of a CPU time: {count(untimed, 'valid plan')}."
    near_best = fastest(r for r in case.rank if case.gap_pct(r.run) <= _NEAR_BEST_PCT)
    if near_best and near_best[0] is not quickest[0]:
        label = near_best[0].variant.label
        finding += f" Within {_NEAR_BEST_PCT:g} % of the least energy, {label}{_time(near_best)}"
    return finding


def _amount(result: VariantResult, over: VariantResult) -> str:
    share = saving_pct(result, over)
    in_percent = "" if share is None else f" ({tenths(abs(share))} %)"
    return f"{energy_text(abs(saving_mj(result, over)))}{in_percent}"


def _simultaneous(case: RankedCase) -> Finding | None:
    if len(case.problem.trains) == 1:
        return None
    if not case.pairs:
        return Finding("Cannot be judged", ": no method ran both greedy and simultaneous.")
    rescued = [greedy for greedy, other in case.pairs if other.valid and not greedy.valid]
    if not case.valid_pairs:
        if not rescued:
            return NO_VALID_PAIR
        methods = listing(list(dict.fromkeys(greedy.variant.method for greedy in rescued)))
        verdicts = "; ".join(list(dict.fromkeys(greedy.verdict for greedy in rescued))[:3])
        return Finding("Finds a valid plan", f" with {methods}, where greedy fails ({verdicts}).")
    finding = _pair_saving(*case.valid_pairs[0])
    savings = [saving_mj(other, greedy) for greedy, other in case.valid_pairs]
    if len(savings) > 1:
        low, high = energy_text(min(savings)), energy_text(max(savings))
        extent = low if low == high else f"{low.partition(' ')[0]} to {high}"
        finding += f" Over {len(savings)} valid pairs the saving is {extent}."
    ahead = case.problem.in_running_order().routes()[:-1]
    if all(r.train.running_time_s < _NO_SLACK * minimum_running_time_s(r) for r in ahead):
        finding += " No train ahead has slack to spend, so this problem cannot test the saving."
    if rescued:
        finding += f" In {count(len(rescued), 'pair')} only the simultaneous plan is valid."
    return finding


def _pair_saving(greedy: VariantResult, simultaneous: VariantResult) -> Finding:
    saving, noise = saving_mj(simultaneous, greedy), energy_noise_mj(greedy.energy_mj)
    label = greedy.variant.label
    if abs(saving) <= noise:
        return Finding("Saves nothing", f" over {label}: they tie within {energy_text(noise)}.")
    if saving > 0:
        return Finding(f"Saves {_amount(simultaneous, greedy)}", f" over {label}.")
    return Finding(f"Uses {_amount(simultaneous, greedy)} more", f" than {label}.")


def _against_cruise(case: RankedCase, best: VariantResult) -> Finding | None:
    if case.baseline is None or len(case.valid) == 1:
        return None
    if saving_mj(best, case.baseline) <= energy_noise_mj(best.energy_mj):
        return Finding("No plan saves", " measurably over an ordinary driver.")
    return Finding(f"{_amount(best, case.baseline)} saved", " over an ordinary driver.")
