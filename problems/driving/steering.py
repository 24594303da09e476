"""Inverse dynamics over one step: the speed that a train can reach, and the force that it takes.

In both functions the step lies in one `section`, starts with E = `start` and is `length` m long.
"""

from math import inf, sqrt

from ..physics.formulary import mean_speed, running_resistance
from ..physics.motion import Motion
from .state import Aim

_KINETIC_TOLERANCE = 1e-7
_MOST_CORRECTIONS = 12


def within_reach(motion: Motion, section: int, start: float, length: float, end: float) -> float:
    """E = `end`, or the nearest to it that full traction or full braking gives."""
    slope = (end - start) / length
    # A step that asks for much less than the full effort at its start needs no integration.
    if slope > 0.8 * motion.acceleration(section, start, inf) - 1e-3:
        end = min(end, motion.advance(section, start, inf, length))
    if slope < 0.8 * motion.acceleration(section, start, -inf) + 1e-3:
        end = max(end, motion.advance(section, start, -inf, length))
    return end


def steer(
    motion: Motion, section: int, start: float, length: float, aim: Aim, full: tuple[float, float]
) -> tuple[float, float]:
    """The constant demand that comes nearest to an aim, and the E that it gives.

    `full` is the demand for full braking, and that for full traction.
    """
    end = aim.kinetic
    force = _unlimited_force_n(motion, section, start, length, end)
    if motion.delivers(section, start, end, force):
        return force, end
    # An effort limit sets in, so the answer lies between this force and the most the train has.
    pulls = force >= 0
    furthest = motion.advance(section, start, full[pulls], length)
    past, allowed = (furthest - end, aim.above) if pulls else (end - furthest, aim.below)
    if past < -_KINETIC_TOLERANCE or _KINETIC_TOLERANCE < past <= allowed:
        return full[pulls], furthest
    reached = motion.advance(section, start, force, length)
    if abs(reached - end) <= _KINETIC_TOLERANCE:
        return force, reached
    most = full[reached < end]
    if most != full[pulls]:
        furthest = motion.advance(section, start, most, length)
    if (furthest - end) * (reached - end) >= 0 or abs(furthest - end) <= _KINETIC_TOLERANCE:
        return most, furthest
    # More force gains ever less as more of the step is at the limit, so secants never overshoot.
    slope = length / motion.inertia
    for _ in range(_MOST_CORRECTIONS):
        change = (end - reached) / slope
        force, before = force + change, reached
        reached = motion.advance(section, start, force, length)
        slope = (reached - before) / change
        if abs(reached - end) <= _KINETIC_TOLERANCE or slope <= 0:
            break
    return force, reached


def _unlimited_force_n(
    motion: Motion, section: int, start: float, length: float, end: float
) -> float:
    """The force of [1] averaged over a step.

    Resistance grows with speed, so under a constant force E is not quite linear in position.
    `bulge` is the mean amount by which it lies above the straight line from `start` to `end`.
    """
    first, last = sqrt(2 * start), sqrt(2 * end)
    linear, drag = motion.linear, motion.drag[section]
    bulge = (linear * (last - first) + 2 * drag * (end - start)) / motion.inertia * length / 12
    mean = mean_speed(first, last)
    speed, squared = mean + bulge / mean, start + end + 2 * bulge
    resistance = running_resistance(motion.static[section], linear, drag, speed, squared)
    return motion.inertia * (end - start) / length + resistance
