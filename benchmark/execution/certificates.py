"""Proves each lower bound once, and shares its certificate among runs and threads."""

from functools import partial
from hashlib import sha256
from math import ceil, isfinite
from pathlib import Path

from ...problems import Problem
from .. import bounds
from ..records import record_of, standard_records
from ..results.excess import trimmed
from ..results.optimality import has_running_times
from ..results.rejudging import judge_hash
from ..results.rows import Row
from ..results.store import Record, digest
from .cache import Cache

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
        if not has_running_times(row):
            return {"identity": self.identity, "cases": []}
        if record := record_of(problem):
            return {"identity": self.identity, "cases": record.certificate}
        times = [
            _near_step_s(trimmed(train, "running_time_s"), planned.running_time_s)
            for train, planned in zip(row["trains"], problem.trains, strict=True)
        ]
        rules = problem.model_dump_json(exclude={"name", "description", "tolerances"})
        key = digest([self.identity, rules, times])
        certificate = self._cache.get("bounds", key, partial(_prove, problem, times))
        return {"identity": self.identity, "cases": certificate["cases"]}


def _prove(problem: Problem, running_times_s: list[float]) -> Record:
    """The certificate as it is stored. It has no cases if no bound can be given."""
    if max(len(route.limit_mps) for route in problem.routes()) <= _MOST_SECTIONS:
        cases = bounds.certify(problem, running_times_s).cases
        if all(isfinite(number) for case in cases for number in case):
            return {"cases": [list(case) for case in cases]}
    return {"cases": []}


def _near_step_s(time_s: float, planned_s: float) -> float:
    """The planned time if that is near. Any other is rounded up, so that it can be kept."""
    steps = (time_s - planned_s) / _TIME_STEP_S
    return planned_s if abs(steps) <= 0.5 else planned_s + ceil(steps) * _TIME_STEP_S
