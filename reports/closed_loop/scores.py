"""Lines up the closed-loop runs of all methods on the same trials, and sums up each method."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, nan
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ...problems.base import Array
from ..analysis.results import (
    BEST_KNOWN,
    CHARGED_ENERGY,
    Variant,
    excess_pct,
    is_valid,
    number,
    percent_of_energy,
)
from ..analysis.selection import grouped
from ..data import Run
from ..document.palette import assign_looks
from .intervals import Estimate, Sampling, mean_estimate, share_estimate


def counts_as_valid(run: Run) -> bool:
    """A controller that overran its time limit has failed, however well it drove.

    A planner may hand in its best plan at the time limit, as it may in the open loop.
    """
    return is_valid(run) and (run.row["status"] == "solved" or bool(run.row.get("tracked")))


class ScenarioTrial(NamedTuple):
    """One problem in one scenario, in which every method meets the same true trains.

    `drawn_for` is the name from which the true values are drawn, which a sweep does not change.
    """

    problem: str
    scenario: int
    drawn_for: str


@dataclass(frozen=True, eq=False)
class TrialOutcome:
    """The repeats of one method in one trial. `due` is how many of them there should be.

    `excess_pct` is the mean of the valid ones, or NaN. `charged` of them had no excess of their
    own, and were given one.
    """

    runs: Sequence[Run]
    due: int
    excess_pct: float = nan
    charged: int = 0

    @cached_property
    def valid_runs(self) -> list[Run]:
        return [run for run in self.runs if counts_as_valid(run)]


@dataclass(frozen=True, eq=False)
class Score:
    """One method's outcome in each trial of some problems."""

    variant: Variant
    tracked: bool
    outcomes: Mapping[ScenarioTrial, TrialOutcome]

    @property
    def label(self) -> str:
        notes = ", ".join(filter(None, ["tracked" if self.tracked else "", self.variant.settings]))
        return f"{self.variant.solver} ({notes})" if notes else self.variant.solver

    @cached_property
    def problems(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(trial.problem for trial in self.outcomes))

    def on(self, problems: Iterable[str]) -> "Score":
        """The score on only those of its problems."""
        kept = set(problems)
        outcomes = {trial: own for trial, own in self.outcomes.items() if trial.problem in kept}
        return Score(self.variant, self.tracked, outcomes)

    @property
    def runs(self) -> list[Run]:
        return [run for outcome in self.outcomes.values() for run in outcome.runs]

    @property
    def valid_runs(self) -> list[Run]:
        return [run for outcome in self.outcomes.values() for run in outcome.valid_runs]

    @property
    def driven_runs(self) -> list[Run]:
        """The runs that the referee could judge, valid or not."""
        return [run for run in self.runs if run.row.get("trains")]

    @property
    def due(self) -> int:
        """The number of runs, with those that are missing."""
        return sum(outcome.due for outcome in self.outcomes.values())

    @cached_property
    def sampling(self) -> Sampling:
        return Sampling.of([(trial.drawn_for, trial.scenario) for trial in self.outcomes])

    @cached_property
    def valid_shares(self) -> Array:
        return np.array([len(own.valid_runs) / own.due for own in self.outcomes.values()])

    @cached_property
    def excesses_pct(self) -> Array:
        return np.array([outcome.excess_pct for outcome in self.outcomes.values()])

    @cached_property
    def valid_pct(self) -> Estimate:
        return share_estimate(self.valid_shares, self.sampling)

    @cached_property
    def excess_pct(self) -> Estimate:
        """No run beats the best known plan, so the interval does not reach below zero."""
        mean, low, high = mean_estimate(self.excesses_pct, self.sampling)
        return Estimate(mean, None if low is None else max(low, min(mean or 0.0, 0.0)), high)

    @property
    def worst_tenth_pct(self) -> float | None:
        """The mean of the highest tenth of the excesses, rounded up to a whole number of trials."""
        known = np.sort(self.excesses_pct[np.isfinite(self.excesses_pct)])
        return float(known[-ceil(len(known) / 10) :].mean()) if len(known) else None

    @property
    def stop_error_m(self) -> float | None:
        """The furthest that a train of a valid run stops from a halt, on either side."""
        return max(map(abs, _values(self.valid_runs, "stop_error_m")), default=None)

    @property
    def jerk_mps3(self) -> float | None:
        jerks = _values(self.valid_runs, "rms_jerk_mps3")
        return fmean(jerks) if jerks else None

    @property
    def step_time_ms(self) -> float | None:
        """That of the slowest run, valid or not."""
        return max(_values(self.runs, "step_time_ms"), default=None)

    @property
    def step_used_pct(self) -> float | None:
        """The largest share of the step's length that a run's time per step takes."""
        shares = [
            100 * (time_ms / 1000) / step_s
            for run in self.runs
            if (time_ms := number(run.row, "step_time_ms")) is not None
            if (step_s := step_length_s(run))
        ]
        return max(shares, default=None)


