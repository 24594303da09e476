"""Finds the trains that differ only in their name and departure, so that work is done once."""

from collections.abc import Hashable, Iterable, Sequence
from operator import ge
from typing import Any, NamedTuple, Self

import numpy as np

from .train import Train

# Clock times are read to a microsecond, so equal times in a timetable can differ by a few of those.
_SAME_TIME_S = 1e-5
# Intervals between trains that agree to this many decimals of a second are the same.
_INTERVAL_DECIMALS = 7


def first_like(trains: Sequence[Train], within_s: float = _SAME_TIME_S) -> list[int]:
    """For each train of one problem, the index of the first that is like it, which may be its own.

    Like trains have the same stock, places and speeds. Their times, which count from their own
    departures, differ from those of the first by no more than `within_s`.
    """
    firsts: dict[Hashable, dict[int, np.ndarray]] = {}
    found = []
    for index, train in enumerate(trains):
        values = _values(train)
        times_s = np.array([value for key, value in values if key.endswith("_s")])
        rest = tuple(key if key.endswith("_s") else (key, value) for key, value in values)
        known = firsts.setdefault(rest, {})
        like = (k for k, other_s in known.items() if abs(other_s - times_s).max() <= within_s)
        found.append(next(like, index))
        known.setdefault(found[-1], times_s)
    return found


def _values(train: Train) -> list[tuple[str, Any]]:
    """Every key that is set, so that a key added to the timetable tells trains apart at once."""
    return [
        (key, value)
        for part in (train, *train.stops, *train.timing_points)
        for key, value in vars(part).items()
        if value is not None and key not in ("name", "departure_s", "stops", "timing_points")
    ]


def loosest(trains: Sequence[Train]) -> Train:
    """The first of some like trains, with bounds on time that allow what any of them may do."""

    def widened(parts: Sequence[Any]) -> Any:
        times_s = {
            key: (max if key.startswith(("latest", "running")) else min)(
                getattr(part, key) for part in parts
            )
            for key, value in parts[0]
            if key.endswith("_s") and key != "departure_s" and value is not None
        }
        return parts[0].model_copy(update=times_s)

    places = {
        key: tuple(map(widened, zip(*(getattr(train, key) for train in trains), strict=True)))
        for key in ("stops", "timing_points")
    }
    return widened(trains).model_copy(update=places)


class Situation(NamedTuple):
    """A train behind some others, wherever in the day that is.

    `runs` stands for the runs of them all, without their departures. `intervals_s` has the time by
    which the train leaves after each of the others.
    """

    runs: Hashable
    intervals_s: tuple[float, ...] = ()

    @classmethod
    def of(cls, runs: Iterable[Hashable], intervals_s: Iterable[float]) -> Self:
        return cls(tuple(runs), tuple(round(each, _INTERVAL_DECIMALS) for each in intervals_s))


class ClearSituations:
    """Those in which a train keeps a signalling rule. It then does at longer intervals too."""

    def __init__(self) -> None:
        self._intervals_s: dict[Hashable, list[tuple[float, ...]]] = {}

    def add(self, situation: Situation) -> None:
        self._intervals_s.setdefault(situation.runs, []).append(situation.intervals_s)

    def __contains__(self, situation: Situation) -> bool:
        known_s = self._intervals_s.get(situation.runs, [])
        return any(all(map(ge, situation.intervals_s, clear_s)) for clear_s in known_s)
