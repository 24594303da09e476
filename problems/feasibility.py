"""Checks, before any solver starts, that each train could keep its timetable at all."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from .base import SAME_PLACE_M, Array
from .driving import StepTable
from .errors import InfeasibleError
from .physics.running_time import timed_flat_out
from .problem import Problem
from .route import Route
from .signalling.following import shared_span_m, trains_ahead

# The flat-out run is no more exact than this.
_ROUNDING_S = 1e-3


def check_feasible(problem: Problem) -> None:
    """Check that each train could keep its timetable if it drove as fast as it can.

    Passing this check does not prove that a plan exists, as the signalling can still make a train
    late.

    Args:
        problem: The problem to check.

    Raises:
        InfeasibleError: If a train cannot keep a time or a speed of its timetable, would have to
            overtake, or cannot climb, brake or move off somewhere. The message has the place and
            the numbers.
    """
    routes = problem.in_running_order().routes()
    earliest: list[_EarliestRun] = []
    for index, route in enumerate(routes):
        _check_dwells(route)
        fastest = StepTable.nonstop(timed_flat_out(route))
        _check_starts(route)
        _check_speed_windows(route, fastest)
        # A train that is too slow even alone is refused for that, not for the trains ahead.
        run = _earliest_run(route, fastest, [])
        if problem.signalling and index:
            run = _earliest_run(route, fastest, [earliest[k] for k in trains_ahead(routes, index)])
        earliest.append(run)


@dataclass(frozen=True, eq=False)
class _EarliestRun:
    """No plan that keeps the timetable leaves any of these places sooner."""

    route: Route
    nonstop: StepTable
    position_m: Array
    leaves_s: Array

    def leaves_at_s(self, position_m: Array) -> Array:
        """In between, the train runs flat out from the last of them."""
        last = np.maximum(np.searchsorted(self.position_m, position_m, side="right") - 1, 0)
        here, there = (self.nonstop.at(at)[1] for at in (position_m, self.position_m[last]))
        return self.leaves_s[last] + here - there


def _check_dwells(route: Route) -> None:
    for stop in route.train.stops:
        arrives_s, leaves_s = stop.earliest_arrival_s, stop.latest_departure_s
        if arrives_s is None or leaves_s is None:
            continue
        if arrives_s + stop.dwell_s > leaves_s + _ROUNDING_S:
            raise InfeasibleError(
                f"train {route.train.name!r} cannot keep its times at {stop.position_m:g} m: "
                f"earliest_arrival_s = {arrives_s:g} and dwell_s = {stop.dwell_s:g} make "
                f"{arrives_s + stop.dwell_s:g} s, which is after "
                f"latest_departure_s = {leaves_s:g}"
            )


def _check_starts(route: Route) -> None:
    for halt_m in route.halts_m[:-1].tolist():
        if route.stops_at(halt_m) and not route.can_move_off(halt_m):
            cause = "the slope there is too steep for it to start"
            if not route.powered[route.section_at(halt_m)]:
                cause = "it is in a neutral section, and the gradient does not move it"
            raise InfeasibleError(
                f"train {route.train.name!r} cannot get away from its halt at {halt_m:g} m: {cause}"
            )


def _check_speed_windows(route: Route, fastest: StepTable) -> None:
    for window in route.windows:
        speed = fastest.at(window.position_m)[0]
        if speed < window.min_speed_mps - 1e-6:
            raise InfeasibleError(
                f"train {route.train.name!r} must pass {window.position_m:g} m at "
                f"{window.min_speed_mps:.2f} m/s or more, but can reach only {speed:.2f} m/s there"
            )


def _earliest_run(route: Route, fastest: StepTable, ahead: Sequence[_EarliestRun]) -> _EarliestRun:
    """Run flat out, and lose time only where the timetable or the running order says so.

    Raises InfeasibleError if even that run is late somewhere.
    """
    train = route.train
    windows = {window.position_m: window for window in route.windows}
    legs = {leg.start_m: leg for leg in route.legs}
    places = np.concatenate([[*windows], route.halts_m, *(other.position_m for other in ahead)])
    places = np.unique(np.clip(places, route.origin_m, route.destination_m))
    moving = np.diff(fastest.at(places)[1], prepend=0)
    clears = [_clear_s(other, route, places) for other in ahead]
    clock, held, leaves = train.departure_s, "", []
    for index, place in enumerate(places.tolist()):
        clock += moving[index]
        if window := windows.get(place):
            if clock > window.latest_s + _ROUNDING_S:
                raise InfeasibleError(
                    f"train {train.name!r} must reach {place:g} m within "
                    f"{window.latest_s - train.departure_s:g} s{_to_leave_in_time(route, place)}, "
                    f"but needs at least {clock - train.departure_s:.2f} s{held}"
                )
            if clock < window.earliest_s:
                clock = window.earliest_s
                held = f", as it may not reach {place:g} m before {clock - train.departure_s:g} s"
        leg = legs.get(place)
        if leg:
            if leg.not_before_s > clock + leg.dwell_s:
                waits = leg.not_before_s - train.departure_s
                held = f", as it may not leave {place:g} m before {waits:g} s"
            clock = leg.leaves_s(clock)
        for other, clear_s in zip(ahead, clears, strict=True):
            if clear_s[index] > clock:
                clock = clear_s[index]
                held = _held_behind(other.route, route, place, clock)
        if leg and clock > leg.latest_departure_s + _ROUNDING_S:
            raise InfeasibleError(
                f"train {train.name!r} must leave {place:g} m within "
                f"{leg.latest_departure_s - train.departure_s:g} s, but needs at least "
                f"{clock - train.departure_s:.2f} s{held}"
            )
        leaves.append(clock)
    if clock > route.arrival_s + _ROUNDING_S:
        raise InfeasibleError(
            f"train {train.name!r} has running_time_s = {train.running_time_s:g}, but its minimum "
            f"running time from {route.origin_m:g} m to {route.destination_m:g} m is "
            f"{clock - train.departure_s:.2f} s{held}"
        )
    leaves[-1] = max(clock, route.earliest_arrival_s)
    return _EarliestRun(route, fastest, places, np.array(leaves))


def _clear_s(ahead: _EarliestRun, follower: Route, position_m: Array) -> Array:
    """Under any signalling, a train goes on from a place only after the one ahead has left it.

    It leaves its origin only when the tail of that one has gone by too.
    """
    start_m, end_m = shared_span_m(ahead.route, follower)
    front_m = position_m.copy()
    front_m[0] += ahead.route.stock.length_m - SAME_PLACE_M
    front_m[0] = np.clip(front_m[0], position_m[0], ahead.route.destination_m)
    # It may end its run beside a train that dwells there.
    if follower.destination_m < ahead.route.destination_m:
        front_m[-1] -= SAME_PLACE_M
    applies = (start_m <= position_m) & (position_m <= end_m)
    return np.where(applies, ahead.leaves_at_s(np.clip(front_m, start_m, None)), -inf)


def _held_behind(ahead: Route, follower: Route, place_m: float, clear_s: float) -> str:
    name, after_s = ahead.train.name, clear_s - follower.train.departure_s
    leaves_first = ahead.train.departure_s <= follower.train.departure_s
    if leaves_first and place_m == follower.origin_m == ahead.origin_m:
        return f", as it cannot leave for {after_s:.2f} s, until train {name!r} is out of its way"
    return (
        f", as train {name!r} is ahead and is not past {place_m:g} m until {after_s:.2f} s after "
        "this one is due to leave: the timetable implies overtaking, but trains keep the order "
        "in which they are listed"
    )


def _to_leave_in_time(route: Route, place_m: float) -> str:
    """Explains a latest arrival that follows from a latest departure."""
    for stop in route.train.stops:
        latest_s = stop.latest_departure_s
        if stop.position_m != place_m or latest_s is None:
            continue
        if stop.latest_arrival_s is None or latest_s - stop.dwell_s < stop.latest_arrival_s:
            return f", to dwell for {stop.dwell_s:g} s and leave by {latest_s:g} s"
    return ""
