"""A controller's own model of its train, which looks ahead over the dead time and the lag."""

from bisect import bisect_right
from dataclasses import replace
from math import ceil, inf, sqrt
from typing import NamedTuple

from ...problems import Conditions, Observation, Route
from ...problems.closed_loop.actuator import follow
from ...problems.physics.formulary import larger, running_resistance, smaller
from .odometry import Calibration

# The filter on speed and the integral of the model's error settle in about this time. With more
# noise on the speed than the second figure they take longer, by the root of the ratio.
_SETTLING_S, _USUAL_NOISE_MPS = 1.2, 0.03


class Moment(NamedTuple):
    time_s: float
    position_m: float
    speed_mps: float
    force_n: float


class Predictor:
    """It assumes the middle of each range of the conditions, and does not learn the true values.

    `now` is the filtered state. `bias_mps2` is the integral of the difference between the measured
    and the expected speed, and stands for all that the model gets wrong. As it does not depend on
    the speed that is wanted, it cannot wind up while the train is at full effort.
    """

    def __init__(self, route: Route, conditions: Conditions) -> None:
        self.route, self.step_s = route, conditions.step_s
        self.odometer = Calibration(route, conditions)
        self.dead_time_s, self.lag_s = sum(conditions.dead_time_s) / 2, sum(conditions.lag_s) / 2
        self.jerk_mps3 = sum(conditions.max_jerk_mps3 or (inf,)) / 2
        self.bias_mps2 = 0.0
        settling_s = _SETTLING_S * sqrt(max(conditions.speed_noise_mps[1] / _USUAL_NOISE_MPS, 1.0))
        self._decay = 1 / (1 + self.step_s / settling_s)
        self._edges_m: list[float] = route.edges_m[1:-1].tolist()
        self._line_n: list[float] = route.line_force_n.tolist()
        self._tunnel_drag: list[float] = (route.drag - route.stock.resistance_n[2]).tolist()
        self._powered: list[float] = route.powered.tolist()
        self.assume(sum(conditions.mass_factor) / 2, sum(conditions.resistance_factor) / 2)
        self._commands = [0.0] * (ceil(conditions.dead_time_s[1] / self.step_s) + 2)
        self.now = Moment(-inf, route.origin_m, 0.0, 0.0)
        self._halt_m = route.origin_m

    def assume(self, mass_factor: float, resistance_factor: float) -> None:
        self.mass_factor, self.resistance_factor = mass_factor, resistance_factor
        self.inertia_kg = mass_factor * self.route.stock.inertia_kg
        powered = replace(self.route.envelope, inertia_kg=self.inertia_kg)
        unpowered = powered.in_neutral_section() if 0 in self._powered else powered
        self._envelopes = unpowered, powered

    def observe(self, seen: Observation) -> None:
        """Move the model on by one step, and correct it by what was measured."""
        before, speed = self.now, seen.speed_mps / self.odometer.scale
        if seen.next_halt_m != self._halt_m or not seen.may_leave:
            self._halt_m, self._commands = seen.next_halt_m, [0.0] * len(self._commands)
            position_m = self.odometer.position_m(seen, seen.position_m)
            self.now = Moment(seen.time_s, position_m, speed, 0.0)
            self._restart()
            return
        expected = self._advanced(before, -self.step_s, 0.0)
        position_m = self.odometer.position_m(seen, expected.position_m)
        force_n = expected.force_n
        if speed:
            filtered, force_n = self._corrected(before, expected, speed)
            speed = larger(filtered, 1e-3)
        self.now = Moment(seen.time_s, position_m, speed, force_n)

    def record(self, command: float) -> float:
        """Note the command of this step, and return it."""
        self._commands = [command, *self._commands[:-1]]
        return command

    def ahead(self) -> Moment:
        """The moment from which a new command acts as if the train had no dead time and no lag.

        Up to then the force is taken as it is after the dead time. The wait is the mean time that
        the force would take to change to full braking.
        """
        time, position, speed, force = self._advanced(self.now, 0.0, self.dead_time_s)
        wait_s = self.lag_s
        ramp_s = (force - self.force_n(-1.0, position, speed)) / (self.inertia_kg * self.jerk_mps3)
        if ramp_s > wait_s:
            wait_s = (ramp_s * ramp_s + wait_s * wait_s) / (2 * ramp_s)
        position, speed = self._moved(position, speed, force, wait_s)
        return Moment(time + wait_s, position, speed, force)

    def command_for(self, acceleration_mps2: float, at: Moment) -> float:
        """The share of full effort that gives an acceleration for the next step."""
        speed = larger(at.speed_mps + acceleration_mps2 * self.step_s / 2, 1e-3)
        position = at.position_m + speed * self.step_s / 2
        force_n = self.inertia_kg * (acceleration_mps2 - self.bias_mps2)
        force_n += self.resistance_n(position, speed)
        envelope = self._envelopes[self._powered[bisect_right(self._edges_m, position)] > 0]
        if force_n >= 0:
            return smaller(force_n / larger(envelope.traction.limit_n(speed, smaller), 1.0), 1.0)
        return larger(force_n / larger(envelope.braking_limit_n(speed, smaller), 1.0), -1.0)

    def running_resistance_n(self, speed_mps: float) -> float:
        """With the problem's own coefficients."""
        return running_resistance(*self.route.stock.resistance_n, speed_mps, speed_mps * speed_mps)

    def resistance_n(self, position_m: float, speed_mps: float) -> float:
        section = bisect_right(self._edges_m, position_m)
        line_n = self.mass_factor * self._line_n[section]
        line_n += self._tunnel_drag[section] * speed_mps * speed_mps
        return line_n + self.resistance_factor * self.running_resistance_n(speed_mps)

    def force_n(self, share: float, position_m: float, speed_mps: float) -> float:
        """The force that a command asks for, within the limits on acceleration."""
        envelope = self._envelopes[self._powered[bisect_right(self._edges_m, position_m)] > 0]
        speed = larger(speed_mps, 1e-9)
        asked_n = envelope.demand_n(share, speed, 1.0)
        return envelope.delivered_n(asked_n, self.resistance_n(position_m, speed), speed)

    def _restart(self) -> None:
        """The train stands at a halt, where its force and its commands are forgotten."""
        self.bias_mps2 = 0.0

    def _corrected(
        self, before: Moment, expected: Moment, measured_mps: float
    ) -> tuple[float, float]:
        """The filtered speed, and the force. This is a critically damped filter of second order."""
        error, decay = measured_mps - expected.speed_mps, self._decay
        self.bias_mps2 += (1 - decay) ** 2 / self.step_s * error
        return expected.speed_mps + (1 - decay * decay) * error, expected.force_n

    def _advanced(self, start: Moment, from_s: float, until_s: float) -> Moment:
        """Under the commands that act between two times, which count from the present step."""
        _, position, speed, force = start
        fastest, at_s = self.inertia_kg * self.jerk_mps3, from_s
        while until_s - at_s > 1e-9:
            # The latest command is at index 0, and was given one step ago.
            age = max(ceil((self.dead_time_s - at_s) / self.step_s - 1e-6), 1)
            end_s = smaller(self.dead_time_s - (age - 1) * self.step_s, until_s)
            share = self._commands[min(age, len(self._commands)) - 1]
            demand = self.force_n(share, position, speed)
            force, mean = follow(force, demand, self.lag_s, fastest, end_s - at_s)
            # The force is cut at once to what the train has, as in a neutral section.
            most = self.force_n(1.0 if force > 0 else -1.0, position, speed)
            if (force - most) * force > 0:
                force = mean = most
            position, speed = self._moved(position, speed, mean, end_s - at_s)
            at_s = end_s
        return Moment(start.time_s + until_s - from_s, position, speed, force)

    def _moved(
        self, position_m: float, speed_mps: float, force_n: float, duration_s: float
    ) -> tuple[float, float]:
        resistance_n = self.resistance_n(position_m + speed_mps * duration_s / 2, speed_mps)
        acceleration = (force_n - resistance_n) / self.inertia_kg + self.bias_mps2
        if (final := speed_mps + acceleration * duration_s) < 0:
            return position_m - speed_mps * speed_mps / (2 * acceleration), 0.0
        return position_m + (speed_mps + final) / 2 * duration_s, final
