"""Drafts one instruction of each kind, by driving it for as long as is wanted and safe."""

from collections.abc import Iterator
from math import inf, sqrt
from typing import NamedTuple

from .brakes import LEAST_BRAKING_MPS2, braking_speed_mps
from .following import Point
from .instructions import (
    PLANNED_PHASE_S,
    REACTION_TIME_S,
    Instruction,
    Target,
    printable_m,
    rounded_up,
)
from .outlook import Condition, Outlook, crossing_m, reaction_m

# A speed within this of the one aimed at is left as it is.
NEAR_ENOUGH_MPS = 0.12
# An instruction that only makes the last one longer lasts at least this long.
_SHORTEST_EXTENSION_S = 1.0
# Two brakings whose rates differ by less than this factor are one.
_ALIKE_RATES = 1.25


class Draft(NamedTuple):
    """An instruction with the prompt driver's points.

    Within the reaction time after its end, another driver's E may be `above` or `below` that one's.
    """

    instruction: Instruction
    points: list[Point]
    above: float = 0.0
    below: float = 0.0

    @property
    def duration_s(self) -> float:
        return self.points[-1].time_s - self.points[0].time_s

    def is_extended_by(self, other: Instruction) -> bool:
        same = self.instruction._replace(start_m=other.start_m, end_m=other.end_m) == other
        return same and other.action != "brake"


