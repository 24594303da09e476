"""What a driver is told, and the allowances for a human driver with which it is planned."""

from math import ceil, floor
from typing import Literal, NamedTuple

Action = Literal["pull", "hold", "coast", "brake", "wait"]

# A driver may take up any instruction this much late.
REACTION_TIME_S = 1.5
# No instruction to a moving train is planned to last less than this.
SHORTEST_PHASE_S = 5.0
# Places are rounded, so phases are planned a little longer than they must be.
PLANNED_PHASE_S = SHORTEST_PHASE_S + 0.05
# The share of the braking effort that even a late driver leaves unused. A lesser one is taken only
# for a train that cannot be driven with the one before it, as on a very steep descent.
BRAKING_RESERVES = (0.2, 0.1, 0.05)
# Instructions begin at multiples of this, so that they are printed exactly.
_POSITION_STEP_M = 0.1
# A number that is less than this share of a step from a multiple of it counts as that multiple.
_ROUNDING = 1e-4


class NoAdviceError(Exception):
    """A train cannot be given safe advice. The message says why, and follows the train's name."""


class Target(NamedTuple):
    """A place, and the speed that the train is to have there."""

    position_m: float
    speed_mps: float


class Instruction(NamedTuple):
    """One action from `start_m` to `end_m`.

    A pull uses the share `effort` of the traction up to `target_mps`, a hold keeps that speed, and
    a brake comes down to it at `end_m`. The `effort` of a brake is the most that it takes.
    """

    action: Action
    start_m: float
    end_m: float
    target_mps: float
    effort: float = 1.0


def rounded_down(value: float, step: float) -> float:
    return round(floor(value / step + _ROUNDING) * step, 9)


def rounded_up(value: float, step: float) -> float:
    return round(ceil(value / step - _ROUNDING) * step, 9)


def printable_m(position_m: float) -> float:
    """The last place up to this one at which an instruction can begin."""
    return rounded_down(position_m, _POSITION_STEP_M)
