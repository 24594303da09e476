"""An extended Kalman filter that learns the train's mass, resistance and delay from its speed."""

from math import sqrt

import numpy as np

from ...problems import Conditions, Observation, Route
from ..feedback.predictor import Moment, Predictor

# What the model may get wrong in a second: in speed, in m/s, and in the two factors. The factors
# do not really change, but letting them drift a little absorbs the model's other errors.
_DRIFT = np.array([0.002, 0.0005, 0.001, 0.0])
# The filter knows only the sum of dead time and lag. So a change of force may come this early or
# late, as a share of the width of their ranges.
_TIMING_DOUBT_SHARE = 0.1
_LEAST_NOISE_MPS = 0.002


class Estimator(Predictor):
    """Its state is the speed, the two factors, and where dead time and lag lie in their ranges."""

    def __init__(self, route: Route, conditions: Conditions) -> None:
        super().__init__(route, conditions)
        self._conditions = conditions
        ranges = [(0.0, np.inf), conditions.mass_factor, conditions.resistance_factor, (0.0, 1.0)]
        self._least, self._most = np.transpose(ranges)
        self._state = np.array([0.0, self.mass_factor, self.resistance_factor, 0.5])
        # These are the variances of uniform draws.
        widths = np.append(0.0, (self._most - self._least)[1:])
        self._covariance = np.diag(widths**2 / 12)
        self._drift = np.diag(_DRIFT**2 * self.step_s)
        self._delay_width_s = float(np.ptp(conditions.dead_time_s) + np.ptp(conditions.lag_s))
        self._noise = max(conditions.speed_noise_mps[1], _LEAST_NOISE_MPS) ** 2
        self._scale = self.odometer.scale

    @property
    def heaviest(self) -> float:
        """The highest mass factor that the measurements leave likely."""
        return min(self.mass_factor + 2 * sqrt(self._covariance[1, 1]), float(self._most[1]))

    @property
    def least_resistance(self) -> float:
        """The lowest resistance factor that they leave likely."""
        return max(self.resistance_factor - 2 * sqrt(self._covariance[2, 2]), float(self._least[2]))

    def observe(self, seen: Observation) -> None:
        if (change := self._scale / self.odometer.scale) != 1:
            # All speeds so far were out by this factor, and so was the estimate of the mass.
            self._scale, self._state[1] = self.odometer.scale, self._state[1] / change
            self._covariance[1, 1] += (change - 1) ** 2 / 4
            self.now = self.now._replace(speed_mps=change * self.now.speed_mps)
        super().observe(seen)

    def _restart(self) -> None:
        self._covariance[0, :] = self._covariance[:, 0] = 0.0

    def _corrected(
        self, before: Moment, expected: Moment, measured_mps: float
    ) -> tuple[float, float]:
        step_s, inertia_kg = self.step_s, self.inertia_kg
        running_n = self.running_resistance_n(before.speed_mps)
        net_n = (before.force_n + expected.force_n) / 2 - self.resistance_factor * running_n
        change_mps2 = (expected.force_n - before.force_n) / inertia_kg
        # How the expected speed depends on each part of the state
        effects = np.eye(4)
        effects[0, 3] = -change_mps2 * self._delay_width_s
        if not self._is_at_acceleration_limit(before, expected):
            effects[0, 1] = -net_n / (inertia_kg * self.mass_factor) * step_s
            effects[0, 2] = -running_n / inertia_kg * step_s
        covariance = effects @ self._covariance @ effects.T + self._drift
        covariance[0, 0] += (_TIMING_DOUBT_SHARE * self._delay_width_s * change_mps2) ** 2
        gain = covariance[0] / (covariance[0, 0] + self._noise)
        self._covariance = covariance - np.outer(gain, covariance[0])
        self._state[0], earlier_dead_time_s = expected.speed_mps, self.dead_time_s
        state = self._state + gain * (measured_mps - expected.speed_mps)
        self._state = np.minimum(np.maximum(state, self._least), self._most)

        speed, mass, resistance, delay = self._state.tolist()
        self.assume(mass, resistance)
        (shortest, longest), (least, most) = self._conditions.dead_time_s, self._conditions.lag_s
        self.dead_time_s = shortest + delay * (longest - shortest)
        self.lag_s = least + delay * (most - least)
        # With a longer dead time, a changing force has not yet come as far as the model had it.
        later_steps = (self.dead_time_s - earlier_dead_time_s) / step_s
        return speed, expected.force_n - later_steps * change_mps2 * inertia_kg

    def _is_at_acceleration_limit(self, before: Moment, expected: Moment) -> bool:
        """There the train gives whatever force its true mass needs, so nothing can be learned."""
        lowest, highest = self.route.envelope.acceleration_range_mps2
        acceleration = (expected.speed_mps - before.speed_mps) / self.step_s
        return not 0.97 * lowest < acceleration < 0.97 * highest
