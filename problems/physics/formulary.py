"""Motion, resistance, effort and energy. Numbers in brackets: Wang et al. (2014).

Every formula takes floats, arrays and CasADi or Pyomo symbols alike. Forces may be in N or in N per
kg of inertia, as long as one call does not mix the two. `kinetic` is E = v²/2, in J/kg.
Only the look-up in an effort table or an efficiency map takes no symbols.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

import numpy as np

from .tables import EfficiencyMap, Polyline

Quantity = Any
# The smaller or the larger of two quantities, such as `smaller`, `numpy.minimum` or `casadi.fmin`.
Choice = Callable[[Any, Any], Any]


def smaller(one: float, other: float) -> float:
    """`min` for two floats. Simulations call it often, and the built-in takes twice as long."""
    return one if one < other else other


def larger(one: float, other: float) -> float:
    """Likewise for `max`."""
    return one if one > other else other


def running_resistance(
    static: Quantity, linear: Quantity, drag: Quantity, speed: Quantity, squared_speed: Quantity
) -> Quantity:
    """Davis's A + B v + C v², with gradient and curves counted in the static term.

    v and v² are given apart so that their means over an interval give the mean resistance.
    """
    return static + linear * speed + drag * squared_speed


def net_force(
    traction: Quantity, regenerative: Quantity, friction: Quantity, resistance: Quantity
) -> Quantity:
    """The right side of [1]. Per kg of inertia it is the acceleration, dv/dt = dE/ds."""
    return traction - regenerative - friction - resistance


def net_energy(
    traction: Quantity, regenerative: Quantity, drawn: Quantity, returned: Quantity
) -> Quantity:
    """The integrand of [2]: energy per metre, at the efficiencies of drawing and of returning."""
    return traction / drawn - returned * regenerative


def interval_time(length: Quantity, first_speed: Quantity, last_speed: Quantity) -> Quantity:
    """2Δs/(v_k + v_k+1) is exact at constant acceleration, and so also next to a halt."""
    return 2 * length / (first_speed + last_speed)


def curved_interval_time(
    length: Quantity,
    first_speed: Quantity,
    last_speed: Quantity,
    acceleration_drop: Quantity,
    minimum: Choice = np.minimum,
    maximum: Choice = np.maximum,
) -> Quantity:
    """`interval_time` for an acceleration that is lower by `acceleration_drop` at the end.

    The train then gains its speed early, and is quicker. The correction is limited to a half.
    """
    total = first_speed + last_speed
    gain = length * acceleration_drop / (3 * total * total)
    return 2 * length / total * (1 - minimum(maximum(gain, -0.5), 0.5))


def mean_speed(first_speed: Quantity, last_speed: Quantity) -> Quantity:
    """The mean of v over the distance of an interval, at constant acceleration."""
    total = first_speed + last_speed
    return 2 / 3 * (total - first_speed * last_speed / total)


@dataclass(frozen=True, slots=True)
class Effort:
    """What the motors or one of the brakes can exert, as a positive force.

    It is the least of a force, a power over the speed, and a `table` of force over speed.
    """

    max_force_n: float
    max_power_w: float = inf
    table: Polyline | None = None

    @property
    def corner_speed_mps(self) -> float:
        """Above this speed the power is the limit, and below it the force."""
        return self.max_power_w / self.max_force_n if self.max_force_n else inf

    def limit_n(self, speed: Quantity, minimum: Choice = np.minimum) -> Quantity:
        limit = minimum(self.max_force_n, self.max_power_w / speed)
        return limit if self.table is None else minimum(limit, self.table.at(speed))

    def least_n(self, top_speed: float) -> float:
        """The lowest limit at any speed up to this one."""
        speeds = [top_speed, *(self.table.x if self.table else ())]
        return float(self.limit_n(np.clip(speeds, 1e-9, top_speed)).min())

    def load(
        self, force_n: Quantity, speed: Quantity, minimum: Choice, maximum: Choice
    ) -> Quantity:
        """A force as the share of the full effort at that speed."""
        return force_n / maximum(self.limit_n(speed, minimum), 1e-9)


@dataclass(frozen=True, slots=True)
class Envelope:
    """The forces that a train can deliver, and what they cost. Speeds must be above zero.

    `efficiencies` are those of traction and of regeneration, each unless it has a map. Where a
    method takes `powered`, that is 0 in a neutral section and 1 elsewhere.
    """

    traction: Effort
    regenerative: Effort
    friction: Effort
    inertia_kg: float
    acceleration_range_mps2: tuple[float, float]
    efficiencies: tuple[float, float]
    efficiency_maps: tuple[EfficiencyMap | None, EfficiencyMap | None] = (None, None)
    # Demands that give full braking, and full traction, at any speed
    full_effort_n: tuple[float, float] = field(init=False)
    # The speeds up to which the train really has those two forces
    _full_up_to_mps: tuple[float, float] = field(init=False)

    def __post_init__(self) -> None:
        brakes = self.friction, self.regenerative
        full_n = -sum(brake.max_force_n for brake in brakes), self.traction.max_force_n
        speeds = [0.0 if e.table else e.corner_speed_mps for e in (*brakes, self.traction)]
        object.__setattr__(self, "full_effort_n", full_n)
        object.__setattr__(self, "_full_up_to_mps", (min(speeds[:2]), speeds[2]))

    @property
    def has_tables(self) -> bool:
        return bool(self.traction.table or self.regenerative.table or self.friction.table)

    def demand_n(self, share: float, speed: float, powered: float) -> float:
        """The force for a share of the full traction, or if negative of the full braking."""
        if not -1 < share < 1:
            return share * inf
        if share > 0:
            return share * self.traction.limit_n(speed or 1e-9, smaller)
        return share * self.braking_limit_n(speed or 1e-9, smaller, powered)

    def in_neutral_section(self) -> "Envelope":
        return replace(self, traction=Effort(0.0), regenerative=Effort(0.0))

    def braking_limit_n(
        self, speed: Quantity, minimum: Choice = np.minimum, powered: Quantity = 1.0
    ) -> Quantity:
        regenerative = powered * self.regenerative.limit_n(speed, minimum)
        return self.friction.limit_n(speed, minimum) + regenerative

    def delivered_n(self, demand_n: float, resistance_n: float, speed: float) -> float:
        """A demanded force, cut to the limits on acceleration and then to those on effort.

        This is `force_range_n` for one number. Simulations spend most of their time here.
        """
        lowest, highest = self.acceleration_range_mps2
        if demand_n > (most := resistance_n + self.inertia_kg * highest):
            demand_n = most
        elif demand_n < (least := resistance_n + self.inertia_kg * lowest):
            demand_n = least
        if demand_n >= 0:
            limit = self.full_effort_n[1]
            if demand_n and speed > self._full_up_to_mps[1]:
                limit = self.traction.limit_n(speed, smaller)
            return demand_n if demand_n < limit else limit
        limit = self.full_effort_n[0]
        if speed > self._full_up_to_mps[0]:
            limit = -self.braking_limit_n(speed, smaller)
        return demand_n if demand_n > limit else limit

    def force_range_n(
        self, resistance_n: Quantity, speed: Quantity, powered: Quantity = 1.0
    ) -> tuple[Quantity, Quantity]:
        """The lowest and the highest force delivered, for arrays."""
        least, most = (
            -self.braking_limit_n(speed, powered=powered),
            powered * self.traction.limit_n(speed),
        )
        lowest, highest = (resistance_n + self.inertia_kg * a for a in self.acceleration_range_mps2)
        return np.clip(lowest, least, most), np.clip(highest, least, most)

    def energy_per_metre_j(
        self,
        force_n: Quantity,
        speed: Quantity,
        minimum: Choice = np.minimum,
        maximum: Choice = np.maximum,
        powered: Quantity = 1.0,
    ) -> Quantity:
        """The regenerative brake acts first, and the friction brake does the rest.

        Auxiliary power is not in it, as that is drawn by the second and also at rest.
        """
        traction, most = maximum(force_n, 0.0), powered * self.regenerative.limit_n(speed, minimum)
        regenerative = minimum(maximum(-force_n, 0.0), most)
        (drawn, returned), (drawing, returning) = self.efficiencies, self.efficiency_maps
        if drawing:
            drawn = drawing.at(speed, self.traction.load(traction, speed, minimum, maximum))
        if returning:
            load = self.regenerative.load(regenerative, speed, minimum, maximum)
            returned = returning.at(speed, load)
        return net_energy(traction, regenerative, drawn, returned)
