"""Simulates a force or an effort against time, to find the movements that it gives."""

from bisect import bisect_right
from math import inf, sqrt

import numpy as np

from ..errors import InputError
from ..limits import MAX_CONTROL_ROWS
from ..physics.formulary import interval_time
from ..physics.motion import Motion
from ..plan_forms import TimedControl
from ..route import Route
from .course import Course, Movement, clock_offset_s, nearest_halt_m

# The demand is constant over each step. Shorter steps follow a ramp more closely, and take longer.
_STEP_S = 0.2
_SHORTEST_STEP_S = 1e-6
# A series is read as starting from rest only if it then misses its halts by this share or less.
_CLEARLY_NEARER = 0.25


def course_of_control(route: Route, control: TimedControl, stop_tolerance_m: float) -> Course:
    """A series does not say whether it starts from rest or at the minimum speed. The two differ by
    many metres at the halt, and the model's own start is taken unless the other fits far better."""
    notes = [f"{'force' if control.effort is None else 'effort'} against time"]
    usual = _OpenLoop(route, control, notes, stop_tolerance_m, route.minimum_speed_mps)
    chosen = usual
    if usual.miss_m > stop_tolerance_m:
        from_rest = _OpenLoop(route, control, [], stop_tolerance_m, 0.0)
        if from_rest.miss_m < _CLEARLY_NEARER * usual.miss_m:
            notes.append("read as starting from rest")
            chosen = from_rest
    if not chosen.movements:
        raise InputError("never moves the train")
    if chosen.held_s > _STEP_S:
        notes.append(f"its last value is held for {chosen.held_s:.1f} s more")
    return Course(True, notes, movements=chosen.movements)


