"""The line: speed limits, gradients, curves, tunnels and stops, by position."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from .base import (
    SAME_PLACE_M,
    Extensible,
    Frozen,
    Number,
    Position,
    Positive,
    Speed,
    composed,
    require_increasing,
)
from .limits import MAX_NAME_LENGTH, MAX_SECTIONS, MAX_STOPS

# Röckl's formula for tight curves has its pole here.
SMALLEST_RADIUS_M = 30.0

# No vehicle takes a tighter curve, so such a radius is in the wrong unit.
_SMALLEST_REAL_RADIUS_M = 1.0

StopName = Annotated[str, Field(max_length=MAX_NAME_LENGTH), AfterValidator(composed)]


class SpeedLimit(Frozen):
    """Holds from `from_m` to the next entry."""

    from_m: Position
    limit_mps: Speed


class Gradient(Frozen):
    """Holds from `from_m` to the next entry; uphill is positive."""

    from_m: Position
    permille: Annotated[Number, Field(ge=-1000, le=1000)]


class Curve(Frozen):
    """Holds from `from_m` to the next entry. A radius of 0 is straight; its sign is the hand.

    With `end_radius_m` it is a clothoid: the curvature changes linearly along it.
    """

    from_m: Position
    radius_m: Number = 0.0
    end_radius_m: Number | None = None

    @field_validator("radius_m", "end_radius_m")
    @classmethod
    def _wide_enough(cls, radius: float | None) -> float | None:
        if radius and abs(radius) < _SMALLEST_REAL_RADIUS_M:
            raise ValueError(
                f"a radius must be {_SMALLEST_REAL_RADIUS_M:g} m or more, or 0 for straight"
            )
        return radius

    @property
    def curvatures(self) -> tuple[float, float]:
        """Signed, in 1/m, at the start and at the end."""
        start = self.radius_m
        end = start if self.end_radius_m is None else self.end_radius_m
        return (1 / start if start else 0.0, 1 / end if end else 0.0)


class Tunnel(Frozen):
    from_m: Position
    length_m: Positive
    cross_section_m2: Positive


class NeutralSection(Frozen):
    """While its front is inside, a train has no traction and no regenerative brake."""

    from_m: Position
    length_m: Positive


class Track(Extensible):
    """Positions run from 0 to `length_m` in the direction of travel.

    `stop_names` is empty, or has a name for each of `stops_m`.
    """

    written_if_used = ("neutral_sections", "stop_names")

    length_m: Annotated[Position, Field(ge=1)]
    speed_limits: tuple[SpeedLimit, ...] = Field(min_length=1, max_length=MAX_SECTIONS)
    gradients: tuple[Gradient, ...] = Field(default=(), max_length=MAX_SECTIONS)
    curves: tuple[Curve, ...] = Field(default=(), max_length=MAX_SECTIONS)
    tunnels: tuple[Tunnel, ...] = Field(default=(), max_length=MAX_SECTIONS)
    stops_m: tuple[Position, ...] = Field(default=(), max_length=MAX_STOPS)
    stop_names: tuple[StopName, ...] = Field(default=(), max_length=MAX_STOPS)
    neutral_sections: tuple[NeutralSection, ...] = Field(default=(), max_length=MAX_SECTIONS)

    @model_validator(mode="after")
    def _in_order_and_on_the_track(self) -> Self:
        for key in ("speed_limits", "gradients", "curves", "tunnels", "neutral_sections"):
            starts = [entry.from_m for entry in getattr(self, key)]
            require_increasing(starts, key)
            if starts and starts[-1] >= self.length_m:
                raise ValueError(
                    f"{key}: entry {len(starts)} starts at {starts[-1]:g} m, "
                    f"but the track ends at {self.length_m:g} m"
                )
        for key in ("speed_limits", "gradients"):
            entries = getattr(self, key)
            if entries and entries[0].from_m != 0:
                raise ValueError(f"{key}: must start at 0 m, not at {entries[0].from_m:g} m")
        for key in ("tunnels", "neutral_sections"):
            for first, second in pairwise(getattr(self, key)):
                if first.from_m + first.length_m > second.from_m + SAME_PLACE_M:
                    raise ValueError(
                        f"{key}: those at {first.from_m:g} m and {second.from_m:g} m overlap"
                    )
        if self.stop_names and len(self.stop_names) != len(self.stops_m):
            raise ValueError(
                f"stop_names: there are {len(self.stop_names)} names "
                f"for the {len(self.stops_m)} stops of stops_m"
            )
        require_increasing(self.stops_m, "stops_m")
        if self.stops_m and self.stops_m[-1] > self.length_m + SAME_PLACE_M:
            raise ValueError(
                f"stops_m: {self.stops_m[-1]:g} m is past the track's end at {self.length_m:g} m"
            )
        return self
