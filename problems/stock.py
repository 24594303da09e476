"""Rolling stock, and the forces that it can deliver."""

from math import inf
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, ValidationInfo, field_validator, model_validator
from pydantic_core import PydanticKnownError

from .base import Array, Extensible, Frozen, NonNegative, Number, Position, Positive, Speed
from .characteristics import (
    DrawingEfficiency,
    EfficiencyTable,
    EffortTable,
    ReturningEfficiency,
    as_map,
    as_polyline,
)
from .physics.formulary import Effort, Envelope, running_resistance

# Each limit on force, and the table whose peak it is unless it is given.
_TABLE_OF = {
    "max_traction_n": "tractive_effort",
    "max_braking_n": "braking_effort",
    "max_regenerative_n": "regenerative_effort",
}
_FROM_TABLE: Any = Field(default=None, validate_default=True)


class TunnelResistance(Frozen):
    """What a tunnel of this cross-section adds to the Davis coefficient C, in N/(m/s)²."""

    cross_section_m2: Positive
    coefficient: NonNegative


class Stock(Extensible):
    """`resistance_n` is (A, B, C) of A + B v + C v².

    `max_braking_n` and `braking_effort` are the friction brake. Limits on force and power apply
    beside an effort table, and a limit on force that is left out is the table's peak.
    `curve_constant` k makes the curve resistance k/R N/kN, in place of Röckl's formula.
    """

    written_if_used = (
        *_TABLE_OF.values(),
        "efficiency_map",
        "auxiliary_power_w",
        "distributed_mass",
        "curve_constant",
    )

    mass_kg: Positive
    rotating_mass_factor: Annotated[Number, Field(ge=1, le=3)] = 1.0
    length_m: Position = 0.0
    max_speed_mps: Speed
    # The tables come before the limits, which are filled in from them.
    tractive_effort: EffortTable = ()
    braking_effort: EffortTable = ()
    regenerative_effort: EffortTable = ()
    max_traction_n: Positive = _FROM_TABLE
    max_braking_n: NonNegative = _FROM_TABLE
    resistance_n: tuple[NonNegative, NonNegative, NonNegative]
    max_traction_power_w: Positive | None = None
    max_regenerative_n: NonNegative = 0.0
    max_regenerative_power_w: NonNegative | None = None
    traction_efficiency: DrawingEfficiency = 1.0
    regenerative_efficiency: ReturningEfficiency = 1.0
    max_acceleration_mps2: Positive | None = None
    max_deceleration_mps2: Positive | None = None
    tunnel_resistance: tuple[TunnelResistance, ...] = Field(default=(), max_length=100)
    efficiency_map: EfficiencyTable = ()
    auxiliary_power_w: NonNegative = 0.0
    distributed_mass: bool = False
    curve_constant: Annotated[Number, Field(ge=0, le=1e5)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _regenerates_with_a_table(cls, data: Any) -> Any:
        """Without a table the default is no regenerative brake; with one it is the table's peak."""
        if isinstance(data, dict) and data.get("regenerative_effort"):
            return {"max_regenerative_n": None} | data
        return data

    @field_validator(*_TABLE_OF, mode="before")
    @classmethod
    def _peak_of_the_table(cls, limit: Any, info: ValidationInfo) -> Any:
        if limit is not None:
            return limit
        key = _TABLE_OF[str(info.field_name)]
        if key not in info.data:
            # The table has its own error, to which a second one would add nothing.
            return 1.0
        if table := info.data[key]:
            return max(point.force_n for point in table)
        raise PydanticKnownError("missing")

    @model_validator(mode="after")
    def _has_a_brake(self) -> Self:
        speeds = [1.0, *(row.speed_mps for row in self.braking_effort + self.regenerative_effort)]
        if not self.braking_limit_n(speeds).any():
            raise ValueError("has no brake: set max_braking_n or max_regenerative_n above 0")
        return self

    @property
    def inertia_kg(self) -> float:
        """m ρ of [1]."""
        return self.mass_kg * self.rotating_mass_factor

    @property
    def envelope(self) -> Envelope:
        """The limits and efficiencies in the form that the formulary works with."""
        power = inf if self.max_regenerative_power_w is None else self.max_regenerative_power_w
        return Envelope(
            Effort(
                self.max_traction_n,
                self.max_traction_power_w or inf,
                as_polyline(self.tractive_effort),
            ),
            Effort(
                self.max_regenerative_n if power else 0.0,
                power,
                as_polyline(self.regenerative_effort),
            ),
            Effort(self.max_braking_n, inf, as_polyline(self.braking_effort)),
            self.inertia_kg,
            (-(self.max_deceleration_mps2 or inf), self.max_acceleration_mps2 or inf),
            (self.traction_efficiency, self.regenerative_efficiency),
            (
                as_map(self.efficiency_map, "traction_efficiency"),
                as_map(self.efficiency_map, "regenerative_efficiency"),
            ),
        )

    def running_resistance_n(self, speed_mps: ArrayLike) -> Array:
        """On straight and level track in the open."""
        speed = np.asarray(speed_mps, dtype=float)
        return running_resistance(*self.resistance_n, speed, speed**2)

    def traction_limit_n(self, speed_mps: ArrayLike) -> Array:
        return self.envelope.traction.limit_n(_moving(speed_mps))

    def regenerative_limit_n(self, speed_mps: ArrayLike) -> Array:
        return self.envelope.regenerative.limit_n(_moving(speed_mps))

    def braking_limit_n(self, speed_mps: ArrayLike) -> Array:
        """Both brakes together, as a positive number."""
        return self.envelope.braking_limit_n(_moving(speed_mps))

    def energy_per_metre_j(self, force_n: ArrayLike, speed_mps: ArrayLike) -> Array:
        """Energy drawn less energy regenerated, with the efficiencies."""
        return self.envelope.energy_per_metre_j(np.asarray(force_n, float), _moving(speed_mps))

    def tunnel_coefficient(self, cross_section_m2: float) -> float:
        """Linear between the listed cross-sections and constant beyond them; 0 if none is."""
        table = sorted((row.cross_section_m2, row.coefficient) for row in self.tunnel_resistance)
        return float(np.interp(cross_section_m2, *np.transpose(table))) if table else 0.0


def _moving(speed_mps: ArrayLike) -> Array:
    return np.maximum(np.asarray(speed_mps, dtype=float), 1e-9)
