"""Finds the best known energy at a run's own arrival times, by running the reference solver."""

from collections.abc import Sequence
from math import ceil
from threading import Lock
from typing import Any

from pydantic import ValidationError

from ...problems import Problem
from ...problems.train import Train
from ..isolation.limits import Limits
from ..plugins.catalog import Catalog, SolverSetup, UnknownSolverError
from ..results.excess import REFERENCE_SOLVER, Reference, energy_at_mj, excess_over, trimmed
from ..results.optimality import has_running_times
from ..results.rows import Row
from ..results.store import Store, digest
from .jobs import BenchmarkCase, Executor, Job, JobOutcome, perform

# On its default grid, the reference's own error would hide the excess of the best methods.
REFERENCE_OPTIONS = {"fineness": 3.0}

# Running times are rounded to this step, so that similar runs share a reference. A larger step
# saves solves, but leaves more to the first-order correction by the marginal energy.
_TIME_STEP_S = 0.02
_FINE_TIME_STEP_S = 1e-3
_LARGEST_TIMING_ERROR_S = 0.05  # Beyond this, the first-order correction is not trusted.

# For each train, the rows of its `easings`
Easings = Sequence[Sequence[Sequence[Any]]]


def reference_setup(catalog: Catalog) -> SolverSetup | None:
    try:
        return catalog.configure(catalog.find(REFERENCE_SOLVER), [REFERENCE_OPTIONS])[0]
    except UnknownSolverError:
        return None


class ReferenceRuns:
    """Solves each reference problem once, and shares the result among runs and threads."""

    def __init__(
        self,
        setup: SolverSetup | None,
        limits: Limits,
        execute: Executor,
        store: Store | None = None,
        force: bool = False,
    ) -> None:
        self._limits = limits.at_least(Limits().time_limit_s)
        self._setup, self._execute, self._store, self._force = setup, execute, store, force
        self._known: dict[str, Reference] = {}
        self._locks: dict[str, Lock] = {}
        self.identity = digest([setup and vars(setup.entry.fingerprint), self._limits.model_dump()])

    def excess(self, problem: Problem, row: Row) -> Row:
        """The run's excess energy. `identity` is None if the reference should be retried."""
        found = {"identity": self.identity, "second_worth_mj": None}
        if not row["trains"]:
            return found | {"excess_note": ""}
        if not has_running_times(row):
            return found | {"excess_note": "the run stalled, so it has no arrival time"}
        if self._setup is None:
            return found | {"excess_note": f"the reference, {REFERENCE_SOLVER}, is not installed"}
        # The real times may be out of reach without the tolerances, but the trimmed ones are not.
        times = [trimmed(train, "running_time_s") for train in row["trains"]]
        easings = [train.get("easings", []) for train in row["trains"]]
        strict = eased = self._nearest(self._setup, problem, times, [[]] * len(times))
        if any(easings):
            eased = self._nearest(self._setup, problem, times, easings)
        if "error" in (strict["status"], eased["status"]):
            found["identity"] = None
        if eased["status"] != "solved":
            return found | {"excess_note": f"no reference at these times: {eased['message']}"}
        if strict["status"] != "solved":
            strict = eased
        windows_mj = max(energy_at_mj(strict, times) - energy_at_mj(eased, times), 0.0)
        real = [train["running_time_s"] for train in row["trains"]]
        best_mj = first_order_mj = energy_at_mj(strict, real)
        if max(abs(a - b) for a, b in zip(real, times, strict=True)) > _LARGEST_TIMING_ERROR_S:
            at_real_times = self._nearest(self._setup, problem, real, [[]] * len(real))
            if at_real_times["status"] == "solved":
                best_mj = max(energy_at_mj(at_real_times, real), first_order_mj)
        further_mj = windows_mj + best_mj - first_order_mj
        return found | excess_over(row, best_mj, strict["second_worth_mj"], further_mj)

    def _nearest(
        self, setup: SolverSetup, problem: Problem, actual: Sequence[float], easings: Easings
    ) -> Reference:
        # The nearest step may lie below a train's minimum running time; rounding up never does.
        for times in (_rounded_to_steps(problem, actual), _rounded_up(actual)):
            reference = self._reference(setup, problem, times, easings)
            if reference["status"] != "infeasible":
                break
        return reference

    def _reference(
        self, setup: SolverSetup, problem: Problem, times: Sequence[float], easings: Easings
    ) -> Reference:
        try:
            case = BenchmarkCase(_retimed(problem, times, easings), "reference")
        except ValidationError as error:
            return {"status": "infeasible", "message": error.errors()[0]["msg"]}
        job = Job(case, setup, self._limits)
        with self._locks.setdefault(job.key, Lock()):
            if job.key not in self._known:
                self._known[job.key] = self._read_or_solve(job, times)
            return self._known[job.key]

    def _read_or_solve(self, job: Job, times: Sequence[float]) -> Reference:
        if self._store and not self._force and (stored := self._store.read_reference(job.key)):
            return stored
        reference = _summary(perform(job, self._execute), times)
        if self._store and reference["status"] != "error":
            self._store.write_reference(job.key, reference)
        return reference


