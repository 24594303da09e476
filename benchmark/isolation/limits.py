"""What one run may use, and the largest suite that is accepted."""

from typing import Annotated

from pydantic import Field

from ...problems.base import Frozen, Number
from ...problems.readers.validation import validate

MAX_RUNS = 100_000
MAX_JOBS = 4096
# MATLAB's rng and numpy.random.seed take no larger seed.
MAX_SEED = 2**32 - 1


class Limits(Frozen):
    time_limit_s: Annotated[Number, Field(gt=0, le=1e6)] = 300.0
    memory_limit_mb: Annotated[Number, Field(ge=100, le=1e9)] = 4096.0
    threads: Annotated[int, Field(ge=1, le=1024, strict=True)] = 1

    @property
    def kill_after_s(self) -> float:
        """The time limit plus a grace period, in which a solver can still return its plan."""
        return self.time_limit_s + min(max(1.0, 0.1 * self.time_limit_s), 10.0)

    def at_least(self, time_limit_s: float) -> "Limits":
        """Limits for an import or a reference solve, which a run's tight limits must not fail."""
        time_s = max(self.time_limit_s, time_limit_s)
        memory_mb = max(self.memory_limit_mb, Limits().memory_limit_mb)
        return Limits(time_limit_s=time_s, memory_limit_mb=memory_mb, threads=self.threads)


def changed_limits(limits: Limits, **changes: float | None) -> Limits:
    """A validated copy of the limits, with each change that is not None."""
    given = {key: value for key, value in changes.items() if value is not None}
    return validate(Limits, limits.model_dump(include=set(Limits.model_fields)) | given, "limits")
