"""The forces of [1] on many stretches of a route at once."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...problems import Route
from ...problems.base import Array
from ...problems.physics.formulary import Envelope, running_resistance


@dataclass(frozen=True, eq=False)
class Stretches:
    """Each has its mean resistance: `static_n` is A with gradient and curves, then B and C.

    `powered` is the share of each that lies outside neutral sections.
    """

    envelope: Envelope
    static_n: Array
    linear: float
    drag: Array
    powered: Array

    @classmethod
    def between(cls, route: Route, grid_m: Array) -> Self:
        rolling, linear, _ = route.stock.resistance_n
        static = route.mean(route.line_force_n, grid_m) + rolling
        powered = np.ones(len(static))
        if not route.powered.all():
            powered = route.mean(route.powered, grid_m).round(6)
        return cls(route.envelope, static, linear, route.mean(route.drag, grid_m), powered)

    def __getitem__(self, which: Any) -> "Stretches":
        return Stretches(
            self.envelope, self.static_n[which], self.linear, self.drag[which], self.powered[which]
        )

    def resistance_n(self, speed_mps: Array) -> Array:
        return running_resistance(self.static_n, self.linear, self.drag, speed_mps, speed_mps**2)

    def force_range_n(self, speed_mps: Array) -> tuple[Array, Array]:
        """The lowest and highest force delivered, within the limits on acceleration."""
        return self.envelope.force_range_n(
            self.resistance_n(speed_mps), np.maximum(speed_mps, 1e-9), self.powered
        )

    def regenerative_limit_n(self, speed_mps: Array) -> Array:
        return self.powered * self.envelope.regenerative.limit_n(np.maximum(speed_mps, 1e-9))

    def energy_per_metre_j(self, force_n: Array, speed_mps: Array) -> Array:
        """For forces that the train delivers, and without auxiliary power."""
        speed = np.maximum(speed_mps, 1e-9)
        return self.envelope.energy_per_metre_j(force_n, speed, powered=self.powered)

    def needed_force_n(self, grid_m: Array, kinetic: Array) -> Array:
        """The mean force that takes E from each grid point to the next."""
        resistance = self.resistance_n(np.sqrt(kinetic[:-1] + kinetic[1:]))
        return self.envelope.inertia_kg * np.diff(kinetic) / np.diff(grid_m) + resistance
