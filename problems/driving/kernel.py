"""One train that carries out a controller's commands, and keeps a record of what it did.

The motion is always integrated over position, as the referee's is. So a recorded force gives the
referee the same speed at each place, however the controller's steps fell in time.
"""

from itertools import chain
from math import inf, nan, sqrt

import numpy as np

from ..base import Array
from ..physics.formulary import curved_interval_time, interval_time, larger, smaller
from ..physics.motion import Motion
from ..route import Route
from .state import Aim, Controller, Demand, StepLog, TrainState
from .steering import steer, within_reach
from .steps import StepTable

# An Aim leaves the train at least this E, so that it still gets to the place.
RESTING_KINETIC = 1e-5
# A step whose end is out by less than this share of its length is extrapolated to the right place.
_NEAR_ENOUGH = 1e-3
_MOST_CORRECTIONS = 60
# A step is halved if its acceleration changes by more than this, times its mean speed over its
# duration. The formula for its time would be too coarse, as where an electric brake fades.
_LARGEST_BEND = 0.06
# Times up to the first are rounding. The second stands in for infinity, which times 0 is NaN.
_NO_TIME_S, _FOR_EVER_S = 1e-9, 1e12


class DrivenTrain:
    """A train on a route. It stops at its halts, and stays there for as long as its timetable asks.

    Args:
        route: The train's route.
        stop_tolerance_m: A train that comes to rest this near its halt has arrived there.
        standstill_mps: On the open line a train stands once a Demand has slowed it to this speed,
            and goes on with it. The default is the route's minimum speed.
        leaving_mps: The speed with which it leaves a halt, with the same default.
        speeds_only: For a search that needs no forces. An Aim is then only cut to what the train
            can reach, which is quicker, and never leaves it below the minimum speed.
    """

    def __init__(
        self,
        route: Route,
        stop_tolerance_m: float = 0.0,
        *,
        standstill_mps: float | None = None,
        leaving_mps: float | None = None,
        speeds_only: bool = False,
    ) -> None:
        self.route, self.stop_tolerance_m, self._speeds_only = route, stop_tolerance_m, speeds_only
        self.tolerance = 1e-3 if speeds_only else kinetic_tolerance(route)
        self.motion = Motion(route, self.tolerance)
        self._standstill_mps = route.minimum_speed_mps if standstill_mps is None else standstill_mps
        self._leaving_mps = route.minimum_speed_mps if leaving_mps is None else leaving_mps
        self._least_kinetic = route.minimum_kinetic if speeds_only else RESTING_KINETIC
        self._section_ends_m: list[float] = route.edges_m[1:].tolist()
        self._first_sections: list[int] = route.edges_m.searchsorted(route.halts_m).tolist()
        self._legs, self._full_effort_n = route.legs, route.envelope.full_effort_n
        self._auxiliary_w, envelope = route.stock.auxiliary_power_w, route.envelope
        # Whether the energy per metre of a constant force can vary, when braking and when pulling
        self._cost_varies_with_speed = (
            envelope.regenerative.max_force_n,
            envelope.efficiency_maps[0],
        )

    def start(self) -> TrainState:
        """The train at its origin, at the time of its departure."""
        route, time = self.route, self.route.train.departure_s
        standing = route.stops_at(route.origin_m)
        speed = self._leaving_mps if standing else route.train.initial_speed_mps
        return TrainState(time, route.origin_m, speed, 0.0, standing, False, 0, 0, time, time, None)

    def drive(self, controller: Controller, state: TrainState, until_s: float = inf) -> TrainState:
        """Obey a controller from `state` on, up to its last command, the arrival or `until_s`.

        Returns the last state, whose `energy_j` counts the traction of Demands only. For Aims it is
        much quicker to work out the energy of all steps together afterwards.
        """
        while not state.arrived and until_s - state.time_s > _NO_TIME_S:
            if (command := controller(state)) is None:
                break
            if isinstance(command, Aim):
                state = self._aim(state, command)
            else:
                state = self._apply(state, command)
        return state

    def stand(self, state: TrainState, until_s: float) -> TrainState:
        """Hold the train where it is. It goes on at the minimum speed, or slower if it came so."""
        time, position, speed, energy = state[:4]
        speed = smaller(speed, self.route.minimum_speed_mps)
        energy += self._auxiliary_w * (until_s - time)
        return TrainState(until_s, position, speed, energy, True, *state[5:])

    def recorded(self, state: TrainState) -> tuple[StepTable, Array, float]:
        """The run up to a state, the demand in each step, and its worst shortfall at a halt.

        In the run, a train that came to rest just short of a halt is at that halt. The shortfall,
        in m, includes what is left of the route if the train has not arrived.
        """
        time, position, speed = state[:3]
        unmoved = position, position, time, time, speed, speed, -inf
        steps = state.record.steps() if state.record else [unmoved]
        # Reading the numbers as one flat stream takes 40 % less time than a list of tuples.
        table = np.fromiter(chain.from_iterable(steps), float).reshape(len(steps), -1)
        start_m, end_m, *columns, demand = table.T.copy()
        destination_m = self._legs[-1].end_m
        reached_m = np.append(start_m[1:], destination_m)
        short_m = float((reached_m - end_m).max())
        reached_m[-1] = destination_m if state.arrived else position
        return StepTable(*(row[None] for row in (start_m, reached_m, *columns))), demand, short_m

    def _aim(self, state: TrainState, aim: Aim) -> TrainState:
        """One step to the aim's position, timed at constant acceleration."""
        if aim.leave_s > state.time_s or state.ready_s > state.time_s:
            state = self.stand(state, max(aim.leave_s, state.ready_s))
        time, position, speed = state[:3]
        motion, start, length = self.motion, speed * speed / 2, aim.position_m - position
        if self._speeds_only:
            demand, kinetic = nan, within_reach(motion, state.section, start, length, aim.kinetic)
        else:
            demand, kinetic = steer(motion, state.section, start, length, aim, self._full_effort_n)
        reached = sqrt(2 * larger(kinetic, self._least_kinetic))
        end_s = time + interval_time(length, speed, reached)
        return self._moved(state, aim.position_m, end_s, reached, demand, 0.0)

    def _apply(self, state: TrainState, demand: Demand) -> TrainState:
        """One step under a constant demand. `first` and `last` are the accelerations."""
        time, position, speed = state[:3]
        force_n, until_s, until_m = demand
        if time < state.ready_s:
            return self.stand(state, min(state.ready_s, until_s))
        motion, section, kinetic = self.motion, state.section, speed * speed / 2
        first_n, resistance = motion.forces(section, kinetic, force_n)
        first = (first_n - resistance) / motion.inertia
        # Next to its halt a train runs on to rest, as that counts as arriving.
        at_halt = self._legs[state.leg].end_m - position <= self.stop_tolerance_m
        floor = 0.0 if at_halt else self._standstill_mps
        if first <= 0 and (state.standing or speed <= floor):
            return self.stand(state, until_s)

        # The step ends at a place, at a time or at a standstill. Newton's method finds its length.
        end_m = smaller(until_m, self._section_ends_m[section])
        time_s = smaller(until_s - time, _FOR_EVER_S)
        length = smaller(end_m - position, distance_covered_m(speed, first, time_s, floor))
        for _ in range(_MOST_CORRECTIONS):
            reached = motion.advance(section, kinetic, force_n, length)
            last_n, resistance = motion.forces(section, reached, force_n)
            last, final = (last_n - resistance) / motion.inertia, sqrt(larger(2 * reached, 0.0))
            taken = curved_interval_time(length, speed, final, first - last, smaller, larger)
            if abs(first - last) * taken > _LARGEST_BEND * (speed + final) / 2 and taken > 0.01:
                length /= 2
                end_m = position + length
                continue
            to_end = end_m - position - length
            left_s = time_s - taken
            to_time = left_s * (final + last * left_s / 2) if final + last * left_s > 0 else inf
            to_floor = (floor * floor / 2 - reached) / last if last < 0 else inf
            change = smaller(to_end, smaller(to_time, to_floor))
            if abs(change) <= _NEAR_ENOUGH * length:
                break
            length = larger(length + change, length / 2)
        length += change
        final = floor if change == to_floor else sqrt(larger(2 * (reached + last * change), 0.0))
        if change != to_time or change == to_floor:
            taken = curved_interval_time(length, speed, final, first - last, smaller, larger)
            until_s = smaller(time + taken, until_s)

        # The energy is by Simpson's rule over the distance, as in `Stretches.time_and_energy`.
        per_metre = motion.energy_per_metre_j
        middle = larger((speed * speed + final * final) / 4 + length * (first - last) / 8, 1e-18)
        middle_n = first_n if first_n == last_n else motion.forces(section, middle, force_n)[0]
        mean_n = per_metre(section, middle_n, sqrt(2 * middle))
        if first_n != last_n or self._cost_varies_with_speed[first_n >= 0]:
            ends_n = per_metre(section, first_n, speed or 1e-9)
            mean_n = (ends_n + 4 * mean_n + per_metre(section, last_n, final or 1e-9)) / 6
        end_m = end_m if change == to_end else position + length
        return self._moved(state, end_m, until_s, final, force_n, mean_n * length)

    def _moved(
        self, state: TrainState, end_m: float, end_s: float, speed: float, force: float, used: float
    ) -> TrainState:
        """The state after a step that `used` this energy, and may have reached a halt."""
        start_s, start_m, before, energy, _, _, leg, section, dwell_ends_s, ready_s, log = state
        log = StepLog(log, (start_m, end_m, start_s, end_s, before, speed, force))
        energy += used + self._auxiliary_w * (end_s - start_s)
        halt_m, standing, arrived = self._legs[leg].end_m, not speed, False
        if end_m < (halt_m if speed else halt_m - self.stop_tolerance_m):
            section += end_m >= self._section_ends_m[section]
        elif leg + 1 == len(self._legs):
            standing, arrived = False, True
        else:
            leg, end_m, speed, standing = leg + 1, halt_m, self._leaving_mps, True
            section, dwell_ends_s = self._first_sections[leg], end_s + self._legs[leg].dwell_s
            ready_s = self._legs[leg].leaves_s(end_s)
        return TrainState(
            end_s, end_m, speed, energy, standing, arrived, leg, section, dwell_ends_s, ready_s, log
        )


def kinetic_tolerance(route: Route) -> float:
    """The error in E that a step may have. At the minimum speed, a small one costs much time."""
    return min(1e-3, route.minimum_kinetic / 500)


def distance_covered_m(speed: float, acceleration: float, time_s: float, floor_mps: float) -> float:
    """Covered in a time at constant acceleration, or until the speed has fallen to `floor_mps`."""
    if acceleration < 0:
        time_s = smaller(time_s, (floor_mps - speed) / acceleration)
    return time_s * (speed + acceleration * time_s / 2)
