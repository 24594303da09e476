"""Finds the energy to compare a run with: that of the record or a reference, at the run's times."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

from ...problems import Problem
from ..bounds import Certificate
from ..isolation.limits import Limits
from ..plugins.catalog import Catalog, SolverSetup, UnknownSolverError
from ..records import standard_records
from ..results.arrival_windows import windows_in, windows_of, with_windows
from ..results.excess import (
    QUICK_REFERENCE_SOLVER,
    REFERENCE_SOLVER,
    Reference,
    as_reference,
    energy_at_mj,
    excess_over,
    gains_time,
    is_near,
    is_within_reach,
    misses_timetable,
    over_windows,
    real_times_s,
    record_as_reference,
    trimmed_times_s,
)
from ..results.optimality import has_running_times
from ..results.rows import Row
from ..results.store import digest
from .cache import Cache
from .jobs import Executor
from .reference_solves import ReferenceSolves
from .retiming import Changes, nearest_on_time_s, planned_times_s
from .true_references import as_true

REFERENCE_SOLVERS = (QUICK_REFERENCE_SOLVER, REFERENCE_SOLVER)
# On its default grid, a reference's own error would hide the excess of the best methods.
REFERENCE_OPTIONS = {"fineness": 3.0}
# A plan within this share of its lower bound needs no reference, which could gain no more than
# that. It is half of what the reports count as a tie.
_PROVEN_SHARE = 5e-4

# The cases of a certificate
Cases = Sequence[Sequence[float]]
# It gives a reference for a problem near some running times, after changes to its timetable.
SolveNear = Callable[[Problem, Sequence[float], Changes], Reference]


class ReferenceRuns:
    """Compares runs with the record or a reference, and solves as few references as it can.

    `quick` is tried before `setup`, and must give no valid plan where it would not be the best.
    """

    def __init__(
        self,
        setup: SolverSetup | None,
        limits: Limits,
        execute: Executor,
        cache: Cache | None = None,
        quick: SolverSetup | None = None,
    ) -> None:
        self._setups = [each for each in (quick, setup) if each]
        self._solves = ReferenceSolves(self._setups, limits, execute, cache or Cache())
        records = [asdict(record) for record in standard_records().values()]
        self.identity = digest([self._solves.identity, records])

    def excess(
        self, problem: Problem, row: Row, proof: Cases = (), even_if_invalid: bool = False
    ) -> Row:
        """The excess energy of a `row` on its `problem`, in the form that `with_excess` takes.

        `proof` has the cases of the row's lower bound, which may spare the reference. In the
        result, `identity` is None if the reference should be tried again. A run in the closed loop
        is compared with plans for its true trains.
        """
        if row.get("conditions") and row["trains"]:
            found = self._excess(*as_true(problem, row), self._solves.coarsely_near)
            return found | {"arrival_windows_s": windows_of(problem)}
        return self._excess(problem, row, self._solved_at, proof, even_if_invalid)

    def _excess(
        self,
        problem: Problem,
        row: Row,
        solve: SolveNear,
        proof: Cases = (),
        even_if_invalid: bool = False,
    ) -> Row:
        windows = windows_of(problem)
        row = with_windows(row, windows)
        found: Row = {
            "identity": self.identity,
            "second_worth_mj": None,
            "arrival_windows_s": windows,
        }
        if not row["trains"]:
            return found | {"excess_note": ""}
        if not has_running_times(row):
            return found | {"excess_note": "the run stalled, so it has no arrival time"}
        if not (row["valid"] or even_if_invalid):
            return found | {"excess_note": "none for an invalid plan"}
        if not self._setups:
            return found | {"excess_note": f"the solver {REFERENCE_SOLVER} is not installed"}
        # The real times may be out of reach without the tolerances, but the trimmed ones are not.
        times, real = trimmed_times_s(row), real_times_s(row)
        changes = [train.get("easings", []) for train in row["trains"]]
        record = record_as_reference(problem, real)
        proven = None if record else _proven_best(row, proof)
        strict = relaxed = proven or self._best_at(problem, times, record, solve)
        misses_mj = 0.0
        if any(changes):
            # Both are the reference's own plans, so that only the misses make the difference.
            # If it has none for the timetable as it stands, the record takes that place.
            solved = solve(problem, times, ())
            solved = solved if solved["status"] == "solved" else strict
            relaxed = solve(problem, times, changes)
            if solved["status"] == relaxed["status"] == "solved":
                misses_mj = max(energy_at_mj(solved, times) - energy_at_mj(relaxed, times), 0.0)
        if "error" in (strict["status"], relaxed["status"]):
            found["identity"] = None
        if relaxed["status"] != "solved":
            note = f"no reference plan was found for these running times: {relaxed['message']}"
            return found | {"excess_note": note}
        if strict["status"] != "solved":
            strict = relaxed
        best_mj = first_order_mj = energy_at_mj(strict, real)
        if gains_time(row):
            at_real_times = self._best_at(problem, real, record, solve)
            if at_real_times["status"] == "solved":
                best_mj = max(energy_at_mj(at_real_times, real), first_order_mj)
        surcharge_mj = misses_mj + best_mj - first_order_mj
        if record:
            found["record_energy_mj"] = energy_at_mj(record, real)
        return found | excess_over(row, best_mj, strict["second_worth_mj"], surcharge_mj)

    def _best_at(
        self, problem: Problem, times: Sequence[float], record: Reference | None, solve: SolveNear
    ) -> Reference:
        if record and is_near(record, times):
            return record
        solved, planned = solve(problem, times, ()), planned_times_s(problem)
        if not record:
            return solved
        # A plan must not escape the record by being late or trimmed, so the record keeps its lead.
        on_time = self._solves.at(problem, planned)
        if not solved["status"] == on_time["status"] == "solved":
            # A valid plan must not lose its rank because the reference failed.
            return record
        lead_mj = max(energy_at_mj(on_time, planned) - record["energy_mj"], 0.0)
        return solved | {"energy_mj": solved["energy_mj"] - lead_mj}

    def _solved_at(self, problem: Problem, times: Sequence[float], changes: Changes) -> Reference:
        """The reference at the timetable's own times serves all runs that are near enough."""
        if not changes and is_within_reach(nearest_on_time_s(problem, times), times):
            on_time = self._solves.at(problem, planned_times_s(problem))
            if on_time["status"] == "solved" and is_near(on_time, times):
                return on_time
            if on_time.get("timed_out"):
                return {"status": "timeout", "message": "the reference solver ran out of time"}
        return self._solves.near(problem, times, changes)


