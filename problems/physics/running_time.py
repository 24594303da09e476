"""The minimum running time: the flat-out run, in steps that are shortened until its times hold."""

from dataclasses import fields
from functools import lru_cache

import numpy as np

from ..base import Array
from ..route import Route
from .flat_out import FlatOut, flat_out, flat_out_through
from .formulary import curved_interval_time, interval_time
from .spacing import subdivide
from .stretches import Stretches

# A step is cut up if its time at constant acceleration may be wrong by more than this share.
_ERROR_SHARE = 1e-4
# An error below this is left, or a sudden change of effort would be cut up without end.
_NEGLIGIBLE_S = 1e-6
# The integration of one step may be out by this share of the run's typical E = v²/2.
_TOLERANCE_SHARE = 2e-5
# A pass cuts a step into this many parts at most. Two to four passes are usual.
_MOST_PARTS = 32
_MOST_PASSES = 12
# The trains of a day share a few runs, of which this many are remembered.
_MOST_KINDS_KEPT = 16


def minimum_running_time_s(route: Route) -> float:
    """The shortest time in which a train alone can make its run, to within 0.02 %.

    Signalling and the earliest and latest times of the timetable are left out.

    Args:
        route: The train and its line.

    Returns:
        The time in s of the flat-out run, with the dwells at its stops.

    Raises:
        InfeasibleError: If the train cannot run the route at all, as for `flat_out`.
    """
    return float(timed_flat_out(route).moving_time_s[-1]) + sum(leg.dwell_s for leg in route.legs)


def timed_flat_out(route: Route) -> FlatOut:
    """The flat-out run with times that are exact enough to judge a timetable by.

    Args:
        route: The train and its line.
    """
    return _timed_flat_out(_Untimed(route))


class _Untimed:
    """A route as a key. Two of one problem are equal if only their names and times differ."""

    def __init__(self, route: Route) -> None:
        self.route = route
        arrays = [getattr(route, field.name) for field in fields(route)]
        arrays += [route.halts_m, route.halt_kinetic]
        self._key = (
            id(route.stock),
            route.minimum_speed_mps,
            *(each.tobytes() for each in arrays if isinstance(each, np.ndarray)),
            *((w.position_m, w.min_speed_mps, w.max_speed_mps) for w in route.windows),
        )

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Untimed) and self._key == other._key


@lru_cache(maxsize=_MOST_KINDS_KEPT)
def _timed_flat_out(untimed: _Untimed) -> FlatOut:
    route = untimed.route
    run = flat_out(route)
    time_s, error_s = _step_times_s(route, run)
    for _ in range(_MOST_PASSES):
        excess = error_s / (_ERROR_SHARE * time_s + _NEGLIGIBLE_S)
        if excess.max() <= 1:
            break
        tolerance = _TOLERANCE_SHARE * _typical_kinetic(route, run, time_s)
        run = flat_out_through(route, _finer_m(run.position_m, excess), tolerance)
        time_s, error_s = _step_times_s(route, run)
    return FlatOut(run.position_m, run.kinetic, np.append(0.0, np.cumsum(time_s)))


def _step_times_s(route: Route, run: FlatOut) -> tuple[Array, Array]:
    """The time of each step, and by how much its time at constant acceleration may be wrong."""
    length, speed = np.diff(run.position_m), np.sqrt(2 * run.kinetic)
    first, last = speed[:-1], speed[1:]
    line = Stretches.of_sections(route)[route.section_at(run.position_m[:-1])]
    resistance, *efforts = line.forces_n(np.array([first, (first + last) / 2, last]))
    # At the start, middle and end of each step, by how much the accelerations under full braking
    # and full traction differ from the step's mean. The step is driven with the one that is nearer.
    uneven = (efforts - resistance) / route.stock.inertia_kg - np.diff(run.kinetic) / length
    braking, pulling = abs(uneven).max(axis=1)
    drop = np.where(braking < pulling, *(uneven[:, 0] - uneven[:, -1]))
    steady_s = interval_time(length, first, last)
    quickest_s = curved_interval_time(length, first, last, 2 * np.minimum(braking, pulling))
    # The speed stays between those at the step's ends. So holding a speed has no error at all.
    error_s = np.minimum(steady_s - quickest_s, abs(length / first - length / last) / 2)
    time_s = curved_interval_time(length, first, last, drop)
    return np.clip(time_s, steady_s - error_s, steady_s + error_s), error_s


def _finer_m(position_m: Array, excess: Array) -> Array:
    """Cut up the steps whose error is `excess` times what is allowed, if that is above 1."""
    # The error's share of the time falls with the square of a step's length. Twice as many parts
    # as that asks for usually save a further pass.
    parts = np.where(excess > 1, np.minimum(np.ceil(2 * np.sqrt(excess)), _MOST_PARTS), 1)
    # The point at which pulling or braking ends may move into the next step, so that is cut too.
    beside = np.pad(parts, 1, constant_values=1)
    parts = np.max([beside[:-2], parts, beside[2:]], axis=0)
    return np.unique(subdivide(position_m, np.diff(position_m) / parts))


def _typical_kinetic(route: Route, run: FlatOut, time_s: Array) -> float:
    """The mean E over the time spent below the limit, which is where the run is integrated.

    An error in E costs most time where the train is slow, so the mean is a harmonic one.
    """
    kinetic = (run.kinetic[:-1] + run.kinetic[1:]) / 2
    below = kinetic < route.limit_mps[route.section_at(run.position_m[:-1])] ** 2 / 2 * (1 - 1e-9)
    return 1 / float(np.average(1 / kinetic[below], weights=time_s[below]))
