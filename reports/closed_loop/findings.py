"""The sentences that answer a reader's questions. They claim no more than the intervals show."""

from collections.abc import Callable, Sequence

import numpy as np

from ...problems.closed_loop.conditions import BUNDLED_CONDITIONS
from ..analysis.ranking import BASELINE
from ..analysis.selection import first_of_each
from ..document.blocks import Card, Finding
from ..document.text import count, hundredths, listing, tenths, three_digits
from .intervals import Estimate
from .ranking import Duel, Leaderboard, League
from .scores import Score

# With fewer scenarios than this, an interval for the excess rests on very little.
FEW_SCENARIOS = 5
PAPER_RESULT = "Result"
_PAPER_METHODS = {"milp": "MILP", "pseudospectral": "pseudospectral method"}
# The methods beside which the paper's are set, and the labels of those comparisons.
_YARDSTICKS = {"greedy-direct": "Planner", "mpc": "Controller"}


def answer_card(board: Leaderboard) -> Card:
    league, scores = board.leagues[0], board.scores
    findings = {
        "First": _leader(league),
        "Its lead": _lead(league),
        "Baseline": _over_cruise(league),
        "Apart": _outside(league, scores),
        "Too slow": _too_slow(scores),
        "Excess": _lacking_excess(scores),
        "Scenarios": _few_scenarios(league),
    }
    scenarios = len({trial.scenario for trial in league.scores[0].outcomes})
    badge = f"{count(len(league.problems), 'problem')}, {count(scenarios, 'scenario')}"
    kept = {label: finding for label, finding in findings.items() if finding}
    title = f"Which method drives best{_under(scores)}?"
    return Card(title, kept, badge, "" if _any_valid(league) else "bad")


def _under(scores: Sequence[Score]) -> str:
    """The conditions, if all runs have the same. Otherwise each problem's name has them."""
    name, *others = {str(run.row["conditions"]) for score in scores for run in score.runs}
    if others:
        return ""
    return f" under {name} conditions" if name in BUNDLED_CONDITIONS else f" under {name}"


def _any_valid(league: League) -> bool:
    return bool(league.scores[0].valid_runs)


def _interval(estimate: Estimate, show: Callable[[float], str], named: str = "") -> str:
    if estimate.low is None or estimate.high is None:
        return ""
    return f" ({named}{show(estimate.low)} to {show(estimate.high)})"


def _figures(score: Score) -> str:
    words = f"valid in {len(score.valid_runs):,} of {count(score.due, 'run')}"
    if (mean := score.excess_pct.mean) is not None:
        interval = _interval(score.excess_pct, tenths, "95 % interval: ")
        words += f", with a mean excess energy of {tenths(mean)} %{interval}"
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
    valid, excess = duel.valid_points, duel.excess_points
    in_energy = _verdict(excess, duel.shown_excess_sign < 0)
    lead = f"Its lead in energy {in_energy}"
    if not duel.are_equally_valid:
        lead = f"Its lead in valid runs {_verdict(valid, valid.shown_sign > 0)}"
        if not valid.shown_sign and duel.shown_excess_sign < 0:
            lead += f", but that in energy {in_energy}"
    return Finding(lead, f". Against {duel.second.label}, {_difference(duel)}.")


def _verdict(difference: Estimate, is_shown: bool) -> str:
    return "is real" if is_shown else "is untested" if difference.low is None else "may be chance"


def _difference(duel: Duel, subject: str = "it") -> str:
    """What the first method does better or worse than the second, as the end of a sentence."""
    valid, excess = duel.valid_points, duel.excess_points
    words = f"{subject} shows no clear difference in valid runs"
    if duel.are_equally_valid:
        words = f"{subject} is valid equally often"
    elif valid.shown_sign:
        words = f"{subject} has a share of valid runs that is {_amount(valid, tenths)}"
    elif valid.low is None:
        words = f"{subject} is valid {'more' if (valid.mean or 0.0) > 0 else 'less'} often here"
    if excess.mean is None:
        return words
    doubt = "" if excess.shown_sign else ", which may be chance"
    energy = f"has an excess that is {_amount(excess, hundredths)}{doubt}"
    energy = energy if duel.excess_sign else "ties in energy"
    if valid.mean == 0 and duel.first.valid_pct.mean == 100:
        return f"{subject} {energy}"
    return f"{words}, and where both are valid it {energy}"


def _amount(difference: Estimate, show: Callable[[float], str]) -> str:
    """Such as "2.0 points lower (1.5 to 2.5)"."""
    mean, low, high = difference
    assert mean is not None
    if mean < 0 and low is not None and high is not None:
        difference = Estimate(-mean, -high, -low)
    direction = "higher" if mean > 0 else "lower"
    return f"{show(abs(mean))} points {direction}{_interval(difference, show)}"


def _over_cruise(league: League) -> Finding | None:
    further = league.scores[len(league.leaders) + 1 :]
    if not (driver := next((s for s in further if s.variant.solver == BASELINE), None)):
        return None
    difference = _difference(Duel(league.scores[0], driver))
    return Finding("", f"Against the ordinary driver, {driver.label}, {difference}.")


def _outside(league: League, scores: Sequence[Score]) -> Finding | None:
    ranked = {score.variant for score in league.scores}
    if not (names := [score.label for score in scores if score.variant not in ranked]):
        return None
    ending = "is ranked apart" if len(names) == 1 else "are ranked apart"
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


def paper_cards(scores: Sequence[Score]) -> list[Card]:
    """What the paper's plans are worth: the first in rank of each method and formulation."""

    def title(score: Score) -> str:
        published = score.variant.family != score.variant.solver
        formulation = "published" if published else "improved"
        method = _PAPER_METHODS[score.variant.method]
        return f"The paper's {method} as {formulation}, on a true train"

    planners = (score for score in scores if score.tracked and score.variant.approach)
    chosen = first_of_each((s for s in planners if s.variant.method in _PAPER_METHODS), title)
    yardsticks = first_of_each(
        (score for score in scores if score.variant.solver in _YARDSTICKS),
        lambda score: score.variant.solver,
    )
    return [
        Card(title(score), _worth(score, yardsticks), count(len(score.problems), "problem"))
        for score in chosen
    ]


def _worth(given: Score, yardsticks: Sequence[Score]) -> dict[str, Finding]:
    """The question is about plans, so the problems on which there is none are only counted."""
    planned = [name for name in given.problems if given.on([name]).driven_runs]
    score = given.on(planned)
    if not planned:
        return {PAPER_RESULT: Finding(given.label, " has no plan to track on any problem.")}
    words = f" is {_figures(score)}."
    if len(planned) < len(given.problems):
        share = f"{len(planned):,} of its {len(given.problems):,} problems"
        words = f" has a plan for only {share}. There it{words}"
    findings = {PAPER_RESULT: Finding(score.label, words)}
    for other in yardsticks:
        if shared := set(planned) & set(other.problems):
            duel = Duel(score.on(shared), other.on(shared))
            rival = duel.second
            which = "same" if len(shared) == len(planned) else "shared"
            words = f" is valid in {len(rival.valid_runs):,} of the {which} {rival.due:,}"
            if rival.excess_pct.mean is not None:
                words += f", with an excess of {tenths(rival.excess_pct.mean)} %"
            words += f". Against that, {_difference(duel, score.variant.solver)}."
            findings[_YARDSTICKS[rival.variant.solver]] = Finding(rival.label, words)
    return findings
