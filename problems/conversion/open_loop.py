"""Simulates a force or an effort against time, to find the movements that it gives."""

from bisect import bisect_right
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from ..driving import Demand, DrivenTrain, TrainState
from ..driving.steps import SHORTEST_STAND_S, StepTable
from ..errors import InputError
from ..limits import MAX_CONTROL_ROWS
from ..plan_forms import TimedControl
from ..route import Route
from .course import Course, Movement, clock_offset_s

# The demand is constant over each step. Shorter steps follow a ramp more closely, and take longer.
_STEP_S = 0.2
_SHORTEST_STEP_S = 1e-6
# A series is read as starting from rest only if it then misses its halts by this share or less.
_CLEARLY_NEARER = 0.25


class _Reading(NamedTuple):
    """`miss_m` is how far from its halts the train comes to rest, or would if it braked there."""

    movements: list[Movement]
    miss_m: float


def course_of_control(route: Route, control: TimedControl, stop_tolerance_m: float) -> Course:
    """A series does not say whether it starts from rest or at the minimum speed. The two differ by
    many metres at the halt, and the model's own start is taken unless the other fits far better."""
    notes = [f"{'force' if control.effort is None else 'effort'} against time"]
    series = _Series(route, control, notes)
    chosen = series.read(stop_tolerance_m, route.minimum_speed_mps)
    if chosen.miss_m > stop_tolerance_m:
        from_rest = series.read(stop_tolerance_m, 0.0)
        if from_rest.miss_m < _CLEARLY_NEARER * chosen.miss_m:
            notes.append("read as starting from rest")
            chosen = from_rest
    if not chosen.movements:
        raise InputError("never moves the train")
    if (held_s := chosen.movements[-1].time_s[-1] - series.end_s) > _STEP_S:
        notes.append(f"its last value is held for {held_s:.1f} s more")
    return Course(True, notes, movements=chosen.movements)


class _Series:
    """A controller that plays a series back by the clock, whatever the train does."""

    def __init__(self, route: Route, control: TimedControl, notes: list[str]) -> None:
        # The series alone says when the train leaves. Dwells are added when it is followed.
        legs = tuple(replace(leg, dwell_s=0.0, not_before_s=-inf) for leg in route.legs)
        self._route, self._is_effort = replace(route, legs=legs), control.effort is not None
        values = control.force_n if control.effort is None else control.effort
        assert values is not None
        end_s = control.time_s[min(max(np.flatnonzero(values), default=0) + 1, len(values) - 1)]
        time = control.time_s + clock_offset_s(route, control.time_s, end_s, notes)
        self.end_s = float(time[-1])
        # The last value holds for as long again as the timetable, which lets any train finish.
        self._times: list[float] = [*time.tolist(), self.end_s + route.train.running_time_s]
        self._values: list[float] = [*values.tolist(), float(values[-1])]

    def read(self, stop_tolerance_m: float, leaving_mps: float) -> _Reading:
        """Drive a train that leaves its halts at `leaving_mps`, and find its movements."""
        route, first_s = self._route, self._times[0]
        train = DrivenTrain(route, stop_tolerance_m, standstill_mps=0.0, leaving_mps=leaving_mps)
        self._motion, self._steps_left = train.motion, 2 * MAX_CONTROL_ROWS
        start = train.start()._replace(time_s=first_s, ready_s=first_s)
        end = train.drive(self._demand, start, self._times[-1] - _SHORTEST_STEP_S)
        if not (end.arrived or end.standing):
            raise InputError(f"ends with the train still on its way, at {end.position_m:.0f} m")
        movements = _movements(route, train.recorded(end)[0]) if end.record else []
        miss_m = 0.0 if end.arrived else route.destination_m - end.position_m
        for movement in movements:
            section, speed = route.section_at(movement.position_m[-2]), movement.speed_mps[-1]
            braking = -train.motion.acceleration(int(section), speed**2 / 2, -inf)
            miss_m += max(speed**2 - leaving_mps**2, 0.0) / (2 * max(braking, 0.1))
        return _Reading(movements, miss_m)

    def _demand(self, state: TrainState) -> Demand | None:
        """The series' value halfway through the next step, which ends at its next point at most."""
        time, _, speed = state[:3]
        if state.standing and time >= self.end_s + _STEP_S:
            return None
        self._steps_left -= 1
        if self._steps_left < 0:
            raise InputError("takes too long to simulate")
        row = bisect_right(self._times, time + _SHORTEST_STEP_S) - 1
        (start_s, end_s), (first, last) = self._times[row : row + 2], self._values[row : row + 2]
        step_s = min(end_s - time, _STEP_S)
        force_n = value = first + (last - first) * (time + step_s / 2 - start_s) / (end_s - start_s)
        if self._is_effort:
            envelope, powered = self._route.envelope, float(self._route.powered[state.section])
            force_n = envelope.demand_n(value, speed, powered)
            gain = self._motion.acceleration(state.section, speed * speed / 2, force_n) * step_s
            force_n = envelope.demand_n(value, max(speed + gain / 2, 0.0), powered)
        # With no demand, a standing train's brake holds it.
        return Demand(-inf if state.standing and not value else force_n, time + step_s)


def _movements(route: Route, run: StepTable) -> list[Movement]:
    """A run, cut at its halts and wherever the train stands."""
    starts = np.vstack([run.start_m, run.start_mps, run.start_s])
    ends = np.vstack([run.end_m, run.end_mps, run.end_s])
    stands = (starts[2, 1:] > ends[2, :-1] + SHORTEST_STAND_S) | (ends[1, :-1] == 0)
    cuts = 1 + np.flatnonzero(stands | np.isin(starts[0, 1:], route.halts_m))
    movements = []
    for steps in np.split(np.arange(starts.shape[1]), cuts):
        position, speed, time = np.column_stack([starts[:, steps], ends[:, steps[-1]]])
        if not speed[-1]:
            # A train at rest just short of its halt counts as being there. The whole movement is
            # stretched to it, as the train would crawl if its last step alone were.
            rests_m = position[-2] + speed[-2] * (time[-1] - time[-2]) / 2
            position[:-1] = np.interp(position[:-1], [position[0], rests_m], position[[0, -1]])
        movements.append(Movement(position, speed, time))
    return movements
