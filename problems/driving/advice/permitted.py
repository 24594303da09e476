"""The speeds that advice permits on a leg: the braking for each lower limit and for the halt.

A braking has a steady deceleration, so the weakest braking on its way decides its rate. Where the
gradient or the brakes change much, it is divided by a further target.
"""

from bisect import bisect_right
from collections.abc import Collection
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ...route import Leg, Route
from .brakes import LEAST_BRAKING_MPS2, Brakes, braking_speed_mps
from .instructions import REACTION_TIME_S, SHORTEST_PHASE_S, NoAdviceError, Target, printable_m

# A braking is divided once it has lasted this long, if the rate changes by this factor.
_DIVIDED_AFTER_S, _DIVIDED_AT_FACTOR = 3 * SHORTEST_PHASE_S, 1.3
_UNDER_A_RESTRICTION_MPS = 0.1
# In place of a rate: no braking is needed, or the train brakes whatever its speed.
_FREE, _RUNS_AWAY = inf, -inf


class Restriction(NamedTuple):
    """A braking curve that the train must stay under, with its speed at the end."""

    start_m: float
    end_m: float
    speed_mps: float
    rate_mps2: float


class Permitted:
    """For one leg: its targets, and the highest speed from which the next can be braked for.

    They are found in a sweep backwards from the halt.

    Raises:
        NoAdviceError: If even a train that crawls onto a descent would be too fast at its foot.
    """

    def __init__(
        self, route: Route, leg: Leg, brakes: Brakes, restrictions: Collection[Restriction] = ()
    ) -> None:
        self._route, self._leg, self._brakes, self._restrictions = route, leg, brakes, restrictions
        final_mps = sqrt(2 * route.halt_kinetic[route.halts_m.searchsorted(leg.end_m)])
        self._targets = [Target(leg.end_m, brakes.printable(final_mps))]
        # From each of these places on, the rate of the braking for the next target
        self._starts_m: list[float] = []
        self._rates_mps2: list[float] = []
        # The braking that the sweep is in: its rate so far, and that next to its target
        self._rate_mps2 = self._last_rate_mps2 = inf
        self._is_braking = True
        self._sweep()
        self.end = self._targets[0]
        for found in (self._targets, self._starts_m, self._rates_mps2):
            found.reverse()
        self._targets_m = [target.position_m for target in self._targets[:-1]]

    def target_after(self, position_m: float) -> Target:
        return self._targets[bisect_right(self._targets_m, position_m)]

    def speed_mps(self, position_m: float) -> float:
        """A train that would be faster than this must be told to brake before here."""
        rate = self._rates_mps2[max(bisect_right(self._starts_m, position_m) - 1, 0)]
        if rate in (_FREE, _RUNS_AWAY):
            return max(rate, 0.0)
        target = self.target_after(position_m)
        return braking_speed_mps(target.position_m - position_m, target.speed_mps, rate)

    def _sweep(self) -> None:
        route, leg = self._route, self._leg
        highest = {w.position_m: w.max_speed_mps for w in route.windows if w.max_speed_mps < inf}
        for _, end_m, speed_mps, _ in self._restrictions:
            speed_mps = max(speed_mps - _UNDER_A_RESTRICTION_MPS, route.minimum_speed_mps)
            highest[end_m] = min(speed_mps, highest.get(end_m, inf))
        places = np.union1d(route.edges_m, list(highest))
        edges_m = places[(places >= leg.start_m) & (places <= leg.end_m)].tolist()
        sections, position_m, beyond_mps = route.section_at(edges_m[:-1]).tolist(), leg.end_m, inf
        for start_m, section in reversed(list(zip(edges_m, sections, strict=False))):
            limit_mps = self._brakes.limits_mps[section]
            if position_m > start_m:
                if beyond_mps < limit_mps and not self._passes_under(position_m, beyond_mps):
                    self._add_target(position_m, beyond_mps)
                if self._brakes.too_steep[section]:
                    position_m = self._cross_descent(section, position_m, highest)
                else:
                    self._cross_section(section, start_m, position_m)
                    position_m = start_m
            beyond_mps = min(limit_mps, highest.get(start_m, inf)) if position_m == start_m else inf

    def _passes_under(self, position_m: float, limit_mps: float) -> bool:
        """Whether the present braking keeps a limit at a place anyway."""
        target = self._targets[-1]
        gained = 2 * self._rate_mps2 * (target.position_m - position_m)
        return self._is_braking and target.speed_mps**2 + gained <= limit_mps**2

    def _swept_mps(self, position_m: float) -> float:
        target = self._targets[-1]
        if not self._is_braking or self._rate_mps2 == inf:
            return target.speed_mps if self._is_braking else inf
        return braking_speed_mps(target.position_m - position_m, target.speed_mps, self._rate_mps2)

    def _add_target(self, position_m: float, limit_mps: float) -> None:
        speed_mps = self._brakes.printable(min(limit_mps, self._swept_mps(position_m)))
        if position_m < self._leg.end_m:
            position_m = max(printable_m(position_m), self._leg.start_m)
        if position_m == self._targets[-1].position_m:
            self._targets.pop()
        self._targets.append(Target(position_m, speed_mps))
        self._rate_mps2, self._last_rate_mps2, self._is_braking = inf, inf, True

    def _note(self, start_m: float, rate_mps2: float) -> None:
        self._starts_m.append(start_m)
        self._rates_mps2.append(rate_mps2)

    def _cross_section(self, section: int, start_m: float, position_m: float) -> None:
        limit_mps = self._brakes.limits_mps[section]
        while position_m > start_m:
            target, speed_mps = self._targets[-1], self._swept_mps(position_m)
            if speed_mps >= limit_mps:
                self._is_braking = False
                return self._note(start_m, _FREE)
            top_mps = min(speed_mps + 1, limit_mps)
            rates = [r.rate_mps2 for r in self._restrictions if r.start_m < position_m <= r.end_m]
            here = min(
                [self._brakes.rate_mps2(section, section, target.speed_mps, top_mps), *rates]
            )
            here = max(here, LEAST_BRAKING_MPS2)
            lasted_s = 2 * (target.position_m - position_m) / (speed_mps + target.speed_mps)
            room_s = (position_m - self._leg.start_m) / speed_mps
            change = max(here / self._rate_mps2, self._last_rate_mps2 / here)
            if change > _DIVIDED_AT_FACTOR and min(lasted_s, room_s) > _DIVIDED_AFTER_S:
                self._add_target(position_m, limit_mps)
                continue
            if self._rate_mps2 == inf:
                self._last_rate_mps2 = here
            self._rate_mps2 = min(self._rate_mps2, here)
            # In a step, the speed rises by 1 m/s at most.
            position_m = max(start_m, position_m - max(speed_mps, 1.0) / max(self._rate_mps2, 0.2))
            self._note(position_m, self._rate_mps2)

    def _cross_descent(self, last: int, foot_m: float, highest: dict[float, float]) -> float:
        """A descent that the brakes cannot hold is entered slowly, and braked on while speed rises.

        Returns the place at which that braking begins.
        """
        route, brakes, first = self._route, self._brakes, last
        while route.edges_m[first] > self._leg.start_m and brakes.too_steep[first - 1]:
            first -= 1
        top_m, target = float(route.edges_m[first]), self._targets[-1]
        # A target just beyond the foot would leave too short a phase, so the braking goes on to it.
        if target.position_m - foot_m < SHORTEST_PHASE_S * target.speed_mps:
            while self._starts_m and self._starts_m[-1] < target.position_m:
                del self._starts_m[-1], self._rates_mps2[-1]
            foot_m, last = target.position_m, int(route.section_at(target.position_m - 1e-6))
        foot_mps = min(brakes.limits_mps[last], self._swept_mps(foot_m))
        start_m = min(top_m - foot_mps * REACTION_TIME_S, foot_m - foot_mps * SHORTEST_PHASE_S)
        start_m = max(printable_m(start_m), self._leg.start_m)
        first = int(route.section_at(start_m))
        windows = (speed for place_m, speed in highest.items() if start_m <= place_m < foot_m)
        self._add_target(foot_m, min(*brakes.limits_mps[first : last + 1], *windows, inf))
        entry_mps = foot_mps = self._targets[-1].speed_mps
        # The brakes may be weaker at the speed of entry, which then has to be lower still.
        for _ in range(3):
            rate = min(brakes.rate_mps2(first, last, 0.7 * entry_mps, foot_mps), 0.0)
            entry_mps = sqrt(max(foot_mps**2 + 2 * rate * (foot_m - start_m), 0.0))
        if entry_mps < route.minimum_speed_mps:
            raise NoAdviceError(f"needs all of its brakes on the descent at {top_m:.0f} m")
        self._note(start_m, _RUNS_AWAY)
        self._add_target(start_m, entry_mps)
        return start_m
