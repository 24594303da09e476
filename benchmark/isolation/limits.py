"""What one run may use, and the largest suite that is accepted."""

from typing import Annotated

from pydantic import Field

from ...problems.base import Frozen, Number
from ...problems.readers.validation import validate

MAX_RUNS = 100_000
MAX_JOBS = 4096

TimeLimit = Annotated[Number, Field(gt=0, le=1e6)]
MemoryLimit = Annotated[Number, Field(ge=100, le=1e9)]
Threads = Annotated[int, Field(ge=1, le=1024, strict=True)]


class Limits(Frozen):
    time_limit_s: TimeLimit = 300.0
    memory_limit_mb: MemoryLimit = 4096.0
    threads: Threads = 1

    @property
    def kill_after_s(self) -> float:
        """A solver that stops at its limit needs a moment more to hand in its plan."""
        return self.time_limit_s + min(max(1.0, 0.1 * self.time_limit_s), 10.0)


def changed_limits(limits: Limits, **changes: float | None) -> Limits:
    """The same limits but for those that are given."""
    given = {key: value for key, value in changes.items() if value is not None}
    return validate(Limits, limits.model_dump() | given, "limits")
