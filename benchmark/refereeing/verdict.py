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


class Easing(NamedTuple):
    """What must be added to a key of the timetable, at a place, for a run to keep it."""

    position_m: float
    key: str
    change: float


class Trimmed(NamedTuple):
    """One train's run without the tolerances. It keeps the timetable only with the `easings`."""

    energy_mj: float
    running_time_s: float
    easings: tuple[Easing, ...]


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

    @property
    def signal_overspeed_mps(self) -> float | None:
        return max(self._existing("signal_overspeed_mps"), default=None)

    @property
    def headway_shortfall_s(self) -> float | None:
        return max(self._existing("headway_shortfall_s"), default=None)

    @property
    def distance_margin_m(self) -> float | None:
        return min(self._existing("distance_margin_m"), default=None)

    @property
    def least_gap_m(self) -> float | None:
        return min(self._existing("least_gap_m"), default=None)

    @property
    def red_signal_s(self) -> float | None:
        return max(self._existing("red_signal_s"), default=None)

    @property
    def arrival_speed_mps(self) -> float | None:
        return max(self._existing("arrival_speed_mps"), default=None)

    @property
    def arrival_overspeed_mps(self) -> float | None:
        return max(self._existing("arrival_overspeed_mps"), default=None)

    @property
    def arrival_underspeed_mps(self) -> float | None:
        return max(self._existing("arrival_underspeed_mps"), default=None)

    @property
    def window_time_miss_s(self) -> float | None:
        return max(self._existing("window_time_miss_s"), default=None)

    @property
    def window_speed_miss_mps(self) -> float | None:
        return max(self._existing("window_speed_miss_mps"), default=None)

    def _existing(self, figure: str) -> list[float]:
        return [value for train in self.trains if (value := getattr(train, figure)) is not None]

    def __repr__(self) -> str:
        state = "valid" if self.valid else f"invalid: {'; '.join(self.violations)}"
        return f"<Verdict {self.energy_mj:.3f} MJ, {self.end_time_violation_s:.3f} s off, {state}>"
