"""What a policy sees of its train, the line ahead and the timetable."""

from bisect import bisect_right
from math import copysign, sqrt

import numpy as np
from numpy.typing import NDArray

from ...problems import flat_out
from ...problems.physics.formulary import interval_time, larger
from ..toolkit import Simulator, TrainState

OBSERVATIONS = (
    "position",
    "speed",
    "time",
    "slack",
    "earliness",
    "to_halt",
    "dwell_left",
    "room",
    "permitted_speed",
    "permitted_speed_near",
    "permitted_speed_far",
    "gradient",
    "gradient_near",
    "gradient_far",
    "powered",
    "least_speed",
)
# Each observation is of the order of 1, and is cut off at this size.
LARGEST = 2.0

# The policy sees the line where the train would be after these times at its top speed.
_NEAR_S, _FAR_S = 10.0, 30.0
# What counts as 1: a share of the running time to spare, and an acceleration by gravity
_SLACK_SHARE = 0.25
_GRADIENT_MPS2 = 0.4


class Sensors:
    def __init__(self, simulator: Simulator) -> None:
        route, self._simulator = simulator.route, simulator
        self._origin_m, self._length_m = route.origin_m, route.destination_m - route.origin_m
        self._departure_s, self._running_s = route.train.departure_s, route.train.running_time_s
        self._top_mps = float(route.limit_mps.max())
        self._halts_m: list[float] = route.halts_m[1:].tolist()
        self._edges_m: list[float] = route.edges_m[1:-1].tolist()
        per_newton = 1 / (route.stock.inertia_kg * _GRADIENT_MPS2)
        self._gradients: list[float] = (route.line_force_n * per_newton).tolist()
        self._powered: list[float] = route.powered.tolist()

        fastest = flat_out(route)
        self._nodes_m: list[float] = fastest.position_m.tolist()
        self._kinetic: list[float] = fastest.kinetic.tolist()
        pull_n = route.stock.traction_limit_n(np.linspace(0, self._top_mps)).mean()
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

    def __call__(self, state: TrainState) -> NDArray[np.float32]:
        time, position, speed = state[:3]
        top, gradients = self._top_mps, self._gradients
        permitted = self._simulator.permitted_speed_mps
        near, far = position + _NEAR_S * top, position + _FAR_S * top
        dwell_left_s = larger(state.ready_s - time, 0.0)
        flat_out_s = self._flat_out_s(position, speed) + self._dwells_s[state.leg]
        behind_s = time + dwell_left_s - flat_out_s
        timed, spare_s = bisect_right(self._timed_m, position), _SLACK_SHARE * self._running_s
        values = [
            (position - self._origin_m) / self._length_m,
            0.0 if state.standing else speed / top,
            (time - self._departure_s) / self._running_s,
            (self._latest_s[timed] - behind_s) / spare_s,
            larger(self._earliest_s[timed] - behind_s, 0.0) / spare_s,
            (self._halts_m[state.leg] - position) / (_FAR_S * top),
            dwell_left_s / _FAR_S,
            self._simulator.room_m(state) / (_NEAR_S * top),
            permitted(position) / top,
            permitted(near) / top,
            permitted(far) / top,
            gradients[state.section],
            gradients[bisect_right(self._edges_m, near)],
            gradients[bisect_right(self._edges_m, far)],
            self._powered[state.section],
            self._required_mps[bisect_right(self._required_m, position)] / top,
        ]
        return np.array(
            [x if -LARGEST < x < LARGEST else copysign(LARGEST, x) for x in values], "f"
        )

    def _flat_out_s(self, position_m: float, speed_mps: float) -> float:
        """When the flat-out run is here, less what it takes to regain that run's speed."""
        nodes, kinetic = self._nodes_m, self._kinetic
        k = bisect_right(nodes, position_m, hi=len(nodes) - 1) - 1
        covered_m = position_m - nodes[k]
        gain = (kinetic[k + 1] - kinetic[k]) * covered_m / (nodes[k + 1] - nodes[k])
        fastest = sqrt(2 * (kinetic[k] + gain))
        there_s = self._moving_s[k] + interval_time(covered_m, sqrt(2 * kinetic[k]), fastest)
        if speed_mps >= fastest:
            return there_s
        return there_s - (fastest - speed_mps) ** 2 / (2 * self._pull_mps2 * fastest)
