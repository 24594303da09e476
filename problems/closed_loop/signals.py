"""What the signalling shows a true train, from the past and the present of the trains ahead.

Every system states its rule as releases, headways and gates. Here each of those becomes the place
by which the train must have slowed to each of some fixed speeds. The nearest place for each speed
gives one curve, so a controller need not know the system.
"""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf, sqrt

import numpy as np

from ..base import Array
from ..driving.leaders import caps_in_force
from ..physics.formulary import Quantity
from ..physics.stretches import Stretches
from ..problem import Problem
from ..route import Leg, Route
from ..signalling.constraints import Constraints, Headway, Release
from .conditions import Conditions
from .observation import SignalCurve
from .scenarios import scaled_route
from .true_run import ARRIVAL_ZONE_M, TrueRun

# The curve is stated at these shares of the top speed. They are closer together near rest, where
# the reaction time bends a braking curve most.
_SPEED_SHARES = np.linspace(0, 1, 13) ** 1.5
# A headway is kept by this much more, as the curve is straight between its speeds.
_STANDOFF_M = 1.0
# An authority never ends this near a halt, or a train that obeyed it would count as having arrived.
_CLEAR_OF_HALT_M = ARRIVAL_ZONE_M + 2.0
# The measured position is trusted to be within this distance, and the speed within this much.
_POSITION_DOUBT_M, _SPEED_DOUBT_MPS = 3.0, 0.3
_FAR_M = 1e9


class _TrainAhead:
    """The run of a train ahead. Only what it has done by the time in question may be shown."""

    def __init__(self, run: TrueRun, tolerance_m: float) -> None:
        self.route, self._finished = run.route, run.finished
        places = np.append(run.route.origin_m, run.motion[:, :2])
        times = np.append(run.route.train.departure_s, run.motion[:, 2:4])
        self._places_m, self._times_s = run.aligned_m(places, tolerance_m), times
        self._gone_s = float(times[-1]) if run.finished else inf

    def front_m(self, time_s: Quantity) -> Quantity:
        """Once the train has arrived for good, it is out of the way."""
        beyond_m = _FAR_M if self._finished else None
        return np.interp(time_s, self._times_s, self._places_m, right=beyond_m)

    def left_s(self, position_m: float) -> float:
        """When it left a place, as the constraints mean that; infinite if it never did."""
        if position_m >= min(self._places_m[-1], self.route.destination_m):
            return self._gone_s
        after = max(int(self._places_m.searchsorted(position_m, "right")), 1)
        around = slice(after - 1, after + 1)
        return float(np.interp(position_m, self._places_m[around], self._times_s[around]))


