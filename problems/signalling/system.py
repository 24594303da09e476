"""What all signalling systems share. Numbers in brackets: Wang et al. (2014)."""

from abc import abstractmethod
from collections.abc import Iterable
from itertools import chain
from math import sqrt
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import model_validator

from ..base import Array, Frozen, NonNegative, Position, Positive, Seconds, require_increasing
from ..physics.formulary import Quantity
from ..route import Route
from ..stock import Stock
from .constraints import Constraint, Constraints, Gate, stopping_distance_m
from .following import behind_the_tail
from .supervision import able_to_stop


class Signalling(Frozen):
    """The defaults are the paper's Table 2. A system gives `kind` its one value."""

    # Whether the system's own rule already lets a train stop with its real brakes
    supervises_braking: ClassVar[bool] = False

    reaction_time_s: Seconds = 1.0
    braking_mps2: Positive = 0.9
    safety_margin_m: NonNegative = 30.0
    secure_section_m: NonNegative = 60.0
    start_acceleration_mps2: Positive = 1.0
    terminal_dwell_s: Seconds = 25.0
    kind: str

    @abstractmethod
    def _rule(self, ahead: Route, follower: Route) -> Iterable[Constraint]:
        """What this system asks of a train behind another."""

    def constraints(self, ahead: Route, follower: Route, *, braking: bool = True) -> Constraints:
        """The system's own rule, that no train runs into another, and that each can always stop.

        Args:
            ahead: The train ahead.
            follower: The train that the constraints are on.
            braking: False leaves the last rule out where the system lacks it, as the paper does.
        """
        if ahead.destination_m <= follower.origin_m:
            # They share no line, but the follower's body may lie where the other ends its run.
            return Constraints.of([Gate(follower.origin_m, ahead.destination_m, passing=True)])
        found = [*self._rule(ahead, follower)]
        found += behind_the_tail(ahead, follower, self.terminal_dwell_s)
        if braking and not self.supervises_braking:
            found += chain(*self.braking_constraints(ahead, follower))
        return Constraints.of(found)

    def braking_constraints(self, ahead: Route, follower: Route) -> Constraints:
        """Only that the follower can always stop behind the train ahead, with its real brakes."""
        return Constraints.of(able_to_stop(ahead, follower, self.terminal_dwell_s))

    @property
    def title(self) -> str:
        return self.kind.replace("-", " ")

    @property
    def edges_m(self) -> Array:
        """The edges of the blocks, from 0; empty if there are none."""
        return np.empty(0)

    def describe(self) -> str:
        return (
            f"{self.title}; reaction {self.reaction_time_s:g} s; "
            f"braking {self.braking_mps2:g} m/s²; margin {self.safety_margin_m:g} m"
        )

    def signalled_speeds_mps(self) -> dict[str, float]:
        """The speeds that the system prescribes, by key. Each must be above the minimum speed."""
        return {}

    def line_headways_s(self, ahead: Stock, top_speed_mps: float) -> dict[str, float]:
        """The paper's estimates of the least headway between departures, by name."""
        return {"moving-block headway (18)": self.moving_block_headway_s(ahead, top_speed_mps)}

    def stopping_distance_m(self, speed_mps: Quantity) -> Quantity:
        return stopping_distance_m(speed_mps, self.reaction_time_s, self.braking_mps2)

    def run_out_time_s(self, ahead: Stock) -> float:
        """The time in [18] that a train needs to clear a platform and its secure section."""
        distance = self.safety_margin_m + ahead.length_m + self.secure_section_m
        return sqrt(2 * distance / self.start_acceleration_mps2)

    def platform_gap_s(self, ahead: Stock, top_speed_mps: float) -> float:
        """The run-in and run-out time of [18] and [41], from one departure to the next arrival."""
        braking_time = top_speed_mps / self.braking_mps2
        return self.reaction_time_s + braking_time + self.run_out_time_s(ahead)

    def moving_block_headway_s(self, ahead: Stock, top_speed_mps: float) -> float:
        """The least headway under moving block, set by the dwell at a shared platform [18]."""
        return self.terminal_dwell_s + self.platform_gap_s(ahead, top_speed_mps)


class BlockSignalling(Signalling):
    """Block j is (end of block j − 1, end of block j], and the first starts at 0."""

    block_ends_m: tuple[Position, ...]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if 0 in self.block_ends_m[:1]:
            raise ValueError("block_ends_m: the first block starts at 0 m, so it cannot end there")
        require_increasing(self.block_ends_m, "block_ends_m")
        return self

    @property
    def edges_m(self) -> Array:
        return np.array([0.0, *self.block_ends_m] if self.block_ends_m else [])

    def block_at(self, position_m: ArrayLike) -> NDArray[np.intp]:
        """The index of the block that holds each position [20]."""
        blocks = np.searchsorted(self.block_ends_m, np.asarray(position_m), side="left")
        return np.minimum(blocks, len(self.block_ends_m) - 1)
