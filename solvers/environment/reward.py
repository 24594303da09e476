"""A reward whose sum ranks episodes as the referee would: by validity first, and then by energy.

The unit is the range of energy that any episode could have. So a penalty of 1 outweighs all that
could be saved by the miss that it punishes.
"""

from ...problems import Route
from ...problems.physics.tables import EfficiencyMap
from ..toolkit import Outcome, TrainState

_TIMETABLE = {"lateness_s", "window_time_miss_s"}
# Misses of this share of the running time, in s, m and m/s together, cost half of what any can.
_HALF_PENALTY_SHARE = 0.1


class Reward:
    """The return of a valid episode is 1 less its energy. It is 1 to 2 lower for missing only the
    timetable, and 3 to 4 lower for anything else, such as breaking a rule or never arriving."""

    def __init__(self, route: Route, longest_s: float) -> None:
        envelope, self._length_m = route.envelope, route.destination_m - route.origin_m
        drawing = _least(envelope.efficiencies[0], envelope.efficiency_maps[0])
        most_n = envelope.traction.max_force_n / drawing + envelope.regenerative.max_force_n
        self.unit_j = most_n * self._length_m + route.stock.auxiliary_power_w * longest_s
        self._half_miss = _HALF_PENALTY_SHARE * route.train.running_time_s

    def of_step(self, before: TrainState, after: TrainState) -> float:
        """The share of the route covered, less the energy. So moving on beats standing."""
        progress = (after.position_m - before.position_m) / self._length_m
        return progress - (after.energy_j - before.energy_j) / self.unit_j

    def at_the_end(self, state: TrainState, outcome: Outcome, rest_m: float) -> float:
        # A train that rests within the tolerance of its destination has covered the whole route.
        credit = rest_m / self._length_m if state.arrived else 0.0
        broken = {kind for kind, is_broken in outcome.broken.items() if is_broken}
        if state.arrived and not broken:
            return credit
        cliff = 1.0 if state.arrived and broken <= _TIMETABLE else 3.0
        return credit - cliff - outcome.total_miss / (outcome.total_miss + self._half_miss)


def _least(constant: float, efficiency_map: EfficiencyMap | None) -> float:
    return float(efficiency_map.grid.min()) if efficiency_map else constant
