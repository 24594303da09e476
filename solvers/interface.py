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
    """Raised by a solver that finds, while solving, that it does not handle this kind of problem.

    Use it for a limit that `Solver.supports` cannot state, such as signalling that holds a train
    up. The run gets the status `unsupported`, with the error's text as its message.
    """


class Plugin(BaseModel):
    """What solvers and controllers share: a name, typed options, features and data files."""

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

        Raises:
            InputError: If `files` holds anything but paths.
        """
        super().__init_subclass__(**keywords)
        paths = [files] if isinstance(files, str) or not isinstance(files, Iterable) else [*files]
        if not all(isinstance(path, str | os.PathLike) and path for path in paths):
            raise InputError(f"{cls.__name__}: files must be a list of paths, not {files!r}")
        own = [(str(folder_of(cls)), os.fspath(path)) for path in paths]
        inherited = [each for base in cls.__bases__ for each in getattr(base, "__data_files__", ())]
        cls.__data_files__ = (*inherited, *own)

    def supported_features(self) -> frozenset[Feature]:
        """The features of a problem that the method handles with its present options.

        Override it if an option rules out some of the features in `supports`.

        Returns:
            `supports`, or a part of it. A problem with any other feature gets the status
            `unsupported`.
        """
        return self.supports

    def time_left_s(self) -> float:
        """The time that this run has left, to be passed on to an optimiser as its time limit.

        Returns:
            The seconds of wall time until the limit, soon after which the run is killed. It is
            0 once the limit has passed, and infinite when you call the class yourself.
        """
        return max(_deadline - monotonic(), 0.0)

    def run_seed(self) -> int:
        """The seed for this run's random numbers, as in `numpy.random.default_rng(seed)`.

        Returns:
            The seed that the run's result records. It is 0 when you call the class yourself.
        """
        return _seed


class Solver(Plugin):
    """The base class of every solver: a method that plans how the trains of a problem are driven.

    Subclass it, set `name`, write `solve`, and decorate the class with `register`. The first
    paragraph of the subclass's docstring is the summary that `railbench list` shows.

    A solver and railbench each keep their side of this contract:

    - `solve` gets a `Problem` and returns a `Plan` with a control for every train. The referee
      simulates those controls and decides on energy and validity. It takes no figure on trust.
    - Each field with a type annotation is an option. Its value is checked before any run, and
      pydantic's `Field` can give it bounds and a description. An instance cannot be changed, so
      keep working data in local variables.
    - The solver is not started on a problem that has a feature outside `supported_features()`.
    - Each run has a new instance in a process of its own, with limits on time and memory. A
      solver that may run long should watch `time_left_s()` and `offer` its best plan so far.
    - A solver that draws random numbers seeds them with `run_seed()`, so that a run can be
      repeated.
    - A solver declares the data files that it reads, as in
      `class Agent(Solver, files=["weights.npz"])`. Its stored runs are then repeated when one of
      them changes, and Dask workers get a copy.

    You can also call `solve` yourself, for example in a debugger. It then runs in your process,
    with no limits and no check of the features.

    Attributes:
        name: What users type to choose the solver. Set it to a plain string, with no type
            annotation, which would make it an option.
        supports: The features of a problem that the solver handles, which by default are all of
            them. Set it to a set of `Feature`s, with no type annotation.

    Example:
        This solver drives one train at a steady speed, and keeps a margin below the speed limits.

        >>> from dataclasses import replace
        >>> from railbench.benchmark import referee
        >>> from railbench.problems import Feature, Plan, load_problem
        >>> from railbench.solvers import Solver
        >>> from railbench.solvers.toolkit import drive, track_profile
        >>> class Careful(Solver):
        ...     name = "careful"
        ...     supports = frozenset(Feature) - {Feature.SEVERAL_TRAINS}
        ...     margin_mps: float = 0.5
        ...
        ...     def solve(self, problem):
        ...         (route,) = problem.routes()
        ...         slower = replace(route, limit_mps=route.limit_mps - self.margin_mps)
        ...         return Plan({route.train.name: track_profile(drive(slower))})
        >>> problem = load_problem("hill-and-valley")
        >>> plan = Careful(margin_mps=0.2).solve(problem)
        >>> referee(problem, plan).valid
        True
    """

    @abstractmethod
    def solve(self, problem: Problem) -> Plan:
        """Plan how every train of a problem is driven. Each solver writes this method.

        Any exception but those below gives the run the status `error`, with the traceback in
        its log.

        Args:
            problem: The line, the trains with their timetables, and the signalling.

        Returns:
            A plan with a `Control`, a `SpeedProfile` or a `TimedControl` for each train. The run's
            status is `solved`, or `timeout` if the plan has `timed_out` set or comes after the
            time limit. The plan is refereed in either case.

        Raises:
            InfeasibleError: If the solver finds no plan. The status is `infeasible`.
            UnsupportedError: If it does not handle this problem. The status is `unsupported`.
            TimeoutError: If its time runs out. The status is `timeout`, and the last plan that it
                offered is refereed.
            InputError: If an option does not fit the problem. The status is `error`.
        """

    def offer(self, plan: Plan) -> None:
        """Hand in the best plan so far, in case the time limit ends the run.

        The last plan offered is refereed if the solver is killed at the limit or raises
        `TimeoutError`. An offer does nothing when `solve` is called directly.

        Args:
            plan: A whole plan, with a control for every train.
        """
        if _on_offer:
            _on_offer(plan)


def folder_of(solver: type[Plugin]) -> Path:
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