class Drafter:
    """Drafts the instruction that follows `last`, or else the first one of a leg from `start`."""

    def __init__(self, outlook: Outlook, start: Point, last: Draft | None) -> None:
        self._outlook, self._last, self._permitted = outlook, last, outlook.permitted
        self.point = last.points[-1] if last else start
        self._above, self._below = (last.above, last.below) if last else (0.0, 0.0)
        self.at_rest = not last and outlook.cab.route.stops_at(start.position_m)
        # The highest speed of any driver within the reaction time from here
        self.late_mps = sqrt(2 * (self.point.kinetic + self._above))
        self.target = self._permitted.target_after(self.point.position_m)

    def pulls(self, effort: float, is_done: Condition, most_mps: float = inf) -> Iterator[Draft]:
        """A pull, and then gentler ones, for a gain in speed that would be over too soon."""
        cab, (position, kinetic) = self._outlook.cab, self.point[:2]
        full_n, resistance_n = cab.motion.forces(cab.section_at(position), kinetic, inf)
        holding = min(max(resistance_n / full_n, -1.0), 1.0) if full_n > 0 else 1.0
        while True:
            draft = self._pull(rounded_up(effort, 0.01), is_done, most_mps)
            # A pull that was cut short at the speed of the next target goes up to just that.
            due_mps = self._permitted.target_after(draft.instruction.end_m - 0.1).speed_mps
            if abs(draft.instruction.target_mps - due_mps) < NEAR_ENOUGH_MPS and due_mps < most_mps:
                most_mps = due_mps
                continue
            yield draft
            share = min(0.9 * draft.duration_s / PLANNED_PHASE_S, 0.8)
            lesser = holding + share * (effort - holding)
            if lesser <= 0 or effort - lesser < 0.01 or not share:
                return
            effort = lesser

    def _pull(self, effort: float, is_done: Condition, most_mps: float) -> Draft:
        outlook, start, step_mps = self._outlook, self.point, self._outlook.brakes.speed_step_mps
        top_mps = min(outlook.limit_mps(start.position_m), most_mps)
        order = Instruction("pull", start.position_m, inf, top_mps, effort)
        peak, may_rise = start.kinetic, True

        def order_at(point: Point) -> Instruction:
            # The target rises with the limit, unless some driver has reached it by then.
            nonlocal order, peak, may_rise
            peak = max(peak, point.kinetic)
            may_rise &= 2 * (peak + self._above) < order.target_mps**2 - 0.05
            if may_rise and (limit_mps := outlook.limit_mps(point.position_m)) > order.target_mps:
                order = order._replace(target_mps=min(limit_mps, most_mps))
            return order

        def late_kinetic(at_m: float, kinetic: float) -> float:
            # A late driver pulls on, but no further than the prompt one's highest speed.
            top = min(sqrt(2 * max(peak, kinetic)) + step_mps, order.target_mps) ** 2 / 2
            gain = sum(max(outlook.rate_mps2(at_m, kinetic, demand), 0.0) for demand in (inf, 0.0))
            return min(top, kinetic + self._above + gain * reaction_m(kinetic))

        def is_over(at_m: float, kinetic: float) -> bool:
            speed = sqrt(2 * kinetic)
            has_lasted = not self.at_rest or at_m - start.position_m > 0.6 * PLANNED_PHASE_S * speed
            shuts_off = has_lasted and outlook.loses_power(at_m, reaction_m(kinetic))
            return speed >= order.target_mps - 0.01 or shuts_off or is_done(at_m, kinetic)

        points = outlook.drive(start, order_at, late_kinetic, is_over, 0.0)
        end, peak_mps = points[-1], max(point.speed_mps for point in points)
        top_mps = min(rounded_up(peak_mps, step_mps), order.target_mps)
        above = min(late_kinetic(*end[:2]), top_mps**2 / 2) - end.kinetic
        # A driver who begins to pull late lacks the gain of that time.
        lost = outlook.rate_mps2(*start[:2], inf) - min(outlook.rate_mps2(*start[:2]), 0.0)
        below = 0.0 if self.at_rest else self._below + effort * lost * reaction_m(start.kinetic)
        pull = order._replace(end_m=end.position_m, target_mps=top_mps)
        return Draft(pull, points, max(above, 0.0), max(below, 0.0))

    def hold(self, speed_mps: float, is_done: Condition) -> Draft:
        outlook, position = self._outlook, self.point.position_m
        if self._last and abs(self._last.instruction.target_mps - speed_mps) < NEAR_ENOUGH_MPS:
            speed_mps = self._last.instruction.target_mps
        # A train that is only just too fast for the next target holds the speed of that.
        if 0 < speed_mps - self.target.speed_mps < NEAR_ENOUGH_MPS / 4:
            speed_mps = self.target.speed_mps
        speed_mps = min(self._printable(speed_mps), outlook.limit_mps(position))
        order, held = Instruction("hold", position, inf, speed_mps), speed_mps**2 / 2
        was_off = outlook.loses_power(position, speed_mps * PLANNED_PHASE_S + reaction_m(held))

        def is_over(at_m: float, kinetic: float) -> bool:
            shuts_off = not was_off and outlook.loses_power(at_m, reaction_m(held))
            return shuts_off or is_done(at_m, kinetic)

        least_s = self._least_s(order)
        points = outlook.drive(self.point, lambda _: order, lambda *_: held, is_over, least_s)
        end = points[-1]
        return Draft(order._replace(end_m=end.position_m), points, max(held - end.kinetic, 0.0))

    def coast(self, is_done: Condition) -> Draft:
        outlook, (position, kinetic) = self._outlook, self.point[:2]
        order, above, below = Instruction("coast", position, inf, inf), self._above, self._below
        if not (self._last and self._last.is_extended_by(order)):
            # A late driver keeps the speed for a moment, where the prompt one's already changes.
            rates = outlook.coasting_rates_mps2(position, kinetic)
            above += max(-min(rates), 0.0) * reaction_m(kinetic)
            below += max(*rates, 0.0) * reaction_m(kinetic)
        lowest = 1.5 * below + 2 * outlook.cab.route.minimum_kinetic

        def late_kinetic(at_m: float, kinetic: float) -> float:
            gain = max(*outlook.coasting_rates_mps2(at_m, kinetic + above), 0.0)
            return kinetic + above + 1.1 * gain * reaction_m(kinetic + above)

        def unless_stalling(at_m: float, kinetic: float) -> float:
            rate = outlook.rate_mps2(at_m, kinetic)
            stalls = rate < 0 and kinetic + rate * reaction_m(kinetic) < lowest
            can_pull = stalls and not outlook.loses_power(at_m, 0.0)
            return inf if can_pull else late_kinetic(at_m, kinetic)

        least_s = self._least_s(order)
        points = outlook.drive(self.point, lambda _: order, unless_stalling, is_done, least_s)
        end = points[-1]
        if self._permitted.speed_mps(end.position_m) < inf:
            above = late_kinetic(*end[:2]) - end.kinetic
        return Draft(order._replace(end_m=end.position_m), points, above, below)

    def brake_gently(self, wanted: Target) -> Draft | None:
        """Braking that the plan has, made as much longer as the reserve and the driver need."""
        (position, kinetic), late_mps, target = self.point[:2], self.late_mps, self.target
        speed = self._printable(wanted.speed_mps)
        end_m = max(wanted.position_m, position + PLANNED_PHASE_S * (late_mps + speed) / 2)
        for _ in range(2):
            needed_m = (late_mps**2 - speed**2) / (2 * self._braking_mps2(end_m, speed))
            end_m = max(end_m, position + late_mps * REACTION_TIME_S + needed_m + 0.2)
        end = Point(end_m, speed**2 / 2, 0.0)
        rate = (kinetic - end.kinetic) / (end_m - position)

        def needs_more(point: Point) -> bool:
            is_near = point.position_m > target.position_m - PLANNED_PHASE_S * target.speed_mps
            return is_near or point.speed_mps > self._outlook.highest_mps(point.position_m)

        # Where the next target calls for harder braking, that takes over.
        if needs_more(end):
            end_m = crossing_m(needs_more, self.point, end)[0] - 0.5
            speed = self._printable(sqrt(2 * (kinetic - rate * max(end_m - position, 0.0))))
            onward = (speed**2 - target.speed_mps**2) / (2 * (target.position_m - end_m))
            if late_mps > target.speed_mps and onward < _ALIKE_RATES * rate:
                return self.brake(target)
        if end_m - position < PLANNED_PHASE_S * (late_mps + speed) / 2 - 0.1:
            return None
        return self.brake(Target(printable_m(end_m), speed))

    def brake(self, target: Target) -> Draft | None:
        """There is none if a late driver would need the reserve."""
        position = self.point.position_m
        if target != self.target or self._permitted.speed_mps(position) == inf:
            rate = self._braking_mps2(*target)
            most_mps = braking_speed_mps(target.position_m - position, target.speed_mps, rate)
            if self.late_mps > most_mps + 1e-6:
                return None
        return self.brake_regardless(target)

    def brake_regardless(self, target: Target) -> Draft:
        order, points = Instruction("brake", self.point.position_m, *target), [self.point]
        while points[-1].position_m < target.position_m:
            points.append(self._outlook.cab.step(order, points[-1], target.position_m))
        return Draft(order, points)

    def _braking_mps2(self, end_m: float, low_mps: float) -> float:
        first, last = map(self._outlook.cab.section_at, (self.point.position_m, end_m - 1e-6))
        rate = self._outlook.brakes.rate_mps2(first, last, low_mps, self.late_mps)
        return max(rate, LEAST_BRAKING_MPS2)

    def _printable(self, speed_mps: float) -> float:
        outlook = self._outlook
        return outlook.brakes.printable(max(speed_mps, outlook.cab.route.minimum_speed_mps))

    def _least_s(self, order: Instruction) -> float:
        extends = self._last and self._last.is_extended_by(order)
        return _SHORTEST_EXTENSION_S if extends else PLANNED_PHASE_S
