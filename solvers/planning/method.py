"""What a method supplies to the planning loop, and the starting runs that all methods share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from ...problems import flat_out
from ...problems.driving.tracker import Tracked
from ..toolkit import Profile
from ..toolkit.accuracy import lateness_s
from ..toolkit.driver import drive_behind
from ..toolkit.waiting import green_wave

if TYPE_CHECKING:
    from .loop import Loop


class PlannedRun(NamedTuple):
    """The method's own profile, and the control and real run that follow from it.

    `marginal_energy_j` is what a further second of running time would save.
    """

    profile: Profile
    tracked: Tracked
    marginal_energy_j: float | None = None
    warning: str = ""


Runs = dict[int, PlannedRun]


def simulated(runs: Runs) -> dict[int, Profile]:
    return {index: run.tracked.profile for index, run in runs.items()}


class Method(ABC):
    """A way to plan. It yields one or more candidates, of which the loop keeps the best."""

    def __init__(self, loop: "Loop") -> None:
        self.loop, self.traffic = loop, loop.traffic

    @abstractmethod
    def plan_train(self, index: int, earlier: Runs) -> Iterator[Runs]:
        """Runs for one train, behind the `earlier` ones."""

    def plan_together(self, greedy: Runs) -> Iterator[Runs]:
        """Runs for all trains at once. The greedy plan remains a candidate."""
        return iter(())

    def ordinary_run(self, index: int, earlier: Runs) -> Profile:
        """How an ordinary driver would run this train."""
        route, ahead = self.traffic.routes[index], self.traffic.leaders(index, simulated(earlier))
        return drive_behind(route, ahead, self.loop.accuracy, self.loop.check_time)

    def green_wave(self, index: int, earlier: Runs) -> Profile:
        route, ahead = self.traffic.routes[index], self.traffic.leaders(index, simulated(earlier))
        return green_wave(route, flat_out(route, step_m=25.0), ahead)

    def safe_starts(self, index: int, earlier: Runs) -> list[Profile]:
        """The ordinary run; if that has to stop on the line, first one that waits at halts."""
        ordinary = self.ordinary_run(index, earlier)
        if ordinary.route is self.traffic.routes[index]:
            return [ordinary]
        return [self.green_wave(index, earlier), ordinary]

    def is_sound(self, index: int, runs: Runs) -> bool:
        """Whether a train's run was found without trouble, and is punctual and safe."""
        run, (timing_s, breach) = runs[index], self.loop.accuracy
        punctual = lateness_s(run.tracked.profile) <= 5 * timing_s
        return not run.warning and punctual and self.worst_breach(index, runs) <= breach

    def worst_breach(self, index: int, runs: Runs) -> float:
        return float(self.traffic.breaches(index, simulated(runs))[1].max(initial=0))
