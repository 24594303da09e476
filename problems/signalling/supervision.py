"""That a train can always stop, as constraints: behind a moving tail, and before a fixed place.

Planners take one safe stopping distance for each leg. The referee integrates the real braking.
"""

from collections.abc import Iterator
from itertools import pairwise, product
from math import inf
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..base import SAME_PLACE_M, Array
from ..physics.stopping import weakest_braking_mps2
from ..route import Route
from .constraints import Constraint, Gate, Headway, Release, stopping_distance_m
from .following import side_by_side_m, terminal_hold_s

# Chords in which a braking curve is stated. More hug it closer, and give solvers more rows.
_CHORDS = 24
# To cross the curve by a hair while a train stands ahead is to be minutes too early.
_STANDOFF_M = 0.05
# A constraint lifts when the train ahead leaves a place. To lift at its arrival at a halt, and not
# at its departure, the constraint names a place this far before the halt.
_ABOUT_TO_ARRIVE_M = 1e-3
# The safe braking rate of a leg is chosen among this many, of which none is below the second.
_RATES_TRIED, _LOWEST_RATE_MPS2 = 33, 0.005


class SupervisedLeg(NamedTuple):
    """From `start_m` to `end_m`, a train needs `reach_m` of free line ahead of its front.

    It needs none beyond `furthest_m`, such as the halt at which it stops anyway.
    """

    start_m: float
    end_m: float
    furthest_m: float
    top_speed_mps: float
    reaction_s: float
    braking_mps2: float
    margin_m: float

    def reach_m(self, speed_mps: Array) -> Array:
        return stopping_distance_m(speed_mps, self.reaction_s, self.braking_mps2) + self.margin_m

    def with_at_least(self, reaction_s: float, braking: float, margin_m: float) -> "SupervisedLeg":
        """The leg with a reach that also covers the one that a signalling system prescribes."""
        # The margin may already make up for brakes that are a little weaker than prescribed.
        spare_m = max(margin_m - self.margin_m, 0.0)
        metres_per_kinetic = 1 / self.braking_mps2 - spare_m / (self.top_speed_mps**2 / 2)
        return self._replace(
            reaction_s=reaction_s,
            braking_mps2=braking if metres_per_kinetic <= 1 / braking else 1 / metres_per_kinetic,
            margin_m=max(margin_m, self.margin_m),
        )


_LEGS: WeakKeyDictionary[Route, list[SupervisedLeg]] = WeakKeyDictionary()


def supervised_legs(route: Route) -> list[SupervisedLeg]:
    """Each leg of the timetable, with a reach in which the train's own brakes always stop it."""
    if route not in _LEGS:
        _LEGS[route] = [_safe_leg(route, *ends) for ends in pairwise(route.scheduled_halts_m)]
    return _LEGS[route]


def _safe_leg(route: Route, start_m: float, end_m: float) -> SupervisedLeg:
    """Any braking rate is safe with a margin for the stretch on which the brakes fall most short.

    A train with E = v²/2 stops when its deceleration r has summed to E. That takes E/a plus the
    integral of 1 − r/a. So a short descent or neutral section need not set a whole leg's rate.
    """
    furthest_m = end_m if route.stops_at(end_m) else inf
    top_mps = float(route.limit_mps[slice(*route.edges_m.searchsorted([start_m, end_m]))].max())
    line = route.with_overrun
    first, last = line.edges_m.searchsorted([start_m, min(furthest_m, line.destination_m)])
    weakest = weakest_braking_mps2(line, top_mps)[first:last]
    rates = np.linspace(weakest.min(), weakest.max(), _RATES_TRIED).clip(min=_LOWEST_RATE_MPS2)
    extra_m = (1 - weakest / rates[:, None]) * np.diff(line.edges_m)[first:last]
    totals_m = np.pad(extra_m.cumsum(axis=1), ((0, 0), (1, 0)))
    margins_m = (totals_m - np.minimum.accumulate(totals_m, axis=1)).max(axis=1)
    # Trains come close to each other at all speeds, so the choice is made for a middling one.
    best = np.argmin(stopping_distance_m(top_mps / 2, 0.0, rates) + margins_m)
    return SupervisedLeg(
        start_m, end_m, furthest_m, top_mps, 0.0, float(rates[best]), float(margins_m[best])
    )


