"""The forward sweep over position, speed and time.

States keep their exact speed and time, so every rule is checked on a run that can be driven. They
are only sorted into cells of speed and time, of which each keeps its most promising state.
"""

from typing import NamedTuple

import numpy as np

from ..planning.prices import LATENESS_PRICE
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
    time, cost = np.array([[route.train.departure_s], [0.0]])
    kinetic, history = route.halt_kinetic[:1], []
    for k in range(len(stages.lengths)):
        source, held = np.arange(len(time)), np.full(len(time), -np.inf)
        if k in timetable.legs:
            source, time, held = _departures(search, k, time, cost, corridor)
            kinetic = kinetic[source]
            late = np.maximum(time - timetable.legs[k].latest_departure_s - on_time_s, 0)
            cost = cost[source] + LATENESS_PRICE * late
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
        waited = held[parent[kept]] if k in timetable.legs else None
        history.append((kinetic, source[parent[kept]].astype(np.int32), waited))

    state, path, departures = 0, [], []
    for kinetic, parents, waited in reversed(history):
        path.append(kinetic[state])
        departures += [] if waited is None else [waited[state]]
        state = parents[state]
    kinetic = np.array([route.halt_kinetic[0], *path[::-1]])
    return Profile(route, stages.grid, kinetic, extra, np.array(departures[::-1]))


def _departures(
    search: Search, k: int, arrival_s: Array, cost: Array, corridor: Corridor | None
) -> tuple[np.ndarray, Array, Array]:
    """The states that leave a halt: the arrival that each comes from, its time, and its hold.

    Each state leaves as soon as it may. The cheapest that is ready may also wait for a later time.
    """
    timetable, leg = search.timetable, search.timetable.legs[k]
    ready = np.maximum(arrival_s + leg.dwell_s, leg.not_before_s)
    later = timetable.departures(k, ready, search.time_cells)
    if corridor and len(later):
        centre = corridor.centre.time_at(leg.start_m, leaving=True)
        later = centre + corridor.time_s * np.linspace(-1, 1, search.time_cells | 1)
    later = later[later > ready.min()]
    cheapest = np.where(ready < later[:, None], cost, np.inf).argmin(axis=1)
    prompt = np.flatnonzero((ready >= timetable.too_soon_s(k)) | (len(later) == 0))
    held = np.append(np.full(len(prompt), -np.inf), later)
    return np.append(prompt, cheapest), np.append(ready[prompt], later), held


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
