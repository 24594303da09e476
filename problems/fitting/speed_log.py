"""The samples of one movement, and when that movement begins and ends."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..base import Array
from .sampling import AT_REST_MPS, distance_m, independent_shares

# No log counts as more exact than this, which is about the error of the fit's own integration.
LEAST_NOISE_MPS = 3e-4
# Positions say what happened within a step only if most of them agree with the speeds this well.
_AGREEMENT_M = 0.01
# A fit that misses a speed by less than this, beside the noise, is taken to pass through it.
_THROUGH_ZERO_MPS, _NEARLY_MPS = 0.02, 0.1


@dataclass(frozen=True, eq=False)
class SpeedLog:
    """The speeds have errors with the standard deviation `noise_mps`.

    The movement lies within `span_s`, and `rests` says whether the train stood at each end of that.
    Between two samples for which `is_straight` is true, the acceleration is known to be constant.
    `steps_m` are the distances between the samples, if the log has exact positions.
    `from_rest` is false for a run of the model, which leaves its halts at the minimum speed.
    """

    time_s: Array
    speed_mps: Array
    noise_mps: float
    span_s: tuple[float, float]
    rests: tuple[bool, bool]
    is_straight: np.ndarray
    steps_m: Array | None
    from_rest: bool = False

    @classmethod
    def of(
        cls,
        time_s: Array,
        speed_mps: Array,
        noise_mps: float,
        is_straight: np.ndarray,
        position_m: Array | None = None,
    ) -> Self:
        """A sample at rest shows that the train stood then, but not when it stopped or left."""
        first, last = (speed_mps[[0, -1]] == 0) & ~is_straight[[0, -1]] & (len(time_s) > 3)
        rows, steps_m = slice(int(first), -1 if last else None), None
        if position_m is not None and noise_mps <= LEAST_NOISE_MPS:
            apart_m = abs(np.diff(position_m - distance_m(time_s, speed_mps)))
            steps_m = (
                np.diff(position_m[rows]) if np.quantile(apart_m, 0.7) < _AGREEMENT_M else None
            )
        ends = (time_s[0], time_s[-1]), (bool(first), bool(last))
        return cls(time_s[rows], speed_mps[rows], noise_mps, *ends, is_straight[rows], steps_m)

    @cached_property
    def weight(self) -> Array:
        """For each sample, one over the variance of its error."""
        return independent_shares(self.speed_mps) / max(self.noise_mps, LEAST_NOISE_MPS) ** 2

    def between_standstills(
        self, time: Array, speed: Array, floor_mps: float
    ) -> tuple[Array, Array]:
        """A curve over the span, cut where it falls to the minimum speed beyond the samples."""
        time, speed = self._up_to_the_end(time, speed, self.time_s[-1], self.rests[1], floor_mps)
        backwards = -time[::-1], speed[::-1]
        time, speed = self._up_to_the_end(*backwards, -self.time_s[0], self.rests[0], floor_mps)
        least_mps = np.pad(np.full(len(time) - 2, AT_REST_MPS), 1)
        return -time[::-1], np.maximum(speed[::-1], least_mps)

    def _up_to_the_end(
        self, time: Array, speed: Array, sampled_s: float, rests: bool, floor_mps: float
    ) -> tuple[Array, Array]:
        spare_mps, last = 2 * self.noise_mps, int(np.searchsorted(time, sampled_s))
        if (
            speed[-1] > floor_mps
            and (before_s := max(2 * sampled_s - time[-1], time[0])) < sampled_s
        ):
            # A last phase of one sample says nothing of the force, but the step before it does.
            slope = (speed[last] - np.interp(before_s, time, speed)) / (sampled_s - before_s)
            speed = np.where(time > sampled_s, speed[last] + slope * (time - sampled_s), speed)
        if rests and self.from_rest and abs(speed[-1]) <= _THROUGH_ZERO_MPS + spare_mps:
            return time, np.append(speed[:-1], 0.0)
        if len(slow := last + np.flatnonzero(speed[last:] <= floor_mps)):
            if (end := slow[0]) == last:
                return time[: last + 1], speed[: last + 1]
            end_s = np.interp(floor_mps, speed[[end, end - 1]], time[[end, end - 1]])
            return np.append(time[:end], end_s), np.append(speed[:end], floor_mps)
        if not rests:
            return time, speed
        # The last phase does not bring the train to rest in time, so a harder braking must have.
        end_mps = floor_mps if speed[-1] <= floor_mps + _NEARLY_MPS + spare_mps else 0.0
        return np.append(time[: last + 1], time[-1]), np.append(speed[: last + 1], end_mps)
