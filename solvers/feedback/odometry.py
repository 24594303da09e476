"""Corrects the odometer, whose error shows at each balise."""

from bisect import bisect_right

from ...problems import Conditions, Observation, Route
from ...problems.closed_loop.odometer import balises_m

# A balise counts as passed for the calibration once the odometer reads this much beyond it.
_SURELY_PAST_M = 5.0


class Calibration:
    """`scale` is what the odometer reads for each true metre, and `doubt` its largest error."""

    def __init__(self, route: Route, conditions: Conditions) -> None:
        low, high = conditions.odometer_error
        self.scale, self.doubt = 1 + (low + high) / 2, (high - low) / 2
        self._balises_m, self._step_s = balises_m(route), conditions.step_s
        self._noise_mps = conditions.speed_noise_mps[1]
        self._summed_m, self._steps, self._speed_mps = 0.0, 0, -1.0
        self._calibrated_at = 0

    def position_m(self, seen: Observation, expected_m: float) -> float:
        """The true position, given that it is near `expected_m`. Call it once in each step."""
        balises, read_m = self._balises_m, seen.position_m
        last = max(bisect_right(balises, read_m) - 1, 0)
        self._calibrate(seen, last)
        # An odometer that reads high can show a place beyond a balise before the train is there.
        one, other = (
            balise_m + (read_m - balise_m) / self.scale
            for balise_m in (balises[last], balises[max(last - 1, 0)])
        )
        return other if other < balises[last] and expected_m < (one + other) / 2 else one

    def _calibrate(self, seen: Observation, last: int) -> None:
        """The sum of the measured speeds is never set right, so it drifts from the position."""
        if self._speed_mps >= 0:
            self._summed_m += (self._speed_mps + seen.speed_mps) / 2 * self._step_s
            self._steps += seen.speed_mps > 0
        self._speed_mps = seen.speed_mps
        origin_m, balise_m = self._balises_m[0], self._balises_m[last]
        if last > self._calibrated_at and seen.position_m > balise_m + _SURELY_PAST_M:
            self._calibrated_at = last
            noise_m = self._noise_mps * self._step_s * self._steps**0.5 + self._step_s**2 / 4
            if (doubt := 3 * noise_m / (balise_m - origin_m)) < self.doubt:
                drift_m = self._summed_m - (seen.position_m - origin_m)
                self.scale, self.doubt = 1 + drift_m / (balise_m - origin_m), doubt
