"""The record of a true train's run, which the referee audits."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from ..base import Array
from ..route import Route

# A train that comes to rest within this distance of its halt has arrived there.
ARRIVAL_ZONE_M = 20.0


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
    def commands(self) -> list[float]:
        """All commands in order. The last of the `steps` only shows the end of the run."""
        return [step.command for step in self.steps[:-1]]

    def aligned_m(self, position_m: Array, tolerance_m: float) -> Array:
        """Positions, shifted so that a stop within the tolerance is exactly at its halt.

        The rules of the timetable and the signalling tell an arrival from a departure by the halt's
        own position. The shift is no more than the tolerance, and fades out on both sides.
        """
        halts = self.route.halts_m
        true, shifts = [self.route.origin_m], [0.0]
        for leg, rest_m in enumerate(self.arrivals_m):
            error_m = rest_m - halts[leg + 1]
            fades_m = min(ARRIVAL_ZONE_M, np.diff(halts[leg : leg + 3]).min() / 3)
            if abs(error_m) <= min(tolerance_m, 0.9 * fades_m) and rest_m - fades_m > true[-1]:
                true += [rest_m - fades_m, rest_m, rest_m + fades_m]
                shifts += [0.0, -error_m, 0.0]
        aligned = position_m + np.interp(position_m, true, shifts)
        # Adding the shift may leave a rounding error, and halts are compared for equality.
        nearest = halts[np.abs(aligned[:, None] - halts).argmin(axis=1)]
        return np.where(np.isin(position_m, true[2::3]), nearest, aligned)
