"""The problem that a reference solves: a run's problem, at that run's own times."""

from collections.abc import Sequence
from math import ceil
from typing import Any

from ...problems import Problem
from ...problems.train import Train

# Running times are rounded to this step, so that similar runs share a reference. A larger step
# saves solves, but leaves more to the first-order correction by the marginal energy.
_TIME_STEP_S = 0.02
_FINE_TIME_STEP_S = 1e-3

# For each train, the changes to its timetable, as in the `easings` of a result row
Changes = Sequence[Sequence[Sequence[Any]]]


def planned_times_s(problem: Problem) -> list[float]:
    return [train.running_time_s for train in problem.trains]


def nearest_on_time_s(problem: Problem, times: Sequence[float]) -> list[float]:
    """For each train, the running time that keeps its timetable and is nearest to the given one."""
    return [
        min(max(time, train.shortest_running_time_s), train.running_time_s)
        for train, time in zip(problem.trains, times, strict=True)
    ]


def rounded_to_steps(problem: Problem, actual: Sequence[float]) -> list[float]:
    planned = planned_times_s(problem)
    steps = [round((time - due) / _TIME_STEP_S) for time, due in zip(actual, planned, strict=True)]
    return [
        round(due + n * _TIME_STEP_S, 3) if n else due
        for due, n in zip(planned, steps, strict=True)
    ]


def rounded_coarsely(problem: Problem, actual: Sequence[float], step_s: float) -> list[float]:
    """Each running time, with its lateness or earliness rounded to whole steps."""
    pairs = zip(actual, nearest_on_time_s(problem, actual), strict=True)
    return [round(due + round((time - due) / step_s) * step_s, 6) for time, due in pairs]


def rounded_up(actual: Sequence[float]) -> list[float]:
    return [round(ceil(time / _FINE_TIME_STEP_S) * _FINE_TIME_STEP_S, 3) for time in actual]


def _changed_keys(train: Train, time_s: float, changes: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """A train's keys, with each change added at its stop, its timing point or else to the train."""
    keys = train.model_dump()
    keys.update(running_time_s=time_s, earliest_arrival_s=None)
    if train.shortest_running_time_s < train.running_time_s:
        keys["earliest_arrival_s"] = min(train.shortest_running_time_s, time_s)
        keys["running_time_s"] = max(train.running_time_s, time_s)
    places = {place["position_m"]: place for place in (*keys["stops"], *keys["timing_points"])}
    for position_m, key, change in changes:
        holder = places.get(position_m, keys)
        holder[key] = round(holder[key] + change, 6)
    # A train's times count from its departure. If that moves, they are to stay on the clock.
    if delay_s := keys["departure_s"] - train.departure_s:
        unmoved = Train.model_validate(keys | {"departure_s": train.departure_s})
        return unmoved.leaving_later(delay_s).model_dump()
    return keys


def retimed(problem: Problem, times: Sequence[float], changes: Changes) -> Problem:
    """The problem at other running `times`, with `changes` to its timetable.

    The times count from the departures of `problem`. An arrival window stays, and is widened if
    the time lies outside it. Name and tolerances are reset, so that more runs share the result.
    """
    trains = [_changed_keys(*each) for each in zip(problem.trains, times, changes, strict=True)]
    kept = {key: value for key, value in problem if key not in ("description", "tolerances")}
    return Problem.model_validate(kept | {"name": "reference", "trains": trains})