def _rounded_to_steps(problem: Problem, actual: Sequence[float]) -> list[float]:
    planned = [train.running_time_s for train in problem.trains]
    steps = [round((time - due) / _TIME_STEP_S) for time, due in zip(actual, planned, strict=True)]
    return [
        round(due + n * _TIME_STEP_S, 3) if n else due
        for due, n in zip(planned, steps, strict=True)
    ]


def _rounded_up(actual: Sequence[float]) -> list[float]:
    return [round(ceil(time / _FINE_TIME_STEP_S) * _FINE_TIME_STEP_S, 3) for time in actual]


def _eased(train: Train, easings: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """A train's keys, with each easing added at its stop, its timing point or else its end."""
    keys = train.model_dump()
    places = {place["position_m"]: place for place in (*keys["stops"], *keys["timing_points"])}
    for position_m, key, change in easings:
        holder = places.get(position_m, keys)
        holder[key] = round(holder[key] + change, 6)
    return keys


def _retimed(problem: Problem, times: Sequence[float], easings: Easings) -> Problem:
    """The problem at other running times. Name and tolerances are reset so that it is shared."""
    trains = [
        _eased(train, own) | {"running_time_s": time, "earliest_arrival_s": None}
        for train, time, own in zip(problem.trains, times, easings, strict=True)
    ]
    kept = {key: value for key, value in problem if key not in ("description", "tolerances")}
    return Problem.model_validate(kept | {"name": "reference", "trains": trains})


def _summary(outcome: JobOutcome, times: Sequence[float]) -> Reference:
    figures = outcome.figures
    if figures["status"] != "solved" or outcome.plan is None:
        return {"status": figures["status"], "message": figures["message"]}
    if not figures["valid"]:
        return {"status": "infeasible", "message": f"its plan is {figures['violations'][0]}"}
    kept = [train["running_time_s"] for train in figures["trains"]]
    error_s = max(abs(actual - wanted) for actual, wanted in zip(kept, times, strict=True))
    if error_s > _LARGEST_TIMING_ERROR_S:
        return {"status": "infeasible", "message": f"its plan misses them by {error_s:.2f} s"}
    marginal_j = outcome.plan["second_worth_j"]
    if any(train["name"] not in marginal_j for train in figures["trains"]):
        return {"status": "infeasible", "message": "its plan gives no marginal energy"}
    return {
        "status": "solved",
        "energy_mj": sum(trimmed(train, "energy_mj") for train in figures["trains"]),
        "running_time_s": [trimmed(train, "running_time_s") for train in figures["trains"]],
        "second_worth_mj": [marginal_j[train["name"]] / 1e6 for train in figures["trains"]],
    }
