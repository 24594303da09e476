"""The optimal run for the rest of the way, by the cone program of `convex`."""

from functools import partial
from typing import Any

import numpy as np

from ...problems import InfeasibleError, Problem, Stock, Train
from ...problems.driving import Profile, steps_of
from ..convex import Convex
from ..convex.method import ConeProgramming, NoSolutionError
from ..feedback.reference import Reference
from ..planning.loop import Loop

# The density of the grid. A finer one gains little, as each plan is soon replaced.
_FINENESS = 0.7
# A step solves programs until their grids have had this many points, which takes about 20 ms.
_POINTS_PER_STEP = 250
# A search that takes more programs than this is given up, as its start is out of date by then.
_MOST_PROGRAMS = 45
# A place that is nearer than this counts as passed, since no plan could still change much there.
_TOO_NEAR_M = 2.0


def rest_of_the_run(train: Train, time_s: float, position_m: float, speed_mps: float) -> Train:
    """The train as one that starts here and now, and is due everywhere as before."""
    later, from_m = train.leaving_later(time_s - train.departure_s), position_m + _TOO_NEAR_M
    changes = {
        "origin_m": position_m,
        "initial_speed_mps": speed_mps,
        "stops": tuple(stop for stop in later.stops if stop.position_m > from_m),
        "timing_points": tuple(point for point in later.timing_points if point.position_m > from_m),
    }
    return later.model_copy(update=changes)


class Replanning:
    """The search for the best run of a problem's only train, however late that run is.

    The work is counted in points of the grid and not by the clock, so that a run can be repeated.
    """

    def __init__(self, alone: Problem) -> None:
        method = partial(ConeProgramming, fineness=_FINENESS)
        loop = Loop(Convex(), alone, method)
        self._search, self._programs = method(loop).search(loop.traffic.routes[0]), 0
        self.is_over, self.steps = False, 0
        self.run: Profile | None = None

    def work(self) -> None:
        """Do one step's share. Once the search `is_over`, it has a `run` unless it failed."""
        points, self.steps = 0, self.steps + 1
        try:
            while points < _POINTS_PER_STEP:
                points, self._programs = points + next(self._search), self._programs + 1
            self.is_over = self._programs > _MOST_PROGRAMS
        except StopIteration as ended:
            self.is_over, self.run = True, ended.value.tracked.profile
        except (InfeasibleError, NoSolutionError):
            self.is_over = True


def as_reference(run: Profile) -> Reference:
    steps = steps_of(run)
    pairs = (steps.start_m, steps.end_m), (steps.start_s, steps.end_s)
    columns = (np.ravel(pair, "F") for pair in (*pairs, (steps.start_mps, steps.end_mps)))
    return Reference(run.route, *columns)


def with_constant_efficiency(stock: Stock) -> Stock:
    """A cone program cannot hold an efficiency map, so its values at full load stand in for it."""
    changes: dict[str, Any] = {"efficiency_map": ()}
    keys = "traction_efficiency", "regenerative_efficiency"
    for key, efficiency_map in zip(keys, stock.envelope.efficiency_maps, strict=True):
        if efficiency_map:
            changes[key] = efficiency_map.at(stock.max_speed_mps / 2, 1.0)
    return stock.model_copy(update=changes)
