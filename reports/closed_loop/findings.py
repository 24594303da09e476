"""The sentences that answer a reader's questions. They claim no more than the intervals show."""

from collections.abc import Callable, Sequence

import numpy as np

from ..analysis.ranking import BASELINE
from ..analysis.selection import first_of_each
from ..document.blocks import Card, Finding
from ..document.text import count, hundredths, listing, tenths, three_digits
from .intervals import Estimate
from .ranking import Duel, Leaderboard, League
from .scores import Score

# With fewer scenarios than this, an interval for the excess rests on very little.
FEW_SCENARIOS = 5
_PAPER_METHODS = {"milp": "MILP", "pseudospectral": "Pseudospectral"}
_YARDSTICKS = ("greedy-direct", "mpc")


def cards(board: Leaderboard) -> list[Card]:
    league, scores = board.leagues[0], board.scores
    findings = {
        "First": _leader(league),
        "Its lead": _lead(league),
        "Over cruise": _over_cruise(league),
        "Some problems": _outside(league, scores),
        "Too slow": _too_slow(scores),
        "Excess": _lacking_excess(scores),
        "Scenarios": _few_scenarios(league),
    }
    scenarios = len({trial.scenario for trial in league.scores[0].outcomes})
    badge = f"{count(len(league.problems), 'problem')}, {count(scenarios, 'scenario')}"
    kept = {label: finding for label, finding in findings.items() if finding}
    found = [Card("Which method drives best?", kept, badge, "" if _any_valid(league) else "bad")]
    if paper := _paper_findings(scores):
        found.append(Card("What are the paper's plans worth on a true train?", paper, "tracked"))
    return found


def _any_valid(league: League) -> bool:
    return bool(league.scores[0].valid_runs)


def _interval(estimate: Estimate, show: Callable[[float], str] = tenths) -> str:
    if estimate.low is None or estimate.high is None:
        return ""
    return f" ({show(estimate.low)} to {show(estimate.high)})"


def _figures(score: Score) -> str:
    """Such as "valid in 9 of 10 runs, with a mean excess energy of 8.0 % (7.1 to 8.9)"."""
    words = f"valid in {len(score.valid_runs):,} of {count(score.due, 'run')}"
    if (mean := score.excess_pct.mean) is not None:
        words += f", with a mean excess energy of {tenths(mean)} %{_interval(score.excess_pct)}"
    return words


def _leader(league: League) -> Finding:
    if not _any_valid(league):
        return Finding("No method", " has a valid run.")
    first, *tied = league.leaders
    if tied:
        names = listing([score.label for score in league.leaders])
        return Finding(f"{names} tie", f". {first.label} is {_figures(first)}.")
    alone = " No other method ran on all these problems." if len(league.ranks) == 1 else ""
    return Finding(first.label, f" is {_figures(first)}.{alone}")


def _lead(league: League) -> Finding | None:
    """Whether the figure that puts the first method ahead of the next rank is more than chance."""
    if not (behind := league.scores[len(league.leaders) :]):
        return None
    duel = Duel(league.scores[0], behind[0])
    by_share = round(duel.valid_points.mean or 0.0, 6) != 0
    is_real = duel.valid_points.shown_sign > 0 if by_share else duel.shown_excess_sign < 0
    deciding = duel.valid_points if by_share else duel.excess_points
    verdict = "is real" if is_real else "is untested" if deciding.low is None else "may be chance"
    lead = f"The lead in {'valid runs' if by_share else 'energy'} {verdict}"
    return Finding(lead, f". Against {duel.second.label}, {duel.first.label} {_difference(duel)}.")


def _difference(duel: Duel) -> str:
    """What the first method does better or worse than the second, as the end of a sentence."""
    valid, excess = duel.valid_points, duel.excess_points
    words = "is valid equally often"
    if points := round(valid.mean or 0.0, 6):
        words = f"is valid {'more' if points > 0 else 'less'} often, by {_amount(valid, tenths)}"
    if excess.mean is None:
        return words
    words += ". Where both are valid, its excess is "
    if not duel.excess_sign:
        return f"{words}within a tie of the other's"
    return f"{words}{'higher' if excess.mean > 0 else 'lower'} by {_amount(excess, hundredths)}"