class _OpenLoop:
    """`miss_m` is how far from its halts the train comes to rest, or would if it braked there."""

    def __init__(
        self,
        route: Route,
        control: TimedControl,
        notes: list[str],
        stop_tolerance_m: float,
        start_mps: float,
    ) -> None:
        self._route, self._motion = route, Motion(route, tolerance=1e-5)
        self._stop_tolerance_m, self._start_mps = stop_tolerance_m, start_mps
        self._is_effort = control.effort is not None
        values = control.force_n if control.effort is None else control.effort
        assert values is not None
        end_s = control.time_s[min(max(np.flatnonzero(values), default=0) + 1, len(values) - 1)]
        time = control.time_s + clock_offset_s(route, control.time_s, end_s, notes)
        # The last value holds for as long again as the timetable, which lets any train finish.
        self._times: list[float] = [*time.tolist(), time[-1] + route.train.running_time_s]
        self._values: list[float] = [*values.tolist(), float(values[-1])]
        self._edges: list[float] = route.edges_m.tolist()
        self._steps_left = 2 * MAX_CONTROL_ROWS
        self.movements: list[Movement] = []
        self.miss_m = 0.0
        self._simulate()
        self.held_s = self.movements[-1].time_s[-1] - time[-1] if self.movements else 0.0

    def _simulate(self) -> None:
        route = self._route
        time_s, place_m = self._times[0], route.origin_m
        speed = 0.0 if route.stops_at(place_m) else route.train.initial_speed_mps
        while place_m < route.destination_m:
            if not speed:
                if (leaves_s := self._moves_off_s(time_s, place_m)) is None:
                    break
                time_s, speed = leaves_s, self._start_mps if place_m in route.halts_m else 0.0
            points = self._move(time_s, place_m, speed)
            time_s, end_m, speed = points[-1]
            time, position, speeds = np.transpose(points)
            if end_m > place_m:
                self.movements.append(Movement(position, speeds, time))
            place_m, speed = self._arrive(end_m, speed, place_m), 0.0
        self.miss_m += route.destination_m - place_m

    def _arrive(self, end_m: float, speed: float, start_m: float) -> float:
        """The place from which the train goes on. At rest just before a halt, it has reached it."""
        if speed:
            braking = -self._motion.acceleration(self._section(end_m - 1e-6), speed**2 / 2, -inf)
            self.miss_m += max(speed**2 - self._start_mps**2, 0.0) / (2 * max(braking, 0.1))
            return end_m
        halt_m = nearest_halt_m(self._route, end_m, self._stop_tolerance_m)
        if halt_m is None or halt_m < end_m or end_m <= start_m:
            return end_m
        self.movements[-1].position_m[-1] = halt_m
        return halt_m

    def _section(self, position_m: float) -> int:
        return bisect_right(self._edges, position_m) - 1

    def _step_s(self, time_s: float) -> float:
        """The time up to the next point of the series, in parts no longer than a step."""
        self._steps_left -= 1
        if self._steps_left < 0:
            raise InputError("takes too long to simulate")
        return min(self._times[self._row(time_s) + 1] - time_s, _STEP_S)

    def _row(self, time_s: float) -> int:
        return min(bisect_right(self._times, time_s + _SHORTEST_STEP_S), len(self._times) - 1) - 1

    def _demand_n(self, time_s: float, after_s: float, section: int, speed: float) -> float:
        row = self._row(time_s)
        (start_s, end_s), (first, last) = self._times[row : row + 2], self._values[row : row + 2]
        value = first + (last - first) * (time_s + after_s - start_s) / (end_s - start_s)
        if not self._is_effort:
            return value
        if abs(value) >= 1:
            return value * inf
        envelope, speed = self._route.envelope, max(speed, 1e-9)
        if value > 0:
            return value * envelope.traction.limit_n(speed, min)
        return value * envelope.braking_limit_n(speed, min, float(self._route.powered[section]))

    def _moves_off_s(self, time_s: float, place_m: float) -> float | None:
        """When the demand first starts the standing train. With no demand its brake holds it."""
        section = self._section(place_m)
        while time_s < self._times[-2] + _STEP_S:
            step_s = self._step_s(time_s)
            demand_n = self._demand_n(time_s, step_s / 2, section, 0.0)
            if demand_n and self._motion.acceleration(section, 0.0, demand_n) > 0:
                return time_s
            time_s += max(step_s, _SHORTEST_STEP_S)
        return None

    def _move(self, time_s: float, position_m: float, speed: float) -> list[tuple[float, ...]]:
        """Time, position and speed at each step, until the train rests or gets to its next halt."""
        motion, halts = self._motion, self._route.halts_m
        halt_m = halts[np.searchsorted(halts, position_m, side="right")]
        points: list[tuple[float, ...]] = [(time_s, position_m, speed)]
        while position_m < halt_m:
            if time_s >= self._times[-1] - _SHORTEST_STEP_S:
                raise InputError(f"ends with the train still on its way, at {position_m:.0f} m")
            section, step_s, kinetic = self._section(position_m), self._step_s(time_s), speed**2 / 2
            midway = speed
            for _ in range(2):
                demand_n = self._demand_n(time_s, step_s / 2, section, midway)
                acceleration = motion.acceleration(section, midway**2 / 2, demand_n)
                midway = max(speed + acceleration * step_s / 2, 0.0)
            if speed + acceleration * step_s <= 0:
                step_s = speed / -acceleration if speed else step_s
                if position_m + speed * step_s / 2 < self._edges[section + 1]:
                    return [*points, (time_s + step_s, position_m + speed * step_s / 2, 0.0)]
                midway = speed / 2
            end_m = min(position_m + midway * step_s, self._edges[section + 1])
            reached = sqrt(
                2 * max(motion.advance(section, kinetic, demand_n, end_m - position_m), 0)
            )
            if end_m == self._edges[section + 1]:
                step_s = interval_time(end_m - position_m, speed, max(reached, 1e-9))
            time_s, position_m, speed = time_s + step_s, end_m, reached
            points.append((time_s, position_m, speed))
        return points
