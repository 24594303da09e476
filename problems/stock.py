"""Rolling stock, and the forces that it can deliver."""

from math import inf
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from .base import Array, Frozen, NonNegative, Number, Position, Positive, Speed
from .physics.formulary import Effort, Envelope


class TunnelResistance(Frozen):
    """What a tunnel of this cross-section adds to the Davis coefficient C, in N/(m/s)²."""

    cross_section_m2: Positive
    coefficient: NonNegative


class Stock(Frozen):
    """`resistance_n` is (A, B, C) of A + B v + C v²; `max_braking_n` is the friction brake."""

    mass_kg: Positive
    rotating_mass_factor: Annotated[Number, Field(ge=1, le=3)] = 1.0
    length_m: Position = 0.0
    max_speed_mps: Speed
    max_traction_n: Positive
    max_braking_n: NonNegative
    resistance_n: tuple[NonNegative, NonNegative, NonNegative]
    max_traction_power_w: Positive | None = None
    max_regenerative_n: NonNegative = 0.0
    max_regenerative_power_w: NonNegative | None = None
    traction_efficiency: Annotated[Number, Field(gt=0, le=1)] = 1.0
    regenerative_efficiency: Annotated[Number, Field(ge=0, le=1)] = 1.0
    max_acceleration_mps2: Positive | None = None
    max_deceleration_mps2: Positive | None = None
    tunnel_resistance: tuple[TunnelResistance, ...] = Field(default=(), max_length=100)

    @model_validator(mode="after")
    def _has_a_brake(self) -> Self:
        if self.max_braking_n + self.regenerative_limit_n(1.0) == 0:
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
            Effort(self.max_traction_n, self.max_traction_power_w or inf),
            Effort(self.max_regenerative_n if power else 0.0, power),
            Effort(self.max_braking_n),
            self.inertia_kg,
            (-(self.max_deceleration_mps2 or inf), self.max_acceleration_mps2 or inf),
            (self.traction_efficiency, self.regenerative_efficiency),
        )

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