def _amount(difference: Estimate, show: Callable[[float], str]) -> str:
    """The size of a difference, and whether it could be chance."""
    mean, low, high = difference
    assert mean is not None
    if low is None or high is None:
        return f"{show(abs(mean))} points, in too few runs to rule out chance"
    size = difference if mean > 0 else Estimate(-mean, -high, -low)
    doubt = "" if difference.shown_sign else ", which may be chance"
    return f"{show(abs(mean))} points{_interval(size, show)}{doubt}"


def _over_cruise(league: League) -> Finding | None:
    further = league.scores[len(league.leaders) + 1 :]
    if not (driver := next((s for s in further if s.variant.solver == BASELINE), None)):
        return None
    duel = Duel(league.scores[0], driver)
    return Finding("", f"Against the ordinary driver, {duel.first.label} {_difference(duel)}.")


def _outside(league: League, scores: Sequence[Score]) -> Finding | None:
    ranked = {score.variant for score in league.scores}
    if not (names := [score.label for score in scores if score.variant not in ranked]):
        return None
    ending = "is ranked apart, on its own" if len(names) == 1 else "are ranked apart, on their own"
    return Finding(listing(names), f" did not run on all these problems, and {ending}.")


def _too_slow(scores: Sequence[Score]) -> Finding | None:
    if not (slow := [score for score in scores if (score.step_used_pct or 0.0) > 100]):
        return None
    longest_ms = max(score.step_time_ms or 0.0 for score in slow)
    return Finding(
        listing([score.label for score in slow]),
        f" took longer to decide than a step lasts, with {three_digits(longest_ms)} ms in the "
        "slowest run. The simulation waits for a controller, but a real train would not.",
    )


def _lacking_excess(scores: Sequence[Score]) -> Finding | None:
    outcomes = [own for score in scores for own in score.outcomes.values() if own.valid_runs]
    left_out = sum(len(own.valid_runs) for own in outcomes if np.isnan(own.excess_pct))
    charged = sum(own.charged for own in outcomes)
    if not left_out + charged:
        return None
    if all(np.isnan(own.excess_pct) for own in outcomes):
        return Finding("There is no excess energy", ", so methods with equal shares tie.")
    rest = "."
    if charged:
        rest += f" In {charged:,} of them it counts as at least the highest on that problem."
    if left_out:
        rest += f" The means leave out {left_out:,}, in scenarios where no method has one."
    return Finding(f"It is missing in {count(left_out + charged, 'valid run')}", rest)


def _few_scenarios(league: League) -> Finding | None:
    scenarios = league.scores[0].sampling.scenarios
    if scenarios == 1:
        rest = " cannot show how much the runs vary, so there are no intervals."
        return Finding("One scenario of a problem", rest)
    if scenarios < FEW_SCENARIOS:
        rest = " say little about how much the runs vary, so the intervals are rough."
        return Finding(f"{scenarios} scenarios of a problem", rest)
    return None


def _paper_findings(scores: Sequence[Score]) -> dict[str, Finding]:
    """The first in rank of each of the paper's methods, in each formulation that was run."""

    def title(score: Score) -> str:
        published = score.variant.family != score.variant.solver
        return _PAPER_METHODS[score.variant.method] + (", as published" if published else "")

    tracked = [s for s in scores if s.tracked and s.variant.approach]
    chosen = first_of_each((s for s in tracked if s.variant.method in _PAPER_METHODS), title)
    yardsticks = [next((s for s in scores if s.variant.solver == n), None) for n in _YARDSTICKS]
    return {title(score): _worth(score, [y for y in yardsticks if y]) for score in chosen}


def _worth(score: Score, yardsticks: Sequence[Score]) -> Finding:
    finding = Finding(score.label, f" is {_figures(score)}.")
    if unjudged := score.due - sum(bool(run.row.get("trains")) for run in score.runs):
        finding += f" In {unjudged:,} of the runs there was no driving to judge."
    for other in yardsticks:
        if shared := set(score.problems) & set(other.problems):
            duel = Duel(score.on(shared), other.on(shared))
            rival, same = duel.second, count(len(shared), "problem")
            figures = f"{len(rival.valid_runs):,} valid"
            if rival.excess_pct.mean is not None:
                figures += f", {tenths(rival.excess_pct.mean)} % excess"
            where = "" if len(shared) == len(score.problems) else f" on the {same} of both"
            finding += (
                f" Against {rival.label}{where} ({figures}), it {_difference(duel)}."
            )
    return finding
