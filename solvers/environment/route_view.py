"""What the line and the timetable look like from a train, for the observations of any policy."""

from bisect import bisect_right
from collections.abc import Iterable
from math import copysign, sqrt

import numpy as np
from numpy.typing import NDArray

from ...problems import Route, flat_out
from ...problems.physics.formulary import interval_time

Seen = NDArray[np.float32]

# Each observation is of the order of 1, and is cut off at this size.
LARGEST = 2.0
# The policy sees the line where the train would be after these times at its top speed.
NEAR_S, FAR_S = 10.0, 30.0
# The acceleration by gravity that counts as 1
_GRADIENT_MPS2 = 0.4


def cut_off(values: Iterable[float]) -> Seen:
    return np.array([x if -LARGEST < x < LARGEST else copysign(LARGEST, x) for x in values], "f")


class RouteView:
    """Look-ups along one route. They use lists, which are quicker than arrays for one number."""

    def __init__(self, route: Route) -> None:
        self.origin_m, self.length_m = route.origin_m, route.destination_m - route.origin_m
        self.top_mps = float(route.limit_mps.max())
        self.powered: list[float] = route.powered.tolist()
        self._edges_m: list[float] = route.edges_m[1:-1].tolist()
        per_newton = 1 / (route.stock.inertia_kg * _GRADIENT_MPS2)
        self._gradients: list[float] = (route.line_force_n * per_newton).tolist()

        self.fastest = fastest = flat_out(route)
        self._nodes_m: list[float] = fastest.position_m.tolist()
        self._kinetic: list[float] = fastest.kinetic.tolist()
        pull_n = route.stock.traction_limit_n(np.linspace(0, self.top_mps)).mean()
        self._pull_mps2 = float(pull_n) / route.stock.inertia_kg
        dwells = np.cumsum([leg.dwell_s for leg in route.legs])
        self._dwells_s: list[float] = dwells.tolist()
        self._moving_s: list[float] = fastest.moving_time_s.tolist()
        # Times count from the flat-out run, so that each bound can be compared with the clock.
        places, earliest, latest = route.timed_places
        soonest = np.interp(places, fastest.position_m, fastest.moving_time_s)
        soonest += dwells[np.searchsorted(route.halts_m, places) - 1]
        self._timed_m: list[float] = places[:-1].tolist()
        self._latest_s = np.minimum.accumulate((latest - soonest)[::-1])[::-1].tolist()
        self._earliest_s: list[float] = (earliest - soonest).tolist()
        required = [(w.position_m, w.min_speed_mps) for w in route.windows if w.min_speed_mps]
        self._required_m = [place for place, _ in required]
        self._required_mps = [*(speed for _, speed in required), route.train.final_speed_mps]

    def section_at(self, position_m: float) -> int:
        return bisect_right(self._edges_m, position_m)

    def gradients(self, section: int, position_m: float) -> list[float]:
        """The scaled gradient in this section, and `NEAR_S` and `FAR_S` further on."""
        further = (self.section_at(position_m + s * self.top_mps) for s in (NEAR_S, FAR_S))
        return [self._gradients[each] for each in (section, *further)]

    def least_speed_mps(self, position_m: float) -> float:
        """The lowest speed allowed at the next window that has one, or else the final speed."""
        return self._required_mps[bisect_right(self._required_m, position_m)]

    def slack_and_earliness_s(
        self, time_s: float, position_m: float, speed_mps: float, leg: int
    ) -> tuple[float, float]:
        """For a train that runs flat out from here: the least time to spare at any place ahead,
        and by how much it is too early at the next place that has a time."""
        behind_s = time_s - (self._flat_out_s(position_m, speed_mps) + self._dwells_s[leg])
        timed = bisect_right(self._timed_m, position_m)
        return self._latest_s[timed] - behind_s, self._earliest_s[timed] - behind_s

    def regaining_s(self, speed_mps: float, fastest_mps: float) -> float:
        """The time that is lost to the flat-out run while the train regains that run's speed."""
        if speed_mps >= fastest_mps:
            return 0.0
        return (fastest_mps - speed_mps) ** 2 / (2 * self._pull_mps2 * fastest_mps)

    def _flat_out_s(self, position_m: float, speed_mps: float) -> float:
        """When the flat-out run is here, less what it takes to regain that run's speed."""
        nodes, kinetic = self._nodes_m, self._kinetic
        k = bisect_right(nodes, position_m, hi=len(nodes) - 1) - 1
        covered_m = position_m - nodes[k]
        gain = (kinetic[k + 1] - kinetic[k]) * covered_m / (nodes[k + 1] - nodes[k])
        fastest = sqrt(2 * (kinetic[k] + gain))
        there_s = self._moving_s[k] + interval_time(covered_m, sqrt(2 * kinetic[k]), fastest)
        return there_s - self.regaining_s(speed_mps, fastest)
