"""Adaptive integration of [1] over a stretch on which the demanded force is linear.

A plan can have thousands of short stretches, too many to start one of SciPy's integrators on each.
The tests compare this one with them.
"""

from math import sqrt
from typing import NamedTuple

from ...problems.physics.motion import Motion

REST_SPEED_MPS = 1e-3
REST_KINETIC = REST_SPEED_MPS**2 / 2
_SLOWEST_MPS = sqrt(2e-12)
_LONGEST_STEP_M = 20.0
_SHORTEST_STEP_M = 1e-9
# Each step's error in E (J/kg), time (s) and energy (J/kg). The arrival time is sensitive to E.
_KINETIC_TOLERANCE, _TIME_TOLERANCE, _ENERGY_TOLERANCE = 1e-8, 1e-7, 1e-6
# Samples are interpolated, so a step may change E by this share at most.
_LARGEST_CHANGE = 0.3

# Dormand and Prince's pair of orders 5 and 4.
_NODES = (0.2, 0.3, 0.8, 8 / 9, 1.0, 1.0)
_STAGES = (
    (0.2,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = (71 / 57600, 0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)


class Sample(NamedTuple):
    position_m: float
    time_s: float
    kinetic: float
    acceleration_mps2: float
    force_n: float
    energy_j: float


class ForceRamp(NamedTuple):
    section: int
    start_m: float
    end_m: float
    start_demand_n: float
    end_demand_n: float


def _dot(weights: tuple[float, ...], values: list[float]) -> float:
    return sum(map(float.__mul__, weights, values))


class Integrator:
    def __init__(self, motion: Motion) -> None:
        self._motion = motion

    def _rates(self, section: int, kinetic: float, demand_n: float) -> tuple[float, ...]:
        """Per metre: the change in E, the time, the energy; and the force delivered."""
        force, resistance = self._motion.forces(section, kinetic, demand_n)
        speed = sqrt(2 * kinetic) if kinetic > 1e-12 else _SLOWEST_MPS
        energy = self._motion.energy_per_metre_j(section, force, speed)
        return (force - resistance) / self._motion.inertia, 1 / speed, energy, force

    def run(self, stretch: ForceRamp, start: Sample) -> list[Sample]:
        """Samples from the stretch's start to its end, or to where E is 0 and the train rests."""
        section, start_m, end_m, demand, end_demand = stretch
        length = end_m - start_m
        ramp = (end_demand - demand) / length
        time, kinetic, energy = start.time_s, start.kinetic, start.energy_j
        rates = self._rates(section, kinetic, demand)
        samples = [Sample(start_m, time, kinetic, rates[0], rates[3], energy)]
        done, step = 0.0, _LONGEST_STEP_M
        while done < length:
            if kinetic <= REST_KINETIC and rates[0] <= 0:
                return [*samples, _come_to_rest(samples[-1], end_m)]
            step = min(step, _LONGEST_STEP_M, _LARGEST_CHANGE * kinetic / (abs(rates[0]) + 1e-12))
            step = min(max(step, _SHORTEST_STEP_M), length - done)
            slopes, paces, energies = [rates[0]], [rates[1]], [rates[2]]
            for node, weights in zip(_NODES, _STAGES, strict=True):
                reached = kinetic + step * _dot(weights, slopes)
                stage = self._rates(section, reached, demand + ramp * (done + node * step))
                slopes.append(stage[0])
                paces.append(stage[1])
                energies.append(stage[2])
            error = step * max(
                abs(_dot(_ERROR, slopes)) / _KINETIC_TOLERANCE,
                abs(_dot(_ERROR, paces)) / _TIME_TOLERANCE,
                abs(_dot(_ERROR, energies)) / (_ENERGY_TOLERANCE * self._motion.inertia),
            )
            if error <= 1 or step <= _SHORTEST_STEP_M:
                done = length if step >= length - done else done + step
                time += step * _dot(_STAGES[-1], paces)
                energy += step * _dot(_STAGES[-1], energies)
                kinetic, rates = max(reached, 1e-12), stage
                position = end_m if done == length else min(start_m + done, end_m)
                samples.append(Sample(position, time, kinetic, rates[0], rates[3], energy))
            step *= min(5.0, max(0.1, 0.9 * (error + 1e-12) ** -0.2))
        return samples


def _come_to_rest(last: Sample, end_m: float) -> Sample:
    """The last millimetre per second, at constant deceleration. A creep counts as rest."""
    speed = sqrt(2 * last.kinetic)
    duration = speed / max(-last.acceleration_mps2, REST_SPEED_MPS)
    position = min(last.position_m + speed * duration / 2, end_m)
    return last._replace(position_m=position, time_s=last.time_s + duration, kinetic=0.0)
