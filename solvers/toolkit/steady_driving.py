"""The ordinary driver as a controller: hold one speed, and brake late for whatever lies ahead."""

from collections.abc import Sequence
from functools import partial
from math import inf, sqrt

from ...problems import FlatOut, Route
from ...problems.driving import Aim, DrivenTrain, Leader, LookAhead, SafeDistance, TrainState
from ...problems.driving.steering import within_reach
from ...problems.physics.formulary import interval_time
from ...problems.physics.momentum import least_kinetic
from .roots import last_not_negative

# A standing train waits for this much room, so that it does not stop again at once.
_ROOM_TO_START_M = 0.02
# With less room than this, the driver keeps to the speed of the train ahead.
_CLOSE_BEHIND_M = 5.0
# No train gains speed faster than this, even downhill.
_STRONGEST_MPS2 = 3.0


class Driver:
    """The driver of a train on `route`, with the flat-out run `fastest`, behind the trains `ahead`.

    The driver reads the signalling as it was `margin_s` ago, which gives a margin for errors.
    `holds_s` keeps the train at halts, by position, until those times.
    """

    def __init__(self, route: Route, fastest: FlatOut, ahead: list[Leader]) -> None:
        self.route, self.train = route, DrivenTrain(route, speeds_only=True)
        self._look = LookAhead(route, fastest, ahead)
        self.fastest, self.margin_s = self._look.fastest, 0.0
        self.holds_s: dict[float, float] = {}
        self._highest: list[float] = self.fastest.kinetic.tolist()
        self.lowest: list[float] = least_kinetic(route, self.fastest.position_m).tolist()

    def run(
        self, state: TrainState, until_m: float, speed_mps: float, held_s: float = -inf
    ) -> TrainState:
        """Drive from a state to a position at a steady speed, leaving no halt before `held_s`."""
        return self.train.drive(partial(self._aim, until_m, speed_mps**2 / 2, held_s), state)

    def _aim(self, until_m: float, steady: float, held_s: float, state: TrainState) -> Aim | None:
        """The next step: towards E = `steady`, or what the limits, signals and trains allow."""
        time, position, speed = state[:3]
        if position >= until_m:
            return None
        look, others, kinetic = self._look, self._look.separations[state.leg], speed * speed / 2
        if state.standing:
            time = max(state.ready_s, held_s, self.holds_s.get(position, -inf))
            time = self._clear_s(others, position, time)
        k, seen_s = look.interval_at(position), time - self.margin_s
        start, end = look.grid_m[k : k + 2]
        most = max(kinetic, self._highest[k + 1])
        most = min(most, kinetic + _STRONGEST_MPS2 * (end - position))
        near = [other for other in others if not other.is_clear(end, most, seen_s)]
        caps = look.caps(seen_s)
        changes_s = [lifts_s for cap, lifts_s in caps if cap[k + 1] < most]
        changes_s += [other.next_opening_s(seen_s) for other in near]
        reach = end
        if changes_s:
            # Look again as soon as a signal clears. A slow train looks again within the interval,
            # as it would otherwise run on for seconds without reading the signalling.
            look_s = min(max(speed / 4, 0.25), min(changes_s) - seen_s + 0.01)
            if position + speed * look_s < end - 1e-3:
                reach = position + speed * look_s
        share = (reach - start) / (end - start)

        def at_reach(values: Sequence[float]) -> float:
            return values[k] + share * (values[k + 1] - values[k])

        wanted = min(max(steady, at_reach(self.lowest)), at_reach(self._highest))
        for cap, _ in caps:
            wanted = min(wanted, at_reach(cap))
        aim = Aim(reach, wanted, time)
        return self._behind(near, state, aim) if near else aim

    def _behind(self, near: list[SafeDistance], state: TrainState, aim: Aim) -> Aim:
        """The aim, lowered until the train keeps its distance. If it cannot creep on, it waits."""
        position, speed, floor = state.position_m, state.speed_mps, self.route.minimum_kinetic
        reach, wanted, time = aim.position_m, aim.kinetic, aim.leave_s
        kinetic, motion = speed * speed / 2, self.train.motion
        step = motion, state.section, kinetic, reach - position

        def room_m(reached: float) -> float:
            final = sqrt(2 * reached)
            arrives_s = time - self.margin_s + interval_time(reach - position, speed, final)
            return min(other.room_m(reach, final, arrives_s) for other in near)

        room = room_m(wanted := max(within_reach(*step, wanted), floor))
        if room < _CLOSE_BEHIND_M and wanted > kinetic:
            # To run faster than the train just ahead would only mean braking again.
            theirs = (float(other.ahead.kinetic_at(reach)) for other in near)
            room = room_m(wanted := min(wanted, max(kinetic, *theirs)))
        if room >= 0:
            return Aim(reach, wanted, time)
        least = max(within_reach(*step, 0.0), floor)
        if least < wanted and room_m(least) > 0:
            return Aim(reach, last_not_negative(room_m, least, wanted, 1e-4), time)
        if kinetic <= floor * (1 + 1e-9):
            return Aim(reach, floor, self._clear_s(self._look.separations[state.leg], reach, time))
        braking = -motion.acceleration(state.section, floor, -inf)
        if min(least, wanted) <= floor and braking > 0:
            # End the step where the train has stopped, so that it can wait there.
            reach = min(reach, position + max((kinetic - floor) / braking, 1e-4))
        return Aim(reach, min(least, wanted), time)

    def _clear_s(self, others: list[SafeDistance], position_m: float, time_s: float) -> float:
        """From when on, not before `time_s`, a train may creep to this position."""

        def spare_m(other: SafeDistance, time_s: float) -> float:
            room_m = other.room_m(position_m, self.route.minimum_speed_mps, time_s - self.margin_s)
            return room_m - _ROOM_TO_START_M

        for other in others:
            if spare_m(other, time_s) < 0:
                over_s = other.over_s + self.margin_s + 1
                time_s = last_not_negative(partial(spare_m, other), over_s, time_s, 1e-4)
        return time_s
