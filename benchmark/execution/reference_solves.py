"""Runs the reference solvers, once for each problem and set of times, and keeps what they find."""

from collections.abc import Sequence
from functools import partial

from pydantic import ValidationError

from ...problems import Problem
from ...problems.progress import part_of
from ..isolation.limits import Limits
from ..plugins.catalog import SolverSetup
from ..results.arrival_windows import windows_of
from ..results.excess import (
    LARGEST_TIMING_ERROR_S,
    Reference,
    as_reference,
    correction_share,
    over_windows,
)
from ..results.store import digest
from .cache import Cache
from .jobs import BenchmarkCase, Executor, Job, perform
from .outcomes import JobOutcome
from .retiming import (
    Changes,
    nearest_on_time_s,
    retimed,
    rounded_coarsely,
    rounded_to_steps,
    rounded_up,
)

# A reference gets this much wall time, or this share of a run's limit if that is more. More time
# gives better references on hard problems, and makes every suite wait for them.
_TIME_LIMIT_S, _TIME_LIMIT_SHARE = 60.0, 0.2
# In the closed loop, running times differ by seconds. They are rounded to each of these steps in
# turn, until the correction by the marginal energy is within this share of the energy. The error
# that is left is up to about three times the square of that share.
_COARSE_STEPS_S, _COARSE_CORRECTION_SHARE = (1.0, 0.5, 0.25), 0.015


class ReferenceSolves:
    """Tries the setups in turn, until one gives a valid plan. Threads share the results."""

    def __init__(
        self, setups: Sequence[SolverSetup], limits: Limits, execute: Executor, cache: Cache
    ) -> None:
        shortened = {"time_limit_s": _TIME_LIMIT_SHARE * limits.time_limit_s}
        self._limits = limits.model_copy(update=shortened).at_least(_TIME_LIMIT_S)
        self._setups, self._execute, self._cache = setups, execute, cache
        code = [vars(setup.entry.fingerprint) for setup in setups]
        self.identity = digest([code, self._limits.model_dump()])

    def near(self, problem: Problem, actual: Sequence[float], changes: Changes = ()) -> Reference:
        # The nearest step may lie below a train's minimum running time; rounding up never does.
        for times in (rounded_to_steps(problem, actual), rounded_up(actual)):
            reference = self.at(problem, times, changes)
            if reference["status"] != "infeasible" or reference.get("timed_out"):
                break
        return reference

    def coarsely_near(
        self, problem: Problem, actual: Sequence[float], changes: Changes = ()
    ) -> Reference:
        """Like `near`, but runs that are up to a second apart share the result.

        Each further second saves less than the one before. So the marginal energy corrects to too
        low an energy on either side, and a run never gains by lying between two steps.
        """
        for step_s in _COARSE_STEPS_S:
            reference = self.at(problem, rounded_coarsely(problem, actual, step_s), changes)
            if reference["status"] != "solved":
                break
            if correction_share(reference, actual) <= _COARSE_CORRECTION_SHARE:
                return reference
        return reference if reference.get("timed_out") else self.near(problem, actual, changes)

    def at(self, problem: Problem, times: Sequence[float], changes: Changes = ()) -> Reference:
        """The reference at exactly these running times, or the last solver's reason for none.

        A train with an arrival window may take any time in it. `changes` are made to the timetable.
        """
        try:
            case = BenchmarkCase(retimed(problem, times, changes or [[]] * len(times)), "reference")
        except ValidationError as error:
            return {"status": "infeasible", "message": error.errors()[0]["msg"]}
        for setup in self._setups:
            job = Job(case, setup, self._limits)
            reference = self._cache.get("references", job.key, partial(self._solve, job))
            if reference["status"] == "solved":
                # The caller counts running times from the departures as they were before `changes`.
                trains = reference["running_time_s"], case.problem.trains, problem.trains
                kept = [
                    t + (new.departure_s - old.departure_s)
                    for t, new, old in zip(*trains, strict=True)
                ]
                return over_windows(reference | {"running_time_s": kept}, windows_of(problem))
        return reference

    def _solve(self, job: Job) -> Reference:
        with part_of("Reference plan"):
            outcome = perform(job, self._execute)
        return _summary(outcome, job.case.problem) | {
            "timed_out": outcome.figures["status"] == "timeout"
        }


def _summary(outcome: JobOutcome, problem: Problem) -> Reference:
    figures = outcome.figures
    if figures["status"] not in ("solved", "timeout") or outcome.plan is None:
        return {"status": figures["status"], "message": figures["message"]}
    if not figures["valid"]:
        cause = f"the reference solver's plan is not valid ({figures['violations'][0]})"
        return {"status": "infeasible", "message": cause}
    kept = [train["running_time_s"] for train in figures["trains"]]
    times = nearest_on_time_s(problem, kept)
    error_s = max(abs(actual - wanted) for actual, wanted in zip(kept, times, strict=True))
    if error_s > LARGEST_TIMING_ERROR_S:
        cause = f"the reference solver's plan misses them by {error_s:.2f} s"
        return {"status": "infeasible", "message": cause}
    marginal_j = outcome.plan["second_worth_j"]
    if any(train["name"] not in marginal_j for train in figures["trains"]):
        return {"status": "infeasible", "message": "the reference solver gave no marginal energy"}
    return as_reference(figures, [marginal_j[train["name"]] / 1e6 for train in figures["trains"]])
