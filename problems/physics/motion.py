"""The equation of motion [1] for one train, one number at a time."""

from math import sqrt

from ..route import Route
from .formulary import running_resistance


class Motion:
    """`kinetic` is E = v²/2 in J/kg, and `section` an index into the route's sections.

    `tolerance`, in J/kg, is an upper estimate of the error in one step of `advance`.
    """

    def __init__(self, route: Route, tolerance: float = 1e-3) -> None:
        self._tolerance = tolerance
        stock = route.stock
        self.inertia = stock.inertia_kg
        self.static: list[float] = (route.line_force_n + stock.resistance_n[0]).tolist()
        self.linear = stock.resistance_n[1]
        self.drag: list[float] = route.drag.tolist()
        self._envelope = stock.envelope

    def forces(self, section: int, kinetic: float, demand_n: float) -> tuple[float, float]:
        """The part of a demanded force that the train delivers, and the resistance against it."""
        speed = sqrt(2 * kinetic) if kinetic > 1e-18 else 1e-9
        static, drag = self.static[section], self.drag[section]
        resistance = running_resistance(static, self.linear, drag, speed, speed * speed)
        return self._envelope.delivered_n(demand_n, resistance, speed), resistance

    def energy_per_metre_j(self, section: int, force_n: float, speed_mps: float) -> float:
        """The energy drawn, less that regenerated, for a force that the train delivers."""
        return self._envelope.energy_per_metre_j(force_n, speed_mps, min, max)

    def acceleration(self, section: int, kinetic: float, demand_n: float) -> float:
        """dE/ds, which is also dv/dt."""
        force, resistance = self.forces(section, kinetic, demand_n)
        return (force - resistance) / self.inertia

    def advance(self, section: int, kinetic: float, demand_n: float, distance_m: float) -> float:
        """E after `distance_m` (before it, if negative) under a constant demand; may be below 0."""
        slope = self.acceleration
        first = slope(section, kinetic, demand_n)
        second = slope(section, kinetic + distance_m / 2 * first, demand_n)
        third = slope(section, kinetic + distance_m / 2 * second, demand_n)
        fourth = slope(section, kinetic + distance_m * third, demand_n)
        # Runge-Kutta is poor where an effort limit sets in, so the step is halved there.
        if abs(distance_m * (first - second - third + fourth)) <= self._tolerance:
            return kinetic + distance_m * (first + 2 * (second + third) + fourth) / 6
        halfway = self.advance(section, kinetic, demand_n, distance_m / 2)
        return self.advance(section, halfway, demand_n, distance_m / 2)
