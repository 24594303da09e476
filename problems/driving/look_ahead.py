"""The one look-ahead: what the signalling constraints allow a train that is still on its way.

A train is safe if it could brake now, down to the minimum speed, and break no constraint on the
way. Every constraint is an earliest time, so it may then stand for as long as it likes.

Positions are indexed by the work that the brakes can do from the origin, per kg of inertia. A
train's stopping point is then one look-up: the work at its position plus its E.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from math import inf

import numpy as np

from ..base import SAME_PLACE_M, Array
from ..physics.flat_out import FlatOut
from ..physics.formulary import interval_time
from ..physics.spacing import merge
from ..physics.stretches import Stretches
from ..physics.tables import Polyline
from ..route import Leg, Route
from ..signalling.constraints import Release
from .leaders import (
    Leader,
    caps_in_force,
    headway_ends_m,
    opening_times_s,
    release_times_s,
    rule_corners_m,
)
from .profile import Profile, steps_of

# Near a halt of the train ahead a metre is worth seconds, so the grid has these points about it.
_NEAR_HALT_M = np.array([-2, -1, -0.4, 0.1, 0.3, 0.6, 1, 1.5, 2.2, 3, 4, 6, 8])
# A braking run is checked at speeds this far apart.
_SPEED_STEP_MPS = 0.5
# Where a train cannot slow down, the braking work still rises at this rate, to keep it in order.
_WEAKEST_BRAKING_MPS2 = 1e-4
# The brakes' strength is sampled at these shares of the highest speed at each place.
_SPEED_SHARES = np.linspace(0, 1, 17)[:, None]
# How far short the train stops: of a signal or braking curve, and of any other limit
_BEFORE_SIGNAL_M, _BEFORE_LIMIT_M = 0.5, 0.05
# Each step of the train ahead is sampled at these shares of its time.
_TIME_SHARES = np.linspace(0, 1, 9)
# The furthest stopping points are kept for times this far apart, as episodes and searches ask for
# the same ones again and again. A longer step keeps a train further back.
_TIME_STEP_S = 0.1
_FAR_M = 1e7


class LookAhead:
    """For a train on `route` with the flat-out run `fastest`, behind the trains `ahead`.

    `work` gives the braking work at a position, and `place` the position for a braking work. Both
    take the brakes at their weakest. `separations` has, for each leg, one for each train ahead.
    Their `furthest_stop` keeps the train `standoff_m` short of every limit.
    """

    def __init__(
        self, route: Route, fastest: FlatOut, ahead: Sequence[Leader], standoff_m: float = 0.0
    ) -> None:
        self.standoff_m = standoff_m
        grid = merge(fastest.position_m, [*rule_corners_m(ahead), *headway_ends_m(ahead)], 1e-6)
        for other, _ in ahead:
            grid = merge(grid, other.route.halts_m[:, None] + _NEAR_HALT_M)
        self.fastest = Profile(route, grid, np.interp(grid, fastest.position_m, fastest.kinetic))
        self.grid_m: list[float] = grid.tolist()
        self._lifts_s: list[float] = []
        self._caps: list[list[tuple[Sequence[float], float]]] = [[]]
        self.separations: list[list[SafeDistance]] = [[] for _ in route.legs]
        if not ahead:
            return

        speeds = _SPEED_SHARES * self.fastest.speed_mps[:-1]
        resistance_n, braking_n, _ = Stretches.between(route, grid).forces_n(speeds)
        rates = (resistance_n - braking_n) / route.stock.inertia_kg
        weakest, self.strongest_mps2 = rates.min(axis=0), float(rates.max())
        # On a descent where the brakes cannot hold the train, the real work falls. The work that
        # indexes the positions then stands still, until the brakes have made up for that.
        self._real_work = real = np.append(0.0, np.cumsum(weakest * np.diff(grid)))
        slows = real[:-1] >= np.maximum.accumulate(real[:-1])
        weakest = (weakest * slows).clip(_WEAKEST_BRAKING_MPS2)
        # The braking distance may reach beyond the destination. The last gradient is assumed there.
        places = np.append(grid, grid[-1] + _FAR_M)
        work = np.append(0.0, np.cumsum(np.append(weakest, weakest[-1]) * np.diff(places)))
        self.work, self.place = Polyline.of(places, work), Polyline.of(work, places)

        lifts_s = [release_times_s(c.releases, other) for other, c in ahead]
        self._lifts_s = sorted(np.concatenate(lifts_s).tolist())
        self._caps = [[] for _ in range(len(self._lifts_s) + 1)]
        for leader, own_s in zip(ahead, lifts_s, strict=True):
            braked = [_braked_cap(cap, grid, real) for cap in leader.constraints.releases]
            own_s, lowest = caps_in_force(own_s, braked)
            # Callers read one number at a time, which is several times quicker than from NumPy.
            times, ceilings = own_s.tolist(), [array("d", cap.tobytes()) for cap in lowest]
            for in_force, since_s in zip(self._caps, [-inf, *self._lifts_s], strict=True):
                if (index := bisect_right(times, since_s)) < len(times):
                    in_force.append((ceilings[index], times[index]))
            front = _front_over_time(leader.profile)
            for leg, separations in zip(route.legs, self.separations, strict=True):
                separations.append(SafeDistance(self, leader, front, leg))

    def caps(self, time_s: float) -> list[tuple[Sequence[float], float]]:
        """The caps in force: the highest E at each grid point, and the time at which each lifts."""
        return self._caps[bisect_right(self._lifts_s, time_s)]

    def waiting_place_m(self, position_m: float) -> float:
        """Where a train must stop so as not to roll past a position: there, or above a descent."""
        grid, real = self.fastest.position_m, self._real_work
        rolls_past = (real > np.interp(position_m, grid, real)) & (grid < position_m)
        return float(grid[max(rolls_past.argmax() - 1, 0)]) if rolls_past.any() else position_m

    def interval_at(self, position_m: float) -> int:
        """The grid interval that holds a position; on a grid point, the one that starts there."""
        return bisect_right(self.grid_m, position_m, hi=len(self.grid_m) - 1) - 1


def _braked_cap(release: Release, grid_m: Array, work: Array) -> Array:
    """A cap at the grid's points. Where it falls faster than the train can brake, it is lowered."""
    cap = release.node_caps(grid_m + _BEFORE_SIGNAL_M * release.supervised).clip(max=1e9)
    return np.minimum.accumulate((cap + work)[::-1])[::-1] - work


