"""A headway as an optimiser's rows: linear about the runs that the two trains have so far."""

from typing import NamedTuple

import numpy as np

from ...problems import Headway
from ...problems.base import Array
from ...problems.driving import Profile, earliest_passing_s, steps_of

# A train ahead that is slower than this would make a linearised headway too steep to solve.
_SLOWEST_AHEAD_MPS = 1.0


def crossings_m(profile: Profile, speed_mps: float) -> Array:
    """Where a profile passes through a speed, such as that at which a headway is longest."""
    return steps_of(profile).crossings_m(speed_mps)[0]


class HeadwayRows(NamedTuple):
    """Where an optimiser keeps a headway, and the place of the train ahead that each looks at.

    That place moves on with the follower's position and stopping distance. The last two fields are
    the time that this costs for each metre and each J/kg of E, to first order about `kinetic`.
    """

    position_m: Array
    ahead_m: Array
    kinetic: Array
    delay_per_metre: Array
    delay_per_kinetic: Array


def headway_rows(
    headway: Headway, ahead: Profile, own: Profile, position_m: Array, leaving: bool, reach_s: float
) -> HeadwayRows:
    """Those of the positions at which `own` keeps the headway by less than `reach_s`."""
    speed = own.speed_at(position_m)
    earliest = earliest_passing_s(headway, ahead, position_m, speed, leaving)
    near = own.time_at(position_m, leaving=leaving) - earliest < reach_s
    there, rate = headway.ahead_m(position_m, speed), np.zeros(len(speed))
    pace = (there < headway.furthest_m) / np.maximum(ahead.speed_at(there), _SLOWEST_AHEAD_MPS)
    if headway.stopping:
        # Beyond the other's destination the rule is a Release, which leaves the speed free.
        near &= there < ahead.route.destination_m
        reaction_s, braking = headway.stopping
        rate = (reaction_s / speed + 1 / braking) * pace
    return HeadwayRows(position_m[near], there[near], speed[near] ** 2 / 2, pace[near], rate[near])
