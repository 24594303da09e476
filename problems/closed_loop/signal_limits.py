"""Signalling constraints as limits, from which the signal curve is made.

A limit has, for each of some fixed speeds, the place by which the train must have slowed to it.
"""

from collections.abc import Sequence
from math import inf, sqrt

import numpy as np

from ..base import Array
from ..physics.stretches import Stretches
from ..route import Route
from ..signalling.constraints import Constraints, Headway, Release
from .conditions import Conditions
from .odometer import BALISE_EVERY_M
from .scenarios import scaled_route
from .train_ahead import FAR_M, TrainAhead

# A limit is stated at these shares of the top speed. They are closer together near rest, where
# the reaction time bends a braking curve most.
_SPEED_SHARES = np.linspace(0, 1, 13) ** 1.5
# The highest of those speeds is this much above the highest speed limit.
_ABOVE_THE_LIMIT = 1.02
# A measured speed is trusted to within this many standard deviations of its noise.
_DEVIATIONS = 5.0
# No train ahead gains speed faster than this.
_AHEAD_MPS2 = 1.5


def curve_speeds_mps(route: Route, rules: Sequence[Constraints]) -> Array:
    """Speeds from rest to just above the highest limit, with those at which a rule has a corner."""
    top = _top_mps(route)
    corners = [headway.peak_speed_mps for rule in rules for headway in rule.headways]
    for release in (each for rule in rules for each in rule.releases if not each.supervised):
        corners += np.sqrt(2 * release.corner_kinetic).tolist()
    return np.unique(np.floor(1e3 * np.append(top * _SPEED_SHARES, np.minimum(corners, top)))) / 1e3


def _top_mps(route: Route) -> float:
    return _ABOVE_THE_LIMIT * float(route.limit_mps.max())


class Agility:
    """What any true train that the conditions allow could do at best, from its measured state."""

    def __init__(self, route: Route, conditions: Conditions) -> None:
        self._top_mps, self.rate_mps2 = _top_mps(route), 0.0
        for resistance in set(conditions.resistance_factor):
            light = scaled_route(route, conditions.mass_factor[0], resistance)
            speeds = self._top_mps * _SPEED_SHARES[:, None]
            resistance_n, *efforts_n = Stretches.of_sections(light).forces_n(speeds)
            most_n = float(np.abs(efforts_n - resistance_n).max())
            self.rate_mps2 = max(self.rate_mps2, most_n / light.stock.inertia_kg)
        error = max(map(abs, conditions.odometer_error))
        self.position_doubt_m = error * BALISE_EVERY_M
        self.speed_doubt_mps = error * self._top_mps + _DEVIATIONS * conditions.speed_noise_mps[1]

    def soonest_rest_s(self, distance_m: float, speed_mps: float) -> float:
        """A lower bound on the time that the train needs to come to rest this far on."""
        rate, speed = self.rate_mps2, speed_mps + self.speed_doubt_mps
        distance_m -= self.position_doubt_m
        if distance_m <= 0:
            return 0.0
        peak = min(sqrt(rate * distance_m + speed * speed / 2), self._top_mps)
        if peak <= speed:
            return distance_m / speed
        changing_m = (2 * peak * peak - speed * speed) / (2 * rate)
        return (2 * peak - speed) / rate + (distance_m - changing_m) / peak


def release_limit_m(release: Release, speeds: Array) -> Array:
    """Where a cap has fallen to each speed. Its first chord is drawn on to the higher speeds."""
    places, kinetic = release.corners_m[::-1], release.corner_kinetic[::-1]
    found = np.interp(speeds**2 / 2, kinetic, places)
    if len(places) > 1 and kinetic[-1] > kinetic[-2]:
        slope = (places[-1] - places[-2]) / (kinetic[-1] - kinetic[-2])
        found += slope * np.maximum(speeds**2 / 2 - kinetic[-1], 0.0)
    if release.supervised:
        # A braking curve is bent, so the chords between these fewer speeds would cut outside it.
        chords = np.interp(kinetic, speeds**2 / 2, found)
        found -= (chords - places)[kinetic <= speeds[-1] ** 2 / 2].max(initial=0.0)
    return found


class HeadwayLimit:
    """A headway behind one train, up to `end_m`.

    The signal curve is straight in v² from one speed to the next, and the rule is not. So each
    speed keeps back by the most that the straight line can cut across the rule on either side.
    """

    def __init__(
        self, ahead: TrainAhead, headway: Headway, end_m: float, speeds: Array, agility: Agility
    ) -> None:
        self._ahead, self._headway, self.end_m, self._agility = ahead, headway, end_m, agility
        reach_m = headway.reach_m(speeds) + np.zeros(len(speeds))
        self._clear_m = np.minimum(end_m + reach_m, headway.furthest_m)
        self._all_clear_m = float(self._clear_m[-1])
        bend_mps = _on_either_side(np.diff(speeds) ** 2 / (4 * (speeds[1:] + speeds[:-1])))
        self._behind_m = reach_m + (headway.stopping[0] * bend_mps if headway.stopping else 0.0)
        self._gaps_s = headway.gap_s(speeds) + bend_mps / headway.braking_mps2
        self._next_mps = np.append(speeds[1:], inf) + agility.speed_doubt_mps
        self._gap_varies = headway.gap_varies
        if self._gap_varies:
            spans_s = abs(np.diff(self._gaps_s)) + np.diff(speeds) / agility.rate_mps2
            self._behind_m += _AHEAD_MPS2 * _on_either_side(spans_s) ** 2 / 8

    def places_m(self, time_s: float, speed_mps: float) -> Array | None:
        """The limit for a train at this measured speed, or None if the headway sets none now."""
        if self._gap_varies:
            # The train cannot be down to a lower speed sooner than its strongest braking allows.
            braking_s = np.maximum(speed_mps - self._next_mps, 0.0) / self._agility.rate_mps2
            fronts = self._ahead.front_m(time_s + np.minimum(braking_s - self._gaps_s, 0.0))
            clear = fronts >= self._clear_m
            if clear[limited := clear.argmin()]:
                return None
            places = fronts - self._behind_m
            if limited:
                # The speeds just above the highest that is clear are still limited up to the end.
                places[: limited - 1], places[limited - 1] = FAR_M, self.end_m
        elif (front := self._ahead.front_m(time_s - self._headway.fixed_s)) < self._all_clear_m:
            places = front - self._behind_m
        else:
            return None
        return np.maximum(places, self._headway.start_m)


def _on_either_side(per_interval: Array) -> Array:
    """For each speed, the larger of the values of the intervals below it and above it."""
    return np.maximum(np.append(per_interval, 0.0), np.append(0.0, per_interval))
