"""The plugin interface: a solver is a small class whose typed fields are its options."""

import os
import sys
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path
from time import monotonic
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict

from ..problems import Feature, InputError, Plan, Problem

# Process-wide, as a run has its own process and a solver may call from any of its threads.
_deadline: float = inf
_on_offer: Callable[[Plan], None] | None = None
_seed: int = 0


class UnsupportedError(Exception):
    """While solving, a method found that the problem is of a kind that it does not handle."""


class Solver(BaseModel):
    """Subclass it, set `name`, write `solve`, and decorate the class with `register`.

    Declare the data files that it reads as in `class Agent(Solver, files=["weights.npz"])`. Its
    runs are then repeated when one of them changes, and they are sent to Dask workers.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    supports: ClassVar[frozenset[Feature]] = frozenset(Feature)
    # Each declaration, after the folder that it starts from. No option can have such a name.
    __data_files__: ClassVar[tuple[tuple[str, str], ...]] = ()

    def __init_subclass__(
        cls, files: str | Path | Iterable[str | Path] = (), **keywords: Any
    ) -> None:
        """Record the data files of a solver, beside those that it inherits.

        Args:
            files: Files, folders or glob patterns, relative to the file that defines the class.
                `{KEY}` in one of them stands for the value of that option.
            keywords: Those of other base classes.
        """
        super().__init_subclass__(**keywords)
        paths = [files] if isinstance(files, str) or not isinstance(files, Iterable) else [*files]
        if not all(isinstance(path, str | os.PathLike) and path for path in paths):
            raise InputError(f"{cls.__name__}: files must be a list of paths, not {files!r}")
        own = [(str(folder_of(cls)), os.fspath(path)) for path in paths]
        inherited = [each for base in cls.__bases__ for each in getattr(base, "__data_files__", ())]
        cls.__data_files__ = (*inherited, *own)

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


def folder_of(solver: type[Solver]) -> Path:
    """The folder of the file that defines a solver. In a notebook it is the working folder."""
    file = getattr(sys.modules.get(solver.__module__), "__file__", None)
    return Path(file).absolute().parent if file else Path.cwd()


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
