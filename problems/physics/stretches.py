"""The forces of [1] on many stretches of a route at once."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..base import Array, between
from ..route import Route
from .formulary import Envelope, curved_interval_time, running_resistance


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
    def of_sections(cls, route: Route) -> Self:
        """A stretch for each section of a route."""
        rolling, linear, _ = route.stock.resistance_n
        return cls(route.envelope, route.line_force_n + rolling, linear, route.drag, route.powered)

    @classmethod
    def between(cls, route: Route, grid_m: Array) -> Self:
        """A stretch for each interval of a grid along a route."""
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

    def forces_n(self, speed_mps: Array) -> tuple[Array, Array, Array]:
        """The resistance, and the lowest and the highest force that the train delivers."""
        resistance, speed = self.resistance_n(speed_mps), np.maximum(speed_mps, 1e-9)
        return resistance, *self.envelope.force_range_n(resistance, speed, self.powered)

    def force_range_n(self, speed_mps: Array) -> tuple[Array, Array]:
        """The lowest and highest force delivered, within the limits on acceleration."""
        return self.forces_n(speed_mps)[1:]

    def regenerative_limit_n(self, speed_mps: Array) -> Array:
        return self.powered * self.envelope.regenerative.limit_n(np.maximum(speed_mps, 1e-9))

    def energy_per_metre_j(self, force_n: Array, speed_mps: Array) -> Array:
        """For forces that the train delivers, and without auxiliary power."""
        speed = np.maximum(speed_mps, 1e-9)
        return self.envelope.energy_per_metre_j(force_n, speed, powered=self.powered)

    def steady_force_n(self, length_m: Array, first: Array, last: Array) -> Array:
        """The mean force that takes E from `first` to `last` on stretches of these lengths."""
        resistance = self.resistance_n(np.sqrt(first + last))
        return self.envelope.inertia_kg * (last - first) / np.maximum(length_m, 1e-12) + resistance

    def needed_force_n(self, grid_m: Array, kinetic: Array) -> Array:
        """The mean force that takes E from each grid point to the next."""
        return self.steady_force_n(np.diff(grid_m), kinetic[:-1], kinetic[1:])

    def time_and_energy(
        self, length_m: Array, demand_n: Array, first_mps: Array, last_mps: Array
    ) -> tuple[Array, Array]:
        """Of each stretch, for a constant demand that takes the train from one speed to another.

        The energy is by Simpson's rule, and without auxiliary power.
        """

        def rates(speed: Array) -> tuple[Array, Array]:
            resistance, lowest, highest = self.forces_n(speed)
            force = between(demand_n, lowest, highest)
            return force - resistance, self.energy_per_metre_j(force, speed)

        (first_n, first_j), (last_n, last_j) = rates(first_mps), rates(last_mps)
        drop = (first_n - last_n) / self.envelope.inertia_kg
        middle = np.sqrt(np.maximum((first_mps**2 + last_mps**2) / 2 + length_m * drop / 4, 0.0))
        energy = length_m * (first_j + 4 * rates(middle)[1] + last_j) / 6
        return curved_interval_time(length_m, first_mps, last_mps, drop), energy
