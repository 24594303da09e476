"""The forces of [1] on many stretches of a route at once."""

from dataclasses import dataclass
from math import inf
from typing import Any, Self

import numpy as np

from ...problems import Route, Stock
from ...problems.base import Array


@dataclass(frozen=True, eq=False)
class Stretches:
    """Each has its mean resistance: `static_n` is A with gradient and curves, `drag` is C."""

    stock: Stock
    static_n: Array
    drag: Array

    @classmethod
    def between(cls, route: Route, grid_m: Array) -> Self:
        static = route.mean(route.line_force_n, grid_m) + route.stock.resistance_n[0]
        return cls(route.stock, static, route.mean(route.drag, grid_m))

    def __getitem__(self, which: Any) -> "Stretches":
        return Stretches(self.stock, self.static_n[which], self.drag[which])

    def resistance_n(self, speed_mps: Array) -> Array:
        return self.static_n + (self.stock.resistance_n[1] + self.drag * speed_mps) * speed_mps

    def force_range_n(self, speed_mps: Array) -> tuple[Array, Array]:
        """The lowest and highest force delivered, within the limits on acceleration."""
        stock, resistance = self.stock, self.resistance_n(speed_mps)
        limits = -stock.braking_limit_n(speed_mps), stock.traction_limit_n(speed_mps)
        lowest = resistance - stock.inertia_kg * (stock.max_deceleration_mps2 or inf)
        highest = resistance + stock.inertia_kg * (stock.max_acceleration_mps2 or inf)
        return np.clip(lowest, *limits), np.clip(highest, *limits)

    def needed_force_n(self, grid_m: Array, kinetic: Array) -> Array:
        """The mean force that takes E from each grid point to the next."""
        resistance = self.resistance_n(np.sqrt(kinetic[:-1] + kinetic[1:]))
        return self.stock.inertia_kg * np.diff(kinetic) / np.diff(grid_m) + resistance
