"""The referee's findings. A figure whose rule does not apply is None."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...problems.trajectory import Trajectory


@dataclass(frozen=True)
class TrainVerdict:
    """What the referee found of one train. A figure is None where its rule does not apply.

    The amount by which a rule is missed is the largest along the whole run, and 0 if the rule is
    kept. It is given even if it lies within the problem's tolerances.

    Attributes:
        name: The train's name in the problem.
        energy_mj: The energy drawn for traction and auxiliary power, less what regenerative braking
            returns. It can be zero or negative.
        running_time_s: The time from the timetable's departure to the real arrival, with all dwells
            and waits.
        lateness_s: How much later than the timetable allows the train arrives. It is negative for
            an early train, and 0 for one that arrives within its arrival window.
        overspeed_mps: How far the train exceeds a speed limit.
        signal_overspeed_mps: Under fixed block, how far the train exceeds the speed that a signal
            allows.
        headway_shortfall_s: How much too early the train is for the headway, or for its movement
            authority, behind a train ahead.
        stop_short_m: How far before a stop, a waiting place or its destination the train comes to
            rest.
        arrival_overspeed_mps: How much too fast the train is at a stop, a waiting place or its
            destination.
        window_time_miss_s: How far the train misses an earliest or latest time at a stop or a
            timing point.
        window_speed_miss_mps: How far the train misses the lowest or highest speed at a timing
            point.
        distance_margin_m: Under moving block, the least distance that the train has to spare by the
            paper's rule on braking distances (its equation 14), which has no bearing on validity.
            Under movement authority, the least authority that it has to spare if it brakes at
            `braking_mps2`.
        violations: One sentence for each rule that is missed by more than its tolerance. Each
            starts with the kind of violation and a colon, such as `late:`.
        least_gap_m: The least distance from the train's front to the tail of a train ahead, except
            beside a platform of its own. There is none without signalling, or if no train is ahead.
        arrival_speed_mps: The highest speed at which the train reaches a stop or its destination.
        arrival_underspeed_mps: For a train that runs through its destination, how much slower than
            its `final_speed_mps` it is there.
        red_signal_s: Under fixed block, how long before a red signal clears the train passes it.
        braking_shortfall_s: How much too early the train is to be able to stop behind a train
            ahead.
        stop_error_m: In the closed loop, the largest distance from a halt at which the train came
            to rest for it. It is positive beyond the halt, and negative short of it.
        rms_jerk_mps3: In the closed loop, the root mean square of the rate at which the force per
            kg of inertia changed from step to step, while the train moved.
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
    stop_error_m: float | None = None
    rms_jerk_mps3: float | None = None


class TimetableChange(NamedTuple):
    """What must be added to one value of the timetable for a run to keep it.

    Attributes:
        position_m: Where the value applies: at a stop, a timing point or an end of the route.
        key: The value's key in a problem file, such as `latest_arrival_s`.
        change: The amount to add, in the unit of that key.
    """

    position_m: float
    key: str
    change: float


class Trimmed(NamedTuple):
    """One train's run as it would have been without the referee's tolerances.

    Attributes:
        energy_mj: The energy of that run.
        running_time_s: Its running time.
        timetable_changes: That run is slower, so it may miss times or speeds that the timetable
            asks for. These say which, and by how much each would have to move.
    """

    energy_mj: float
    running_time_s: float
    timetable_changes: tuple[TimetableChange, ...]

    @property
    def easings(self) -> tuple[TimetableChange, ...]:
        """Another name for `timetable_changes`, and their key in a result row."""
        return self.timetable_changes


def _worst(choose: Callable[..., float | None], figure: str) -> property:
    """A property with the worst value of a figure among the trains, or None if none has it."""

    def worst(verdict: "Verdict") -> float | None:
        values = (getattr(train, figure) for train in verdict.trains)
        return choose((value for value in values if value is not None), default=None)

    extreme = "highest" if choose is max else "lowest"
    return property(worst, doc=f"The {extreme} `{figure}` of the trains, if any has one.")


@dataclass(frozen=True, eq=False)
class Verdict:
    """What `referee` found of a plan: whether it is valid, its energy, and each train's run.

    Its figures have the names of the columns of a result row. The energy and the end-time violation
    are sums over the trains. For each rule, the verdict has the figure of the train that does
    worst, which `TrainVerdict` explains, or None if the rule applies to no train.

    Attributes:
        trains: A `TrainVerdict` for each train, in the order of the problem.
        trajectories: Each train's run as a `Trajectory`, by the train's name.
    """

    trains: tuple[TrainVerdict, ...]
    trajectories: Mapping[str, Trajectory]
    _trim: Callable[[], tuple[Trimmed, ...]] = tuple

    @cached_property
    def trimmed(self) -> tuple[Trimmed, ...]:
        """Each train's run as it would have been without the tolerances, in the order of `trains`.

        Each has an `energy_mj`, a `running_time_s` and the `timetable_changes` that it would need.
        An invalid plan has none.
        """
        return self._trim() if self.valid else ()

    @property
    def tolerance_gain_s(self) -> float | None:
        """The running time that the trains of a valid plan together gained by the tolerances."""
        if not self.trimmed:
            return None
        pairs = zip(self.trimmed, self.trains, strict=True)
        return sum(trimmed.running_time_s - real.running_time_s for trimmed, real in pairs)

    @property
    def valid(self) -> bool:
        """Whether every train keeps every rule, within the problem's tolerances."""
        return not self.violations

    @property
    def violations(self) -> tuple[str, ...]:
        """The `violations` of all trains together."""
        return tuple(violation for train in self.trains for violation in train.violations)

    @property
    def energy_mj(self) -> float:
        """The sum of the trains' `energy_mj`."""
        return sum(train.energy_mj for train in self.trains)

    @property
    def end_time_violation_s(self) -> float:
        """How early or late each train arrives, summed over the trains without regard to sign."""
        return sum(abs(train.lateness_s) for train in self.trains)

    @property
    def overspeed_mps(self) -> float:
        """The highest `overspeed_mps` of the trains."""
        return max(train.overspeed_mps for train in self.trains)

    @property
    def stop_short_m(self) -> float:
        """The highest `stop_short_m` of the trains."""
        return max(train.stop_short_m for train in self.trains)

    @property
    def stop_error_m(self) -> float | None:
        """The `stop_error_m` of the trains that is furthest from 0, if any has one."""
        errors = (train.stop_error_m for train in self.trains if train.stop_error_m is not None)
        return max(errors, key=abs, default=None)

    rms_jerk_mps3 = _worst(max, "rms_jerk_mps3")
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
