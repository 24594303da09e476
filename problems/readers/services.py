"""Regular services, and the order in which the trains of a timetable run."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..limits import MAX_TRAINS
from ..train import Train
from .file_keys import Repeat
from .problem_source import ProblemSource


def with_repeats(
    file: ProblemSource, trains: Sequence[Train], repeats: Mapping[int, Repeat], length_m: float
) -> list[Train]:
    """Replace each train that repeats by its copies. `repeats` goes by the index of the train."""
    count = len(trains) + sum(repeat.count - 1 for repeat in repeats.values())
    if count > MAX_TRAINS:
        cause = f"makes {count} trains in all, but the limit is {MAX_TRAINS}"
        raise file.error(("train", max(repeats), "repeat"), cause)
    copies = [
        copy
        for index, train in enumerate(trains)
        for copy in (_copies(train, repeats[index]) if index in repeats else [train])
    ]
    return in_timetable_order(copies, length_m)


def _copies(train: Train, repeat: Repeat) -> Iterator[Train]:
    for index in range(repeat.count):
        departure_s = round(train.departure_s + index * repeat.every_s, 6)
        name = f"{train.name}-{index + 1}"
        yield train.model_copy(update={"name": name, "departure_s": departure_s})


def in_timetable_order(trains: Sequence[Train], length_m: float) -> list[Train]:
    """List each train after those that are due before it where their runs first meet."""
    waiting = sorted(range(len(trains)), key=lambda index: trains[index].departure_s)
    origins_m = np.array([train.origin_m for train in trains])
    departures_s = np.array([train.departure_s for train in trains])
    ahead: list[set[int]] = [set() for _ in trains]
    for index, train in enumerate(trains):
        places_m, times_s = _due_times(train, length_m)
        is_earlier = np.interp(origins_m, places_m, times_s) < departures_s
        joins = (train.origin_m < origins_m) & (origins_m < places_m[-1])
        ahead[index].update(np.flatnonzero(joins & ~is_earlier).tolist())
        alongside = (origins_m == train.origin_m) & is_earlier
        for other in np.flatnonzero((joins & is_earlier) | alongside).tolist():
            ahead[other].add(index)
    order = []
    while waiting:
        order.append(next((k for k in waiting if ahead[k].isdisjoint(waiting)), waiting[0]))
        waiting.remove(order[-1])
    return [trains[index] for index in order]


def _due_times(train: Train, length_m: float) -> tuple[list[float], list[float]]:
    """The places that have a time in the train's timetable, and those times on the clock."""
    due = {train.origin_m: 0.0, train.destination_m or length_m: train.running_time_s}
    for stop in train.stops:
        if time_s := stop.earliest_departure_s or stop.latest_arrival_s:
            due[stop.position_m] = time_s
    for point in train.timing_points:
        if time_s := point.earliest_s or point.latest_s:
            due[point.position_m] = time_s
    return sorted(due), [train.departure_s + due[place_m] for place_m in sorted(due)]
