"""Driving advice as the rows that a driver reads, and what it costs."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...problems import Problem
from ...problems.driving.advice import PROMPT, Action, AdvisedTrains, TrainAdvice
from .places import place_name
from .tables import printed_step


@dataclass(frozen=True)
class Advice:
    """The action begins at a position, time and speed, and lasts until those marked `until`.

    The times and speeds are those of a prompt driver. `effort_pct` is the share of what the train
    can deliver: that to be used in a pull, and the most that a late driver needs in a brake.
    `target_speed_mps` is the speed to pull up to, to hold, or to brake down to.
    """

    train: str
    from_stop: str
    to_stop: str
    action: Action
    position_m: float
    time_s: float
    speed_mps: float
    until_m: float
    until_s: float
    until_speed_mps: float
    effort_pct: float | None = None
    target_speed_mps: float | None = None


@dataclass(frozen=True)
class AdviceSummary:
    """The allowances in one train's advice, and the referee's figures for it and for the plan.

    The figures are those of a prompt driver, but for `slowest_lateness_s`. The `remarks` name any
    other miss of the timetable, or say why the train has no advice.
    """

    train: str
    advised: bool
    plan_energy_mj: float
    plan_running_time_s: float
    energy_mj: float | None = None
    running_time_s: float | None = None
    lateness_s: float | None = None
    slowest_lateness_s: float | None = None
    braking_reserve_pct: float | None = None
    reaction_time_s: float | None = None
    shortest_phase_s: float | None = None
    remarks: str = ""


def speed_step_mps() -> float:
    """Advice is planned in multiples of this speed, so that printing it rounds nothing."""
    return printed_step("speed_mps")


def advice_rows(problem: Problem, advised: AdvisedTrains) -> list[Advice]:
    """The rows of all trains that have advice, in the order of the problem."""
    names = [train.name for train in problem.trains if train.name in advised.advice]
    return [row for name in names for row in _rows(problem, advised.advice[name])]


def _rows(problem: Problem, advice: TrainAdvice) -> Iterator[Advice]:
    """A dwell is a wait too, and belongs to the section that follows it."""
    route = advice.route
    stops_m, came_s = route.scheduled_halts_m, route.train.departure_s
    for leg, own, left_s in zip(route.legs, advice.legs, advice.leaving_s(PROMPT), strict=True):
        if (at_m := leg.start_m) in stops_m:
            next_m, track = stops_m[stops_m.index(at_m) + 1], problem.track
            names = route.train.name, place_name(track, at_m), place_name(track, next_m)
        if at_m > route.origin_m or left_s > came_s:
            yield Advice(*names, "wait", at_m, came_s, 0.0, at_m, left_s, 0.0)
        driven = zip(own.instructions, own.followed(PROMPT), own.braking_efforts, strict=True)
        for (action, start_m, end_m, target_mps, pulling), points, braking in driven:
            first, last = points[0], points[-1]
            effort = {"pull": pulling, "brake": braking}.get(action)
            came_s = left_s + last.time_s
            yield Advice(
                *names,
                action,
                start_m,
                left_s + first.time_s,
                target_mps if action == "hold" else first.speed_mps,
                end_m,
                came_s,
                target_mps if action == "brake" else last.speed_mps,
                None if effort is None else round(100 * effort),
                None if action == "coast" else target_mps,
            )
