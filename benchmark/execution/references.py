"""Energy on equal terms: a run against the best known plan with the same arrival times."""

from collections.abc import Sequence
from math import ceil
from threading import Lock

from pydantic import ValidationError

from ...problems import Problem
from ..isolation.limits import Limits
from ..plugins.catalog import Catalog, SolverSetup, UnknownSolverError
from ..results.excess import REFERENCE_SOLVER, Reference, excess_over
from ..results.rows import Row
from ..results.store import Store, digest
from .jobs import BenchmarkCase, Executor, Job, JobOutcome, perform

# Finer than its default, whose own excess would hide that of the best methods.
REFERENCE_OPTIONS = {"fineness": 3.0}

# Runs whose times round alike share a reference; the price of a second bridges the rest.
_LATTICE_S = 0.02
_FINEST_S = 1e-3
_LARGEST_TIMING_ERROR_S = 0.05


def reference_setup(catalog: Catalog) -> SolverSetup | None:
    try:
        return catalog.configure(catalog.find(REFERENCE_SOLVER), [REFERENCE_OPTIONS])[0]
    except UnknownSolverError:
        return None


class ReferenceRuns:
    """Solves each reference once, whichever thread asks first."""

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

    def excess(self, job: Job, row: Row) -> Row:
        """What `with_excess` adds to a row. `identity` is None where a later try may do better."""
        found = {"identity": self.identity, "second_worth_mj": None}
        if not row["trains"]:
            return found | {"excess_note": ""}
        if any(violation.startswith("stalled:") for violation in row["violations"]):
            return found | {"excess_note": "the run stalled, so it has no arrival time"}
        if self._setup is None:
            return found | {"excess_note": f"the reference, {REFERENCE_SOLVER}, is not installed"}
        problem = job.case.problem
        real = [train["running_time_s"] for train in row["trains"]]
        # Rounding to the lattice can cross a train's minimum running time; rounding up cannot.
        for times in (_on_lattice(problem, real), _rounded_up(real)):
            reference = self._reference(self._setup, times, job)
            if reference["status"] != "infeasible":
                break
        if reference["status"] == "error":
            found["identity"] = None
        if reference["status"] != "solved":
            return found | {"excess_note": f"no reference at these times: {reference['message']}"}
        return found | excess_over(row, real, reference)

    def _reference(self, setup: SolverSetup, times: Sequence[float], run: Job) -> Reference:
        try:
            job = Job(
                BenchmarkCase(_retimed(run.case.problem, times), "reference"), setup, self._limits
            )
        except ValidationError as error:
            return {"status": "infeasible", "message": error.errors()[0]["msg"]}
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


def _on_lattice(problem: Problem, real: Sequence[float]) -> list[float]:
    planned = [train.running_time_s for train in problem.trains]
    steps = [round((time - due) / _LATTICE_S) for time, due in zip(real, planned, strict=True)]
    return [
        round(due + n * _LATTICE_S, 3) if n else due for due, n in zip(planned, steps, strict=True)
    ]


def _rounded_up(real: Sequence[float]) -> list[float]:
    return [round(ceil(time / _FINEST_S) * _FINEST_S, 3) for time in real]


def _retimed(problem: Problem, times: Sequence[float]) -> Problem:
    """Nameless and with the default tolerances, so that equal problems share a reference."""
    trains = [
        train.model_dump() | {"running_time_s": time, "earliest_arrival_s": None}
        for train, time in zip(problem.trains, times, strict=True)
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
    error_s = max(abs(real - wanted) for real, wanted in zip(kept, times, strict=True))
    if error_s > _LARGEST_TIMING_ERROR_S:
        return {"status": "infeasible", "message": f"its plan misses them by {error_s:.2f} s"}
    worth_j = outcome.plan["second_worth_j"]
    if any(train["name"] not in worth_j for train in figures["trains"]):
        return {"status": "infeasible", "message": "its plan does not say what a second is worth"}
    return {
        "status": "solved",
        "energy_mj": figures["energy_mj"],
        "running_time_s": kept,
        "second_worth_mj": [worth_j[train["name"]] / 1e6 for train in figures["trains"]],
    }
