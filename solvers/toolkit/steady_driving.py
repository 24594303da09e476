"""One run of the ordinary driver, step by step, at a speed that is given."""

from collections.abc import Sequence
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ...problems import Motion
from ...problems.base import Array
from ...problems.physics.formulary import interval_time
from ...problems.physics.momentum import least_kinetic
from .conflicts import Leader, headway_ends_m, rule_corners_m
from .grids import merge
from .profile import Profile
from .roots import last_not_negative
from .safe_passing import SafeDistance, SignalCaps, braking_work

# Near a halt a metre is worth seconds, so the driver looks more often there.
_NEAR_HALT_M = np.array([-2, -1, -0.4, 0.1, 0.3, 0.6, 1, 1.5, 2.2, 3, 4, 6, 8])
# A standing train waits for this much room, so that it does not stop again at once.
_ROOM_TO_START_M = 0.02
# With less room than this, the driver keeps to the speed of the train ahead.
_CLOSE_BEHIND_M = 5.0
# No train gains speed faster than this, even downhill.
_STRONGEST_MPS2 = 3.0


class DriverState(NamedTuple):
    """If the train was held at the start of the step that led here, it left at `left_s`."""

    position_m: float
    kinetic: float
    time_s: float
    left_s: float = -inf


class Driver:
    """`margin_s` is how much too early the driver assumes to be. `holds_s` keeps the train at
    halts, by position, until those times."""

    def __init__(self, fastest: Profile, ahead: list[Leader]) -> None:
        route = self.route = fastest.route
        grid = merge(fastest.position_m, [*rule_corners_m(ahead), *headway_ends_m(ahead)], 1e-6)
        for other in ahead:
            grid = merge(grid, other.profile.route.halts_m[:, None] + _NEAR_HALT_M)
        self.margin_s = 0.0
        fastest = self.fastest = fastest.resampled(grid)
        self.holds_s: dict[float, float] = {}
        self._motion, self.top_speed = Motion(route), float(fastest.speed_mps.max())
        self.grid: list[float] = grid.tolist()
        self._sections: list[int] = route.section_at(grid[:-1]).tolist()
        self._highest: list[float] = fastest.kinetic.tolist()
        self.lowest: list[float] = least_kinetic(route, grid).tolist()
        self.legs = {leg.start_m: leg for leg in route.legs}
        work = braking_work(fastest)
        self._caps = [SignalCaps(one, fastest, work) for one in ahead if one.constraints.releases]
        by_leg = [[SafeDistance(one, fastest, work, leg) for one in ahead] for leg in route.legs]
        self._distances = [by_leg[leg] for leg in np.searchsorted(route.halts_m, grid[1:]) - 1]

    def run(
        self, state: DriverState, until_m: float, speed_mps: float, held_s: float = -inf
    ) -> list[DriverState]:
        grid, steady, route = self.grid, speed_mps**2 / 2, self.route
        states = []
        for k in range(*np.searchsorted(grid, [state.position_m, until_m])):
            left_s = -inf
            if leg := self.legs.get(state.position_m):
                state = DriverState(leg.start_m, self._highest[k], leg.leaves_s(state.time_s))
                if route.stops_at(leg.start_m):
                    clear_s = self._clear_s(
                        k,
                        leg.start_m,
                        max(state.time_s, held_s, self.holds_s.get(leg.start_m, -inf)),
                    )
                    if clear_s > state.time_s:
                        state, left_s = state._replace(time_s=clear_s), clear_s
            while state.position_m < grid[k + 1]:
                state = self._step(k, state, steady)
                states.append(state._replace(left_s=left_s) if left_s > state.left_s else state)
                left_s = -inf
        return states

    def _step(self, k: int, state: DriverState, steady: float) -> DriverState:
        position, kinetic, time, _ = state
        start, end, speed = self.grid[k], self.grid[k + 1], sqrt(2 * kinetic)
        seen_s, most = time - self.margin_s, max(kinetic, self._highest[k + 1])
        most = min(most, kinetic + _STRONGEST_MPS2 * (end - position))
        near = [ahead for ahead in self._distances[k] if not ahead.is_clear(end, most, seen_s)]
        caps = [caps.at(seen_s) for caps in self._caps]
        changes_s = [until for cap, until in caps if cap is not None and cap[k + 1] < most]
        changes_s += [ahead.next_opening_s(seen_s) for ahead in near]
        reach = end
        if changes_s:
            # Short steps at low speed, where a metre is worth seconds.
            look_s = min(max(speed / 4, 0.25), min(changes_s) - seen_s + 0.01)
            if position + speed * look_s < end - 1e-3:
                reach = position + speed * look_s
        length, share = reach - position, (reach - start) / (end - start)

        def between(values: Sequence[float] | Array) -> float:
            return float(values[k] + share * (values[k + 1] - values[k]))

        wanted = min(max(steady, between(self.lowest)), between(self._highest))
        wanted = min([wanted, *(between(cap) for cap, _ in caps if cap is not None)])
        wanted = self._within_reach(k, kinetic, wanted, length)

        def room_m(reached: float) -> float:
            final = sqrt(2 * reached)
            arrives_s = seen_s + interval_time(length, speed, final)
            return min(ahead.room_m(reach, final, arrives_s) for ahead in near)

        left_s, floor = -inf, self.route.minimum_kinetic
        room = room_m(wanted) if near else inf
        if room < _CLOSE_BEHIND_M and wanted > kinetic:
            # To run faster than the train just ahead would only mean braking again.
            wanted = min(wanted, max(kinetic, *(ahead.kinetic_ahead(reach) for ahead in near)))
            room = room_m(wanted)
        if room < 0:
            least = self._within_reach(k, kinetic, 0.0, length)
            if least < wanted and room_m(least) > 0:
                wanted = last_not_negative(room_m, least, wanted, 1e-4)
            elif kinetic <= floor * (1 + 1e-9):
                wanted, left_s = floor, self._clear_s(k, reach, time)
                time = left_s
            else:
                wanted = min(least, wanted)
                braking = -self._motion.acceleration(self._sections[k], floor, -inf)
                if wanted <= floor and braking > 0:
                    # End the step where the train has stopped, so that it can wait there.
                    reach = min(reach, position + max((kinetic - floor) / braking, 1e-4))
                    length = reach - position
        return DriverState(
            reach, wanted, time + interval_time(length, speed, sqrt(2 * wanted)), left_s
        )

    def _clear_s(self, k: int, position_m: float, time_s: float) -> float:
        """From when on a train may creep to this position."""
        speed = self.route.minimum_speed_mps
        for ahead in self._distances[k]:

            def spare_m(time_s: float, ahead: SafeDistance = ahead) -> float:
                return ahead.room_m(position_m, speed, time_s - self.margin_s) - _ROOM_TO_START_M

            if spare_m(time_s) < 0:
                time_s = last_not_negative(spare_m, ahead.over_s + self.margin_s + 1, time_s, 1e-4)
        return time_s

    def _within_reach(self, k: int, kinetic: float, wanted: float, length: float) -> float:
        motion, section = self._motion, self._sections[k]
        slope = (wanted - kinetic) / length
        if slope > 0.8 * motion.acceleration(section, kinetic, inf) - 1e-3:
            wanted = min(wanted, motion.advance(section, kinetic, inf, length))
        if slope < 0.8 * motion.acceleration(section, kinetic, -inf) + 1e-3:
            wanted = max(wanted, motion.advance(section, kinetic, -inf, length))
        return max(wanted, self.route.minimum_kinetic)
