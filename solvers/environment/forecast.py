"""Where a true train will be once the commands that it has been given have acted."""

from collections import deque
from math import ceil, inf
from statistics import fmean
from typing import NamedTuple

from ...problems import Conditions, Motion, Observation, Route
from ...problems.closed_loop.actuator import follow
from ...problems.physics.formulary import larger, smaller
from .route_view import RouteView

# The problem's own mass counts as much as a second of measurements at 1 m/s², in m²/s³.
_PRIOR_WEIGHT = 1.0
# The measured speed is smoothed over about this time, with the model filling in.
_SMOOTHING_S = 0.4


class Ahead(NamedTuple):
    """A state that lies ahead. The force and the resistance are per kg of the estimated inertia."""

    time_s: float
    position_m: float
    speed_mps: float
    force_mps2: float
    resistance_mps2: float


class Forecast:
    """A model of the train with the middle of each range of the conditions, and a fitted mass.

    Call `measure` and then `command` once in each step.

    Attributes:
        response: The problem's mass over the estimated one.
        work_j: The estimated work of traction so far.
    """

    def __init__(self, route: Route, view: RouteView, conditions: Conditions) -> None:
        self._envelope, self._view, self._motion = route.envelope, view, Motion(route)
        self._line_n: list[float] = route.line_force_n.tolist()
        self._step_s, self._lag_s = conditions.step_s, fmean(conditions.lag_s)
        self._jerk_mps3 = fmean(conditions.max_jerk_mps3 or [inf])
        self._dead_s = fmean(conditions.dead_time_s)
        self._responses = 1 / conditions.mass_factor[1], 1 / conditions.mass_factor[0]
        self._trust = smaller(self._step_s / _SMOOTHING_S, 1.0)
        if not conditions.speed_noise_mps[1]:
            self._trust = 1.0
        # The mean force per kg that each of the last commands brings about, oldest first. Only the
        # last part of the oldest is still to come.
        waiting = ceil(self._dead_s / self._step_s - 1e-9)
        self._pending = deque([0.0] * waiting)
        self._first_s = self._dead_s - (waiting - 1) * self._step_s if waiting else self._step_s
        self._force_mps2 = self._acted_mps2 = self.work_j = 0.0
        self.response = 1 / fmean(conditions.mass_factor)
        self._effect, self._cause = _PRIOR_WEIGHT * self.response, _PRIOR_WEIGHT
        self._seen = Observation(0.0, route.origin_m, 0.0, False, route.legs[0].end_m)
        self._speed_mps = 0.0

    def measure(self, seen: Observation) -> None:
        before, self._seen = self._seen, seen
        if not (before.speed_mps and seen.speed_mps):
            self._speed_mps = seen.speed_mps
        else:
            force = self._acted_mps2
            lost_mps = self.resistance_mps2(before.position_m, self._speed_mps) * self._step_s
            # This is a least-squares fit of the change in speed to the force that caused it.
            self._effect += force * (seen.speed_mps - before.speed_mps + lost_mps)
            self._cause += force * force * self._step_s
            least, most = self._responses
            self.response = smaller(larger(self._effect / self._cause, least), most)
            expected = self._speed_mps + self.response * force * self._step_s - lost_mps
            self._speed_mps = larger(expected + self._trust * (seen.speed_mps - expected), 0.0)
            self.work_j += larger(force, 0.0) * self._motion.inertia * seen.speed_mps * self._step_s
        if seen.next_halt_m != before.next_halt_m:
            self._force_mps2, self._pending = 0.0, deque([0.0] * len(self._pending))

    def command(self, share: float) -> None:
        # The full effort is that at the place and the speed at which the command will act.
        _, position, speed, *_ = self._after(self._step_s / 2)
        section, inertia = self._view.section_at(position), self._motion.inertia

        def delivered_mps2(force_n: float) -> float:
            return self._motion.forces(section, speed * speed / 2, force_n)[0] / inertia

        asked_n = self._envelope.demand_n(share, speed, self._view.powered[section])
        demand = delivered_mps2(asked_n) if self._seen.may_leave else 0.0
        fastest = self._jerk_mps3 / self.response
        forces = follow(self._force_mps2, demand, self._lag_s, fastest, self._step_s)
        self._force_mps2, mean = (delivered_mps2(force * inertia) for force in forces)
        self._pending.append(mean)
        oldest, part = self._pending.popleft(), self._first_s / self._step_s
        self._acted_mps2 = part * oldest + (1 - part) * (self._pending or [mean])[0]

    def ahead(self) -> Ahead:
        """The state after the dead time and the lag, before which a new command does little."""
        return self._after(self._lag_s)

    def _after(self, further_s: float) -> Ahead:
        """The state after the dead time, and a further time in which the force stays as it is."""
        position, speed = self._seen.position_m, self._speed_mps
        resistance = self.resistance_mps2(position, speed)
        times_s = [self._step_s if k else self._first_s for k in range(len(self._pending))]
        forces = [*self._pending, self._force_mps2]
        for force, time_s in zip(forces, [*times_s, further_s], strict=True):
            rate = self.response * force - resistance
            moving_s = smaller(time_s, speed / -rate) if rate < 0 else time_s
            position += (speed + rate * moving_s / 2) * moving_s
            speed = larger(speed + rate * moving_s, 0.0)
        time_s = self._seen.time_s + self._dead_s + further_s
        return Ahead(time_s, position, speed, self.response * self._force_mps2, resistance)

    def resistance_mps2(self, position_m: float, speed_mps: float) -> float:
        section = self._view.section_at(position_m)
        return self._line_n[section] / self._motion.inertia + self.running_mps2(section, speed_mps)

    def running_mps2(self, section: int, speed_mps: float) -> float:
        """The resistance without gradient and curves. Unlike those, it slows a heavy train less."""
        total_n = self._motion.forces(section, speed_mps * speed_mps / 2, 0.0)[1]
        return self.response * (total_n - self._line_n[section]) / self._motion.inertia
