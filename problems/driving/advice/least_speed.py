"""How slow a train may be and still reach each speed that it must have."""

from math import inf

import numpy as np

from ...base import Array
from ...physics.motion import Motion
from ...route import Leg, Route
from .instructions import Target

# A pull for a speed that is due begins this share too early, for the sake of a late driver.
_SPARE_TRACTION = 0.15
# A train that is within this of a speed that is due has it.
_SLIP_MPS = 0.05
_STEP_S, _MOST_STEPS = 2.0, 500


class LeastSpeed:
    """For one leg: the lowest speeds of its timing points, and that of an end on the move."""

    def __init__(self, route: Route, leg: Leg, motion: Motion) -> None:
        due = {w.position_m: w.min_speed_mps for w in route.windows if w.min_speed_mps}
        if not route.stops_at(leg.end_m):
            due[leg.end_m] = route.train.final_speed_mps
        targets = [Target(*item) for item in due.items() if leg.start_m < item[0] <= leg.end_m]
        self._curves = {to: _traction_curve(route, motion, leg.start_m, to) for to in targets}

    def missed(self, position_m: float, kinetic: float) -> Target | None:
        """The first speed for which a train at this place and E must now pull."""
        for target, (places_m, least) in self._curves.items():
            if places_m[0] <= position_m < places_m[-1] - target.speed_mps:
                enough = (target.speed_mps - _SLIP_MPS) ** 2 / 2
                if kinetic < min(float(np.interp(position_m, places_m, least)), enough):
                    return target
        return None


def _traction_curve(
    route: Route, motion: Motion, start_m: float, to: Target
) -> tuple[Array, Array]:
    """Positions, and the E at each from which a pull reaches a target."""
    places_m, kinetics = [to.position_m], [to.speed_mps**2 / 2]
    while places_m[-1] > start_m and kinetics[-1] > 0 and len(places_m) < _MOST_STEPS:
        section = int(route.section_at(places_m[-1] - 1e-6))
        length_m = min(places_m[-1] - route.edges_m[section], _STEP_S * to.speed_mps)
        rate = motion.acceleration(section, kinetics[-1], inf)
        places_m.append(places_m[-1] - length_m)
        kinetics.append(kinetics[-1] - length_m * (rate - _SPARE_TRACTION * abs(rate)))
    return np.array(places_m[::-1]), np.array(kinetics[::-1])