class Signals:
    """For the train on `route`, which has the problem's own stock, behind the runs `ahead`.

    The rules are those of the train with the weakest brakes that the conditions allow, so the
    curve is safe for the true train and tells nothing about it.
    """

    def __init__(
        self, problem: Problem, route: Route, conditions: Conditions, ahead: Sequence[TrueRun]
    ) -> None:
        assert problem.signalling is not None
        (light, heavy), (least, most) = conditions.mass_factor, conditions.resistance_factor
        weakest, self._route = scaled_route(route, heavy, least), route
        self._rules = [
            (_TrainAhead(run, problem.tolerances.stop_short_m), rule)
            for run in ahead
            for rule in [problem.signalling.constraints(run.route, weakest)]
        ]
        self._speeds = _curve_speeds(route, [rule for _, rule in self._rules])
        self._strongest_mps2 = max(
            _strongest_mps2(scaled_route(route, light, resistance), self._speeds)
            for resistance in (least, most)
        )
        self._leg: Leg | None = None
        self._lifts_s: list[float] = []
        self._fixed_m: list[Array] = []

    def curve(self, leg: Leg, time_s: float, position_m: float, speed_mps: float) -> SignalCurve:
        """The `Observation.signal_curve` of a train on a leg, at its measured place and speed."""
        if leg is not self._leg:
            self._enter(leg)
        limits = self._fixed_m[bisect_right(self._lifts_s, time_s) :][:1]
        for ahead, headway, end_m in self._headways:
            if position_m < end_m + _POSITION_DOUBT_M:
                limits += self._within_headway(ahead, headway, end_m, time_s, speed_mps)
        for left_s, opens_s in self._platforms:
            # Once the train ahead has left, the time at which the platform is free is known.
            soonest_s = time_s + self._soonest_rest_s(leg.end_m - position_m, speed_mps)
            if time_s < left_s or soonest_s < opens_s:
                limits.append(np.full(len(self._speeds), leg.end_m - _CLEAR_OF_HALT_M))
        if not limits:
            return ()
        places = np.minimum.accumulate(np.minimum.reduce(limits))
        if places[0] < leg.end_m and self._stops:
            places = np.minimum(places, leg.end_m - _CLEAR_OF_HALT_M)
        # Of the speeds that are allowed up to the halt or beyond, only the highest is shown.
        first = max(int((places >= leg.end_m).sum()) - 1, 0)
        if places[-1] >= leg.end_m:
            return ()
        shown = np.minimum(places[first:], leg.end_m).round(3)[::-1].tolist()
        return tuple(zip(shown, self._speeds[first:][::-1].tolist(), strict=True))

    def _enter(self, leg: Leg) -> None:
        """Sort out the constraints that can restrict the train before the end of a leg."""
        self._leg, self._stops = leg, self._route.stops_at(leg.end_m)
        self._headways: list[tuple[_TrainAhead, Headway, float]] = []
        self._platforms: list[tuple[float, float]] = []
        lifts_s, fixed_m = [], []
        for ahead, (releases, headways, gates) in self._rules:
            for release in releases:
                if release.corners_m[0] < leg.end_m:
                    lifts_s.append(ahead.left_s(release.ahead_m) + release.delay_s)
                    fixed_m.append(_under_cap_m(release, self._speeds))
            for gate in gates:
                left_s, place_m = ahead.left_s(gate.ahead_m), gate.position_m
                if place_m == leg.end_m and not gate.passing and self._stops:
                    self._platforms.append((left_s, left_s + gate.gap_s))
                elif leg.start_m <= place_m <= leg.end_m and place_m != (
                    leg.end_m if gate.passing else leg.start_m
                ):
                    lifts_s.append(left_s + gate.gap_s)
                    fixed_m.append(np.full(len(self._speeds), place_m - (not gate.passing)))
            self._headways += [
                (ahead, headway, min(headway.end_m, leg.end_m))
                for headway in headways
                if headway.start_m < leg.end_m
                and (headway.end_m > leg.start_m or headway.start_m == leg.start_m)
            ]
        self._lifts_s, self._fixed_m = [], []
        if fixed_m:
            in_order, lowest = caps_in_force(np.array(lifts_s), fixed_m)
            self._lifts_s, self._fixed_m = in_order.tolist(), list(lowest)

    def _within_headway(
        self, ahead: _TrainAhead, headway: Headway, end_m: float, time_s: float, speed_mps: float
    ) -> list[Array]:
        """The places that a headway allows at each speed, or nothing if it is no longer a limit."""
        speeds, seen_s = self._speeds, time_s - headway.fixed_s
        if headway.gap_varies:
            # The train cannot be down to a lower speed sooner than its strongest braking allows.
            braking_s = np.maximum(speed_mps - _SPEED_DOUBT_MPS - speeds, 0) / self._strongest_mps2
            fronts = ahead.front_m(time_s + np.minimum(braking_s - headway.gap_s(speeds), 0.0))
        else:
            fronts = ahead.front_m(seen_s)
        reach_m = headway.reach_m(speeds) if headway.stopping else headway.distance_m
        if (fronts >= np.minimum(end_m + reach_m, headway.furthest_m)).all():
            return []
        return [np.maximum(fronts - reach_m - _STANDOFF_M, headway.start_m) + 0 * speeds]

    def _soonest_rest_s(self, distance_m: float, speed_mps: float) -> float:
        """A lower bound on the time that the train needs to come to rest this far on."""
        rate, speed = self._strongest_mps2, speed_mps + _SPEED_DOUBT_MPS
        distance_m = max(distance_m - _POSITION_DOUBT_M, 0.0)
        peak = min(sqrt(rate * distance_m + speed * speed / 2), float(self._speeds[-1]))
        if peak <= speed:
            return distance_m / speed
        changing_m = (2 * peak * peak - speed * speed) / (2 * rate)
        return (2 * peak - speed) / rate + (distance_m - changing_m) / peak


def _curve_speeds(route: Route, rules: Sequence[Constraints]) -> Array:
    """Speeds from rest to just above the highest limit, with those at which a rule has a corner."""
    top = 1.02 * float(route.limit_mps.max())
    corners = [headway.peak_speed_mps for rule in rules for headway in rule.headways]
    for release in (each for rule in rules for each in rule.releases if not each.supervised):
        corners += np.sqrt(2 * release.corner_kinetic[:-1]).tolist()
    return np.unique(np.append(top * _SPEED_SHARES, np.minimum(corners, top)).round(3))


def _strongest_mps2(route: Route, speeds: Array) -> float:
    """The most by which the train's speed can rise or fall in a second, anywhere on its route."""
    resistance_n, *efforts_n = Stretches.of_sections(route).forces_n(speeds[:, None])
    return float(np.abs(efforts_n - resistance_n).max()) / route.stock.inertia_kg


def _under_cap_m(release: Release, speeds: Array) -> Array:
    """Where a cap has fallen to each speed. Its first chord is drawn on to the higher speeds."""
    places, kinetic = release.corners_m[::-1], release.corner_kinetic[::-1]
    found = np.interp(speeds**2 / 2, kinetic, places)
    if len(places) > 1 and kinetic[-1] > kinetic[-2]:
        slope = (places[-1] - places[-2]) / (kinetic[-1] - kinetic[-2])
        found += slope * np.maximum(speeds**2 / 2 - kinetic[-1], 0.0)
    if release.supervised:
        # A braking curve is bent, so the chords between these fewer speeds would cut outside it.
        chords = np.interp(kinetic, speeds**2 / 2, found)
        found -= max((chords - places)[kinetic <= speeds[-1] ** 2 / 2].max(), 0.0)
    return found
