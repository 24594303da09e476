"""What a logger did to a run: how finely it rounded the values, and how much noise it added."""

import numpy as np

from ..base import Array
from ..readers.units import SPEED

# A lower speed is what a simulation leaves of zero.
AT_REST_MPS = 1e-3
# Points no further apart are samples of a run. Others are corners that their author chose.
LONGEST_SAMPLE_S = 2.001
# Even a plan that is sampled only once a second seldom scatters this much.
_MEASURED_NOISE_MPS = 0.04
_DECIMAL_STEPS = (1.0, 0.5, 0.1, 0.05, 0.01, 0.001)
# Whole miles per hour are the coarsest that a logger records.
_COARSEST_MPS = 0.45
# Fewer values than this may all be round by design.
_FEWEST_VALUES = 10
# A row of equal rounded values says no more than this many values with errors of their own.
_MOST_OF_A_ROW = 3
# A time that is extrapolated from two samples may be wrong by this much.
_TIME_DOUBT_S = 0.1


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


def rounding_noise(resolution: float) -> float:
    """The standard deviation of the error that rounding to this step makes."""
    return float(resolution / np.sqrt(12))


def independent_shares(values: Array) -> Array:
    """How much each sample counts. Without this, a slow rounded ramp would be fitted as stairs."""
    row = np.cumsum(np.diff(values, prepend=np.nan) != 0)
    return np.minimum(_MOST_OF_A_ROW / np.bincount(row)[row], 1.0)


def scatter_mps(time_s: Array, speed_mps: Array) -> float:
    """The standard deviation of the noise, from how far samples lie off their neighbours' chord.

    A switch of the force also takes a sample off that chord, so the furthest are left out.
    """
    moving = np.flatnonzero(np.minimum(speed_mps[:-2], speed_mps[2:]) > 0)
    moving = moving[time_s[moving + 2] > time_s[moving]]
    if len(moving) < _FEWEST_VALUES:
        return 0.0
    share = np.diff(time_s)[moving] / (time_s[moving + 2] - time_s[moving])
    chord = (1 - share) * speed_mps[moving] + share * speed_mps[moving + 2]
    off = np.sort(abs(speed_mps[moving + 1] - chord) / np.sqrt(1 + share**2 + (1 - share) ** 2))
    # The smaller 80 % of normal errors have 0.66 times the standard deviation of all.
    return float(np.sqrt(np.mean(off[: int(0.8 * len(off))] ** 2)) / 0.66)


def looks_measured(time_s: Array, speed_mps: Array) -> bool:
    """Whether speeds are as coarse or as noisy as those of a real train's recorder."""
    if len(time_s) < 3 or np.median(np.diff(time_s)) > LONGEST_SAMPLE_S:
        return False
    rounding_mps = rounding_noise(speed_resolution_mps(speed_mps))
    return max(rounding_mps, scatter_mps(time_s, speed_mps)) > _MEASURED_NOISE_MPS


def spans(mask: np.ndarray) -> list[tuple[int, int]]:
    """For each unbroken row of true values, the index of its first and the index after its last."""
    edges = np.flatnonzero(np.diff(np.pad(mask.astype(int), 1))).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def hidden_stands(time_s: Array, speed_mps: Array, floor_mps: float) -> tuple[np.ndarray, Array]:
    """Where a train must have stood between two samples: the later one's index, and the time.

    That is so if its braking before and its start after leave it no time above the minimum speed.
    """
    steps_s = np.diff(time_s)
    slope = np.diff(speed_mps) / steps_s
    k = 1 + np.flatnonzero((slope[:-2] < 0) & (slope[2:] > 0))
    slow_s = time_s[k] + (speed_mps[k] - floor_mps) / -slope[k - 1]
    leaves_s = time_s[k + 1] - (speed_mps[k + 1] - floor_mps) / slope[k + 1]
    stand_s = (slow_s + leaves_s) / 2
    stands = (slow_s < leaves_s + _TIME_DOUBT_S) & (time_s[k] < stand_s) & (stand_s < time_s[k + 1])
    stands &= np.minimum(speed_mps[k], speed_mps[k + 1]) > floor_mps + AT_REST_MPS
    return k[stands] + 1, stand_s[stands]


def distance_m(time_s: Array, speed_mps: Array) -> Array:
    """The distance covered up to each point."""
    return np.append(0.0, np.cumsum(np.diff(time_s) * (speed_mps[1:] + speed_mps[:-1]) / 2))
