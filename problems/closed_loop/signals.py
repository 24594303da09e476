"""What the signalling shows a true train, from the past and the present of the trains ahead.

Every system states its rule as releases, headways and gates. Each of those becomes a limit, which
is the place by which the train must have slowed to each of some fixed speeds. The nearest place for
each speed gives one curve, so a controller need not know the system.
"""

from bisect import bisect_right
from collections.abc import Sequence
from math import sqrt

import numpy as np

from ..base import Array
from ..driving.leaders import caps_in_force
from ..physics.formulary import larger, smaller
from ..problem import Problem
from ..route import Leg, Route
from ..signalling.constraints import Gate
from .conditions import Conditions
from .observation import SignalCurve, signalled_kinetic
from .scenarios import scaled_route
from .signal_limits import Agility, HeadwayLimit, curve_speeds_mps, release_limit_m
from .train_ahead import TrainAhead
from .true_run import ARRIVAL_ZONE_M, TrueRun

# To be a hair past a limit while a train stands ahead is to be minutes too early.
_STANDOFF_M = 0.05
# An authority never ends this near a halt, or a train that obeyed it would count as having arrived.
_CLEAR_OF_HALT_M = ARRIVAL_ZONE_M + 2.0


class CabSignal:
    """For the train on `route`, which has the problem's own stock, behind the runs `ahead`.

    The rules are those of the train with the weakest brakes that the conditions allow, so the
    curve is safe for the true train and tells nothing about it.
    """

    def __init__(
        self, problem: Problem, route: Route, conditions: Conditions, ahead: Sequence[TrueRun]
    ) -> None:
        assert problem.signalling is not None
        weakest = scaled_route(route, conditions.mass_factor[1], conditions.resistance_factor[0])
        self._route, self._origin_m = route, route.origin_m
        self._tolerance_m = min(problem.tolerances.stop_short_m, ARRIVAL_ZONE_M)
        # Near its halts, the referee may count the train as further on by the tolerance.
        self._standoff_m = _STANDOFF_M + self._tolerance_m
        self._ahead = [TrainAhead(run, self._tolerance_m) for run in ahead]
        self._rules = [problem.signalling.constraints(run.route, weakest) for run in ahead]
        self._speeds = curve_speeds_mps(route, self._rules)
        self._falling_mps: list[float] = self._speeds[::-1].tolist()
        self._agility = Agility(route, conditions)
        self._leg: Leg | None = None
        self._headways: list[HeadwayLimit] = []
        # For each train ahead that uses the next platform: when it leaves, and when that is free.
        self._platforms: list[tuple[float, float]] = []
        # The times at which releases and gates lift, and the nearest limit that holds until each.
        self._lifts_s: list[float] = []
        self._fixed_m: list[Array] = []

    def curve(self, leg: Leg, time_s: float, position_m: float, speed_mps: float) -> SignalCurve:
        """The `Observation.signal_curve` of a train on a leg, at its measured place and speed.

        Calls must come in order of time, as a limit that has lifted is not looked at again.
        """
        if leg is not self._leg:
            self._enter(leg, time_s)
        limits = self._fixed_m[bisect_right(self._lifts_s, time_s) :][:1]
        passed_m = position_m - self._agility.position_doubt_m - self._standoff_m
        for headway in self._headways[:]:
            if passed_m > headway.end_m or (places := headway.places_m(time_s, speed_mps)) is None:
                self._headways.remove(headway)
            else:
                limits.append(places)
        if self._platforms:
            # Once the train ahead has left, the time at which the platform is free is known.
            distance_m = leg.end_m - self._tolerance_m - position_m
            rests_s = time_s + self._agility.soonest_rest_s(distance_m, speed_mps)
            if all(time_s >= left_s and rests_s >= free_s for left_s, free_s in self._platforms):
                self._platforms = []
            else:
                limits.append(self._at_any_speed(self._last_authority_m))
        return self._as_curve(limits, leg.end_m) if limits else ()

    def _as_curve(self, limits: list[Array], end_m: float) -> SignalCurve:
        lowest = limits[0] if len(limits) == 1 else np.minimum.reduce(limits)
        nearest = np.minimum.accumulate(lowest).tolist()
        if nearest[-1] >= end_m:
            return ()
        last_m = end_m if nearest[0] >= end_m else self._last_authority_m
        origin_m, standoff_m = self._origin_m, self._standoff_m
        curve: list[tuple[float, float]] = []
        for limit_m, speed in zip(reversed(nearest), self._falling_mps, strict=True):
            place_m = larger(limit_m - standoff_m, origin_m)
            if limit_m >= end_m == last_m:
                kinetic = signalled_kinetic((curve[-1], (larger(place_m, end_m), speed)), end_m)
                return (*curve, (end_m, sqrt(2 * kinetic)))
            curve.append((smaller(place_m, last_m), speed))
        return tuple(curve)

    def _enter(self, leg: Leg, time_s: float) -> None:
        """Sort out the constraints that can restrict the train before the end of a leg."""
        self._leg, stops = leg, self._route.stops_at(leg.end_m)
        self._last_authority_m = leg.end_m - stops * _CLEAR_OF_HALT_M
        self._headways, self._platforms, self._lifts_s, self._fixed_m = [], [], [], []
        fixed: list[tuple[float, Array]] = []
        for ahead, (releases, headways, gates) in zip(self._ahead, self._rules, strict=True):
            for release in (each for each in releases if each.corners_m[0] < leg.end_m):
                if (lifts_s := ahead.left_s(release.ahead_m) + release.delay_s) > time_s:
                    fixed.append((lifts_s, release_limit_m(release, self._speeds)))
            for gate in (each for each in gates if _is_on(leg, each)):
                left_s = ahead.left_s(gate.ahead_m)
                if stops and gate.position_m == leg.end_m:
                    self._platforms.append((left_s, left_s + gate.gap_s))
                else:
                    place_m = min(gate.position_m, leg.end_m - _STANDOFF_M)
                    fixed.append((left_s + gate.gap_s, self._at_any_speed(place_m)))
            self._headways += [
                HeadwayLimit(ahead, each, min(each.end_m, leg.end_m), self._speeds, self._agility)
                for each in headways
                if each.start_m < leg.end_m
                and (each.end_m > leg.start_m or each.start_m == leg.start_m)
            ]
        if fixed:
            times_s, places_m = zip(*fixed, strict=True)
            in_order, nearest = caps_in_force(np.array(times_s), places_m)
            self._lifts_s, self._fixed_m = in_order.tolist(), list(nearest)

    def _at_any_speed(self, place_m: float) -> Array:
        return np.full(len(self._speeds), place_m)


def _is_on(leg: Leg, gate: Gate) -> bool:
    """At a halt, a gate that bars passing is on the next leg, and any other on the last."""
    if gate.passing:
        return leg.start_m <= gate.position_m < leg.end_m
    return leg.start_m < gate.position_m <= leg.end_m