def able_to_stop(ahead: Route, follower: Route, terminal_dwell_s: float) -> Iterator[Constraint]:
    """The follower can stop behind the other's tail, or else beside it at a platform of its own."""
    if ahead.destination_m <= follower.origin_m:
        return
    beside, legs = side_by_side_m(ahead, follower), []
    for leg in supervised_legs(follower):
        platform_m = min((from_m for from_m, halt_m in beside if halt_m >= leg.end_m), default=inf)
        furthest_m = min(leg.furthest_m, platform_m) if leg.furthest_m < inf else inf
        legs.append(leg._replace(end_m=min(leg.end_m, furthest_m), furthest_m=furthest_m))
    yield from behind_a_moving_tail(ahead, follower, legs, 0.0, terminal_dwell_s)


def behind_a_moving_tail(
    ahead: Route,
    follower: Route,
    legs: list[SupervisedLeg],
    delay_s: float,
    terminal_dwell_s: float,
) -> Iterator[Constraint]:
    """The follower's reach stays behind the other's tail, as that was `delay_s` ago."""
    length_m = ahead.stock.length_m
    for leg in legs:
        if leg.start_m < min(leg.end_m, ahead.destination_m):
            yield Headway(
                leg.start_m,
                min(leg.end_m, ahead.destination_m),
                fixed_s=delay_s,
                distance_m=leg.margin_m + length_m,
                stopping=(leg.reaction_s, leg.braking_mps2),
                furthest_m=leg.furthest_m + length_m,
            )
    # While the train ahead stands, its tail is a fixed place.
    ends = [(halt - length_m, halt) for halt in ahead.halts_m.tolist()]
    yield from before_fixed_places(ahead, follower, legs, ends, delay_s, terminal_dwell_s)
    # Where the follower needs the line just up to that tail, it needs only the other's arrival.
    for leg, (tail_m, halt_m) in product(legs, ends[1:]):
        if abs(leg.furthest_m - tail_m) <= SAME_PLACE_M:
            yield from _braking_curve(follower, leg, tail_m, halt_m - _ABOUT_TO_ARRIVE_M, delay_s)


def before_fixed_places(
    ahead: Route,
    follower: Route,
    legs: list[SupervisedLeg],
    ends: list[tuple[float, float]],
    delay_s: float,
    terminal_dwell_s: float,
) -> Iterator[Constraint]:
    """A braking curve to each of some places, until the train ahead is past it.

    Each of the `ends` has the place, and where the front of the train ahead is when it is free.
    """
    for end_m, ahead_m in ends:
        # A tail that stops exactly on a block's end has not left that block.
        for_good = ahead_m >= ahead.destination_m
        hold_s = terminal_hold_s(ahead, follower, terminal_dwell_s) if for_good else 0.0
        # Up to a halt before the place, the follower needs nothing.
        if leg := next((leg for leg in legs if leg.furthest_m > end_m + SAME_PLACE_M), None):
            lifts = min(ahead_m, ahead.destination_m), delay_s + hold_s
            yield from _braking_curve(follower, leg, end_m, *lifts)


def _braking_curve(
    follower: Route, leg: SupervisedLeg, end_m: float, ahead_m: float, delay_s: float
) -> Iterator[Constraint]:
    lowest, top = follower.minimum_speed_mps, follower.top_speed_mps
    speeds = lowest + (top - lowest) * np.linspace(1, 0, _CHORDS + 1) ** 2
    # With this spacing, no chord overshoots the curve by more than the first term.
    overshoot_m = leg.reaction_s * top / (2 * _CHORDS**2) + _STANDOFF_M
    corners = end_m - leg.reach_m(speeds) - overshoot_m
    if corners[-1] < follower.destination_m:
        yield Gate(max(float(corners[-1]), leg.start_m), ahead_m, delay_s, passing=True)
    if corners[-1] > leg.start_m and corners[0] < follower.destination_m:
        kept = np.unique(np.maximum(corners, leg.start_m))
        yield Release(ahead_m, kept, np.interp(kept, corners, speeds**2 / 2), delay_s, True)