def _front_over_time(ahead: Profile) -> Polyline:
    """Where a train is. Once it has arrived for good, it is out of the way."""
    times = np.unique(steps_of(ahead).start_s.T + ahead.durations_s[:, None] * _TIME_SHARES)
    fronts = np.append(ahead.position_at(times), _FAR_M)
    return Polyline.of(np.append(times, times[-1] + 1e-9), fronts)


class SafeDistance:
    """The room that the headways and gates of one train ahead leave on one leg.

    After `over_s`, none of them restricts the train any more.
    """

    def __init__(self, look: LookAhead, leader: Leader, front: Polyline, leg: Leg) -> None:
        self.ahead, (_, headways, gates) = leader
        self._look, self._front = look, front
        # A headway that ends where the leg starts is behind the train, unless it also starts there.
        headways = [h for h in headways if h.end_m > leg.start_m or h.start_m == leg.start_m]
        headways = [h for h in headways if h.start_m < leg.end_m]
        gates = [gate for gate in gates if leg.start_m <= gate.position_m <= leg.end_m]
        gates = [g for g in gates if g.position_m != (leg.end_m if g.passing else leg.start_m)]
        places = [
            g.position_m - (_BEFORE_SIGNAL_M if g.passing else _BEFORE_LIMIT_M) for g in gates
        ]
        opens_s = opening_times_s(gates, self.ahead).tolist()
        self._gates = sorted(zip(opens_s, map(look.waiting_place_m, places), strict=True))
        lowest, top = look.fastest.route.minimum_speed_mps, float(look.fastest.speed_mps.max())
        peaks = [max(headway.peak_speed_mps, lowest) for headway in headways]
        self._speeds = np.union1d(np.arange(lowest, top + 1, _SPEED_STEP_MPS), peaks)
        self._speed_list: list[float] = self._speeds.tolist()
        self._headways = [(headway, min(headway.end_m, leg.end_m)) for headway in headways]
        # Where a headway ends within the leg, and when the train may be there at each speed
        self._headway_ends = [
            (h.end_m, self.ahead.time_at(h.end_m) + h.gap_s(self._speeds))
            for h in headways
            if h.gap_varies and h.end_m < leg.end_m
        ]
        gaps_s = [float(headway.gap_s(self._speeds).max()) for headway in headways]
        self._longest_gap_s = max(gaps_s, default=0.0)
        self._longest_reach_m = max((h.reach_m(top) for h in headways), default=-inf)
        self._opens_s = [time for time, _ in self._gates]
        self.over_s = max([self.ahead.arrival_s + self._longest_gap_s, *self._opens_s])
        self._stops: dict[tuple[float, int], Array] = {}

    def next_opening_s(self, time_s: float) -> float:
        """When the next gate opens."""
        return min((time for time in self._opens_s if time > time_s), default=inf)

    def is_clear(self, position_m: float, kinetic: float, time_s: float) -> bool:
        """A quick test for ample room, which errs on the side of False."""
        if time_s > self.over_s:
            return True
        stop_m = self._look.place.at(self._look.work.at(position_m) + kinetic)
        limit_m = self._front.at(time_s - self._longest_gap_s) - self._longest_reach_m
        return stop_m + 1 < min([limit_m, *(at for time, at in self._gates if time > time_s)])

    def room_m(self, position_m: float, speed: float, time_s: float) -> float:
        """The least distance to spare if the train braked now at its weakest; may be negative."""
        slower = self._speeds[: bisect_left(self._speed_list, speed)]
        speeds = np.concatenate([[speed], slower[::-1]])
        work = self._look.work.at(position_m) + (speed * speed - speeds * speeds) / 2
        places = np.maximum(self._look.place.at(work), position_m)
        times = time_s + interval_time(places - position_m, speed, speeds)
        room = (self._furthest_m(speeds, times, position_m, _BEFORE_LIMIT_M) - places).min()
        for opens_s, gate_m in self._gates:
            if opens_s > time_s:
                room = min(room, gate_m - np.interp(opens_s, times, places))
        return float(room)

    def furthest_stop(self, speed: float, time_s: float, up_to_mps: float) -> float:
        """How far on a train's stopping point may be, as braking work, whatever braking it uses.

        The train has `speed` now, and may speed up to `up_to_mps`. It then passes each lower speed
        no sooner than its strongest braking gives, and no further on than its weakest gives.
        """
        if time_s > self.over_s:
            return inf
        rest_s = time_s + speed / self._look.strongest_mps2
        key = rest_s // _TIME_STEP_S, bisect_right(self._opens_s, time_s)
        if (stops := self._stops.get(key)) is None:
            stops = self._stops[key] = self._furthest_stops(key[0] * _TIME_STEP_S, key[1])
        return stops.item(bisect_left(self._speed_list, up_to_mps, hi=len(stops) - 1))

    def _furthest_stops(self, rest_s: float, open_gates: int) -> Array:
        """For each speed, if the strongest braking would bring the train to rest at `rest_s`."""
        look, speeds = self._look, self._speeds
        times = rest_s - speeds / look.strongest_mps2
        furthest = self._furthest_m(speeds, times, -inf, -SAME_PLACE_M)
        # A limit before the origin keeps the train there, and one beyond the end is none.
        places, work = look.work.points[:, :-1]
        stops = np.interp(furthest - look.standoff_m, places, work, -inf, inf) + speeds**2 / 2
        for opens_s, gate_m in self._gates[open_gates:]:
            # The train may reach a closed gate just as it opens, at the speed that it has by then.
            speed = max(look.strongest_mps2 * (rest_s - opens_s), speeds[0])
            place_m = gate_m - look.standoff_m
            stop = look.work.at(place_m) + speed**2 / 2 if place_m >= places[0] else -inf
            stops[0] = min(stops[0], stop)
        for end_m, opens_s in self._headway_ends:
            # Likewise at the end of a headway, which weak brakes may pass between two speeds.
            early_s = opens_s - times
            for k in np.flatnonzero((early_s[:-1] < 0) & (early_s[1:] >= 0)):
                speed = np.interp(0.0, early_s[k : k + 2], speeds[k : k + 2])
                stops[k] = min(stops[k], look.work.at(end_m) + speed**2 / 2)
        return np.minimum.accumulate(stops)

    def _furthest_m(self, speeds: Array, times: Array, from_m: float, margin_m: float) -> Array:
        """How far on the headways let the train be, at these speeds and times, less a margin.

        Headways that end before `from_m` are left out.
        """
        furthest = np.full(len(speeds), _FAR_M)
        for headway, end_m in self._headways:
            if from_m <= headway.end_m:
                gap_s = headway.gap_s(speeds) if headway.gap_varies else headway.fixed_s
                fronts = self._front.at(times - gap_s) - margin_m
                # A headway no longer restricts a train that could already be at its end.
                restricts = fronts < headway.ahead_m(end_m, speeds)
                limit_m = fronts - headway.reach_m(speeds)
                np.minimum(furthest, limit_m, out=furthest, where=restricts)
        return furthest
