"""The kinds of constraint in which a signalling system states its rule for a following train.

A train has left a place when it departs from there, passes there, or arrives there for good.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base import Array
from ..physics.formulary import Choice, Quantity


@dataclass(frozen=True, eq=False)
class Release:
    """A speed cap that lifts at an event: it holds until the train ahead has left `ahead_m`.

    The cap on E = v²/2 falls linearly between its corners, and ends at the minimum speed.
    """

    ahead_m: float
    corners_m: Array
    corner_kinetic: Array

    def cap(self, position_m: ArrayLike) -> Array:
        """The highest E; infinite before the first corner."""
        position = np.asarray(position_m, dtype=float)
        return np.interp(position, self.corners_m, self.corner_kinetic, left=np.inf)


@dataclass(frozen=True)
class Headway:
    """From `start_m` to `end_m`, the follower passes each place `gap_s` after the train ahead."""

    start_m: float
    end_m: float
    fixed_s: float = 0.0
    braking_mps2: float = inf
    clearance_m: float = 0.0
    run_out_s: float = 0.0

    @property
    def depends_on_speed(self) -> bool:
        return self.braking_mps2 < inf or self.clearance_m > 0

    @property
    def peak_speed_mps(self) -> float:
        """The speed at which the gap has its sharp peak, or 0 if it has none."""
        return self.clearance_m / max(self.run_out_s, 1e-9)

    def covers(self, position_m: Array) -> np.ndarray:
        return (position_m >= self.start_m) & (position_m <= self.end_m)

    def gap_s(self, speed_mps: ArrayLike) -> Array:
        speed = np.maximum(np.asarray(speed_mps, dtype=float), 1e-9)
        terms = self.braking_mps2, self.clearance_m, self.run_out_s
        return self.fixed_s + braking_and_clearing_s(speed, *terms)


def braking_and_clearing_s(
    speed: Quantity,
    braking: Quantity,
    clearance: Quantity,
    run_out: Quantity,
    minimum: Choice = np.minimum,
) -> Quantity:
    """The time to brake [16], and the time to cover a safe distance [17].

    The run-out time caps the second, or no train could leave or reach a halt.
    """
    return speed / braking + minimum(clearance / speed, run_out)


@dataclass(frozen=True)
class Gate:
    """The follower reaches `position_m` at least `gap_s` after the train ahead left `ahead_m`."""

    position_m: float
    ahead_m: float
    gap_s: float = 0.0


Constraint = Release | Headway | Gate


class Constraints(NamedTuple):
    """A rule, sorted by kind. Methods unpack all of it, so none can overlook a new kind."""

    releases: list[Release]
    headways: list[Headway]
    gates: list[Gate]

    @classmethod
    def of(cls, constraints: Iterable[Constraint]) -> Self:
        by_kind: dict[type, list] = {Release: [], Headway: [], Gate: []}
        for constraint in constraints:
            if type(constraint) not in by_kind:
                raise TypeError(f"{constraint!r} is of no known kind of signalling constraint")
            by_kind[type(constraint)].append(constraint)
        return cls(*by_kind.values())
