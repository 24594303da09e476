"""The referee's findings. A figure whose rule does not apply is None."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...problems.trajectory import Trajectory


@dataclass(frozen=True)
class TrainVerdict:
    """`lateness_s` is negative for an early train. `violations` has a sentence for each rule
    that is missed by more than its tolerance, led by its kind and a colon.

    `least_gap_m` is from the train's front to a tail ahead. `arrival_speed_mps` is the highest
    speed at which it reaches a halt. `red_signal_s` is how long before a signal clears it passes.
    `braking_shortfall_s` is how much too early it is to be able to stop behind a train ahead.
    """

    name: str
    energy_mj: float
    running_time_s: float
    lateness_s: float
    overspeed_mps: float
    signal_overspeed_mps: float | None
    headway_shortfall_s: float | None
    stop_short_m: float
    arrival_overspeed_mps: float
    window_time_miss_s: float | None
    window_speed_miss_mps: float | None
    distance_margin_m: float | None
    violations: tuple[str, ...]
    least_gap_m: float | None = None
    arrival_speed_mps: float | None = None
    arrival_underspeed_mps: float | None = None
    red_signal_s: float | None = None
    braking_shortfall_s: float | None = None


class TimetableChange(NamedTuple):
    """What must be added to a key of the timetable, at a place, for a run to keep it."""

    position_m: float
    key: str
    change: float


class Trimmed(NamedTuple):
    """One train's run as it would have been without the referee's tolerances.

    That run is slower, so it may miss times or speeds that the timetable asks for.
    `timetable_changes` says which, and by how much each would have to move.
    """

    energy_mj: float
    running_time_s: float
    timetable_changes: tuple[TimetableChange, ...]

    @property
    def easings(self) -> tuple[TimetableChange, ...]:
        """The released name of `timetable_changes`, and their key in a result row."""
        return self.timetable_changes


def _worst(choose: Callable[..., float | None], figure: str) -> property:
    """A property with the worst value of a figure among the trains, or None if none has it."""

    def worst(verdict: "Verdict") -> float | None:
        values = (getattr(train, figure) for train in verdict.trains)
        return choose((value for value in values if value is not None), default=None)

    return property(worst)


@dataclass(frozen=True, eq=False)
class Verdict:
    """Energy and end-time violation are sums over the trains; the other figures are the worst."""

    trains: tuple[TrainVerdict, ...]
    trajectories: Mapping[str, Trajectory]
    _trim: Callable[[], tuple[Trimmed, ...]] = tuple

    @cached_property
    def trimmed(self) -> tuple[Trimmed, ...]:
        """Each train's run as train protection would have trimmed it; empty for an invalid plan."""
        return self._trim() if self.valid else ()

    @property
    def tolerance_gain_s(self) -> float | None:
        """The running time that the trains together gained by the tolerances."""
        if not self.trimmed:
            return None
        pairs = zip(self.trimmed, self.trains, strict=True)
        return sum(trimmed.running_time_s - real.running_time_s for trimmed, real in pairs)

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def violations(self) -> tuple[str, ...]:
        return tuple(violation for train in self.trains for violation in train.violations)

    @property
    def energy_mj(self) -> float:
        return sum(train.energy_mj for train in self.trains)

    @property
    def end_time_violation_s(self) -> float:
        return sum(abs(train.lateness_s) for train in self.trains)

    @property
    def overspeed_mps(self) -> float:
        return max(train.overspeed_mps for train in self.trains)

    @property
    def stop_short_m(self) -> float:
        return max(train.stop_short_m for train in self.trains)

    signal_overspeed_mps = _worst(max, "signal_overspeed_mps")
    headway_shortfall_s = _worst(max, "headway_shortfall_s")
    braking_shortfall_s = _worst(max, "braking_shortfall_s")
    distance_margin_m = _worst(min, "distance_margin_m")
    least_gap_m = _worst(min, "least_gap_m")
    red_signal_s = _worst(max, "red_signal_s")
    arrival_speed_mps = _worst(max, "arrival_speed_mps")
    arrival_overspeed_mps = _worst(max, "arrival_overspeed_mps")
    arrival_underspeed_mps = _worst(max, "arrival_underspeed_mps")
    window_time_miss_s = _worst(max, "window_time_miss_s")
    window_speed_miss_mps = _worst(max, "window_speed_miss_mps")

    def __repr__(self) -> str:
        state = "valid" if self.valid else f"invalid: {'; '.join(self.violations)}"
        return f"<Verdict {self.energy_mj:.3f} MJ, {self.end_time_violation_s:.3f} s off, {state}>"
