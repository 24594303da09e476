"""The true train: commands act after a dead time, through a lag and a limit on jerk.

The driving kernel moves it. The kernel takes a constant force, so time is cut into short pieces,
each of which gets the exact mean of the changing force.
"""

from bisect import bisect_right
from collections import deque
from dataclasses import replace
from math import ceil, inf

import numpy as np

from ..base import Array
from ..driving import Demand, DrivenTrain, TrainState
from ..physics.formulary import larger, smaller
from ..route import Route
from .actuator import follow
from .true_run import ARRIVAL_ZONE_M, Drawn

# In pieces of this length, a change of 1 m/s² in acceleration puts the position out by 3 mm in all.
_LONGEST_PIECE_S = 0.2
# Below this speed a changing force gets short pieces, as it decides when the train starts or stops.
_SLOW_MPS, _SLOW_PIECE_S = 0.25, 0.025
# A force that is this near its demand, in N per kg, has settled.
_SETTLED_MPS2 = 0.02
# A piece ends this long after the train enters or leaves a neutral section.
_JUST_AFTER_S = 1e-3
_ROUNDING_S = 1e-9


class TrueTrain:
    """A train on `route`, which has its true stock, with the actuator and delays that were `drawn`.

    It is `over` once it has arrived at its destination, or has run past the arrival zone of a halt.
    """

    def __init__(self, route: Route, drawn: Drawn) -> None:
        self._route, self._drawn, self._step_s = route, drawn, drawn.step_s
        self._kernel = DrivenTrain(_without_halts(route), standstill_mps=0.0, leaving_mps=0.0)
        self._fastest_n = drawn.jerk_limit_mps3 * route.stock.inertia_kg
        self._acts_at_once = not drawn.lag_s and not drawn.max_jerk_mps3
        self._powered: list[float] = route.powered.tolist()
        self._power_changes_m: list[float] = [*route.power_changes_m.tolist(), inf]
        self._passes_destination = not route.stops_at(route.destination_m)
        self.state: TrainState = self._kernel.start()
        self._first_s = route.train.departure_s
        self._ready_s = self._first_s + drawn.departure_delay_s
        if not self.state.standing:
            # A train that starts on the move cannot wait, so it comes onto the line that late.
            self._first_s, self.state = self._ready_s, self.state._replace(time_s=self._ready_s)
        self._steps, self.time_s = 0, self._first_s
        self.next_halt_m, self.over = route.legs[0].end_m, False
        self.arrivals_m: list[float] = []
        self._held = self.state.standing
        self._force_n, self._share = 0.0, 0.0
        self._pending: deque[tuple[float, float]] = deque()

    @property
    def may_leave(self) -> bool:
        return self.time_s >= self._ready_s - _ROUNDING_S

    def step(self, command: float) -> float:
        """Hold a command from −1 to 1 for one step. The result is the force as that step begins."""
        now_s, obeys = self.time_s, self.may_leave
        self._steps += 1
        self.time_s = round(self._first_s + self._steps * self._step_s, 9)
        if not obeys:
            self.state = self._kernel.stand(self.state, self.time_s)
            return 0.0
        self._pending.append((now_s + self._drawn.dead_time_s, command))
        # While the controller brakes at a halt, the holding brake stays on. Otherwise a train on a
        # descent would roll past a red signal before its dead time was over.
        self._held = self._held and command < 0
        self._take_due_command(now_s)
        first_n = self._demand_n(self.state.speed_mps) if self._acts_at_once else self._force_n
        while self.time_s - now_s > _ROUNDING_S and not self.over:
            self._take_due_command(now_s)
            until_s = smaller(self._pending[0][0], self.time_s) if self._pending else self.time_s
            now_s = self._move(now_s, until_s)
            self._check_for_arrival()
        return first_n

    @property
    def force_n(self) -> float:
        return self._force_n

    def motion(self) -> Array:
        """The rows of `TrueRun.motion`."""
        return np.reshape(self.state.record.steps() if self.state.record else [], (-1, 7))

    def _take_due_command(self, now_s: float) -> None:
        while self._pending and self._pending[0][0] <= now_s + _ROUNDING_S:
            self._share = self._pending.popleft()[1]

    def _demand_n(self, speed_mps: float) -> float:
        return self._forces_n(speed_mps)[0]

    def _forces_n(self, speed_mps: float) -> tuple[float, float]:
        """The force that the acting command asks for at a speed, and the resistance there."""
        section = self.state.section
        asked_n = self._route.envelope.demand_n(self._share, speed_mps, self._powered[section])
        return self._kernel.motion.forces(section, speed_mps * speed_mps / 2, asked_n)

    def _move(self, now_s: float, until_s: float) -> float:
        """Run one piece, which ends at `until_s` or sooner. The result is the time of its end."""
        state, force_n, motion = self.state, self._force_n, self._kernel.motion
        speed, lag_s = state.speed_mps, self._drawn.lag_s
        demand_n, resistance_n = self._forces_n(speed)
        duration_s = self._piece_s(until_s - now_s, abs(demand_n - force_n) / motion.inertia)
        end_n, mean_n = follow(force_n, demand_n, lag_s, self._fastest_n, duration_s)
        # The full effort changes with speed, so the demand is taken at the middle of the piece.
        midway = larger(speed + (mean_n - resistance_n) / motion.inertia * duration_s / 2, 0.0)
        if not self._held and (midway_n := self._demand_n(midway)) != demand_n:
            end_n, mean_n = follow(force_n, midway_n, lag_s, self._fastest_n, duration_s)
            # A force at the full effort stays there as that fades. The kernel follows it exactly.
            fades = force_n == demand_n and abs(midway_n) < abs(force_n)
            if abs(self._share) == 1 and (self._acts_at_once or fades):
                end_n = mean_n = self._share * inf
        end_s = now_s + duration_s
        if self._held:
            state = self._kernel.stand(state, end_s)
        else:
            command = Demand(mean_n, end_s)
            state = self._kernel.drive(lambda _: command, state, end_s)
        self.state = state
        self._force_n = motion.forces(state.section, state.speed_mps**2 / 2, end_n)[0]
        return end_s

    def _piece_s(self, left_s: float, unsettled_mps2: float) -> float:
        position, speed = self.state[1:3]
        slow = speed < _SLOW_MPS and unsettled_mps2 > _SETTLED_MPS2
        duration_s = left_s / ceil(left_s / (_SLOW_PIECE_S if slow else _LONGEST_PIECE_S) - 1e-6)
        changes = self._power_changes_m
        to_change_m = changes[bisect_right(changes, position)] - position
        if to_change_m < speed * duration_s:
            return smaller(to_change_m / speed + _JUST_AFTER_S, duration_s)
        return duration_s

    def _check_for_arrival(self) -> None:
        state, legs = self.state, self._route.legs
        beyond_m = state.position_m - self.next_halt_m
        if beyond_m < -ARRIVAL_ZONE_M:
            return
        is_last = len(self.arrivals_m) + 1 == len(legs)
        if is_last and self._passes_destination:
            self.over = state.arrived
            self.arrivals_m += [state.position_m] * state.arrived
            return
        left_m = self.arrivals_m[-1] if self.arrivals_m else self._route.origin_m
        if beyond_m > ARRIVAL_ZONE_M or state.arrived:
            self.over = True
        elif state.standing and state.record and state.position_m > left_m:
            self.arrivals_m.append(state.position_m)
            self.over, self._held = is_last, True
            self._force_n, self._share = 0.0, 0.0
            self._pending.clear()
            if not is_last:
                stop, rested_s = len(self.arrivals_m), state.record.step[3]
                self._ready_s = legs[stop].leaves_s(rested_s, self._drawn.dwell_delay_s[stop - 1])
                self.next_halt_m = legs[stop].end_m


def _without_halts(route: Route) -> Route:
    """The route as one leg, so that the kernel stops the train nowhere.

    If the train is to stop at its destination, the last section goes on beyond the arrival zone.
    """
    end_m = route.destination_m + route.stops_at(route.destination_m) * (ARRIVAL_ZONE_M + 0.01)
    edges, leg = np.append(route.edges_m[:-1], end_m), replace(route.legs[0], end_m=end_m)
    return replace(route, edges_m=edges, legs=(leg,), windows=())
