"""Proves each lower bound once, and shares its certificate among runs and threads."""

from functools import partial
from hashlib import sha256
from math import ceil, isfinite
from pathlib import Path

from ...problems import Problem
from ...problems.progress import report
from .. import bounds
from ..results.arrival_windows import windows_of
from ..results.excess import trimmed_times_s
from ..results.optimality import has_running_times
from ..results.record_table import record_of, standard_records
from ..results.rejudging import judge_hash
from ..results.rows import Row
from ..results.store import Record, digest
from .cache import Cache
from .retiming import planned_times_s

# Runs whose running times fall within one such step share a certificate. A larger step saves
# proofs, but a linear bound grows looser away from the times that it was made for.
_TIME_STEP_S = 0.1
# A route with more sections gets no bound, as it would take gigabytes and minutes.
_MOST_SECTIONS = 20_000


class Certificates:
    """`identity` changes with the code of the proof, and so tells when a stored bound is stale."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        files = Path(bounds.__file__).parent.glob("*.py")
        hashes = sorted(sha256(file.read_bytes()).hexdigest() for file in files)
        bundled = [record.certificate for record in standard_records().values()]
        self.identity = digest([judge_hash(), hashes, bundled])

    def for_row(self, problem: Problem, row: Row) -> Record:
        """The `cases` of a certificate made near the row's running times, or of the bundled one."""
        windows = windows_of(problem)
        found = {"identity": self.identity, "arrival_windows_s": windows}
        if not has_running_times(row) or row.get("conditions"):
            return found | {"cases": []}
        if record := record_of(problem):
            return found | {"cases": record.certificate}
        # One proof serves a whole arrival window, whatever time the row has chosen in it.
        trains = zip(trimmed_times_s(row), planned_times_s(problem), windows, strict=True)
        times = [due if window else _near_step_s(time, due) for time, due, window in trains]
        rules = problem.model_dump_json(exclude={"name", "description", "tolerances"})
        key = digest([self.identity, rules, times])
        certificate = self._cache.get("bounds", key, partial(_prove, problem, times))
        return found | {"cases": certificate["cases"]}


def _prove(problem: Problem, running_times_s: list[float]) -> Record:
    """The certificate as it is stored. It has no cases if no bound can be given."""
    report("Proving the lower bound")
    if max(len(route.limit_mps) for route in problem.routes()) <= _MOST_SECTIONS:
        cases = bounds.certify(problem, running_times_s, over_windows=True).cases
        if all(isfinite(number) for case in cases for number in case):
            return {"cases": [list(case) for case in cases]}
    return {"cases": []}


def _near_step_s(time_s: float, planned_s: float) -> float:
    """The planned time if that is near. Any other is rounded up, so that it can be kept."""
    steps = (time_s - planned_s) / _TIME_STEP_S
    return planned_s if abs(steps) <= 0.5 else planned_s + ceil(steps) * _TIME_STEP_S
