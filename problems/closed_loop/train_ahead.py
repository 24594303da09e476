"""A train ahead as the signalling sees it, which tells nothing that it has yet to do."""

from math import inf

import numpy as np

from ..physics.formulary import Quantity
from .true_run import TrueRun

# A place beyond every track
FAR_M = 1e9


class TrainAhead:
    """The front of a train ahead. It is never shown further on than the referee will find it."""

    def __init__(self, run: TrueRun, tolerance_m: float) -> None:
        places = np.append(run.route.origin_m, run.motion[:, :2])
        self._places_m = run.aligned_m(places, tolerance_m, hindsight=False)
        self._times_s = np.append(run.route.train.departure_s, run.motion[:, 2:4])
        self._last_m = min(self._places_m[-1], run.route.destination_m)
        self._gone_s = float(self._times_s[-1]) if run.finished else inf
        self._afterwards_m = FAR_M if run.finished else None

    def front_m(self, time_s: Quantity) -> Quantity:
        """Once the train has arrived for good, it is out of the way."""
        return np.interp(time_s, self._times_s, self._places_m, right=self._afterwards_m)

    def left_s(self, position_m: float) -> float:
        """When it left a place, as the constraints mean that; infinite if it never did."""
        if position_m >= self._last_m:
            return self._gone_s
        after = max(int(self._places_m.searchsorted(position_m, "right")), 1)
        around = slice(after - 1, after + 1)
        return float(np.interp(position_m, self._places_m[around], self._times_s[around]))
