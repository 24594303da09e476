"""A train's timetable. Its times count from its own departure."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .base import (
    Extensible,
    Frozen,
    Name,
    Position,
    Seconds,
    Speed,
    SpeedFromRest,
    require_increasing,
)
from .limits import MAX_STOPS


def _require_window(model: Frozen, low_key: str, high_key: str) -> None:
    low, high = getattr(model, low_key), getattr(model, high_key)
    if low is not None and high is not None and low > high:
        raise ValueError(f"{low_key} = {low:g} is above {high_key} = {high:g}")


class Stop(Frozen):
    """An intermediate stop. The train leaves after `dwell_s`, or at its earliest departure."""

    position_m: Position
    dwell_s: Seconds = 0.0
    earliest_arrival_s: Seconds | None = None
    latest_arrival_s: Seconds | None = None
    earliest_departure_s: Seconds | None = None
    latest_departure_s: Seconds | None = None
    shared_platform: bool = True

    @model_validator(mode="after")
    def _windows_are_open(self) -> Self:
        _require_window(self, "earliest_arrival_s", "latest_arrival_s")
        _require_window(self, "earliest_departure_s", "latest_departure_s")
        _require_window(self, "earliest_arrival_s", "latest_departure_s")
        return self


class TimingPoint(Frozen):
    """A place that the train passes within a window of time, of speed, or of both."""

    position_m: Position
    earliest_s: Seconds | None = None
    latest_s: Seconds | None = None
    min_speed_mps: Speed | None = None
    max_speed_mps: Speed | None = None

    @model_validator(mode="after")
    def _windows_are_open(self) -> Self:
        _require_window(self, "earliest_s", "latest_s")
        _require_window(self, "min_speed_mps", "max_speed_mps")
        return self


class Train(Extensible):
    """`running_time_s` runs from departure to the last arrival, dwells included.

    With `earliest_arrival_s`, any running time from that up to `running_time_s` is on time.
    `shared_platform` is about the destination; each stop has its own. The train passes its origin
    at `initial_speed_mps` and its destination at `final_speed_mps`, or at the minimum speed if that
    is higher.
    """

    written_if_used = ("initial_speed_mps", "final_speed_mps")

    name: Name
    stock: Name
    departure_s: Seconds = 0.0
    running_time_s: Annotated[Seconds, Field(gt=0)]
    earliest_arrival_s: Seconds | None = None
    max_speed_mps: Speed | None = None
    origin_m: Position = 0.0
    destination_m: Position | None = None
    initial_speed_mps: SpeedFromRest = 0.0
    final_speed_mps: SpeedFromRest = 0.0
    shared_platform: bool = False
    stops: tuple[Stop, ...] = Field(default=(), max_length=MAX_STOPS)
    timing_points: tuple[TimingPoint, ...] = Field(default=(), max_length=MAX_STOPS)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _require_window(self, "earliest_arrival_s", "running_time_s")
        require_increasing([stop.position_m for stop in self.stops], "stops")
        require_increasing([point.position_m for point in self.timing_points], "timing_points")
        return self

    @property
    def shortest_running_time_s(self) -> float:
        """The shortest running time that is on time."""
        return self.running_time_s if self.earliest_arrival_s is None else self.earliest_arrival_s
