"""A driver who follows instructions, promptly or late.

Until a late driver takes up an instruction, the one before it still applies. So within the reaction
time the force is that of one or the other. The `FASTEST` driver always has the higher of the two
and the `SLOWEST` the lower, and the speed of any other driver lies between theirs at every place.
"""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf, sqrt
from typing import NamedTuple

from ...physics.formulary import Choice, curved_interval_time, larger, smaller
from ...physics.motion import Motion
from ...route import Route
from ..kernel import kinetic_tolerance
from .instructions import REACTION_TIME_S, Instruction, NoAdviceError

# Which force a driver applies within the reaction time, given the old one and the new one
Driver = Choice | None
PROMPT: Driver = None
FASTEST: Driver = larger
SLOWEST: Driver = smaller

# The force is constant for a step, which lasts about this long at most.
_STEP_S = {"pull": 2.0, "hold": 2.0, "brake": 2.0, "coast": 5.0}
_STEADY_STEP_S, _REACTING_STEP_S = 10.0, 0.75
# A train whose E is this near that of its target, in J/kg, keeps its speed.
_AT_THE_TARGET = 0.02
_SHORTEST_STEP_M = 0.01


class Point(NamedTuple):
    """A place in a run, and the force that was demanded on the way there."""

    position_m: float
    kinetic: float
    time_s: float
    demand_n: float = 0.0

    @property
    def speed_mps(self) -> float:
        return sqrt(2 * self.kinetic)


class StalledError(NoAdviceError):
    def __init__(self, position_m: float) -> None:
        super().__init__(f"would come to a stand at {position_m:.0f} m")


class Cab:
    """Carries out instructions on a route, and never touches the reserve of braking."""

    def __init__(self, route: Route, braking_reserve: float) -> None:
        self.route, self.usable_braking = route, 1 - braking_reserve
        self.motion = Motion(route, kinetic_tolerance(route))
        self._edges_m: list[float] = route.edges_m[1:-1].tolist()
        self._ends_m = [*self._edges_m, inf]
        self.has_neutral_sections = not route.powered.all()
        self._full_traction_n = route.envelope.full_effort_n[1]

    def section_at(self, position_m: float) -> int:
        return bisect_right(self._edges_m, position_m)

    def follow(
        self, instructions: Sequence[Instruction], start: Point, driver: Driver
    ) -> list[list[Point]]:
        """For each instruction of one leg, the points from its start to its end.

        Raises:
            StalledError: If the train comes to rest on the way.
        """
        point, found = start, []
        # A train that starts on the move keeps its speed until its driver reacts.
        before = None
        if not self.route.stops_at(start.position_m):
            before = Instruction("hold", -inf, start.position_m, start.speed_mps)
        for instruction in instructions:
            if driver and before:
                points = self._reacting(driver, before, instruction, point)
            else:
                points = [point]
            while (point := points[-1]).position_m < instruction.end_m:
                points.append(self.step(instruction, point, instruction.end_m))
            found.append(points)
            before = instruction
        return found

    def step(self, instruction: Instruction, point: Point, until_m: float) -> Point:
        """One step under an instruction, which ends at `until_m` or sooner."""
        position, kinetic, action = point.position_m, point.kinetic, instruction.action
        section, speed = self.section_at(position), point.speed_mps
        time_s = smaller(_STEP_S[action], 0.5 + speed / 3)
        length = time_s * (speed + 0.1)
        if action in ("pull", "hold"):
            gap = instruction.target_mps**2 / 2 - kinetic
            resistance = self.motion.forces(section, kinetic, 0.0)[1]
            if abs(gap) > _AT_THE_TARGET:
                most_n = self._within_effort(instruction, section, kinetic, gap * inf)
                # The step ends where the train reaches its target.
                if (most_n - resistance) * gap > 0:
                    to_target_m = gap * self.motion.inertia / (most_n - resistance)
                    length = smaller(length, larger(to_target_m, _SHORTEST_STEP_M))
            elif self._within_effort(instruction, section, kinetic, resistance) == resistance:
                length = _STEADY_STEP_S * speed
        end_m = self._step_end_m(section, position + length, until_m)
        return self._moved(
            point, section, end_m, self._demand_n(instruction, point, section, end_m)
        )

    def _reacting(
        self, choose: Choice, old: Instruction, new: Instruction, start: Point
    ) -> list[Point]:
        """The points within the reaction time."""
        if choose is FASTEST and old.action == "coast" and new.action in ("pull", "hold"):
            # No driver first pulls up to the new speed and then goes back to coasting.
            late = self._reacting(lambda old_n, _: old_n, old, new, start)
            return late if max(point.speed_mps for point in late) > new.target_mps else [start]
        points, reacts_s = [start], start.time_s + REACTION_TIME_S
        while (point := points[-1]).position_m < new.end_m and reacts_s - point.time_s > 0.02:
            section = self.section_at(point.position_m)
            length = point.speed_mps * smaller(_REACTING_STEP_S, reacts_s - point.time_s)
            end_m = self._step_end_m(section, point.position_m + length, new.end_m)
            demands_n = [self._demand_n(one, point, section, end_m) for one in (old, new)]
            points.append(self._moved(point, section, end_m, choose(*demands_n)))
        return points

    def _step_end_m(self, section: int, wanted_m: float, until_m: float) -> float:
        furthest_m = smaller(until_m, self._ends_m[section])
        return wanted_m if wanted_m < furthest_m - _SHORTEST_STEP_M else furthest_m

    def _demand_n(self, order: Instruction, point: Point, section: int, end_m: float) -> float:
        if order.action == "coast":
            return 0.0
        length, kinetic = end_m - point.position_m, point.kinetic
        change = order.target_mps**2 / 2 - kinetic
        if order.action == "brake" and end_m < order.end_m:
            change *= length / (order.end_m - point.position_m)
        motion = self.motion
        resistance = motion.forces(section, kinetic + change / 2, 0.0)[1]
        needed_n = resistance + motion.inertia * change / length
        force_n = self._within_effort(order, section, kinetic, needed_n)
        if 0 < force_n < needed_n:
            # The effort changes with speed, so a share of it is taken at the middle of the step.
            if order.action != "pull" or order.effort == 1:
                return smaller(needed_n, self._full_traction_n)
            gain = length * motion.acceleration(section, kinetic, force_n)
            return self._within_effort(order, section, larger(kinetic + gain / 2, 0.0), needed_n)
        return force_n

    def _within_effort(self, order: Instruction, section: int, kinetic: float, n: float) -> float:
        """A force, cut to the effort that the instruction allows."""
        if n > 0:
            share = order.effort if order.action == "pull" else 1.0
            return smaller(n, share * self.motion.forces(section, kinetic, inf)[0])
        return larger(n, self.usable_braking * self.motion.forces(section, kinetic, -inf)[0])

    def _moved(self, point: Point, section: int, end_m: float, demand_n: float) -> Point:
        motion, length = self.motion, end_m - point.position_m
        first = motion.acceleration(section, point.kinetic, demand_n)
        if abs(first) < 1e-12:
            return Point(end_m, point.kinetic, point.time_s + length / point.speed_mps, demand_n)
        kinetic = motion.advance(section, point.kinetic, demand_n, length)
        if kinetic <= 0:
            raise StalledError(end_m)
        drop = first - motion.acceleration(section, kinetic, demand_n)
        speeds = point.speed_mps, sqrt(2 * kinetic)
        taken_s = curved_interval_time(length, *speeds, drop, smaller, larger)
        return Point(end_m, kinetic, point.time_s + taken_s, demand_n)
