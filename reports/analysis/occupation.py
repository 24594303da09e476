"""The stretch of line that a train claims over time: its braking reach and its blocking times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from ...problems import Problem, Route, Trajectory
from ...problems.base import SAME_PLACE_M, Array
from ...problems.driving import StepTable
from ...problems.driving.conflicts import first_over_cap_m
from ...problems.signalling.following import terminal_hold_s
from .selection import with_samples


@runtime_checkable
class BrakingSupervision(Protocol):
    """A signalling system under which a train must be able to stop short of the tail ahead."""

    release_time_s: float

    def stopping_reach_m(self, speed_mps: Array) -> Array: ...


@dataclass(frozen=True)
class BlockingTime:
    """The time for which one train needs a block to itself. Blocks count from 0."""

    block: int
    start_s: float
    end_s: float


def on_the_line(run: Trajectory) -> Trajectory:
    """The run from the moment that it leaves. A train that waits at its origin claims nothing."""
    leaves = int(np.searchsorted(run.position_m, run.position_m[0], side="right")) - 1
    return with_samples(run, slice(leaves, None))


def platform_holds_s(problem: Problem, routes: Sequence[Route]) -> list[float]:
    """How long each train stays in the way after its last arrival, if a later one stops there."""
    dwell_s = problem.signalling.terminal_dwell_s if problem.signalling else 0.0
    return [
        max((terminal_hold_s(ahead, later, dwell_s) for later in routes[k + 1 :]), default=0.0)
        for k, ahead in enumerate(routes)
    ]


def braking_reach_m(signalling: BrakingSupervision, route: Route, run: Trajectory) -> Array:
    """For each sample, the place up to which the train needs authority.

    A halt limits it, but a destination that the train passes at speed does not.
    """
    halts = np.array([*filter(route.stops_at, route.halts_m[1:]), np.inf])
    upcoming = np.searchsorted(halts, run.position_m - SAME_PLACE_M)
    reach = run.position_m + signalling.stopping_reach_m(run.speed_mps)
    return np.minimum(reach, halts[upcoming])


def blocking_times(
    problem: Problem, route: Route, run: Trajectory, hold_s: float = 0.0
) -> list[BlockingTime]:
    """From when the train would have to brake for a block, until it frees it for the next train."""
    signalling = problem.signalling
    if signalling is None or not len(signalling.edges_m):
        return []
    run = on_the_line(run)
    if isinstance(signalling, BrakingSupervision):
        return list(_under_supervision(signalling, signalling.edges_m, route, run, hold_s))
    # The caps that this train would impose on one just like it tell when it needs each block.
    forgiven_mps = np.maximum(run.speed_mps - problem.tolerances.overspeed_mps, 0.0)
    steps, found = StepTable.through(run.position_m, run.time_s, forgiven_mps), []
    for release in signalling.constraints(route, route, braking=False).releases:
        signal_m = release.corners_m[-1]
        needed_m = min(first_over_cap_m(release, steps, signal_m).item(), signal_m)
        if needed_m < run.position_m[-1]:
            start = _passes_s(run.position_m, run.time_s, needed_m)
            end = _passes_s(run.position_m, run.time_s, release.ahead_m)
            block = int(np.searchsorted(signalling.edges_m, signal_m))
            found.append(BlockingTime(block, start, end + release.delay_s))
    return found


def _under_supervision(
    signalling: BrakingSupervision, edges_m: Array, route: Route, run: Trajectory, hold_s: float
) -> Iterator[BlockingTime]:
    reach = np.maximum.accumulate(braking_reach_m(signalling, route, run))
    tail = run.position_m - route.stock.length_m
    for block in np.flatnonzero((edges_m[1:] > tail[0]) & (edges_m[:-1] < reach[-1])):
        cleared = _passes_s(tail, run.time_s, edges_m[block + 1])
        if tail[-1] <= edges_m[block + 1]:
            cleared += hold_s
        start = _passes_s(reach, run.time_s, edges_m[block])
        yield BlockingTime(int(block), start, cleared + signalling.release_time_s)


def _passes_s(position_m: Array, time_s: Array, place_m: float) -> float:
    """When a position that never falls moves beyond a place, or the last time if it does not."""
    beyond = int(np.searchsorted(position_m, place_m, side="right"))
    around = slice(max(beyond - 1, 0), beyond + 1)
    return float(np.interp(place_m, position_m[around], time_s[around]))
