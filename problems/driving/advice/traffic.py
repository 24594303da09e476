"""Advises the trains in their running order, each so that it is safe behind those ahead.

The test is the worst case: the fastest driver of a train behind the slowest of each train ahead.
"""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ...problem import Problem
from ...route import Route
from ...signalling.following import trains_ahead
from ...trajectory import Trajectory
from ..leaders import Leader, leaders_of
from ..profile import profile_of
from .following import SLOWEST
from .instructions import BRAKING_RESERVES, NoAdviceError
from .runs import TrainAdvice
from .separation import first_conflict, kept_clear
from .timing import Timing

# A plan that stalls within this share of its last leg still shows how that is to be driven.
_NEARLY_THERE = 0.1
# The runs of like trains differ by no more than this.
_SAME_RUN_M, _SAME_RUN_S = 1.0, 0.01

# Runs of a plan, each with the advice for a train that no other holds back
_Known = list[tuple[Trajectory, TrainAdvice]]


@dataclass(frozen=True)
class AdvisedTrains:
    """Each mapping is by the train's name, and in running order.

    Attributes:
        advice: The advice of each train that has one.
        reasons: Why each other train has none.
        ahead: The trains that can restrict each train.
        repeats: For a train that only repeats an earlier one, with the same advice at the same
            distance behind the same advice, the first such train.
    """

    advice: dict[str, TrainAdvice] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    ahead: dict[str, list[str]] = field(default_factory=dict)
    repeats: dict[str, str] = field(default_factory=dict)


def advise(
    problem: Problem,
    trajectories: Mapping[str, Trajectory],
    speed_step_mps: float,
    withheld: Mapping[str, str] | None = None,
) -> AdvisedTrains:
    """Plan advice from the referee's runs of a plan.

    Args:
        problem: The problem that was refereed.
        trajectories: The runs by train name. A train without one gets no advice.
        speed_step_mps: Every speed that is advised is a multiple of this, as it will be printed.
        withheld: Trains that are to get no advice, each with the reason.
    """
    routes, found = problem.in_running_order().routes(), AdvisedTrains()
    adviser = _Adviser(problem, speed_step_mps)
    for index, route in enumerate(routes):
        name = route.train.name
        indices = trains_ahead(routes, index) if problem.signalling else []
        ahead = found.ahead[name] = [routes[other].train.name for other in indices]
        try:
            if withheld and name in withheld:
                raise NoAdviceError(withheld[name])
            if name not in trajectories:
                raise NoAdviceError("has no run")
            if unknown := [other for other in ahead if other in found.reasons]:
                raise NoAdviceError(f"runs behind {unknown[0]}, which has none")
            leaders = [found.advice[other] for other in ahead]
            found.advice[name] = adviser.advice(route, trajectories[name], leaders)
            situation = _situation(found.advice[name], leaders)
            if (first := adviser.first_in.setdefault(situation, name)) != name:
                found.repeats[name] = first
        except NoAdviceError as error:
            found.reasons[name] = str(error)
    return found


class _Adviser:
    """Remembers the advice of each kind of train, so that a regular service is planned once."""

    def __init__(self, problem: Problem, speed_step_mps: float) -> None:
        self._problem, self._speed_step_mps = problem, speed_step_mps
        self._known: dict[str, _Known] = {}
        self.first_in: dict[Hashable, str] = {}

    def advice(self, route: Route, run: Trajectory, ahead: Sequence[TrainAdvice]) -> TrainAdvice:
        last = route.legs[-1]
        if last.end_m - run.position_m[-1] > _NEARLY_THERE * (last.end_m - last.start_m):
            raise NoAdviceError(f"comes to rest at {run.position_m[-1]:.0f} m under the plan")
        kind = route.train.model_dump_json(exclude={"name", "departure_s"})
        like = self._known.setdefault(kind, [])
        for known_run, known in like:
            later_s = route.train.departure_s - known.route.train.departure_s
            if _is_shifted(known_run, run, later_s):
                advice = known.for_like_train(route)
                is_repeat = _situation(advice, ahead) in self.first_in
                if is_repeat or not first_conflict(advice, self._leaders(ahead, route)):
                    return advice
        leaders = self._leaders(ahead, route)
        for reserve in BRAKING_RESERVES[:-1]:
            with suppress(NoAdviceError):
                return self._planned(route, run, leaders, reserve, like)
        return self._planned(route, run, leaders, BRAKING_RESERVES[-1], like)

    def _leaders(self, ahead: Sequence[TrainAdvice], route: Route) -> list[Leader]:
        slowest = (profile_of(other.route, other.steps(SLOWEST)) for other in ahead)
        return leaders_of(self._problem.signalling, slowest, route)

    def _planned(
        self, route: Route, run: Trajectory, leaders: list[Leader], reserve: float, like: _Known
    ) -> TrainAdvice:
        timing = Timing(route, run, reserve, self._speed_step_mps, self._problem.tolerances.time_s)
        advice, was_held = kept_clear(timing, leaders)
        if not was_held:
            like.append((run, advice))
        return advice


def _situation(advice: TrainAdvice, ahead: Sequence[TrainAdvice]) -> Hashable:
    """The instructions of a train and of its leaders, with their times after its own departure."""
    start_s = advice.route.train.departure_s
    return tuple(
        (one.legs, *(round(time_s - start_s, 6) for time_s in one.departures_s))
        for one in (advice, *ahead)
    )


def _is_shifted(run: Trajectory, other: Trajectory, later_s: float) -> bool:
    """Whether the other run is this one, but later. Their samples need not be the same."""
    if abs(other.time_s[-1] - run.time_s[-1] - later_s) > _SAME_RUN_S:
        return False
    places_m = np.interp(run.time_s + later_s, other.time_s, other.position_m)
    return bool(np.abs(places_m - run.position_m).max() < _SAME_RUN_M)
