"""Finds where a train stands in a time series."""

import numpy as np

from ..base import Array
from ..driving.profile import SHORTEST_WAIT_S
from ..fitting.sampling import AT_REST_MPS, position_resolution_m, spans
from ..plan import Control
from ..route import Route
from .course import clock_offset_s, nearest_halt_m

_FINEST_POSITION_M = 1e-4
# The distance that speeds add up to is trusted to this share, when looking for a stop.
_DISTANCE_SHARE = 0.01


def staying_in_place(route: Route, time_s: Array, position_m: Array) -> list[tuple[int, int]]:
    """Spans with one position for longer than rounding could hide a train at its minimum speed."""
    hidden_s = max(position_resolution_m(position_m), _FINEST_POSITION_M) / route.minimum_speed_mps
    unmoved = spans(np.diff(position_m) == 0)
    return [(first, last) for first, last in unmoved if time_s[last] - time_s[first] > hidden_s]


def slow_at_a_stop(
    route: Route, time_s: Array, speed_mps: Array, slow_mps: float
) -> list[tuple[int, int]]:
    """Spans at the minimum speed near a stop, which is how the model itself shows a dwell."""
    found, position_m, since = [], route.origin_m, 0
    for first, beyond in spans(speed_mps <= slow_mps):
        moving = slice(since, first + 1)
        covered_m = float(np.trapezoid(speed_mps[moving], time_s[moving]))
        halt_m = nearest_halt_m(route, position_m + covered_m, 1 + _DISTANCE_SHARE * covered_m)
        position_m, since = position_m + covered_m, first
        if speed_mps[first:beyond].min() <= AT_REST_MPS:
            position_m, since = position_m if halt_m is None else halt_m, beyond - 1
        elif halt_m is not None and route.origin_m < halt_m < route.destination_m:
            found.append((first, beyond - 1))
            position_m, since = halt_m, beyond - 1
    return found


def with_logged_waits(
    route: Route, control: Control, time_s: Array, stop_tolerance_m: float
) -> tuple[Control, list[str]]:
    """A control with the waits that the times of its points show, and notes on them."""
    position, notes = control.position_m, list[str]()
    end_s = float(time_s[np.searchsorted(position, position[-1])])
    time_s = time_s + clock_offset_s(route, time_s, end_s, notes)
    stood_s = {route.origin_m: float(time_s[0]) - route.train.departure_s}
    stands = staying_in_place(route, time_s, position)
    places_m = position[[first for first, _ in stands]]
    for first, last in stands:
        place_m = float(position[first])
        halt_m = nearest_halt_m(route, place_m, stop_tolerance_m)
        # A train may wait just before a stop and then draw up. Only its nearest stand is the dwell.
        if halt_m is not None and abs(place_m - halt_m) <= np.abs(places_m - halt_m).min():
            place_m = halt_m
        stood_s[place_m] = stood_s.get(place_m, 0.0) + float(time_s[last] - time_s[first])
    dwell_s = {leg.start_m: leg.dwell_s for leg in route.legs}
    waits = {
        place_m: wait_s
        for place_m, seconds in stood_s.items()
        if (wait_s := seconds - dwell_s.get(place_m, 0.0)) > SHORTEST_WAIT_S
        and place_m < route.destination_m
    }
    if not waits:
        return control, []
    notes.append(f"its times show {sum(waits.values()):.2f} s of standing beyond its dwells")
    return control.with_waits(waits), notes
