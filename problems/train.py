"""A train's timetable. Its times count from its own departure."""

from typing import Annotated, Self, TypeVar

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

Timed = TypeVar("Timed", bound=Frozen)


def _require_window(model: Frozen, low_key: str, high_key: str) -> None:
    low, high = getattr(model, low_key), getattr(model, high_key)
    if low is not None and high is not None and low > high:
        raise ValueError(f"{low_key} = {low:g} is above {high_key} = {high:g}")


def _counted_from_later(model: Timed, delay_s: float) -> Timed:
    times = {
        key: max(round(value - delay_s, 6), 0.0)
        for key, value in model
        if key.startswith(("earliest", "latest", "running")) and value is not None
    }
    return model.model_copy(update=times)


class Stop(Frozen):
    """A call of one train between its origin and its destination.

    Its times count from the train's departure at its origin. A time that is left out sets no bound.
    """

    position_m: Position = Field(
        description="Where the front of the train stops. The origin, the stops and the "
        "destination must be at least 1 m apart."
    )
    dwell_s: Seconds = Field(
        default=0.0,
        description="The shortest time for which the train stands. In a problem file, the default "
        "is the train's `dwell_s` if it has one.",
    )
    earliest_arrival_s: Seconds | None = Field(
        default=None, description="The train must not arrive before this time."
    )
    latest_arrival_s: Seconds | None = Field(
        default=None, description="The train must have arrived by this time."
    )
    earliest_departure_s: Seconds | None = Field(
        default=None, description="The train stands until this time, even if its dwell is over."
    )
    latest_departure_s: Seconds | None = Field(
        default=None, description="The train must have left by this time."
    )
    shared_platform: bool = Field(
        default=True,
        description="Whether the train uses the same platform as the train ahead. If so, under "
        "moving block it arrives only when that train has had time to run out and this one to run "
        "in. If not, the two may stand side by side.",
    )

    @model_validator(mode="after")
    def _windows_are_open(self) -> Self:
        _require_window(self, "earliest_arrival_s", "latest_arrival_s")
        _require_window(self, "earliest_departure_s", "latest_departure_s")
        _require_window(self, "earliest_arrival_s", "latest_departure_s")
        return self


class TimingPoint(Frozen):
    """A place that a train passes without stopping, within bounds on its time or its speed.

    Its times count from the train's departure at its origin. A key that is left out sets no bound.
    """

    position_m: Position = Field(
        description="The place. It must lie between the origin and the destination, and not at a "
        "stop."
    )
    earliest_s: Seconds | None = Field(
        default=None, description="The train must not pass before this time."
    )
    latest_s: Seconds | None = Field(
        default=None, description="The train must have passed by this time."
    )
    min_speed_mps: Speed | None = Field(
        default=None, description="The lowest speed at which the train may pass."
    )
    max_speed_mps: Speed | None = Field(
        default=None, description="The highest speed at which the train may pass."
    )

    @model_validator(mode="after")
    def _windows_are_open(self) -> Self:
        _require_window(self, "earliest_s", "latest_s")
        _require_window(self, "min_speed_mps", "max_speed_mps")
        return self


class Train(Extensible):
    """One train's run and its timetable.

    `departure_s` is on the problem's clock, which all trains share. Every other time of the train,
    its stops and its timing points counts from that departure.
    """

    written_if_used = ("initial_speed_mps", "final_speed_mps")

    name: Name = Field(
        description="The train's name in plans and results. Each train needs a different one."
    )
    stock: Name = Field(description="The name of the rolling stock that the train uses.")
    departure_s: Seconds = Field(
        default=0.0,
        description="When the train is due to leave its origin, on the clock that all trains "
        "share.",
    )
    running_time_s: Annotated[Seconds, Field(gt=0)] = Field(
        description="The planned time from the departure to the arrival at the destination, with "
        "the dwells at all stops."
    )
    earliest_arrival_s: Seconds | None = Field(
        default=None,
        description="With this, any running time from it up to `running_time_s` is on time. "
        "Without it, the train must keep `running_time_s` itself.",
    )
    max_speed_mps: Speed | None = Field(
        default=None,
        description="A speed limit for this train alone. The limits of the stock and the line "
        "apply as well.",
    )
    origin_m: Position = Field(default=0.0, description="Where the front of the train starts.")
    destination_m: Position | None = Field(
        default=None,
        description="Where the run ends. Without it, the train runs to the end of the track.",
    )
    initial_speed_mps: SpeedFromRest = Field(
        default=0.0,
        description="The speed at the origin, for a run that starts on the move. A value below "
        "the problem's `minimum_speed_mps` counts as that speed.",
    )
    final_speed_mps: SpeedFromRest = Field(
        default=0.0,
        description="The speed at the destination, for a run that ends on the move. A value below "
        "the problem's `minimum_speed_mps` counts as that speed.",
    )
    shared_platform: bool = Field(
        default=False,
        description="Whether the train uses the same platform as the train ahead at its "
        "destination. Each stop has a key of its own for this.",
    )
    stops: tuple[Stop, ...] = Field(
        default=(),
        max_length=MAX_STOPS,
        description="The calls between the origin and the destination, in order of position.",
    )
    timing_points: tuple[TimingPoint, ...] = Field(
        default=(),
        max_length=MAX_STOPS,
        description="The places that the train must pass at a certain time or speed, in order of "
        "position.",
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _require_window(self, "earliest_arrival_s", "running_time_s")
        require_increasing([stop.position_m for stop in self.stops], "stops")
        require_increasing([point.position_m for point in self.timing_points], "timing_points")
        return self

    def leaving_later(self, delay_s: float) -> Self:
        """Move the departure, and keep every other time where it is on the problem's clock.

        Args:
            delay_s: How much later the train is to leave.

        Returns:
            A copy whose times count from the new departure. A time that would be before it is 0.
        """
        return _counted_from_later(self, delay_s).model_copy(
            update={
                "departure_s": self.departure_s + delay_s,
                "stops": tuple(_counted_from_later(stop, delay_s) for stop in self.stops),
                "timing_points": tuple(_counted_from_later(p, delay_s) for p in self.timing_points),
            }
        )

    @property
    def shortest_running_time_s(self) -> float:
        """The shortest running time that is on time: `earliest_arrival_s`, or `running_time_s`."""
        return self.running_time_s if self.earliest_arrival_s is None else self.earliest_arrival_s
