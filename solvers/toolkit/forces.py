"""The forces of [1] on many stretches of a route at once."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...problems import Route
from ...problems.base import Array
from ...problems.physics.formulary import Envelope, running_resistance


@dataclass(frozen=True, eq=False)
class Stretches:
    """Each has its mean resistance: `static_n` is A with gradient and curves, then B and C."""

    envelope: Envelope
    static_n: Array
    linear: float
    drag: Array

    @classmethod
    def between(cls, route: Route, grid_m: Array) -> Self:
        rolling, linear, _ = route.stock.resistance_n
        static = route.mean(route.line_force_n, grid_m) + rolling
        return cls(route.stock.envelope, static, linear, route.mean(route.drag, grid_m))

    def __getitem__(self, which: Any) -> "Stretches":
        return Stretches(self.envelope, self.static_n[which], self.linear, self.drag[which])

    def resistance_n(self, speed_mps: Array) -> Array:
        return running_resistance(self.static_n, self.linear, self.drag, speed_mps, speed_mps**2)

    def force_range_n(self, speed_mps: Array) -> tuple[Array, Array]:
        """The lowest and highest force delivered, within the limits on acceleration."""
        return self.envelope.force_range_n(
            self.resistance_n(speed_mps), np.maximum(speed_mps, 1e-9)
        )

    def needed_force_n(self, grid_m: Array, kinetic: Array) -> Array:
        """The mean force that takes E from each grid point to the next."""
        resistance = self.resistance_n(np.sqrt(kinetic[:-1] + kinetic[1:]))
        return self.envelope.inertia_kg * np.diff(kinetic) / np.diff(grid_m) + resistance
