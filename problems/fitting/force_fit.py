"""The run between two standstills that a log shows: its phases, joined at their switches."""

from dataclasses import dataclass

import numpy as np

from ..base import Array
from ..physics.spacing import merge, subdivide
from ..physics.stretches import Stretches
from ..route import Route
from .phases import COASTING, Regimes, find_phases
from .speed_log import SpeedLog
from .switches import Switches

# The fitted run has a point this often. More points follow a changing effort more closely.
_LONGEST_STEP_S = 0.34
_CLOSEST_S = 1e-3


@dataclass(frozen=True, eq=False)
class Fit:
    """The acceleration is constant between the points.

    `coasting_mps` is the speed that coasting would have gained up to each point, so that the force
    accounts for the rest.
    """

    time_s: Array
    speed_mps: Array
    coasting_mps: Array


def fit_force(route: Route, log: SpeedLog, time_s: Array, position_m: Array, speed: Array) -> Fit:
    """Fit a log, given a rough run that says which gradient and resistance act at each time.

    The fit gives a better such run, so it pays to call this two or three times.
    """
    known_s = np.union1d(log.time_s, log.span_s)
    is_straight = np.isin(known_s[:-1], log.time_s[:-1][log.is_straight])
    grid_s = subdivide(known_s, np.where(is_straight, np.inf, _LONGEST_STEP_S))
    grid_s = merge(grid_s, np.interp(route.edges_m, position_m, time_s), _CLOSEST_S)
    places_m = np.clip(np.interp(grid_s, time_s, position_m), route.origin_m, route.destination_m)
    middle_mps = np.interp((grid_s[1:] + grid_s[:-1]) / 2, time_s, speed)
    regimes = Regimes.along(Stretches.between(route, places_m), grid_s, middle_mps)
    sampled = regimes[np.searchsorted(grid_s, log.time_s)]
    phases = find_phases(sampled, log.speed_mps, log.weight, np.append(True, log.is_straight))
    time, fitted = Switches(log, grid_s, regimes).joined(phases)
    time, fitted = log.between_standstills(time, fitted, route.minimum_speed_mps)
    return Fit(time, fitted, np.interp(time, grid_s, regimes.gain_mps[COASTING]))
