"""Warns where the signalling counts on a braking rate that a train does not have."""

import numpy as np

from ..physics.stopping import stopping_points_m
from ..problem import Problem
from ..route import Route
from ..signalling.fixed_block import FixedBlock
from .problem_source import ProblemSource

# The train is tried at this many places, spread evenly over its route.
_PLACES_TRIED = 50
# A rate that is within this share of the signalling's is only rounded differently.
_ROUNDING_SHARE = 0.005


def warn_of_weak_brakes(file: ProblemSource, problem: Problem) -> None:
    """Warn once for each stock. Fixed block has no rule in which `braking_mps2` counts."""
    signalling = problem.signalling
    if signalling is None or isinstance(signalling, FixedBlock) or len(problem.trains) < 2:
        return
    distinct = {(t.stock, t.origin_m, t.destination_m, t.max_speed_mps): t for t in problem.trains}
    weakest: dict[str, tuple[float, float, float]] = {}
    for route in problem.model_copy(update={"trains": tuple(distinct.values())}).routes():
        stop = _weakest_stop(route)
        weakest[route.train.stock] = min(stop, weakest.get(route.train.stock, stop))
    for name, (rate, speed, place) in weakest.items():
        if rate < signalling.braking_mps2 * (1 - _ROUNDING_SHARE):
            file.warn(
                ("signalling", "braking_mps2"),
                f"stock {name!r} cannot brake at {signalling.braking_mps2:g} m/s²: from "
                f"{speed:.3g} m/s at {place:.0f} m it averages {rate:.2f} m/s². It must still be "
                "able to stop behind a train ahead, so it may have to keep further back",
            )


def _weakest_stop(route: Route) -> tuple[float, float, float]:
    """The lowest mean deceleration of a stop from the speed limit, with its speed and place."""
    places = np.linspace(route.origin_m, route.destination_m, _PLACES_TRIED, endpoint=False)
    speeds = route.limit_at(places)
    rates = speeds**2 / (2 * (stopping_points_m(route, places, speeds) - places))
    worst = int(rates.round(3).argmin())
    return float(rates[worst]), float(speeds[worst]), float(places[worst])
