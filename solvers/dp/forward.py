"""The forward sweep over position, speed and time.

States keep their exact speed and time, so every rule is checked on a run that can be driven. They
are only sorted into cells of speed and time, of which each keeps its most promising state.
"""

from typing import NamedTuple

import numpy as np

from ..toolkit import Array, Profile
from .priced import CostToGo
from .rules import Separation, Timetable
from .stages import Stages


class Search(NamedTuple):
    stages: Stages
    timetable: Timetable
    separation: Separation
    guide: CostToGo
    speed_cells: int
    time_cells: int


class Corridor(NamedTuple):
    """Search only near an earlier run. `extra_time_s` is the error found in its stages' times."""

    centre: Profile
    time_s: float
    speed_mps: float
    extra_time_s: Array


def best_run(search: Search, on_time_s: float, corridor: Corridor | None = None) -> Profile | None:
    """None if every state meets a dead end. Any state within `on_time_s` counts as on time."""
    stages, timetable, separation = search[:3]
    route = stages.route
    extra = corridor.extra_time_s if corridor else np.zeros(len(stages.lengths))
    kinetic, time, cost = np.array([[route.minimum_kinetic], [route.train.departure_s], [0.0]])
    history = []
    for k in range(len(stages.lengths)):
        if leg := timetable.legs.get(k):
            time = np.maximum(time + leg.dwell_s, leg.not_before_s)
        moves = stages.moves(k, kinetic, separation.cap(k, time))
        arrival = time + moves.duration_s + extra[k]
        alive = np.isfinite(moves.energy) & (arrival <= timetable.hopeless_s[k + 1])
        alive &= ~separation.too_close(k, kinetic, time, moves)
        if corridor:
            alive &= abs(arrival - corridor.centre.time_at(stages.grid[k + 1])) <= corridor.time_s
            off = np.sqrt(2 * moves.kinetic) - corridor.centre.speed_mps[k + 1]
            alive &= abs(off) <= corridor.speed_mps
        if not alive.any():
            return None
        parent = np.nonzero(alive)[1]
        kinetic, time = moves.kinetic[alive], arrival[alive]
        cost = cost[parent] + moves.energy[alive] + timetable.penalty(k + 1, time, on_time_s)
        speed = np.sqrt(2 * kinetic)
        promise = cost + search.guide.at(k + 1, speed, time)
        last = k + 1 == len(stages.lengths)
        kept = promise.argmin(keepdims=True) if last else _survivors(search, speed, time, promise)
        kinetic, time, cost = kinetic[kept], time[kept], cost[kept]
        history.append((kinetic, parent[kept].astype(np.int32)))

    state, path = 0, []
    for kinetic, parents in reversed(history):
        path.append(kinetic[state])
        state = parents[state]
    return Profile(route, stages.grid, np.array([route.minimum_kinetic, *path[::-1]]), extra)


def _survivors(search: Search, speed: Array, time: Array, promise: Array) -> np.ndarray:
    """The best of each cell; and the first and last at each speed, which a later rule may need."""
    by_speed = _cells(speed, search.speed_cells)
    cell = by_speed * search.time_cells + _cells(time, search.time_cells)
    winners = _least_in(cell, promise), _least_in(by_speed, time), _least_in(by_speed, -time)
    return np.unique(np.concatenate(winners))


def _cells(values: Array, count: int) -> np.ndarray:
    return ((values - values.min()) * (count / (np.ptp(values) + 1e-6))).astype(int)


def _least_in(cell: np.ndarray, values: Array) -> np.ndarray:
    least, winner = np.full(cell.max() + 1, np.inf), np.full(cell.max() + 1, -1)
    np.minimum.at(least, cell, values)
    best = np.flatnonzero(values == least[cell])
    winner[cell[best]] = best
    return winner[winner >= 0]
