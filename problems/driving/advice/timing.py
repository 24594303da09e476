"""Finds the haste with which a train's advice keeps its timetable, as far as that is safe."""

from collections.abc import Collection
from math import inf
from typing import NamedTuple

import numpy as np

from ...base import SAME_PLACE_M, Array
from ...route import Leg, Route
from ...trajectory import Trajectory
from .brakes import Brakes
from .composing import compose
from .following import Cab, Point, StalledError
from .haste import LOWEST_FACTOR, Haste, least_late, on_leg
from .instructions import printable_m
from .intent import Intent
from .least_speed import LeastSpeed
from .outlook import Outlook
from .permitted import Permitted, Restriction
from .runs import LegAdvice, TrainAdvice

# The search ends this near the time aimed at, or within this share of the problem's tolerance.
_NEAR_ENOUGH_S, _SHARE_OF_TOLERANCE = 0.2, 0.4
# A plan's shorter standstill is rounding.
_SHORTEST_WAIT_S = 0.05
# A wait of the plan that is this near to another standstill is left out.
_SHORTEST_LEG_M = 10.0
# The shares of the way to a timed place on which a small rest of time is lost, if possible
_LAST_PARTS = 0.15, 0.6
# A miss at one timed place moves the aim at the place before by this many times as much.
_MOVED_BY = 1.1
# Each timing point that is aimed at costs a search over its whole leg, so only the tightest are.
_MOST_TIMING_POINTS = 12


class _Aim(NamedTuple):
    """When the train is to reach a place, and when it may."""

    position_m: float
    time_s: float
    earliest_s: float
    latest_s: float

    def moved(self, later_s: float) -> "_Aim":
        return self._replace(time_s=min(max(self.time_s + later_s, self.earliest_s), self.latest_s))


class _Composed(NamedTuple):
    advice: LegAdvice
    position_m: Array
    time_s: Array


