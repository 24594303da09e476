"""The signalling constraints at the follower's grid points (sections 4 and 5 of the paper)."""

from itertools import pairwise

import numpy as np

from ....problems.base import SAME_PLACE_M
from ....problems.signalling.constraints import Constraints, Gate, Headway, Release
from ..model import SettledTrain
from .model import EqualIntervalTrain

TrainAhead = EqualIntervalTrain | SettledTrain

# The set S_α of [43]
_ALPHAS = [tenths / 10 for tenths in range(1, 10)]


def add_signalling(constraints: Constraints, ahead: TrainAhead, train: EqualIntervalTrain) -> None:
    releases, headways, gates = constraints
    for release in releases:
        _add_release(release, ahead, train)
    for headway in headways:
        _add_headway(headway, ahead, train)
    for gate in gates:
        _add_gate(gate, ahead, train)


def _add_release(release: Release, ahead: TrainAhead, train: EqualIntervalTrain) -> None:
    """[30-37]. At each point under the cap, δ = 1 unless the cap has lifted when the train passes.

    Beyond the cap's last corner the signal is red, which a Gate states.
    """
    block, grid, highest = train.block, train.grid, train.fits.kinetic[:, -1]
    caps = release.cap(grid)
    nodes = np.flatnonzero((caps < highest) & (grid <= release.corners_m[-1] + SAME_PLACE_M))
    lifts = ahead.time_at(release.ahead_m) + release.delay_s
    if isinstance(ahead, EqualIntervalTrain):
        latest_s = float(np.interp(release.ahead_m, ahead.grid, ahead.latest_s)) + release.delay_s
    else:
        latest_s = lifts
    held = {k: block.choice.add() for k in nodes.tolist() if train.earliest_s[k] < latest_s}
    for k, binary in held.items():
        room, wait_s = float(highest[k] - caps[k]), float(latest_s - train.earliest_s[k])
        block.rules.add(block.kinetic[k] <= float(caps[k]) + room * (1 - binary))  # [33-35]
        block.rules.add(block.time[k] >= lifts - wait_s * binary)  # [36]
    for earlier, later in pairwise(held.values()):
        block.rules.add(later <= earlier)  # A cap that has lifted stays lifted, as in [32].


def _add_headway(headway: Headway, ahead: TrainAhead, train: EqualIntervalTrain) -> None:
    """[31] and [40] at the points, with the gap fitted as in [48-49], and [43] between them."""
    grid, add = train.grid, train.block.rules.add
    there = grid + headway.distance_m
    covered = headway.covers(grid, leaving=True) | headway.covers(grid, leaving=False)
    # The latest time at which the train ahead may have passed, for each point
    due = {
        k: train.block.time[k] - train.piecewise(train.fits.values(headway.gap_s, k), k)
        if headway.gap_varies
        else train.block.time[k] - headway.fixed_s
        for k in np.flatnonzero(covered & (there >= ahead.route.origin_m)).tolist()
    }
    for k, latest in due.items():
        add(latest >= ahead.time_at(there[k]))
    # If both trains are planned together, both sides are affine and the points suffice.
    if headway.gap_varies and isinstance(ahead, SettledTrain):
        for k, following in pairwise(due):
            for alpha in _ALPHAS:
                passed = ahead.time_at((1 - alpha) * there[k] + alpha * there[following])
                add((1 - alpha) * due[k] + alpha * due[following] >= passed)


def _add_gate(gate: Gate, ahead: TrainAhead, train: EqualIntervalTrain) -> None:
    """Red signals, and the platform of [41]. A gate off the grid holds at the next point."""
    node = min(
        int(np.searchsorted(train.grid, gate.position_m - SAME_PLACE_M)), len(train.grid) - 1
    )
    train.block.rules.add(train.block.time[node] >= ahead.time_at(gate.ahead_m) + gate.gap_s)
