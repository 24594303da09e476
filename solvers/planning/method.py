"""The base of every bundled method, with the starting runs that they share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from ...problems import Plan, Problem, flat_out
from ...problems.driving import Leader, Profile, worst_breach
from ..interface import Solver
from ..toolkit.accuracy import lateness_s
from ..toolkit.driver import drive_behind
from ..toolkit.waiting import green_wave
from .loop import Loop
from .runs import Runs, simulated


class Method(ABC):
    """A way to plan. It yields one or more candidates, of which the loop keeps the best.

    Trains go by their `index` in the running order.
    """

    def __init__(self, loop: Loop) -> None:
        self.loop, self.traffic = loop, loop.traffic

    @abstractmethod
    def plan_train(self, index: int, earlier: Runs) -> Iterator[Runs]:
        """Runs for one train, behind the `earlier` ones."""

    def plan_together(self, greedy: Runs) -> Iterator[Runs]:
        """Runs for all trains at once. The greedy plan remains a candidate."""
        return iter(())

    def leaders(self, index: int, runs: Runs) -> list[Leader]:
        """The trains that restrict this one, as they really run."""
        return self.traffic.leaders(index, simulated(runs))

    def ordinary_run(self, index: int, ahead: list[Leader]) -> Profile:
        """How an ordinary driver would run this train."""
        route = self.traffic.routes[index]
        return drive_behind(route, ahead, self.loop.accuracy, self.loop.check_time)

    def green_wave(self, index: int, ahead: list[Leader]) -> Profile:
        """A run that waits at its halts, so that no signal stops it on the line."""
        route = self.traffic.routes[index]
        return green_wave(route, flat_out(route, step_m=25.0), ahead)

    def safe_starts(self, index: int, ahead: list[Leader]) -> list[Profile]:
        """The ordinary run; if that has to stop on the line, first one that waits at halts."""
        ordinary = self.ordinary_run(index, ahead)
        if ordinary.route is self.traffic.routes[index]:
            return [ordinary]
        return [self.green_wave(index, ahead), ordinary]

    def is_sound(self, index: int, runs: Runs) -> bool:
        """Whether a train's run was found without trouble, and is punctual and safe."""
        run, (timing_s, breach) = runs[index], self.loop.accuracy
        punctual = lateness_s(run.tracked.profile) <= 5 * timing_s
        return not run.warning and punctual and self.worst_breach(index, runs) <= breach

    def worst_breach(self, index: int, runs: Runs) -> float:
        """The most by which a train's real run breaks the signalling, in s or m/s."""
        return worst_breach(self.leaders(index, runs), runs[index].tracked.profile)


class LoopSolver(Solver):
    """A solver that only has to name its method. With `together` it is a simultaneous one."""

    together: ClassVar[bool] = False

    @abstractmethod
    def method(self, loop: Loop) -> Method: ...

    def solve(self, problem: Problem) -> Plan:
        return Loop(self, problem, self.method).plan(self.together)
