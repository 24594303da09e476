"""Checks, before any solver starts, that each train could keep its timetable at all."""

import numpy as np

from .errors import InfeasibleError
from .physics.flat_out import FlatOut, flat_out
from .problem import Problem
from .route import Route

# The flat-out run is no more exact than this.
_ROUNDING_S = 1e-3


def check_feasible(problem: Problem) -> None:
    """Raise InfeasibleError, with the place and the numbers, for a problem without a plan.

    Passing is no proof of a plan: signalling can still make a train late.
    """
    routes = problem.routes()
    for route in routes:
        fastest = flat_out(route)
        _check_speed_windows(route, fastest)
        _check_fast_enough(route, fastest)


def _check_speed_windows(route: Route, fastest: FlatOut) -> None:
    for window in route.windows:
        speed = np.sqrt(2 * np.interp(window.position_m, fastest.position_m, fastest.kinetic))
        if speed < window.min_speed_mps - 1e-6:
            raise InfeasibleError(
                f"train {route.train.name!r} must pass {window.position_m:g} m at "
                f"{window.min_speed_mps:.2f} m/s or more, but can reach only {speed:.2f} m/s there"
            )


def _check_fast_enough(route: Route, fastest: FlatOut) -> None:
    train = route.train
    windows = {window.position_m: window for window in route.windows}
    legs = {leg.start_m: leg for leg in route.legs}
    places = sorted({*windows, *legs, route.destination_m})
    moving = np.diff(np.interp(places, fastest.position_m, fastest.moving_time_s), prepend=0)
    clock, held = train.departure_s, ""
    for place, duration in zip(places, moving, strict=True):
        clock += duration
        if window := windows.get(place):
            if clock > window.latest_s + _ROUNDING_S:
                raise InfeasibleError(
                    f"train {train.name!r} must reach {place:g} m within "
                    f"{window.latest_s - train.departure_s:g} s, but needs at least "
                    f"{clock - train.departure_s:.2f} s{held}"
                )
            if clock < window.earliest_s:
                clock = window.earliest_s
                held = f", as it may not reach {place:g} m before {clock - train.departure_s:g} s"
        if leg := legs.get(place):
            if leg.not_before_s > clock + leg.dwell_s:
                waits = leg.not_before_s - train.departure_s
                held = f", as it may not leave {place:g} m before {waits:g} s"
            clock = leg.leaves_s(clock)
    if clock > route.arrival_s + _ROUNDING_S:
        raise InfeasibleError(
            f"train {train.name!r} has running_time_s = {train.running_time_s:g}, but its minimum "
            f"running time from {route.origin_m:g} m to {route.destination_m:g} m is "
            f"{clock - train.departure_s:.2f} s{held}"
        )