def step_length_s(run: Run) -> float | None:
    """It is the same for all trains. A run that failed has none."""
    trains = run.row.get("trains")
    return number(trains[0].get("drawn") or {}, "step_s") if trains else None


def _values(runs: Iterable[Run], key: str) -> list[float]:
    return [value for run in runs if (value := number(run.row, key)) is not None]


def score_methods(all_runs: Sequence[Run]) -> list[Score]:
    """A score for each method that has a closed-loop run, over the problems that it was given.

    A method has every trial of those problems that any method has, so a missing run is a failure.
    """
    looks = assign_looks(run.row["solver"] for run in all_runs)
    runs = [run for run in all_runs if run.is_closed_loop]
    names_conditions = len({run.row["conditions"] for run in runs}) > 1

    def trial_of(run: Run) -> ScenarioTrial:
        under = f" under {run.row['conditions']}" if names_conditions else ""
        return ScenarioTrial(
            run.row["problem"] + under, run.row.get("scenario") or 0, run.problem.name
        )

    trials = grouped(runs, trial_of)
    excesses = _excesses_pct(trials)
    scores = []
    methods = grouped(runs, lambda run: Variant.of(run.row, looks[run.row["solver"]]))
    for variant, own in methods.items():
        repeats = grouped(own, trial_of)
        due, given = max(map(len, repeats.values())), {trial.problem for trial in repeats}
        outcomes = {
            trial: _outcome(repeats.get(trial, []), due, excesses)
            for trial in trials
            if trial.problem in given
        }
        scores.append(Score(variant, any(run.row.get("tracked") for run in own), outcomes))
    return scores


def _outcome(runs: Sequence[Run], due: int, excesses: Mapping[Run, float]) -> TrialOutcome:
    if not (counted := [run for run in runs if run in excesses]):
        return TrialOutcome(runs, due)
    charged = sum(excess_pct(run) is None for run in counted)
    return TrialOutcome(runs, due, fmean(excesses[run] for run in counted), charged)


def _excesses_pct(trials: Mapping[ScenarioTrial, Sequence[Run]]) -> dict[Run, float]:
    """The excess of each valid run, in the trials in which any run has one.

    A valid run that lacks it must gain nothing by that. It gets the highest excess of any run on
    its problem, or its energy above the trial's lowest best known energy if that is more.
    """
    found: dict[Run, float] = {}
    worst_pct: dict[str, float] = {}
    for trial, runs in trials.items():
        for run in filter(counts_as_valid, runs):
            if (own_pct := excess_pct(run)) is not None:
                found[run] = own_pct
                worst_pct[trial.problem] = max(own_pct, worst_pct.get(trial.problem, own_pct))
    for trial, runs in trials.items():
        best_mj = min(_values((run for run in runs if run in found), BEST_KNOWN), default=None)
        for run in filter(counts_as_valid, runs):
            if run not in found and best_mj is not None:
                above_mj = (number(run.row, CHARGED_ENERGY) or 0.0) - best_mj
                found[run] = max(worst_pct[trial.problem], percent_of_energy(above_mj, best_mj))
    return found
