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
    """A speed cap that lifts at an event: `delay_s` after the train ahead has left `ahead_m`.

    The cap on E = v²/2 falls linearly between its corners, and ends at the minimum speed. A
    `supervised` cap is a braking curve, for which there is no tolerance on speed.
    """

    ahead_m: float
    corners_m: Array
    corner_kinetic: Array
    delay_s: float = 0.0
    supervised: bool = False

    def cap(self, position_m: ArrayLike) -> Array:
        """The highest E; infinite before the first corner."""
        position = np.asarray(position_m, dtype=float)
        return np.interp(position, self.corners_m, self.corner_kinetic, left=np.inf)

    def node_caps(self, grid_m: Array) -> Array:
        """Caps at the points of a grid, so low that E is also under the cap in between."""
        corners, lowest = self.corners_m, self.corner_kinetic[-1]
        caps = np.interp(grid_m, corners, self.corner_kinetic)
        after = np.clip(np.searchsorted(grid_m, corners), 1, len(grid_m) - 1)
        share = np.clip((corners - grid_m[after - 1]) / np.diff(grid_m)[after - 1], 0, 1 - 1e-9)
        # Both ends of an interval come down. If its end is at the floor, its start does the rest.
        for nodes, weight in (([after - 1, after], 1.0), ([after - 1], 1 - share)):
            overshoot = np.interp(corners, grid_m, caps) - self.corner_kinetic - 1e-9
            overshoot *= (corners > grid_m[0]) & (corners < grid_m[-1])
            lowered = np.zeros(len(grid_m))
            for node in nodes:
                np.maximum.at(lowered, node, overshoot / weight)
            caps = np.maximum(caps - lowered, lowest)
        return np.where(grid_m < corners[0], np.inf, caps)


@dataclass(frozen=True)
class Headway:
    """From `start_m` to `end_m`, the follower passes each place no sooner than `gap_s` after the
    train ahead has passed `ahead_m`.

    That place lies `distance_m` further on, plus the distance for `stopping` with a reaction time
    and a braking rate, but not beyond `furthest_m`.
    """

    start_m: float
    end_m: float
    fixed_s: float = 0.0
    braking_mps2: float = inf
    clearance_m: float = 0.0
    run_out_s: float = 0.0
    distance_m: float = 0.0
    stopping: tuple[float, float] | None = None
    furthest_m: float = inf

    @property
    def gap_varies(self) -> bool:
        """Whether the gap in time depends on the follower's speed."""
        return self.braking_mps2 < inf or self.clearance_m > 0

    @property
    def peak_speed_mps(self) -> float:
        """The speed at which the gap has its sharp peak, or 0 if it has none."""
        return self.clearance_m / max(self.run_out_s, 1e-9)

    def covers(self, position_m: Array, leaving: bool) -> np.ndarray:
        """The rule holds from when the follower leaves the start until it reaches the end."""
        inside = (position_m > self.start_m) & (position_m < self.end_m)
        if leaving:
            return inside | (position_m == self.start_m)
        return inside | (position_m == self.end_m) & (self.end_m > self.start_m)

    def reach_m(self, speed_mps: Quantity) -> Quantity:
        stopping = stopping_distance_m(speed_mps, *self.stopping) if self.stopping else 0.0
        return self.distance_m + stopping

    def ahead_m(self, position_m: Quantity, speed_mps: Quantity) -> Array:
        return np.minimum(position_m + self.reach_m(speed_mps), self.furthest_m)

    def gap_s(self, speed_mps: ArrayLike) -> Array:
        speed = np.maximum(np.asarray(speed_mps, dtype=float), 1e-9)
        terms = self.braking_mps2, self.clearance_m, self.run_out_s
        return self.fixed_s + braking_and_clearing_s(speed, *terms)


def stopping_distance_m(speed: Quantity, reaction_s: Quantity, braking: Quantity) -> Quantity:
    """The distance covered in the reaction time and in braking to rest [14]."""
    return speed * reaction_s + speed * speed / (2 * braking)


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
    """The follower reaches `position_m` at least `gap_s` after the train ahead left `ahead_m`.

    If the gate is for `passing`, the follower may stand there before that, but not go on.
    """

    position_m: float
    ahead_m: float
    gap_s: float = 0.0
    passing: bool = False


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
