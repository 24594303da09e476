"""Holds a train's advice back as far as the trains ahead require, and makes up what it can.

A train that is too early somewhere waits that much longer at the halt before. If it has started on
the move and has not yet stopped, it runs more slowly instead.
"""

from collections import Counter
from functools import partial
from math import inf
from typing import NamedTuple

from ..conflicts import too_early
from ..leaders import Leader
from .following import FASTEST, StalledError
from .haste import LOWEST_FACTOR, Haste, changed, up_to
from .instructions import NoAdviceError
from .runs import TrainAdvice
from .timing import Timing

# A train keeps this much more time behind another than the signalling asks for.
_HEADWAY_MARGIN_S = 0.2
_MOST_REPAIRS_PER_LEG = 16
# A train that is this much too early is mostly just too fast for a signal that has yet to clear.
# It first tries to brake for that as its plan does, and then to be slower by this factor.
_LONG_WAIT_S, _SLIGHTLY_SLOWER, _MOST_SLIGHT_CHANGES = 5.0, 0.98, 3
# A train whose slowest driver would stall is made faster by this factor, at most so many times.
_FASTER, _MOST_STALLS = 1.03, 12
# A second way of keeping clear is tried for a train that the first leaves this late.
_WORTH_RETRYING_S = 0.5


class TooEarly(NamedTuple):
    """The first leg on which a train is too early, with the worst place and the seconds there."""

    leg: int
    position_m: float
    early_s: float


def kept_clear(timing: Timing, leaders: list[Leader]) -> tuple[TrainAdvice, bool]:
    """The most punctual advice that is safe behind the leaders, and whether they held it back."""
    found: list[TrainAdvice] = []
    for shadows_plan in (False, True):
        timing.start_afresh()
        repairs = _Repairs(timing, leaders, shadows_plan)
        try:
            found.append(repairs.advice())
        except NoAdviceError:
            if not repairs.count or (shadows_plan and not found):
                raise
            continue
        if not repairs.count or found[-1].arrival_s < timing.route.arrival_s + _WORTH_RETRYING_S:
            return found[-1], bool(repairs.count)
    return min(found, key=lambda advice: advice.arrival_s), True


class _Repairs:
    """With `shadows_plan`, a train is no faster than its plan up to the last place of conflict.

    That suits one that its plan keeps just behind another. Otherwise it makes up time everywhere.
    """

    def __init__(self, timing: Timing, leaders: list[Leader], shadows_plan: bool) -> None:
        self._timing, self._leaders, self._shadows_plan = timing, leaders, shadows_plan
        self._route, self._haste = timing.route, timing.punctual_haste()
        self._unrepaired, self._tight_m = self._haste, -inf
        self.count: Counter[int] = Counter()
        self._slight_changes: Counter[int] = Counter()

    def advice(self) -> TrainAdvice:
        stalls = 0
        while True:
            try:
                advice = self._timing.advice(self._haste)
            except StalledError:
                if (stalls := stalls + 1) > _MOST_STALLS:
                    raise
                self._haste = changed(self._haste, -inf, lambda factor: _FASTER * factor)
                continue
            if not (conflict := first_conflict(advice, self._leaders)):
                return advice
            self.count[conflict.leg] += 1
            settled = self._repair(advice, conflict)
            too_slow = any(factor < LOWEST_FACTOR for _, factor in settled)
            if too_slow or self.count[conflict.leg] > _MOST_REPAIRS_PER_LEG:
                place_m = conflict.position_m
                raise NoAdviceError(f"cannot be kept clear of the train ahead at {place_m:.0f} m")
            self._haste = self._timing.punctual_haste(settled)

    def _repair(self, advice: TrainAdvice, conflict: TooEarly) -> Haste:
        """Hold the train back, and return the part of its haste that is then settled."""
        timing, route, (index, place_m, early_s) = self._timing, self._route, conflict
        leg, count = route.legs[index], self.count[index]
        before = partial(up_to, origin_m=route.origin_m)
        self._tight_m = max(self._tight_m, min(place_m + 1.0, leg.end_m))
        if count == 1:
            self._unrepaired = self._haste
        so_far = before(self._haste, self._tight_m)
        if self._shadows_plan:
            from_m = leg.start_m if index else -inf
            if early_s > _LONG_WAIT_S and timing.brake_as_planned(index, place_m):
                return changed(so_far, from_m, partial(min, 1.0))
            if any(end_m > leg.start_m and factor > 1 for end_m, factor in so_far):
                return changed(so_far, from_m, partial(min, 1.0))
            if early_s > _LONG_WAIT_S and self._slight_changes[index] < _MOST_SLIGHT_CHANGES:
                self._slight_changes[index] += 1
                return changed(so_far, from_m, lambda factor: _SLIGHTLY_SLOWER * factor)
        early_s += _HEADWAY_MARGIN_S / 2
        if route.stops_at(leg.start_m):
            timing.held_s[index] = advice.departures_s[index] + early_s
            if self._shadows_plan:
                return (
                    so_far if count < _MOST_REPAIRS_PER_LEG / 2 else before(self._haste, leg.end_m)
                )
            # To make up the time is of use only if the train ahead is then out of the way.
            makes_up = count <= 2 and place_m < (leg.start_m + leg.end_m) / 2
            return before(self._unrepaired, leg.start_m if makes_up else leg.end_m)
        # Each further repair slows the train for longer, and may do so by more.
        until_m = self._tight_m + (leg.end_m - self._tight_m) * min((count // 4) / 3, 1.0)
        taken_s = max(timing.time_s(self._haste, place_m) - route.train.departure_s, 1.0)
        slower = 1 + min(early_s / taken_s * 1.2**count, 0.015 * 1.3**count)
        return changed(before(self._haste, until_m), -inf, lambda factor: factor / slower)


def first_conflict(advice: TrainAdvice, leaders: list[Leader]) -> TooEarly | None:
    """Where the fastest driver of a train is too early for its leaders, if anywhere."""
    if not leaders:
        return None
    route = advice.route
    found: list[TooEarly] = []
    for position_m, early_s, leaving in too_early(
        leaders, route, advice.steps(FASTEST, -_HEADWAY_MARGIN_S), all_caps=True
    ):
        places_m, amounts_s = position_m[early_s > 0], early_s[early_s > 0]
        legs = route.halts_m[1:-1].searchsorted(places_m, "right" if leaving else "left")
        found += map(TooEarly, legs.tolist(), places_m.tolist(), amounts_s.tolist())
    return min(found, key=lambda conflict: (conflict.leg, -conflict.early_s), default=None)
