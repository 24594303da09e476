"""The plugin interface: a solver is a small class whose typed fields are its options."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic
from typing import ClassVar

from pydantic import BaseModel, ConfigDict

from ..problems import Feature, Plan, Problem

# Process-wide, as a run has its own process and a solver may call from any of its threads.
_deadline: float = inf
_on_offer: Callable[[Plan], None] | None = None
_seed: int = 0


class UnsupportedError(Exception):
    """While solving, a method found that the problem is of a kind that it does not handle."""


class Solver(BaseModel):
    """Subclass it, set `name`, write `solve`, and decorate the class with `register`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    supports: ClassVar[frozenset[Feature]] = frozenset(Feature)

    @abstractmethod
    def solve(self, problem: Problem) -> Plan:
        """Return a control for every train, or raise InfeasibleError or UnsupportedError."""

    def supported_features(self) -> frozenset[Feature]:
        """`supports`, unless it is overridden because an option narrows what the solver handles."""
        return self.supports

    def time_left_s(self) -> float:
        """Wall time until the time limit, soon after which the solver is killed."""
        return max(_deadline - monotonic(), 0.0)

    def run_seed(self) -> int:
        """The seed for this run's random numbers. It is 0 when `solve` is called directly."""
        return _seed

    def offer(self, plan: Plan) -> None:
        """Hand in the best plan so far. It is refereed if the time limit ends the run."""
        if _on_offer:
            _on_offer(plan)


@contextmanager
def supervised(
    time_limit_s: float, on_offer: Callable[[Plan], None] | None = None, seed: int = 0
) -> Iterator[None]:
    """Set what `Solver.time_left_s`, `Solver.offer` and `Solver.run_seed` do within this block."""
    global _deadline, _on_offer, _seed
    before = _deadline, _on_offer, _seed
    _deadline, _on_offer, _seed = monotonic() + time_limit_s, on_offer, seed
    try:
        yield
    finally:
        _deadline, _on_offer, _seed = before
