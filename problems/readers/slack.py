"""Warns of times that leave a train absurdly long, as seconds since midnight do at a stop."""

from collections.abc import Iterator
from contextlib import suppress
from math import inf

from ..clock import format_clock_time
from ..errors import InfeasibleError
from ..physics.running_time import minimum_running_time_s
from ..problem import Problem
from ..route import build_route
from ..train import Stop, TimingPoint, Train
from .clock_keys import is_moment
from .problem_source import ProblemSource

# Real timetables allow 5 to 30 % over the minimum running time, and studies seldom twice that time.
_ABSURD_FACTOR = 4
# A short run may well be given a few minutes to spare.
_LEAST_ABSURD_SLACK_S = 600


def warn_of_absurd_times(file: ProblemSource, problem: Problem) -> None:
    """Warn only of the first train with each kind of slip, as any others have usually copied it."""
    too_long = next(_too_long(problem), None)
    for index, train in enumerate(problem.trains):
        is_too_long = too_long is not None and too_long[0] == index
        remark = next(_since_midnight(train, is_too_long), None)
        if remark and not file.is_from_another_file(("train", index)):
            file.warn(("train", index), remark)
            break
    if too_long:
        index, minimum_s = too_long
        file.warn(("train", index, "running_time_s"), _slack(problem.trains[index], minimum_s))


def _is_absurd(time_s: float, needed_s: float) -> bool:
    return time_s > max(_ABSURD_FACTOR * needed_s, needed_s + _LEAST_ABSURD_SLACK_S)


def _too_long(problem: Problem) -> Iterator[tuple[int, float]]:
    """The index and the minimum running time of each train with absurd slack."""
    track, minimum_s = problem.track, dict[object, float]()
    for index, train in enumerate(problem.trains):
        stock, end_m = problem.stock[train.stock], train.destination_m or track.length_m
        dwells = tuple((stop.position_m, stop.dwell_s) for stop in train.stops)
        # A bound from the top speed spares most trains the flat-out run.
        bound_s = (end_m - train.origin_m) / stock.max_speed_mps + sum(s for _, s in dwells)
        if not _is_absurd(train.running_time_s, bound_s):
            continue
        run = train.stock, train.max_speed_mps, train.origin_m, end_m, dwells
        if run not in minimum_s:
            minimum_s[run] = inf
            with suppress(InfeasibleError):
                route = build_route(track, stock, train, problem.minimum_speed_mps)
                minimum_s[run] = minimum_running_time_s(route)
        if _is_absurd(train.running_time_s, minimum_s[run]):
            yield index, minimum_s[run]


def _slack(train: Train, minimum_s: float) -> str:
    time_s = train.running_time_s
    remark = (
        f"{time_s:g} s leaves {100 * (time_s / minimum_s - 1):,.0f} % of slack over the minimum "
        f"running time of {minimum_s:.0f} s"
    )
    if minimum_s <= time_s - train.departure_s <= _ABSURD_FACTOR * minimum_s:
        arrival = format_clock_time(time_s)
        return f'{remark}; is it the time of arrival? If so, write arrival_s = "{arrival}"'
    return f"{remark}; are the train's times right?"


def _since_midnight(train: Train, is_too_long: bool) -> Iterator[str]:
    """Times on the way that make sense on the problem's clock, and none from the departure."""
    places: list[Stop | TimingPoint] = [*train.stops, *train.timing_points]
    for place in places:
        for key, time_s in place:
            if not is_moment(key) or time_s is None:
                continue
            fits_the_clock = 0 < time_s - train.departure_s < min(time_s, train.running_time_s)
            is_odd = is_too_long or time_s > train.running_time_s
            if (fits_the_clock and is_odd) or _is_absurd(time_s, train.running_time_s):
                yield (
                    f"{key} = {time_s:g} at {place.position_m:g} m counts from the train's "
                    "departure; is it in seconds since midnight? If so, write "
                    f'"{format_clock_time(time_s)}"'
                )
