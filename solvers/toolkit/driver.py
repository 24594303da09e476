"""An ordinary driver, who holds one speed, obeys the signals and brakes late."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.optimize import bisect, brentq

from ...problems import InfeasibleError, Motion, Route, flat_out
from ...problems.base import Array
from ...problems.physics.formulary import interval_time
from ...problems.physics.momentum import least_kinetic
from ...problems.signalling import Signalling
from .conflicts import (
    Accuracy,
    Leader,
    breaches,
    headway_ends_m,
    lateness_s,
    leaders,
    rule_corners_m,
)
from .grids import merge
from .pacing import Pace, paces
from .profile import Profile
from .safe_passing import SafeDistance, SignalCaps
from .waiting import with_places_to_lose_time

# Speeds tried in search of one that is on time, and runs tried in search of a safe one
_SPEEDS_TRIED = 6
_ATTEMPTS = 7
# Near a halt a metre is worth seconds, so the driver looks more often there.
_NEAR_HALT_M = np.array([-2, -1, -0.4, 0.1, 0.3, 0.6, 1, 1.5, 2.2, 3, 4, 6, 8])
# A standing train waits for this much room, so that it does not stop again at once.
_ROOM_TO_START_M = 0.02
# No train gains speed faster than this, even downhill.
_STRONGEST_MPS2 = 3.0
# A train with less than this share of the E that it needs to get through is stranded.
_STRANDED_SHARE = 0.95
# A train that would be stranded waits this far before the last place from which it could start.
_RUN_UP_M = 50.0


class _State(NamedTuple):
    """If the train was held at the start of the step that led here, it left at `left_s`."""

    position_m: float
    kinetic: float
    time_s: float
    left_s: float = -inf


def drive(
    route: Route, signalling: Signalling | None = None, ahead: Sequence[Profile] = ()
) -> Profile:
    """The run at the one speed that meets the timetable, or the least late one if none does.

    Where the driver has to stop and wait on the line, the profile's route has a further halt.
    """
    route = with_places_to_lose_time(route)
    return drive_behind(route, leaders(signalling, ahead, route), Accuracy(), lambda: None)


def drive_behind(
    route: Route, ahead: list[Leader], accuracy: Accuracy, check_time: Callable[[], None]
) -> Profile:
    """`drive`, for a planner. `check_time` may end it by raising."""
    profile = _drive(route, route, ahead, accuracy, check_time)
    if lateness_s(profile) > 5 * accuracy.timing_s and (prepared := _prepared(route, profile)):
        with suppress(InfeasibleError):
            return min(
                profile, _drive(route, prepared, ahead, accuracy, check_time), key=lateness_s
            )
    return profile


def _prepared(route: Route, missed: Profile) -> Route | None:
    """The route with speed windows that make the driver take up a stretch's speed before it starts.

    That is needed where the stretch is too short to change speed in.
    """
    fastest = flat_out(route)
    windows = {window.position_m: window for window in route.windows}
    for before, pace in pairwise(paces(route, fastest)):
        off_s, window = missed.time_at(pace.until_m) - pace.due_s, windows[before.until_m]
        if abs(off_s) > 0.1 and before.until_m not in route.halts_m:
            top = sqrt(2 * np.interp(before.until_m, fastest.position_m, fastest.kinetic))
            speed = max(min(pace.speed_mps, top), window.min_speed_mps)
            bound = "max_speed_mps" if off_s < 0 else "min_speed_mps"
            windows[before.until_m] = replace(window, **{bound: speed})
    changed = tuple(windows.values())
    return replace(route, windows=changed) if changed != route.windows else None


def _drive(
    route: Route,
    driven: Route,
    ahead: list[Leader],
    accuracy: Accuracy,
    check_time: Callable[[], None],
) -> Profile:
    """A run on `route` that also keeps the speed windows of `driven`."""
    fastest = flat_out(driven, step_m=5.0 if ahead else 10.0)
    on_time_s = accuracy.timing_s / 4
    driver = _Driver(Profile(driven, fastest.position_m, fastest.kinetic), ahead, check_time)
    stretches = paces(driven, fastest)
    for _ in range(_ATTEMPTS):
        states = [_State(route.origin_m, route.halt_kinetic[0], route.train.departure_s)]
        for pace in stretches:
            states += driver.keep(pace, states[-1], on_time_s)
        position, kinetic, _, left = np.transpose(states)
        stopping = route.with_waiting_places(position[:-1][np.isfinite(left[1:])])
        departures = left[np.searchsorted(position, stopping.halts_m[:-1]) + 1]
        profile = Profile(stopping, position, kinetic, 0.0, departures)
        if ahead and (stranded := driver.stranded_between_m(profile)):
            if driver.hold_back(profile, *stranded):
                continue
            if (place := stranded[0] - _RUN_UP_M) > route.origin_m:
                with suppress(InfeasibleError):
                    halting = (
                        route.with_waiting_places([place]),
                        driven.with_waiting_places([place]),
                    )
                    return _drive(*halting, ahead, accuracy, check_time)
        # The driver looks ahead only at the ends of steps, and can be out by a little in between.
        breach = breaches(ahead, profile)[1].max(initial=0)
        if breach <= 0.8 * accuracy.breach:
            break
        driver.margin_s = 2 * driver.margin_s + min(breach, 1.0)
    return profile


class _Driver:
    def __init__(
        self, fastest: Profile, ahead: list[Leader], check_time: Callable[[], None]
    ) -> None:
        route = self._route = fastest.route
        grid = merge(fastest.position_m, [*rule_corners_m(ahead), *headway_ends_m(ahead)], 1e-6)
        for other in ahead:
            grid = merge(grid, other.profile.route.halts_m[:, None] + _NEAR_HALT_M)
        self.margin_s, self._check_time = 0.0, check_time
        fastest = self._fastest = fastest.resampled(grid)
        self._holds_s: dict[float, float] = {}
        self._motion, self._top_speed = Motion(route), float(fastest.speed_mps.max())
        self._grid: list[float] = grid.tolist()
        self._sections: list[int] = route.section_at(grid[:-1]).tolist()
        self._highest: list[float] = fastest.kinetic.tolist()
        self._lowest: list[float] = least_kinetic(route, grid).tolist()
        self._legs = {leg.start_m: leg for leg in route.legs}
        self._caps = [SignalCaps(other, fastest) for other in ahead if other.constraints.releases]
        by_leg = [[SafeDistance(other, fastest, leg) for other in ahead] for leg in route.legs]
        self._distances = [by_leg[leg] for leg in np.searchsorted(route.halts_m, grid[1:]) - 1]

    def stranded_between_m(self, run: Profile) -> tuple[float, float] | None:
        """The first stretch, such as a neutral section with its run-up, on which the signalling
        has taken the momentum that the train needs."""
        grid, lowest = np.array(self._grid), np.array(self._lowest)
        short = np.flatnonzero(run.kinetic_at(grid) < _STRANDED_SHARE * lowest)
        if not len(short):
            return None
        free = np.flatnonzero(lowest <= self._route.minimum_kinetic)
        start, end = max(free[free < short[0]], default=0), min(free[free > short[0]], default=-1)
        return float(grid[start]), float(grid[end])

    def hold_back(self, run: Profile, start_m: float, end_m: float) -> bool:
        """Stay at the halt before a stretch until `run` found it clear. False if there is none."""
        halts = [at for at in self._legs if at <= start_m and self._route.stops_at(at)]
        if halts:
            approach_s = self._fastest.times_between_s(np.array([halts[-1], start_m]))[0]
            crossing_s = self._fastest.times_between_s(np.array([start_m, end_m]))[0]
            later_s = float(run.time_at(halts[-1], leaving=True)) + crossing_s / 4
            clear_s = float(run.time_at(end_m)) - approach_s - crossing_s
            self._holds_s[halts[-1]] = max(clear_s, later_s)
        return bool(halts)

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
        speed = min(runs, key=lambda speed: (round(abs(lateness_s(speed)), 2), speed))
        return self._not_too_early(runs[speed], start, speed, on_time_s)

    def _not_too_early(
        self, states: list[_State], start: _State, speed_mps: float, on_time_s: float
    ) -> list[_State]:
        """Where even the lowest speed is too high, wait at the last halt on the way."""
        route, end = self._route, states[-1]
        places, earliest, _ = route.timed_places
        early_s = max(earliest[places == end.position_m], default=-inf) - end.time_s
        halts = [at for at in self._legs if start.position_m <= at < end.position_m]
        if early_s <= on_time_s or not halts or not route.stops_at(halts[-1]):
            return states
        before = [state for state in states if state.position_m <= halts[-1]]
        there = [start, *before][-1]
        left_s = max(self._legs[halts[-1]].leaves_s(there.time_s), states[len(before)].left_s)
        return before + self._run(there, end.position_m, speed_mps, left_s + early_s)

    def _run(
        self, state: _State, until_m: float, speed_mps: float, held_s: float = -inf
    ) -> list[_State]:
        grid, steady, route = self._grid, speed_mps**2 / 2, self._route
        states = []
        for k in range(*np.searchsorted(grid, [state.position_m, until_m])):
            left_s = -inf
            if leg := self._legs.get(state.position_m):
                state = _State(leg.start_m, self._highest[k], leg.leaves_s(state.time_s))
                if route.stops_at(leg.start_m):
                    clear_s = self._clear_s(
                        k,
                        leg.start_m,
                        max(state.time_s, held_s, self._holds_s.get(leg.start_m, -inf)),
                    )
                    if clear_s > state.time_s:
                        state, left_s = state._replace(time_s=clear_s), clear_s
            while state.position_m < grid[k + 1]:
                state = self._step(k, state, steady)
                states.append(state._replace(left_s=left_s) if left_s > state.left_s else state)
                left_s = -inf
        return states

    def _step(self, k: int, state: _State, steady: float) -> _State:
        position, kinetic, time, _ = state
        start, end, speed = self._grid[k], self._grid[k + 1], sqrt(2 * kinetic)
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

        wanted = min(max(steady, between(self._lowest)), between(self._highest))
        wanted = min([wanted, *(between(cap) for cap, _ in caps if cap is not None)])
        wanted = self._within_reach(k, kinetic, wanted, length)

        def room_m(reached: float) -> float:
            final = sqrt(2 * reached)
            arrives_s = seen_s + interval_time(length, speed, final)
            return min(ahead.room_m(reach, final, arrives_s) for ahead in near)

        left_s = -inf
        if near and room_m(wanted) < 0:
            least = self._within_reach(k, kinetic, 0.0, length)
            if least < wanted and room_m(least) > 0:
                wanted = brentq(room_m, least, wanted, xtol=1e-4)
            else:
                wanted = min(least, wanted)
                if kinetic <= self._route.minimum_kinetic * (1 + 1e-9):
                    time = left_s = self._clear_s(k, reach, time)
        return _State(reach, wanted, time + interval_time(length, speed, sqrt(2 * wanted)), left_s)

    def _clear_s(self, k: int, position_m: float, time_s: float) -> float:
        """From when on a train may creep to this position."""
        speed = self._route.minimum_speed_mps
        for ahead in self._distances[k]:

            def spare_m(time_s: float, ahead: SafeDistance = ahead) -> float:
                return ahead.room_m(position_m, speed, time_s - self.margin_s) - _ROOM_TO_START_M

            if spare_m(time_s) < 0:
                time_s = bisect(spare_m, time_s, ahead.over_s + self.margin_s + 1, xtol=1e-4) + 2e-4
        return time_s

    def _within_reach(self, k: int, kinetic: float, wanted: float, length: float) -> float:
        motion, section = self._motion, self._sections[k]
        slope = (wanted - kinetic) / length
        if slope > 0.8 * motion.acceleration(section, kinetic, inf) - 1e-3:
            wanted = min(wanted, motion.advance(section, kinetic, inf, length))
        if slope < 0.8 * motion.acceleration(section, kinetic, -inf) + 1e-3:
            wanted = max(wanted, motion.advance(section, kinetic, -inf, length))
        return max(wanted, self._route.minimum_kinetic)
