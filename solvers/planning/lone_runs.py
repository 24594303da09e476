"""Lets like trains share the run that one of them would make alone on the line."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from ...problems import Route
from ...problems.driving import Profile
from ...problems.like_trains import ClearSituations, Situation, first_like
from ..toolkit.accuracy import Accuracy
from .runs import PlannedRun, Runs, simulated
from .traffic import Traffic

# Trains share a run if their times differ by no more than this share of a planner's accuracy.
_LIKE_SHARE = 1 / 8


class LoneRuns:
    """The signalling can only cost energy. So a train whose lone run keeps it needs no other plan.

    `plan_alone` is asked once for each kind of train that runs more than once.
    """

    def __init__(
        self, traffic: Traffic, accuracy: Accuracy, plan_alone: Callable[[int], PlannedRun | None]
    ) -> None:
        self._traffic, self._allowed, self._plan_alone = traffic, accuracy.breach, plan_alone
        trains = [route.train for route in traffic.routes]
        self.likes = first_like(trains, _LIKE_SHARE * accuracy.timing_s)
        self._counts = Counter(self.likes)
        self._planned: dict[int, PlannedRun | None] = {}
        self._clear = ClearSituations()
        # The trains that have kept their lone run
        self.unhindered: set[int] = set()

    def run_of(self, index: int) -> Runs:
        """A train's lone run, or nothing if it has none. It may break the signalling."""
        run = self._planned.get(self.likes[index])
        return {index: _moved(run, self._traffic.routes[index])} if run else {}

    def if_unhindered(self, index: int, earlier: Runs) -> Runs:
        """A train's lone run if that keeps clear of the `earlier` ones, or else nothing."""
        if self.likes[index] == index and self._counts[index] > 1:
            self._planned[index] = self._plan_alone(index)
        if not (own := self.run_of(index)):
            return {}
        if (situation := self._situation(index)) not in self._clear:
            traffic, real = self._traffic, simulated(earlier | own)
            if traffic.breaches(index, real)[1].max(initial=0) > self._allowed:
                return {}
            if traffic.adopts_braking_rule(own, real, self._allowed):
                return {}
            self._clear.add(situation)
        self.unhindered.add(index)
        return own

    def _situation(self, index: int) -> Situation:
        """A train behind one that was held up is in a situation of its own."""
        routes, ahead = self._traffic.routes, self._traffic.ahead[index]
        if not self.unhindered.issuperset(ahead):
            return Situation(index)
        leaves_s = routes[index].train.departure_s
        intervals_s = (leaves_s - routes[k].train.departure_s for k in ahead)
        return Situation.of((self.likes[k] for k in (index, *ahead)), intervals_s)


def _moved(run: PlannedRun, route: Route) -> PlannedRun:
    """The same run and control, for the like train on `route`."""

    def moved(profile: Profile) -> Profile:
        later_s = route.train.departure_s - profile.route.train.departure_s
        held_s = None if profile.departures_s is None else profile.departures_s + later_s
        own_route = route.with_waiting_places(profile.route.halts_m)
        return replace(profile, route=own_route, departures_s=held_s)

    tracked = replace(run.tracked, profile=moved(run.tracked.profile))
    return run._replace(profile=moved(run.profile), tracked=tracked)
