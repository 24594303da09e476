"""The measured position and speed of a true train."""

from bisect import bisect_right
from random import Random

import numpy as np

from ..route import Route
from .true_run import Drawn

BALISE_EVERY_M = 500.0
_BALISES_BEFORE_HALT_M = (300.0, 100.0, 30.0, 10.0, 0.0)


def balises_m(route: Route) -> list[float]:
    """Where the odometer is set right, in order from the origin on."""
    regular = np.arange(0.0, route.destination_m, BALISE_EVERY_M)
    places = np.union1d(regular, route.halts_m[:, None] - _BALISES_BEFORE_HALT_M)
    return places[places >= route.origin_m].tolist()


class Odometer:
    def __init__(self, route: Route, drawn: Drawn, noise: Random) -> None:
        self._balises_m, self._noise = balises_m(route), noise
        self._scale, self._noise_mps = 1 + drawn.odometer_error, drawn.speed_noise_mps

    def read(self, position_m: float, speed_mps: float) -> tuple[float, float]:
        """Call it once in each step, so that each step has the same noise for all controllers."""
        balise_m = self._balises_m[bisect_right(self._balises_m, position_m) - 1]
        noise = self._noise.gauss(0.0, self._noise_mps)
        speed = abs(self._scale * speed_mps + noise) if speed_mps else 0.0
        return balise_m + self._scale * (position_m - balise_m), speed
