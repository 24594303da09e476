"""The record of a true train's run, which the referee audits."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from ..base import Array
from ..route import Leg, Route

# A train that comes to rest within this distance of its halt has arrived there.
ARRIVAL_ZONE_M = 20.0

# Where a train truly rested, and where it counts as having rested
_Shifted = tuple[float, float]


class Drawn(NamedTuple):
    """One train's true values, under the keys of `Conditions`.

    There is a dwell delay for each stop. Without a limit on jerk, `max_jerk_mps3` is None.
    """

    step_s: float
    dead_time_s: float
    lag_s: float
    max_jerk_mps3: float | None
    mass_factor: float
    resistance_factor: float
    odometer_error: float
    speed_noise_mps: float
    departure_delay_s: float
    dwell_delay_s: Sequence[float]

    @property
    def jerk_limit_mps3(self) -> float:
        return self.max_jerk_mps3 or inf


class Step(NamedTuple):
    """A command, with the true and the measured state at the moment when it was given."""

    time_s: float
    command: float
    position_m: float
    speed_mps: float
    force_n: float
    measured_position_m: float
    measured_speed_mps: float
    may_leave: bool
    authority_m: float


@dataclass(frozen=True, eq=False)
class TrueRun:
    """What a true train did.

    `route` has the true stock, and the problem's own timetable. `motion` has a row for each
    stretch that the train ran under one force: its start and end in m, in s and in m/s, and that
    force in N before it was cut to the train's effort. Between two rows the train may stand.
    `arrivals_m` has the place where it came to rest for each halt that it reached after its origin.
    A run that has too few of them is not `finished`: it ran past a halt, or out of time at `end_s`.
    """

    route: Route
    drawn: Drawn
    motion: Array
    arrivals_m: list[float]
    end_s: float
    steps: list[Step]

    @property
    def finished(self) -> bool:
        return len(self.arrivals_m) == len(self.route.legs)

    @property
    def may_leave_s(self) -> float:
        """When the train may leave its origin. It draws auxiliary power from then on."""
        return self.route.train.departure_s + self.drawn.departure_delay_s

    @property
    def commands(self) -> list[float]:
        """All commands in order. The last of the `steps` only shows the end of the run."""
        return [step.command for step in self.steps[:-1]]

    def aligned_m(self, position_m: Array, tolerance_m: float, hindsight: bool = True) -> Array:
        """Positions, shifted so that a stop within the tolerance is exactly at its halt.

        The rules of the timetable and the signalling tell an arrival from a departure by the halt's
        own position. The shift is no more than the tolerance, and fades out on both sides.

        Args:
            position_m: True positions of the train, in order.
            tolerance_m: The problem's `stop_short_m`.
            hindsight: If False, each position is the lowest that it can turn out to be, given only
                what the train has done up to there.
        """
        route, aligned = self.route, np.array(position_m, dtype=float)
        tolerance_m = min(tolerance_m, ARRIVAL_ZONE_M)
        fades_m = ARRIVAL_ZONE_M + tolerance_m

        def shift(leg: Leg, start: _Shifted, end: _Shifted, part: slice) -> None:
            inner = [leg.start_m + fades_m, leg.end_m - fades_m]
            inner = inner if inner[0] < inner[1] else []
            true, to = [start[0], *inner, end[0]], [start[1], *inner, end[1]]
            beyond_m = np.maximum(position_m[part] - end[0], 0.0)
            aligned[part] = np.interp(position_m[part], true, to) + beyond_m

        start = route.origin_m, route.origin_m
        for leg, rest_m in zip(route.legs, [*self.arrivals_m, inf], strict=False):
            furthest = leg.end_m + tolerance_m * route.stops_at(leg.end_m), leg.end_m
            end = rest_m, (leg.end_m if abs(rest_m - leg.end_m) <= tolerance_m else rest_m)
            on_leg = slice(*position_m.searchsorted([start[0], rest_m]))
            shift(leg, start, end if hindsight and rest_m < inf else furthest, on_leg)
            aligned[position_m == rest_m], start = end[1], end
        return np.maximum.accumulate(aligned)
