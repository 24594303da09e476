"""An ordinary driver, who holds one speed, obeys the signals and brakes late."""

from collections.abc import Callable, Sequence
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...problems import Motion, Route, flat_out
from ...problems.base import Array
from ...problems.physics.formulary import interval_time
from ...problems.signalling import Signalling
from .conflicts import Accuracy, Leader, breaches, leaders, rule_corners_m
from .grids import merge
from .pacing import Pace, paces
from .profile import Profile
from .safe_passing import EarliestPassing, SignalCaps

# Speeds tried in search of one that is on time, and runs tried in search of a safe one
_SPEEDS_TRIED = 6
_ATTEMPTS = 7
# Near a halt a metre is worth seconds, so the driver looks more often there.
_NEAR_HALT_M = np.array([-2, -1, -0.4, 0.1, 0.3, 0.6, 1, 1.5, 2.2, 3, 4, 6, 8])


class _State(NamedTuple):
    position_m: float
    kinetic: float
    time_s: float


def drive(
    route: Route, signalling: Signalling | None = None, ahead: Sequence[Profile] = ()
) -> Profile:
    """The run at the one speed that meets the timetable, or the least late one if none does."""
    return drive_behind(route, leaders(signalling, ahead, route), Accuracy(), lambda: None)


def drive_behind(
    route: Route, ahead: list[Leader], accuracy: Accuracy, check_time: Callable[[], None]
) -> Profile:
    """`drive`, for a planner. `check_time` may end it by raising."""
    fastest = flat_out(route, step_m=5.0 if ahead else 10.0)
    on_time_s = accuracy.timing_s / 4
    driver = _Driver(Profile(route, fastest.position_m, fastest.kinetic), ahead, check_time)
    stretches = paces(route, fastest)
    for _ in range(_ATTEMPTS):
        states = [_State(route.origin_m, route.minimum_kinetic, route.train.departure_s)]
        for pace in stretches:
            states += driver.keep(pace, states[-1], on_time_s)
        position, kinetic, _ = np.transpose(states)
        profile = Profile(route, position, kinetic)
        # The driver's table of safe times is interpolated, and can be out by a little.
        breach = breaches(ahead, profile)[1].max(initial=0)
        if breach <= 0.8 * accuracy.breach:
            break
        driver.margin_s = 2 * driver.margin_s + breach
    return profile


