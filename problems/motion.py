"""The equation of motion [1] for one train, one number at a time."""

from math import inf, sqrt

from .route import Route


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
        self._traction = stock.max_traction_n
        self._power = stock.max_traction_power_w or inf
        self._friction = stock.max_braking_n
        self._regenerative = stock.max_regenerative_n
        regenerative_power = stock.max_regenerative_power_w
        self._regenerative_power = inf if regenerative_power is None else regenerative_power
        self._most_net = self.inertia * (stock.max_acceleration_mps2 or inf)
        self._least_net = -self.inertia * (stock.max_deceleration_mps2 or inf)

    def forces(self, section: int, kinetic: float, demand_n: float) -> tuple[float, float]:
        """The part of a demanded force that the train delivers, and the resistance against it."""
        speed = sqrt(2 * kinetic) if kinetic > 1e-18 else 1e-9
        resistance = self.static[section] + (self.linear + self.drag[section] * speed) * speed
        force = demand_n
        if force > resistance + self._most_net:
            force = resistance + self._most_net
        elif force < resistance + self._least_net:
            force = resistance + self._least_net
        if force > 0:
            return min(force, self._traction, self._power / speed), resistance
        regenerative = min(self._regenerative, self._regenerative_power / speed)
        return max(force, -self._friction - regenerative), resistance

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
        # The bend in the slope is large where a limit sets in, and Runge-Kutta is poor there.
        if abs(distance_m * (first - second - third + fourth)) <= self._tolerance:
            return kinetic + distance_m * (first + 2 * (second + third) + fourth) / 6
        halfway = self.advance(section, kinetic, demand_n, distance_m / 2)
        return self.advance(section, halfway, demand_n, distance_m / 2)
