"""What the plan means a train to do on one leg, and what that becomes in more or less haste."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import replace
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ...base import Array
from ...route import Route
from .haste import Haste
from .instructions import SHORTEST_PHASE_S, Action, printable_m
from .permitted import Restriction
from .phases import Phase, fit_phases

# A pull with more than this share of the traction is advised with all of it.
_NEARLY_FULL = 0.9
# Two holds whose speeds differ by less than this are one.
_SAME_SPEED_MPS = 0.2
# A pull whose speed falls by no more than this before its end counts as gaining speed throughout.
_OVERSHOOT_MPS = 0.6
_NEARLY_OVER_S = 2.0
# A braking counts as near a place if it begins this soon after it.
_NEAR_S = 15.0


class PhaseAim(NamedTuple):
    """An action up to `end_m`. A train below `speed_mps` at a place first pulls with `effort`."""

    action: Action
    end_m: float
    speed_mps: Callable[[float], float]
    effort: float


class Intent:
    """The phases of the run through some samples. Those too short to follow are left out."""

    def __init__(self, route: Route, position_m: Array, time_s: Array, speed_mps: Array) -> None:
        self._position_m: list[float] = position_m.tolist()
        self._kinetic: list[float] = (speed_mps**2 / 2).tolist()
        fitted = fit_phases(route, position_m, time_s, speed_mps)
        edges_m = [*(phase.start_m for phase in fitted), self._position_m[-1]]
        durations_s = np.diff(np.interp(edges_m, position_m, time_s)).tolist()
        self._phases: list[Phase] = []
        self._ends_m: list[float] = []
        for phase, end_m, duration_s in zip(fitted, edges_m[1:], durations_s, strict=True):
            last = self._phases[-1] if self._phases else None
            # A brief change of effort in a pull or a brake is no reason for another instruction.
            is_short = duration_s < SHORTEST_PHASE_S
            is_brief = duration_s < SHORTEST_PHASE_S * (3 if phase.action == "pull" else 1)
            if last and (_alike(last, phase) or (is_brief and last.action == phase.action)):
                self._ends_m[-1] = end_m
            elif not is_short or phase.action == "brake" or len(fitted) == 1:
                is_full = phase.effort > _NEARLY_FULL
                self._phases.append(replace(phase, effort=1.0) if is_full else phase)
                self._ends_m.append(end_m)
        if not self._phases:
            self._phases, self._ends_m = [Phase("hold", 1.0, edges_m[0], speed_mps.max())], [inf]
        self._ends_m[-1] = float(route.halts_m[route.halts_m > edges_m[0] + 0.5][0])

    def brakings_near(self, position_m: float) -> list[Restriction]:
        """The plan's braking at or just after a place, in all of its parts but a halt's."""
        found: list[Restriction] = []
        reach_m = position_m + _NEAR_S * self._speed_mps(position_m)
        for phase, end_m in zip(self._phases[:-1], self._ends_m, strict=False):
            first, last = self._speed_mps(phase.start_m), self._speed_mps(end_m)
            if phase.action == "brake" and phase.start_m <= reach_m and end_m > position_m:
                rate = (first**2 - last**2) / (2 * (end_m - phase.start_m))
                found += [Restriction(phase.start_m, printable_m(end_m), last, rate)] * (rate > 0)
                reach_m = max(reach_m, end_m + last * SHORTEST_PHASE_S)
        return found

    def aim_at(self, position_m: float, speed_mps: float, haste: Haste) -> PhaseAim:
        """What a train at a place and a speed is to do. A phase that is nearly over is skipped."""
        ahead_m = position_m + _NEARLY_OVER_S * speed_mps
        index = min(bisect_right(self._ends_m, ahead_m), len(self._phases) - 1)
        changes_m, factor = next((h for h in haste if h[0] > ahead_m), (inf, haste[-1][1]))
        phase, end_m = self._phases[index], self._ends_m[index]
        if phase.action != "pull":
            return self._aim(index, factor, changes_m, 1.0)
        effort = min(phase.effort * max(factor, 1.0) ** 3, 1.0)
        if index + 1 == len(self._phases):
            top_mps = factor * self._top_mps(phase.start_m, end_m)
            return PhaseAim("pull", changes_m, lambda _: top_mps, effort)
        top_mps, following = self._top_mps(phase.start_m, end_m), self._phases[index + 1]
        if top_mps > self._speed_mps(end_m) + _OVERSHOOT_MPS or following.action == "pull":
            return PhaseAim("pull", min(end_m, changes_m), lambda _: factor * top_mps, effort)
        # A pull that gains speed up to its end only serves to reach the speed of the next phase.
        return self._aim(index + 1, factor, changes_m, effort)

    def _aim(self, index: int, factor: float, changes_m: float, effort: float) -> PhaseAim:
        phase, end_m = self._phases[index], self._ends_m[index]

        def speed_mps(position_m: float) -> float:
            if phase.action == "hold":
                return factor * phase.speed_mps
            return factor * self._speed_mps(max(position_m, phase.start_m))

        return PhaseAim(phase.action, min(end_m, changes_m), speed_mps, effort)

    def _speed_mps(self, position_m: float) -> float:
        places, kinetic = self._position_m, self._kinetic
        after = min(max(bisect_left(places, position_m), 1), len(places) - 1)
        share = (position_m - places[after - 1]) / max(places[after] - places[after - 1], 1e-9)
        share = min(max(share, 0.0), 1.0)
        return sqrt(2 * (kinetic[after - 1] + share * (kinetic[after] - kinetic[after - 1])))

    def _top_mps(self, start_m: float, end_m: float) -> float:
        first, last = (bisect_left(self._position_m, place) for place in (start_m, end_m))
        return max(sqrt(2 * max(self._kinetic[first:last], default=0)), self._speed_mps(end_m))


def _alike(one: Phase, other: Phase) -> bool:
    if one.action != other.action:
        return False
    if one.action == "hold":
        return abs(one.speed_mps - other.speed_mps) < _SAME_SPEED_MPS
    return one.action == "coast" or abs(one.effort - other.effort) < 1 - _NEARLY_FULL
