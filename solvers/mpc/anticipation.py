"""Times before which a train should not get to places where a train ahead is likely to hold it up.

A controller sees only the present signals. But it knows the timetable, so it can plan the trains
ahead as well, and save the energy that it would lose by running up to a red signal.
"""

from contextlib import suppress
from itertools import pairwise

from ...problems import Conditions, InfeasibleError, Problem, TimingPoint, Train
from ...problems.base import Array
from ...problems.driving import Profile
from ..direct import GreedyDirect
from ..feedback.reserves import with_reserves
from ..planning.loop import Loop
from ..planning.runs import simulated
from ..toolkit.accuracy import lateness_s

# The signalling binds where a planned run is within this many seconds, or m/s, of breaking it.
_BINDING = 0.3
# A place this near a halt stands for the arrival there, or for the departure.
_AT_HALT_M = 30.0


def with_signalled_times(problem: Problem, train: Train, conditions: Conditions) -> Train:
    """The train with an earliest time at the last place of each leg where the signalling binds."""
    with suppress(InfeasibleError, TimeoutError):
        if problem.signalling and (found := _planned_behind_the_others(problem, train, conditions)):
            return _not_before(train, *found)
    return train


def _planned_behind_the_others(
    problem: Problem, train: Train, conditions: Conditions
) -> tuple[Profile, Array] | None:
    """The train's run in a plan for all trains up to it, and the places at which it is held up."""
    trains = problem.in_running_order().trains
    if not (index := trains.index(train)):
        return None
    model = with_reserves(problem.model_copy(update={"trains": trains[: index + 1]}), conditions)
    solver = GreedyDirect(fineness=0.5)
    loop = Loop(solver, model, solver.method)
    profiles = simulated(loop.greedy_runs())
    # A train that is late even in this cautious plan must take any chance that the signals give it.
    if lateness_s(profiles[index]) > problem.tolerances.time_s / 2:
        return None
    places_m, amounts = loop.traffic.breaches(index, profiles)
    return profiles[index], places_m[amounts > -_BINDING]


def _not_before(train: Train, planned: Profile, binding_m: Array) -> Train:
    halts_m = planned.route.scheduled_halts_m
    stops, points = list(train.stops), {point.position_m: point for point in train.timing_points}
    for leg, (start_m, end_m) in enumerate(pairwise(halts_m)):
        on_leg = binding_m[(binding_m > start_m + _AT_HALT_M) & (binding_m <= end_m)]
        if not len(on_leg):
            continue
        place_m = float(on_leg.max())
        if place_m < end_m - _AT_HALT_M:
            time_s = float(planned.time_at(place_m, leaving=True)) - train.departure_s
            points.setdefault(place_m, TimingPoint(position_m=place_m, earliest_s=time_s))
        elif leg < len(stops):
            time_s = float(planned.time_at(end_m)) - train.departure_s
            stops[leg] = stops[leg].model_copy(update={"earliest_arrival_s": time_s})
    in_order = tuple(points[place] for place in sorted(points))
    return train.model_copy(update={"stops": tuple(stops), "timing_points": in_order})
