"""What lies ahead of a train on one leg, and how far an instruction may last there."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, sqrt

from .brakes import Brakes
from .following import Cab, Point
from .instructions import PLANNED_PHASE_S, REACTION_TIME_S, Instruction, printable_m
from .least_speed import LeastSpeed
from .permitted import Permitted

_BISECTIONS = 12

# Of a position and the E there
Condition = Callable[[float, float], bool]


def reaction_m(kinetic: float) -> float:
    return sqrt(2 * kinetic) * REACTION_TIME_S


def crossing_m(is_met: Callable[[Point], bool], first: Point, last: Point) -> tuple[float, float]:
    """The places on a straight line between two points just before and after a condition is met."""
    for _ in range(_BISECTIONS):
        middle = Point(*((one + other) / 2 for one, other in zip(first, last, strict=True)))
        first, last = (first, middle) if is_met(middle) else (middle, last)
    return first.position_m, last.position_m


@dataclass(frozen=True)
class Outlook:
    cab: Cab
    brakes: Brakes
    permitted: Permitted
    least: LeastSpeed

    def limit_mps(self, position_m: float) -> float:
        """A lower limit applies from the last place before it at which an instruction can begin."""
        limits, section_at = self.brakes.limits_mps, self.cab.section_at
        return min(limits[section_at(position_m)], limits[section_at(position_m + 0.099)])

    def highest_mps(self, position_m: float) -> float:
        """The highest speed of a driver who has not yet been told to brake."""
        return min(self.limit_mps(position_m), self.permitted.speed_mps(position_m))

    def rate_mps2(self, position_m: float, kinetic: float, demand_n: float = 0.0) -> float:
        """The acceleration under a demand, or else that of a coasting train."""
        return self.cab.motion.acceleration(self.cab.section_at(position_m), kinetic, demand_n)

    def coasting_rates_mps2(self, position_m: float, kinetic: float) -> list[float]:
        """The acceleration of a coasting train on each section within the reaction time."""
        first, last = map(self.cab.section_at, (position_m, position_m + reaction_m(kinetic)))
        return [self.cab.motion.acceleration(k, kinetic, 0.0) for k in range(first, last + 1)]

    def loses_power(self, position_m: float, reach_m: float) -> bool:
        """Whether there is a neutral section within a distance, and before the halt."""
        if not self.cab.has_neutral_sections:
            return False
        end_m = min(position_m + reach_m, self.permitted.end.position_m)
        first, last = map(self.cab.section_at, (position_m, end_m))
        return not self.cab.route.powered[first : last + 1].all()

    def drive(
        self,
        start: Point,
        order_at: Callable[[Point], Instruction],
        late_kinetic: Callable[[float, float], float],
        is_done: Condition,
        least_s: float,
    ) -> list[Point]:
        """Drive on until that is done and has lasted `least_s`, or until it would not be safe.

        `late_kinetic` gives a late driver's highest E if the instruction were to end at a place
        and an E. It is infinite where the instruction must end for another reason.
        """
        points, end = [start], self.permitted.end
        # What is left of the leg must be long enough for an instruction of its own.
        room_m = printable_m(end.position_m - PLANNED_PHASE_S * end.speed_mps)

        def is_unsafe(point: Point) -> bool:
            highest_mps = self.highest_mps(max(point.position_m - 1e-6, start.position_m))
            return sqrt(2 * late_kinetic(point.position_m, point.kinetic)) > highest_mps + 1e-6

        def may_end(point: Point) -> bool:
            if point.time_s < start.time_s + least_s or point.position_m > room_m:
                return False
            must_pull = order.action != "pull" and self.least.missed(*point[:2])
            return bool(must_pull) or is_done(point.position_m, point.kinetic)

        last_m = inf
        while last_m == inf and (point := points[-1]).position_m < end.position_m:
            order = order_at(point)
            until_m = self.permitted.target_after(point.position_m).position_m
            until_m = min(until_m, room_m if point.position_m < room_m else inf)
            if order.action == "coast" and (rate := self.rate_mps2(*point[:2])) < 0:
                # So short a step cannot take all of the train's speed.
                until_m = min(until_m, point.position_m - 0.9 * point.kinetic / rate + 0.01)
            points.append(reached := self.cab.step(order, point, until_m))
            if is_unsafe(reached):
                last_m = printable_m(crossing_m(is_unsafe, point, reached)[0])
            if may_end(reached):
                done_m = -printable_m(-crossing_m(may_end, point, reached)[1])
                last_m = min(last_m, max(done_m, printable_m(point.position_m + 0.1)), room_m)
        while len(points) > 1 and points[-1].position_m > last_m:
            points.pop()
        while points[-1].position_m < last_m < inf:
            points.append(self.cab.step(order, points[-1], last_m))
        return points
