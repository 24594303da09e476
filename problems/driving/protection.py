"""A train protection, which cuts a driver's demand so that no limit and no signal is broken."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from math import inf, sqrt
from operator import neg

import numpy as np

from ..base import Array
from ..physics.flat_out import flat_out, kinetic_ceiling
from ..physics.formulary import larger, smaller
from ..physics.full_effort import braking_curve
from ..physics.spacing import merge, subdivide
from ..route import Route
from .kernel import DrivenTrain, distance_covered_m
from .leaders import Leader, rule_corners_m
from .look_ahead import LookAhead
from .state import Demand, TrainState

# Braking curves are straight between points this far apart. Closer ones take longer to build.
_STEP_M = 5.0
# Electric brakes fade at low speed, where a metre takes longest, so there are more before a halt.
_BEFORE_HALT_M = 0.03 * np.arange(1, 60) ** 2
# The share of the deceleration that is kept for corrections. More of it costs running time.
_BRAKING_RESERVE = 0.005
# Within this share of E below the permitted speed, a train closes in on it gently. From further
# below, it keeps its demand up to the place where it reaches that speed.
_GENTLE_SHARE = 0.02
# The train is held this much further from a signal or a halt than would count as being there.
_STANDOFF_M = 0.1
_HAIR_M = 1e-9


class PermittedSpeed:
    """The speed limits and the braking curves down to them, as E = v²/2 on reaching each position.

    The curves leave `reserve`, a share of the deceleration, unused.
    """

    def __init__(self, route: Route, reserve: float = 0.0) -> None:
        position = merge(subdivide(route.edges_m, _STEP_M), route.halts_m[:, None] - _BEFORE_HALT_M)
        ceiling, floor = kinetic_ceiling(route, position), route.minimum_kinetic
        kinetic, starts = braking_curve(route, position, ceiling, 1e-4, None, floor, reserve)
        limits = route.limit_mps[route.section_at(position[:-1])] ** 2 / 2
        slopes = (kinetic[1:] - starts) / np.diff(position)
        self._columns = np.array([position[1:], kinetic[1:], slopes, limits])
        self._ends_m: list[float] = position[1:].tolist()
        self._rows = [*self._columns.T.tolist(), [0.0, float(kinetic[-1]), 0.0, inf]]

    def along(self, position_m: Array) -> Array:
        """The highest E at each position."""
        steps = self._columns[0].searchsorted(position_m)
        end_m, end, slope, limit = self._columns.take(steps, axis=1, mode="clip")
        return np.minimum(end + slope * (position_m - end_m), limit)

    def at(self, position_m: float) -> float:
        """`along` for one number. Beyond the destination it stays as it is there."""
        end_m, end, slope, limit = self._rows[bisect_left(self._ends_m, position_m)]
        curve = end + slope * (position_m - end_m)
        return curve if curve < limit else limit


class Protection:
    """For one train behind the trains `ahead`. It never adds traction.

    It judges by the signalling as it stands, so what clears during a step counts from the next.
    """

    def __init__(self, train: DrivenTrain, ahead: Sequence[Leader]) -> None:
        route, self._motion = train.route, train.motion
        self.permitted = PermittedSpeed(route, _BRAKING_RESERVE)
        self._look: LookAhead | None = None
        if ahead:
            standoff_m = train.stop_tolerance_m + _STANDOFF_M
            self._look = LookAhead(route, flat_out(route, _STEP_M), ahead, standoff_m)
        # A step ends wherever a limit or a cap has a corner, which a longer step would cut.
        self._corners_m: list[float] = merge(route.edges_m, rule_corners_m(ahead), 1e-6).tolist()

    def cut(self, state: TrainState, force_n: float, until_s: float) -> Demand:
        """The part of a demand that is safe, until that time at the latest."""
        time, position, speed = state[:3]
        motion, section, kinetic = self._motion, state.section, speed * speed / 2
        wanted = motion.acceleration(section, kinetic, force_n)
        until_m = self._corners_m[bisect_right(self._corners_m, position)]
        wanted_m = distance_covered_m(speed, wanted, until_s - time, 0.0)
        reach_m = smaller(position + wanted_m, until_m)
        length = larger(reach_m - position, _HAIR_M)
        allowed = self._behind_others(self._look, state, wanted, length) if self._look else wanted
        permitted = (self._highest(reach_m, time) - kinetic) / length
        if permitted < allowed:
            below = self._highest(smaller(position + _HAIR_M, until_m), time) - kinetic
            if below > _GENTLE_SHARE * kinetic:
                length *= below / (below + (allowed - permitted) * length)
                until_m = position + length
            else:
                allowed = permitted
        if allowed < wanted:
            resistance = motion.forces(section, larger(kinetic + allowed * length / 2, 0.0), 0.0)[1]
            force_n = smaller(force_n, resistance + motion.inertia * allowed)
        return Demand(force_n, until_s, until_m)

    def room_m(self, state: TrainState) -> float:
        """About how much further the train may run before the signalling makes it brake."""
        if not (look := self._look):
            return inf
        time, position, speed = state[:3]
        kinetic = speed * speed / 2
        if (room := self._furthest_stop(look, state, speed)) < inf:
            room = look.place.at(room - kinetic) - position
        for cap, _ in look.caps(time):
            # A cap only ever falls, so the place where it reaches the train's speed is one search.
            if cap[-1] < kinetic:
                meets = bisect_left(cap, -kinetic, lo=1, key=neg) - 1
                room = smaller(room, look.grid_m[meets] - position)
        return larger(room, 0.0)

    def _highest(self, position_m: float, time_s: float) -> float:
        """The highest E that the speed limits and the signals' caps permit."""
        highest = self.permitted.at(position_m)
        if self._look and (caps := self._look.caps(time_s)):
            k, grid = self._look.interval_at(position_m), self._look.grid_m
            share = (position_m - grid[k]) / (grid[k + 1] - grid[k])
            for cap, _ in caps:
                highest = smaller(highest, cap[k] + share * (cap[k + 1] - cap[k]))
        return highest

    def _furthest_stop(self, look: LookAhead, state: TrainState, up_to_mps: float) -> float:
        """The stopping point that headways and gates allow up to a speed, as braking work."""
        furthest, time, speed = inf, state.time_s, state.speed_mps
        for other in look.separations[state.leg]:
            furthest = smaller(furthest, other.furthest_stop(speed, time, up_to_mps))
        return furthest

    def _behind_others(
        self, look: LookAhead, state: TrainState, wanted: float, length: float
    ) -> float:
        """The acceleration, up to `wanted`, that keeps the stopping point where it may be."""
        position, speed = state[1:3]
        top = sqrt(speed * speed + 2 * wanted * length) if wanted > 0 else speed
        if (furthest := self._furthest_stop(look, state, top)) == inf:
            return wanted
        stop = look.work.at(position + length) + speed * speed / 2
        allowed = (furthest - stop) / length
        if allowed < 0 < wanted:
            # A train that may not speed up may still be free to hold its speed.
            allowed = smaller((self._furthest_stop(look, state, speed) - stop) / length, 0.0)
        return smaller(allowed, wanted)
