"""The limits on force and the price of force, as inequalities that are linear in E."""

from math import inf
from typing import NamedTuple

import numpy as np

from ...problems.physics.formulary import Effort, mean_speed
from ...problems.physics.stretches import Stretches
from ..toolkit import Array

# A table's slope is taken over at least this share of the speed to either side. Less follows the
# table more closely, but lets its small bumps steer the solution.
_SLOPE_OVER_SHARE = 0.05


class EffortLine(NamedTuple):
    """A force per kg of inertia on each interval, and its slope against the interval's mean E."""

    value: Array
    slope: Array


class ForceRows(NamedTuple):
    """`constant + per_force · u + per_kinetic · δE + per_energy · c ≥ 0`, a row for each limit.

    Per kg of inertia, u is an interval's force, c its energy per metre, and δE the change in its
    mean E from the reference. `constant` and `per_kinetic` have a column for each interval.
    """

    constant: Array
    per_force: Array
    per_kinetic: Array
    per_energy: Array


def force_rows(stretches: Stretches, speed_mps: Array) -> ForceRows:
    """The effort envelope, and the energy of [2] as the largest of its linear pieces."""
    envelope, powered = stretches.envelope, stretches.powered.round()
    drawn, returned = envelope.efficiencies
    traction, regenerative, friction = (
        _lines(effort, speed_mps, share / envelope.inertia_kg)
        for effort, share in (
            (envelope.traction, powered),
            (envelope.regenerative, powered),
            (envelope.friction, np.ones(len(powered))),
        )
    )
    zero = np.zeros(len(powered))
    rows = [(zero, -1 / drawn, zero, 1.0)]
    if envelope.regenerative.max_force_n:
        rows.append((zero, -returned, zero, 1.0))
    if envelope.friction.max_force_n:
        rows += [(returned * value, 0.0, returned * slope, 1.0) for value, slope in regenerative]
    rows += [(value, -1.0, slope, 0.0) for value, slope in traction]
    rows += [
        (one.value + other.value, 1.0, one.slope + other.slope, 0.0)
        for one in regenerative
        for other in friction
    ]
    return ForceRows(*map(np.array, zip(*rows, strict=True)))


def _lines(effort: Effort, speed_mps: Array, scale: Array) -> list[EffortLine]:
    """Lines whose lowest is the effort's limit near the reference speeds."""
    first, last = speed_mps[:-1], speed_mps[1:]
    lines = [EffortLine(scale * effort.max_force_n, 0 * scale)]
    if effort.max_force_n and effort.max_power_w < inf:
        # P/v is convex in E, so its tangent never promises more than the train has.
        speed = mean_speed(first, last)
        touching = np.maximum(speed, effort.corner_speed_mps)
        force = scale * effort.max_power_w / touching
        slope = -force / touching**2
        lines.append(EffortLine(force + slope * (speed**2 - touching**2) / 2, slope))
    if effort.table:
        slow, fast = np.minimum(first, last), np.maximum(first, last)
        low, high = slow * (1 - _SLOPE_OVER_SHARE), fast * (1 + _SLOPE_OVER_SHARE)
        slope = 2 * (effort.table.at(high) - effort.table.at(low)) / (high**2 - low**2)
        # Even steps in E take about even distances.
        shares = np.linspace(0, 1, 5)[:, None]
        speeds = np.sqrt(slow**2 + shares * (fast**2 - slow**2))
        value = effort.table.mean(speeds[:-1], speeds[1:]).mean(axis=0)
        lines.append(EffortLine(scale * value, scale * slope))
    return lines
