"""The two signalling systems and their formulas. Numbers in brackets: Wang et al. (2014)."""

from math import ceil, sqrt
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from .base import Array, Frozen, NonNegative, Position, Positive, Seconds, Speed, require_increasing
from .limits import MAX_BLOCKS
from .stock import Stock


class _Signalling(Frozen):
    """The defaults are the paper's Table 2. Fixed block uses them for [13] and [18] alone."""

    reaction_time_s: Seconds = 1.0
    braking_mps2: Positive = 0.9
    safety_margin_m: NonNegative = 30.0
    secure_section_m: NonNegative = 60.0
    start_acceleration_mps2: Positive = 1.0
    terminal_dwell_s: Seconds = 25.0

    def run_out_time_s(self, ahead: Stock) -> float:
        """The time in [18] that a train needs to clear a platform and its secure section."""
        distance = self.safety_margin_m + ahead.length_m + self.secure_section_m
        return sqrt(2 * distance / self.start_acceleration_mps2)

    def platform_gap_s(self, ahead: Stock, top_speed_mps: float) -> float:
        """The run-in and run-out time of [18] and [41], from one departure to the next arrival."""
        braking_time = top_speed_mps / self.braking_mps2
        return self.reaction_time_s + braking_time + self.run_out_time_s(ahead)

    def moving_block_headway_s(self, ahead: Stock, top_speed_mps: float) -> float:
        """[18]"""
        return self.terminal_dwell_s + self.platform_gap_s(ahead, top_speed_mps)


class FixedBlock(_Signalling):
    """Three aspects. Block j is (end of block j − 1, end of block j]; the first starts at 0."""

    kind: Literal["fixed-block"] = "fixed-block"
    block_ends_m: tuple[Position, ...] = Field(min_length=1, max_length=MAX_BLOCKS)
    yellow_speed_mps: Speed

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.block_ends_m[0] == 0:
            raise ValueError("block_ends_m: the first block starts at 0 m, so it cannot end there")
        require_increasing(self.block_ends_m, "block_ends_m")
        return self

    @property
    def edges_m(self) -> Array:
        return np.array([0.0, *self.block_ends_m])

    def block_at(self, position_m: ArrayLike) -> NDArray[np.intp]:
        """[20]"""
        blocks = np.searchsorted(self.block_ends_m, np.asarray(position_m), side="left")
        return np.minimum(blocks, len(self.block_ends_m) - 1)

    def fixed_block_headway_s(self, ahead: Stock, top_speed_mps: float) -> float:
        """[13], with INT as a ceiling and the longest block as the block length."""
        block = float(np.diff(self.edges_m).max())
        speed = top_speed_mps
        stopping = speed * self.reaction_time_s + speed**2 / (2 * self.braking_mps2)
        clearing = sqrt(2 * (ahead.length_m + self.secure_section_m) / self.start_acceleration_mps2)
        running = block / speed * (2 + ceil(stopping / block))
        return running + speed / (2 * self.braking_mps2) + self.terminal_dwell_s + clearing


class MovingBlock(_Signalling):
    kind: Literal["moving-block"] = "moving-block"

    def clearance_m(self, ahead: Stock) -> float:
        """S_SM + L_t of [17]."""
        return self.safety_margin_m + ahead.length_m

    def required_gap_s(self, ahead: Stock, speed_mps: ArrayLike) -> Array:
        """[15-17]. The run-out time caps the last term, or no train could start or stop."""
        speed = np.maximum(np.asarray(speed_mps, dtype=float), 1e-9)
        safe_time = np.minimum(self.clearance_m(ahead) / speed, self.run_out_time_s(ahead))
        return self.reaction_time_s + speed / self.braking_mps2 + safe_time

    def peak_gap_speed_mps(self, ahead: Stock) -> float:
        """The speed at which the two terms of the `min` are equal, and the gap has a sharp peak."""
        return self.clearance_m(ahead) / max(self.run_out_time_s(ahead), 1e-9)

    def required_distance_m(self, ahead: Stock, speed_mps: ArrayLike) -> Array:
        """[14], front to front."""
        speed = np.asarray(speed_mps, dtype=float)
        stopping = speed * self.reaction_time_s + speed**2 / (2 * self.braking_mps2)
        return stopping + self.clearance_m(ahead)
