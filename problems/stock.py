"""Rolling stock, and the forces that it can deliver."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from .base import Array, Frozen, NonNegative, Number, Position, Positive, Speed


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

    def traction_limit_n(self, speed_mps: ArrayLike) -> Array:
        return _within_power(self.max_traction_n, self.max_traction_power_w, speed_mps)

    def regenerative_limit_n(self, speed_mps: ArrayLike) -> Array:
        return _within_power(self.max_regenerative_n, self.max_regenerative_power_w, speed_mps)

    def braking_limit_n(self, speed_mps: ArrayLike) -> Array:
        """Both brakes together, as a positive number."""
        return self.max_braking_n + self.regenerative_limit_n(speed_mps)

    def energy_per_metre_j(self, force_n: ArrayLike, speed_mps: ArrayLike) -> Array:
        """The integrand of [2], with efficiencies; the regenerative brake is used first."""
        force = np.asarray(force_n, dtype=float)
        regenerated = np.clip(-force, 0, self.regenerative_limit_n(speed_mps))
        drawn = np.maximum(force, 0) / self.traction_efficiency
        return drawn - self.regenerative_efficiency * regenerated

    def tunnel_coefficient(self, cross_section_m2: float) -> float:
        """Linear between the listed cross-sections and constant beyond them; 0 if none is."""
        table = sorted((row.cross_section_m2, row.coefficient) for row in self.tunnel_resistance)
        return float(np.interp(cross_section_m2, *np.transpose(table))) if table else 0.0


def _within_power(force_n: float, power_w: float | None, speed_mps: ArrayLike) -> Array:
    speed = np.maximum(np.asarray(speed_mps, dtype=float), 1e-9)
    return np.minimum(force_n, (np.inf if power_w is None else power_w) / speed)