class _Driver:
    def __init__(
        self, fastest: Profile, ahead: list[Leader], check_time: Callable[[], None]
    ) -> None:
        route = self._route = fastest.route
        grid = merge(fastest.position_m, rule_corners_m(ahead), 1e-6)
        for other in ahead:
            grid = merge(grid, other.profile.route.halts_m[:, None] + _NEAR_HALT_M)
        self.margin_s, self._check_time = 0.0, check_time
        fastest = Profile(route, grid, fastest.kinetic_at(grid))
        self._motion, self._top_speed = Motion(route), float(fastest.speed_mps.max())
        self._grid: list[float] = grid.tolist()
        self._sections: list[int] = route.section_at(grid[:-1]).tolist()
        self._highest: list[float] = fastest.kinetic.tolist()
        self._lowest = self._momentum_needed(grid)
        self._legs = {leg.start_m: leg for leg in route.legs}
        self._holds = [EarliestPassing(other, fastest) for other in ahead]
        self._aspects = [
            SignalCaps(other, fastest) for other in ahead if other.constraints.releases
        ]

    def _momentum_needed(self, grid: Array) -> list[float]:
        """The least E from which full traction gets over each ramp and to each minimum speed."""
        floor = self._route.minimum_kinetic
        lowest = [floor] * len(grid)
        for window in self._route.windows:
            lowest[np.searchsorted(grid, window.position_m)] = max(
                floor, window.min_speed_mps**2 / 2
            )
        for k in reversed(range(len(grid) - 1)):
            section = self._sections[k]
            if lowest[k + 1] > floor or self._motion.acceleration(section, floor, inf) < 0:
                needed = self._motion.advance(section, lowest[k + 1], inf, grid[k] - grid[k + 1])
                lowest[k] = max(lowest[k], needed)
        return lowest

    def keep(self, pace: Pace, start: _State, on_time_s: float) -> list[_State]:
        """Search for the speed. With signals, a higher one need not arrive sooner."""
        runs: dict[float, list[_State]] = {}

        def lateness_s(speed: float) -> float:
            if speed not in runs:
                self._check_time()
                runs[speed] = self._run(start, pace.until_m, speed)
            late = runs[speed][-1].time_s - pace.due_s
            return late if abs(late) > on_time_s else 0.0

        first = lateness_s(pace.speed_mps)
        extreme = self._top_speed if first > 0 else self._route.minimum_speed_mps
        before = pace.speed_mps
        for share in np.linspace(0, 1, _SPEEDS_TRIED + 1)[1:] ** 2 if first else ():
            speed = pace.speed_mps + share * (extreme - pace.speed_mps)
            if lateness_s(speed) * first <= 0:
                brentq(lateness_s, before, speed, xtol=1e-7, disp=False)
                break
            before = speed
        return runs[min(runs, key=lambda speed: (round(abs(lateness_s(speed)), 2), speed))]

    def _run(self, start: _State, until_m: float, speed_mps: float) -> list[_State]:
        grid, steady = self._grid, speed_mps**2 / 2
        position, kinetic, time = start
        states = []
        for k in range(*np.searchsorted(grid, [position, until_m])):
            if leg := self._legs.get(position):
                kinetic, time = self._route.minimum_kinetic, leg.leaves_s(time)
            while position < grid[k + 1]:
                position, kinetic, time = self._step(k, position, kinetic, time, steady)
                states.append(_State(position, kinetic, time))
        return states

    def _step(
        self, k: int, position: float, kinetic: float, time: float, steady: float
    ) -> tuple[float, float, float]:
        start, end, speed = self._grid[k], self._grid[k + 1], sqrt(2 * kinetic)
        holds = [hold for hold in self._holds if time < hold.over_s + self.margin_s]
        caps = [aspects.at(time) for aspects in self._aspects]
        reach = end
        if holds:
            # Short steps at low speed, where a metre is worth seconds.
            look_s = min([max(speed / 4, 0.25), *(until - time + 0.01 for _, until in caps)])
            if position + speed * look_s < end - 1e-3:
                reach = position + speed * look_s
        length, share = reach - position, (reach - start) / (end - start)

        def between(values: Sequence[float] | Array) -> float:
            return float(values[k] + share * (values[k + 1] - values[k]))

        wanted = min(max(steady, between(self._lowest)), between(self._highest))
        wanted = min([wanted, *(between(cap) for cap, _ in caps if cap is not None)])
        wanted = self._within_reach(k, kinetic, wanted, length)

        def too_soon_s(reached: float) -> float:
            final = sqrt(2 * reached)
            earliest = max(hold.earliest_s(k, share, final) for hold in holds)
            return earliest + self.margin_s - time - interval_time(length, speed, final)

        if holds and too_soon_s(wanted) > 0:
            least = self._within_reach(k, kinetic, 0.0, length)
            late_enough = least < wanted and too_soon_s(least) < 0
            wanted = (
                brentq(too_soon_s, least, wanted, xtol=1e-4) if late_enough else min(least, wanted)
            )
        return reach, wanted, time + interval_time(length, speed, sqrt(2 * wanted))

    def _within_reach(self, k: int, kinetic: float, wanted: float, length: float) -> float:
        motion, section = self._motion, self._sections[k]
        slope = (wanted - kinetic) / length
        if slope > 0.8 * motion.acceleration(section, kinetic, inf) - 1e-3:
            wanted = min(wanted, motion.advance(section, kinetic, inf, length))
        if slope < 0.8 * motion.acceleration(section, kinetic, -inf) + 1e-3:
            wanted = max(wanted, motion.advance(section, kinetic, -inf, length))
        return max(wanted, self._route.minimum_kinetic)
