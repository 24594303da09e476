"""Gaps in a log: how much they may hide, and a run that covers a known distance in one."""

import numpy as np

from ..base import Array
from ..physics.formulary import interval_time
from ..physics.stretches import Stretches
from ..route import Route
from .recording import Recorder, Recording

# A gap lasts longer than this many of the recorder's steps, and longer than these seconds.
_GAP_STEPS, _GAP_S = 2.5, 4.0
# The rate at which a train is taken to pull or brake in a gap, if it can and needs no more
_USUAL_MPS2 = 0.8
# A gap is filled on a grid of this many places, with the best of this many runs.
_POINTS = 400


def unseen_s(movement: Recording) -> Array:
    """For how long the train moved in each step. Next to a standstill, that is its braking time."""
    steps_s, ends = (
        np.diff(movement.time_s),
        np.array([movement.speed_mps[:-1], movement.speed_mps[1:]]),
    )
    return np.where(ends.all(axis=0), steps_s, np.minimum(steps_s, ends.max(axis=0) / _USUAL_MPS2))


def gaps_of(movement: Recording, recorder: Recorder) -> list[int]:
    """The indices of the samples after which a gap comes."""
    is_gap = unseen_s(movement) > max(_GAP_STEPS * recorder.step_s, _GAP_S)
    return np.flatnonzero(is_gap).tolist()


def could_hide_a_stand(movement: Recording, row: int) -> bool:
    speeds, duration_s = movement.speed_mps[row : row + 2], np.diff(movement.time_s)[row]
    return bool(speeds.all() and speeds.sum() < 1.5 * _USUAL_MPS2 * duration_s)


def filled(route: Route, movement: Recording, row: int, ends_m: Array, scale: float) -> Recording:
    """The movement with samples in a gap, which is known to run between the places `ends_m`.

    The train pulls or brakes, coasts, and pulls or brakes again. It does so no faster than it must
    to fill the gap. `scale` turns the log's speeds into true ones.
    """
    start_s, end_s = movement.time_s[row : row + 2]
    speeds = scale * movement.speed_mps[row : row + 2]
    position_m = np.linspace(ends_m[0], ends_m[1], _POINTS)
    runs = _runs_between(route, position_m, *speeds)
    elapsed = interval_time(np.diff(position_m), runs[:, :-1], runs[:, 1:]).cumsum(axis=1)
    slowest = min(int(np.sum(elapsed[:, -1] > end_s - start_s)), _POINTS - 1)
    stretch = (end_s - start_s) / elapsed[slowest, -1]
    # Beside a standstill, the train stands for the time that is left.
    time_s = np.append(0.0, elapsed[slowest]) * (stretch if speeds.all() else min(stretch, 1.0))
    time_s += start_s if speeds[0] else end_s - time_s[-1]
    added_s = np.linspace(time_s[0], time_s[-1], min(int(np.ptp(time_s)), _POINTS) + 2)[1:-1]
    return movement.with_samples(added_s, np.interp(added_s, time_s, runs[slowest]) / scale)


def _runs_between(route: Route, position_m: Array, first_mps: float, last_mps: float) -> Array:
    """Rows of speeds at these positions, from the slowest run on. Each coasts on its own curve."""
    first, last, covered_m = first_mps**2 / 2, last_mps**2 / 2, position_m - position_m[0]
    line = Stretches.between(route, position_m.clip(route.origin_m, route.destination_m))
    top_mps, inertia_kg = np.array(max(first_mps, last_mps)), route.stock.inertia_kg
    efforts = abs(np.mean(line.force_range_n(top_mps / 2), axis=1)) / inertia_kg
    needed = np.array([first - last, last - first]) / covered_m[-1]
    braking, pulling = np.maximum(np.minimum(efforts, _USUAL_MPS2), needed)
    lowest = np.maximum(first - braking * covered_m, last - pulling * covered_m[::-1])
    highest = np.minimum(first + pulling * covered_m, last + braking * covered_m[::-1])
    lost = np.append(0.0, np.cumsum(line.resistance_n(top_mps) * np.diff(position_m))) / inertia_kg
    # With a standstill at one end, the slowest run coasts from or to the speed at the other.
    least = lost.min() if first and last else first or last + lost[-1]
    levels = np.linspace(least, max((highest + lost).max(), least), _POINTS)
    kinetic = np.minimum(np.maximum(levels[:, None] - lost, lowest), highest)
    return np.sqrt(2 * np.maximum(kinetic, route.minimum_kinetic))