def reference_runs(
    catalog: Catalog, limits: Limits, execute: Executor, cache: Cache
) -> ReferenceRuns:
    """The comparison with whichever of the bundled reference solvers are installed."""
    catalog.prepare(REFERENCE_SOLVERS)
    quick = _installed(catalog, QUICK_REFERENCE_SOLVER)
    return ReferenceRuns(_installed(catalog, REFERENCE_SOLVER), limits, execute, cache, quick)


def _installed(catalog: Catalog, name: str) -> SolverSetup | None:
    try:
        return catalog.setup(name, REFERENCE_OPTIONS)
    except UnknownSolverError:
        return None


def _proven_best(row: Row, proof: Cases) -> Reference | None:
    """The plan itself, if its bound leaves no room for a better one. The bound prices its time."""
    if len(proof) != 1 or not row["valid"] or gains_time(row) or misses_timetable(row):
        return None
    # A case is a constant, and then a slope in each running time: the marginal energy, negated.
    plan = as_reference(row, [-slope for slope in proof[0][1:]])
    bound_mj = Certificate((tuple(proof[0]),)).bound_mj(plan["running_time_s"], windows_in(row))
    if plan["energy_mj"] - bound_mj > _PROVEN_SHARE * abs(plan["energy_mj"]):
        return None
    return over_windows(plan, windows_in(row))
