"""Integrates [1] over time, under a constant demand within one section.

The referee replays the recorded forces without feedback, so an error in speed stays until the next
halt, and there a small one is worth much time. That is why the tolerance is so tight.
"""

from math import inf, sqrt

from ....problems import Motion
from ....problems.physics.formulary import Envelope

# The error in speed that one step may have
_TOLERANCE_MPS = 1e-6
# A step ends this close, in time, to the place or the speed at which it should end.
_EVENT_S = 1e-7
_MOST_CORRECTIONS = 30


def time_to_cover_s(distance_m: float, speed: float, acceleration: float) -> float:
    """At constant acceleration; negative for a place behind, and infinite for one out of reach."""
    squared = speed * speed + 2 * acceleration * distance_m
    if squared > 0 and (total := speed + sqrt(squared)) > 0:
        return 2 * distance_m / total
    return inf if distance_m > 0 else -inf


class ClockIntegrator:
    def __init__(self, motion: Motion, envelope: Envelope) -> None:
        self._forces, self._per_metre = motion.forces, motion.energy_per_metre_j
        self._inertia = motion.inertia
        # Whether a force costs the same for each metre at any speed, when braking and when pulling
        self._costs_evenly = not envelope.regenerative.max_force_n, not envelope.efficiency_maps[0]

    def run(
        self,
        section: int,
        speed: float,
        demand_n: float,
        forces: tuple[float, float],
        longest_s: float,
        room_m: float,
        floor_mps: float,
    ) -> tuple[float, float, float, float]:
        """Run until the time is up, `room_m` is covered or the speed falls to `floor_mps`.

        `forces` are those of `Motion.forces` at the start. The result is the time taken, the
        distance, the speed and the energy, with exactly `room_m` or `floor_mps` if they ended it.
        """
        acceleration = (forces[0] - forces[1]) / self._inertia
        time = min(longest_s, time_to_cover_s(room_m, speed, acceleration))
        if acceleration < 0:
            time = min(time, (floor_mps - speed) / acceleration)
        for _ in range(_MOST_CORRECTIONS):
            taken = time
            distance, reached, energy, last = self._refined(section, speed, demand_n, forces, time)
            to_edge = time_to_cover_s(room_m - distance, reached, last)
            to_floor = (floor_mps - reached) / last if last < 0 else inf
            change = min(to_edge, to_floor, longest_s - time)
            if -_EVENT_S < change < _EVENT_S:
                break
            time = max(time + change, time / 2)
        distance = room_m if to_edge < _EVENT_S else distance
        return taken, distance, floor_mps if to_floor < _EVENT_S else reached, energy

    def _refined(
        self,
        section: int,
        speed: float,
        demand_n: float,
        forces: tuple[float, float],
        time_s: float,
        whole: tuple[float, float, float, float, bool] | None = None,
    ) -> tuple[float, float, float, float]:
        """A step is halved until its halves agree with it, as where an effort limit sets in."""
        whole = whole or self._runge_kutta(section, speed, demand_n, forces, time_s)
        if whole[4]:
            return whole[:4]
        half_s = time_s / 2
        first = self._runge_kutta(section, speed, demand_n, forces, half_s)
        midway = self._forces(section, first[1] * first[1] / 2, demand_n)
        second = self._runge_kutta(section, first[1], demand_n, midway, half_s)
        if abs(second[1] - whole[1]) <= _TOLERANCE_MPS:
            return first[0] + second[0], second[1], first[2] + second[2], second[3]
        before = self._refined(section, speed, demand_n, forces, half_s, first)
        midway = self._forces(section, before[1] * before[1] / 2, demand_n)
        after = self._refined(section, before[1], demand_n, midway, half_s)
        return before[0] + after[0], after[1], before[2] + after[2], after[3]

    def _runge_kutta(
        self, section: int, speed: float, demand_n: float, forces: tuple[float, float], time: float
    ) -> tuple[float, float, float, float, bool]:
        """The distance, speed, energy and last acceleration, and whether all was smooth."""
        forces_at, inertia = self._forces, self._inertia
        first_n, resistance = forces
        first = (first_n - resistance) / inertia
        trial = speed + time / 2 * first
        second_n, resistance = forces_at(section, trial * trial / 2, demand_n)
        second = (second_n - resistance) / inertia
        middle = speed + time / 2 * second
        third_n, resistance = forces_at(section, middle * middle / 2, demand_n)
        third = (third_n - resistance) / inertia
        trial = speed + time * third
        last_n, resistance = forces_at(section, trial * trial / 2, demand_n)
        last = (last_n - resistance) / inertia

        reached = speed + time * (first + 2 * (second + third) + last) / 6
        distance = time * (speed + time * (first + second + third) / 6)
        steady = first_n == third_n == last_n
        if steady and self._costs_evenly[first_n >= 0]:
            energy = self._per_metre(section, first_n, speed) * distance
        else:
            per_metre, end = self._per_metre, max(reached, 1e-9)
            middle = max((speed + reached) / 2 + time * (first - last) / 8, 1e-9)
            energy = per_metre(section, first_n, speed) * speed
            energy += 4 * per_metre(section, third_n, middle) * middle
            energy = (energy + per_metre(section, last_n, end) * end) * time / 6
        smooth = steady or time * abs(first - second - third + last) <= _TOLERANCE_MPS
        return distance, reached, energy, last, smooth
