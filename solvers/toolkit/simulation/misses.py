"""By how much simulated runs miss the limits, the timetable and the signalling."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from typing import Any

import numpy as np

from ....problems import Route, Tolerances
from ....problems.base import Array
from ....problems.driving import Leader, StepTable, over_caps, too_early

# Each kind of miss, and the tolerance that applies to it
_TOLERANCE_OF = {
    "lateness_s": "time_s",
    "overspeed_mps": "overspeed_mps",
    "stop_short_m": "stop_short_m",
    "arrival_overspeed_mps": "arrival_speed_mps",
    "arrival_underspeed_mps": "arrival_speed_mps",
    "window_time_miss_s": "time_s",
    "window_speed_miss_mps": "overspeed_mps",
    "signal_overspeed_mps": "overspeed_mps",
    "headway_shortfall_s": "headway_s",
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """What runs cost and miss: numbers for one run, and arrays for a population.

    The figures are those of the referee's `TrainVerdict`, but 0 where a rule does not apply.
    `headway_shortfall_s` is the time by which the train is too early for any signalling rule: a
    headway, a red signal, its movement authority, the tail ahead, or being able to stop behind it.
    """

    tolerances: Tolerances
    energy_mj: Any
    running_time_s: Any
    lateness_s: Any
    overspeed_mps: Any
    stop_short_m: Any
    arrival_overspeed_mps: Any
    arrival_underspeed_mps: Any
    window_time_miss_s: Any
    window_speed_miss_mps: Any
    signal_overspeed_mps: Any
    headway_shortfall_s: Any

    @property
    def misses(self) -> dict[str, Any]:
        """The size of each kind of miss, whether it is within its tolerance or not."""
        return {kind: abs(getattr(self, kind)) for kind in _TOLERANCE_OF}

    @property
    def total_miss(self) -> Any:
        """All misses added up, in s, m and m/s alike, to serve as a penalty."""
        return sum(self.misses.values())

    @property
    def broken(self) -> dict[str, Any]:
        """Whether each kind of miss is beyond its tolerance."""
        return {
            kind: miss > getattr(self.tolerances, _TOLERANCE_OF[kind])
            for kind, miss in self.misses.items()
        }

    @property
    def valid(self) -> Any:
        return sum(self.broken.values()) == 0

    def of(self, candidate: int) -> "Outcome":
        """The numbers of one run of a population."""
        figures = (getattr(self, field.name) for field in fields(Outcome)[1:])
        return Outcome(self.tolerances, *(float(values[candidate]) for values in figures))


def audit(route: Route, ahead: Sequence[Leader], run: StepTable, end_s: Array) -> dict[str, Array]:
    """The figures of an Outcome that follow from the steps. Places outside them are left out."""
    nothing = np.zeros(len(end_s))

    def worst(*amounts: Array) -> Array:
        by_run = [np.atleast_2d(amount).max(axis=1, initial=0) for amount in amounts]
        return np.max([nothing, *by_run], axis=0)

    limit = route.limit_mps[route.section_at(run.start_m)]
    over = (np.maximum(run.start_mps, run.end_mps) - limit) * (run.end_m > run.start_m)
    halts = run.covers(route.halts_m)
    arrival = run.at(route.halts_m[halts])[0] - np.sqrt(2 * route.halt_kinetic[halts])
    runs_through = halts[-1] and not route.stops_at(route.destination_m)
    off_time, off_speed = [], []
    if windows := [astuple(window) for window in route.windows if run.covers(window.position_m)]:
        places, earliest, latest, slowest, fastest = np.transpose(windows)
        speed, time = run.at(places)
        off_time, off_speed = [earliest - time, time - latest], [slowest - speed, speed - fastest]
    for leg in route.legs:
        if leg.latest_departure_s < np.inf and run.covers(leg.start_m, leaving=True):
            off_time.append(run.at([leg.start_m], leaving=True)[1] - leg.latest_departure_s)
    on_time_s = np.clip(end_s, route.earliest_arrival_s, route.arrival_s)
    return {
        "running_time_s": end_s - route.train.departure_s,
        "lateness_s": end_s - on_time_s if halts[-1] else nothing,
        "overspeed_mps": worst(over),
        "arrival_overspeed_mps": worst(arrival),
        "arrival_underspeed_mps": worst(-arrival[..., -1:]) if runs_through else nothing,
        "window_time_miss_s": worst(*off_time),
        "window_speed_miss_mps": worst(*off_speed),
        "signal_overspeed_mps": worst(*(found.amount for found in over_caps(ahead, run))),
        "headway_shortfall_s": worst(*(c.amount for c in too_early(ahead, route, run, quick=True))),
    }
