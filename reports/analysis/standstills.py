"""Where a train stands still, and whether the timetable asks for it."""

from dataclasses import dataclass

import numpy as np

from ...problems import Train, Trajectory
from ...problems.base import SAME_PLACE_M

# A shorter time at one position is rounding, not a standstill.
_SHORTEST_S = 0.05


@dataclass(frozen=True)
class Standstill:
    """A dwell is the time that a stop asks for. Any other time at rest is a wait."""

    position_m: float
    start_s: float
    end_s: float
    is_dwell: bool


def standstills(train: Train, run: Trajectory) -> list[Standstill]:
    """In order of time. A train that stays at a stop beyond its dwell has a dwell and a wait."""
    places, first, samples = np.unique(run.position_m, return_index=True, return_counts=True)
    arrivals, departures = run.time_s[first], run.time_s[first + samples - 1]
    found = []
    for k in np.flatnonzero(departures - arrivals > _SHORTEST_S):
        place, start, end = float(places[k]), float(arrivals[k]), float(departures[k])
        dwell = sum(s.dwell_s for s in train.stops if abs(s.position_m - place) <= SAME_PLACE_M)
        ready = min(start + dwell, end)
        found += [Standstill(place, start, ready, True), Standstill(place, ready, end, False)]
    return [one for one in found if one.end_s - one.start_s > _SHORTEST_S]