class Timing:
    """The advice for one train at any haste, from the referee's run of its plan.

    `held_s` has, for each leg, the time before which the train may not begin it.
    """

    def __init__(
        self, route: Route, run: Trajectory, reserve: float, speed_step_mps: float, slip_s: float
    ) -> None:
        waits_s = _waits_on_the_line(route, run)
        self.route = route = route.with_waiting_places(list(waits_s))
        self._cab = Cab(route, reserve)
        self._brakes = Brakes(route, 1 - reserve, speed_step_mps)
        self._near_s = min(_NEAR_ENOUGH_S, max(_SHARE_OF_TOLERANCE * slip_s, 0.01))
        self._outlooks = [self._outlook(leg, ()) for leg in route.legs]
        self._restrictions: list[set[Restriction]] = [set() for _ in route.legs]
        self._composed: list[dict[Haste, _Composed]] = [{} for _ in route.legs]
        self._intents: list[Intent] = []
        self.held_s: list[float] = []
        arrival_s = route.train.departure_s
        for leg in route.legs:
            first = int(run.position_m.searchsorted(leg.start_m + SAME_PLACE_M, "right")) - 1
            own = slice(first, max(int(run.position_m.searchsorted(leg.end_m)), first + 1) + 1)
            position_m, time_s = run.position_m[own], run.time_s[own]
            left_s = waits_s.get(leg.start_m, float(time_s[0]))
            # A place to wait is rounded down, so the plan's run may still have to reach it.
            moving = time_s >= left_s
            self._intents.append(
                Intent(route, position_m[moving], time_s[moving], run.speed_mps[own][moving])
            )
            waits = left_s > leg.leaves_s(arrival_s) + _SHORTEST_WAIT_S
            self.held_s.append(left_s if waits else -inf)
            arrival_s = float(time_s[-1])
        self._planned_holds_s = self.held_s.copy()
        self._aims = self._times_to_keep(run)

    def _outlook(self, leg: Leg, restrictions: Collection[Restriction]) -> Outlook:
        permitted = Permitted(self.route, leg, self._brakes, restrictions)
        least = LeastSpeed(self.route, leg, self._cab.motion)
        return Outlook(self._cab, self._brakes, permitted, least)

    def _times_to_keep(self, run: Trajectory) -> list[_Aim]:
        """At each timed place: the plan's time, or the nearest one that the timetable allows."""
        route, aims, spare_s = self.route, [], {}
        held = [leg for leg, s in zip(route.legs[1:], self.held_s[1:], strict=True) if s > -inf]
        bounds = {leg.start_m: (-inf, inf) for leg in held}
        bounds |= {w.position_m: (w.earliest_s, w.latest_s) for w in route.windows}
        bounds[route.destination_m] = route.earliest_arrival_s, route.arrival_s
        for place_m, (earliest_s, latest_s) in sorted(bounds.items()):
            reached = slice(run.position_m.searchsorted(place_m) + 1)
            planned_s = float(np.interp(place_m, run.position_m[reached], run.time_s[reached]))
            aims.append(_Aim(place_m, planned_s, earliest_s, latest_s).moved(0.0))
            if place_m not in route.halts_m:
                spare_s[place_m] = min(planned_s - earliest_s, latest_s - planned_s)
        tightest = sorted(spare_s, key=spare_s.__getitem__)[:_MOST_TIMING_POINTS]
        loose = {place for place in spare_s if place not in tightest or spare_s[place] == inf}
        return [aim for aim in aims if aim.position_m not in loose]

    def punctual_haste(self, settled: Haste = ()) -> Haste:
        """The haste that keeps each time beyond the part of the run that is `settled`."""
        from_m = settled[-1][0] if settled else self.route.origin_m
        aims = [aim for aim in self._aims if aim.position_m > from_m]
        before, previous = settled, None
        for aim in aims:
            haste, late_s = self._keeping(aim, settled)
            # What cannot be put right since the last timed place may be put right before that.
            if previous and self._near_s < abs(late_s) < inf:
                moved = self._keeping(previous.moved(-_MOVED_BY * late_s), before)[0]
                other, other_late_s = self._keeping(aim, moved)
                if abs(other_late_s) < abs(late_s) - self._near_s:
                    settled, haste, late_s = moved, other, other_late_s
            # A train that cannot be made slow enough waits, if it stands somewhere before.
            leg = self.route.legs[index := self.leg_to(aim.position_m)]
            from_m = settled[-1][0] if settled else self.route.origin_m
            if (
                late_s < -self._near_s
                and leg.start_m >= from_m
                and self.route.stops_at(leg.start_m)
            ):
                self.held_s[index] = self._leaving_s(haste, index + 1)[-1] - late_s
            before, settled, previous = settled, haste, aim
        return settled

    def _keeping(self, aim: _Aim, settled: Haste) -> tuple[Haste, float]:
        """The haste up to a timed place, and how late the train is there."""
        factor, late_s = self._search(aim, settled, 1.0)
        from_m = settled[-1][0] if settled else self.route.origin_m
        # Speeds are advised in steps. What those leave over is lost on the last part of the way.
        for share in _LAST_PARTS if self._near_s < -late_s and factor > LOWEST_FACTOR else ():
            most = (*settled, (aim.position_m - share * (aim.position_m - from_m), factor))
            last, less_s = self._search(aim, most, factor)
            if abs(less_s) <= self._near_s:
                return (*most, (aim.position_m, last)), less_s
        return (*settled, (aim.position_m, factor)), late_s

    def _search(self, aim: _Aim, settled: Haste, first_factor: float) -> tuple[float, float]:
        def late_s(factor: float) -> float:
            try:
                return (
                    self.time_s((*settled, (aim.position_m, factor)), aim.position_m) - aim.time_s
                )
            except StalledError:
                return inf

        start_s = self.time_s(settled, settled[-1][0]) if settled else self.route.train.departure_s
        return least_late(late_s, first_factor, aim.time_s - start_s, self._near_s)

    def start_afresh(self) -> None:
        """Forget all waits but the plan's."""
        self.held_s = self._planned_holds_s.copy()

    def brake_as_planned(self, index: int, position_m: float) -> bool:
        """Keep even a late driver under the plan's braking near a place on a leg.

        Returns whether that changes anything.
        """
        if not (
            new := set(self._intents[index].brakings_near(position_m)) - self._restrictions[index]
        ):
            return False
        self._restrictions[index] |= new
        self._outlooks[index] = self._outlook(self.route.legs[index], self._restrictions[index])
        self._composed[index].clear()
        return True

    def leg_to(self, position_m: float) -> int:
        """The leg on which the train reaches a place."""
        return max(int(self.route.halts_m.searchsorted(position_m)) - 1, 0)

    def time_s(self, haste: Haste, position_m: float) -> float:
        """When a prompt driver reaches a place."""
        leg = self.leg_to(position_m)
        _, places_m, times_s = self._leg(haste, leg)
        return self._leaving_s(haste, leg + 1)[-1] + float(np.interp(position_m, places_m, times_s))

    def advice(self, haste: Haste) -> TrainAdvice:
        count = len(self.route.legs)
        legs = tuple(self._leg(haste, leg).advice for leg in range(count))
        for leg in legs:
            leg.require_safe()
        return TrainAdvice(self.route, legs, tuple(self._leaving_s(haste, count)))

    def _leaving_s(self, haste: Haste, count: int) -> list[float]:
        found: list[float] = []
        for index, leg in enumerate(self.route.legs[:count]):
            came_s = self.route.train.departure_s
            if index:
                came_s = found[-1] + float(self._leg(haste, index - 1).time_s[-1])
            found.append(max(leg.leaves_s(came_s), self.held_s[index]))
        return found

    def _leg(self, haste: Haste, index: int) -> _Composed:
        """Only the haste on the leg itself counts, so that a leg is composed once for each."""
        if (own := on_leg(haste, self.route.legs[index])) not in self._composed[index]:
            self._composed[index][own] = self._compose(index, own)
        return self._composed[index][own]

    def _compose(self, index: int, haste: Haste) -> _Composed:
        route = self.route
        start = Point(route.legs[index].start_m, float(route.halt_kinetic[index]), 0.0)
        drafts = compose(self._outlooks[index], self._intents[index], haste, start)
        instructions = [draft.instruction for draft in drafts]
        points = [start, *(point for draft in drafts for point in draft.points[1:])]
        position_m, _, time_s, _ = np.transpose(points)
        return _Composed(LegAdvice(self._cab, instructions, start), position_m, time_s)


def _waits_on_the_line(route: Route, run: Trajectory) -> dict[float, float]:
    """By place, when a run goes on from each standstill that is not at or next to another."""
    stands = (np.diff(run.position_m) == 0) & (np.diff(run.time_s) > _SHORTEST_WAIT_S)
    found: dict[float, float] = {}
    for at_m, left_s in zip(run.position_m[1:][stands], run.time_s[1:][stands], strict=True):
        if min(abs(at_m - halt_m) for halt_m in (*route.halts_m, *found)) > _SHORTEST_LEG_M:
            found[printable_m(at_m)] = float(left_s)
    return found
