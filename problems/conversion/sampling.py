"""Undoes what a logger does to a run: it rounds the values, and misses the corners between them."""

from itertools import pairwise

import numpy as np

from ..base import Array
from ..readers.units import SPEED

# Points no further apart are samples of a run. Others are corners that their author chose.
LONGEST_SAMPLE_S = 2.0
_DECIMAL_STEPS = (1.0, 0.5, 0.1, 0.05, 0.01, 0.001)
# Whole miles per hour are the coarsest that a logger records.
_COARSEST_MPS = 0.45
# Fewer values than this may all be round by design.
_FEWEST_VALUES = 10
# Unrounded speeds are thinned to within this. More gives fewer points, and less exact forces.
_THINNING_MPS = 1e-4
# A smaller rise in acceleration from one sample to the next but one is a curve, not a corner.
_CORNER_MPS2 = 0.2
# A logger's steps in time may differ by this share.
_JITTER = 0.1


def speed_resolution_mps(speed_mps: Array) -> float:
    """The step to which these speeds were rounded, in any usual unit; 0 if there is none."""
    steps = {float(unit) * step for unit in SPEED.values() for step in _DECIMAL_STEPS}
    return _resolution(speed_mps, [step for step in steps if step <= _COARSEST_MPS])


def position_resolution_m(position_m: Array) -> float:
    return _resolution(position_m, list(_DECIMAL_STEPS))


def _resolution(values: Array, steps: list[float]) -> float:
    distinct = np.unique(values)
    if len(distinct) < _FEWEST_VALUES:
        return 0.0
    fitting = [s for s in steps if np.abs(distinct / s - np.round(distinct / s)).max() < 0.02]
    return max(fitting, default=0.0)


def without_rounding(time_s: Array, values: Array, resolution: float) -> tuple[np.ndarray, Array]:
    """The indices of the corners of a polyline through rounded samples, and its values there.

    Followed as they stand, the steps of a rounded coasting curve would be traction and braking in
    turn. The least-squares polyline has no such steps, and covers the same distance.
    """
    corners = _corners(time_s, values, max(resolution, _THINNING_MPS))
    own = values[corners]
    if not resolution or len(corners) == len(values):
        return corners, own
    from scipy.interpolate import make_lsq_spline

    knots = time_s[np.concatenate([[0], corners, [-1]])]
    fitted = make_lsq_spline(time_s, values, knots, k=1, w=np.sqrt(np.gradient(time_s))).c
    # A fit overshoots at a corner, and must not invent a peak that no sample shows.
    peaks = np.maximum.reduceat(values, corners)
    highest = np.maximum(
        np.maximum(peaks, np.append(own[0], peaks[:-1])), np.append(own[1:], own[-1])
    )
    return corners, np.clip(fitted, own - resolution, np.minimum(own + resolution, highest))


def _corners(time_s: Array, values: Array, tolerance: float) -> np.ndarray:
    """Douglas and Peucker's simplification, which here keeps both ends of every long interval."""
    sparse = np.flatnonzero(np.diff(time_s) > LONGEST_SAMPLE_S)
    kept = np.unique([0, len(values) - 1, *sparse, *(sparse + 1)]).tolist()
    waiting = list(pairwise(kept))
    while waiting:
        first, last = waiting.pop()
        if last - first > 1:
            chord = np.interp(time_s[first:last], time_s[[first, last]], values[[first, last]])
            off = np.abs(values[first:last] - chord)
            if off.max() > tolerance * (1 + 1e-6):
                kept.append(middle := first + int(off.argmax()))
                waiting += [(first, middle), (middle, last)]
    return np.sort(kept)


def with_braking_ends(time_s: Array, speed_mps: Array, sampled_s: Array) -> tuple[Array, Array]:
    """Restore each corner of a polyline at which the acceleration rose between two samples.

    The chord across such a corner lies above the run, and so above a limit that the run braked for.
    The corner is where the lines before and after it meet. Only samples at an even rate, whose
    times are `sampled_s`, are taken to have missed one.
    """
    duration = np.diff(time_s)
    slope = np.diff(speed_mps) / duration
    before, own, after = slope[:-2], slope[1:-1], slope[2:]
    rise = after - before
    is_cut = (before < own) & (own < after) & (rise > _CORNER_MPS2)
    is_cut &= duration[1:-1] <= LONGEST_SAMPLE_S
    gaps, row = np.diff(sampled_s), np.searchsorted(sampled_s, time_s[1:-2])
    for beside in (-1, 0, 1):
        is_cut &= np.isclose(gaps[row + beside], duration[1:-1], rtol=_JITTER)
    # Of two neighbours, only the one with the greater rise can hold the corner.
    score = np.pad(rise * is_cut, 1)
    step = 1 + np.flatnonzero(is_cut & (rise > score[:-2]) & (rise >= score[2:]))
    elapsed = duration[step] * (slope[step + 1] - slope[step]) / rise[step - 1]
    lowest = speed_mps[step] + slope[step - 1] * elapsed
    usable = (lowest > 0) & (elapsed > 1e-6) & (elapsed < duration[step] - 1e-6)
    step, elapsed, lowest = step[usable], elapsed[usable], lowest[usable]
    return np.insert(time_s, step + 1, time_s[step] + elapsed), np.insert(
        speed_mps, step + 1, lowest
    )


def distance_m(time_s: Array, speed_mps: Array) -> Array:
    """The distance covered up to each point."""
    return np.append(0.0, np.cumsum(np.diff(time_s) * (speed_mps[1:] + speed_mps[:-1]) / 2))


def distance_doubt_m(time_s: Array, speed_mps: Array, resolution_mps: float) -> float:
    """How far the true distance may be from that of these samples.

    A corner missed within a sample step h costs up to Δa h²/8, and a start or a stop counts as one.
    """
    duration = np.diff(time_s)
    sampled = duration[duration <= LONGEST_SAMPLE_S]
    if not len(sampled):
        return 0.0
    corners, fitted = without_rounding(time_s, speed_mps, resolution_mps)
    slope = np.diff(fitted) / np.diff(time_s[corners])
    turning_mps2 = np.abs(np.diff(np.pad(np.clip(slope, -2, 2), 1))).sum()
    return float(turning_mps2 * sampled.max() ** 2 / 8 + resolution_mps / 2 * sampled.sum())
