"""Three-aspect fixed block: the speed is capped in the three blocks up to the train ahead."""

from collections.abc import Iterator
from math import ceil, sqrt
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from ..base import Array, Position, Speed, require_increasing
from ..limits import MAX_BLOCKS
from ..route import Route
from ..stock import Stock
from .constraints import Constraint, Headway, Release
from .following import shared_span_m
from .system import Signalling


class FixedBlock(Signalling):
    """Block j is (end of block j − 1, end of block j], and the first starts at 0."""

    kind: Literal["fixed-block"] = "fixed-block"
    block_ends_m: tuple[Position, ...] = Field(min_length=1, max_length=MAX_BLOCKS)
    yellow_speed_mps: Speed

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.block_ends_m[0] == 0:
            raise ValueError("block_ends_m: the first block starts at 0 m, so it cannot end there")
        require_increasing(self.block_ends_m, "block_ends_m")
        return self

    def _rule(self, ahead: Route, follower: Route) -> Iterator[Constraint]:
        yield Headway(*shared_span_m(ahead, follower))  # The trains keep their order [31].
        yield from releases(self, ahead, follower)

    @property
    def edges_m(self) -> Array:
        return np.array([0.0, *self.block_ends_m])

    def describe(self) -> str:
        blocks = f"{len(self.block_ends_m):,} block{'s' * (len(self.block_ends_m) > 1)}"
        return f"{self.title}; {blocks}; yellow speed {self.yellow_speed_mps:.4g} m/s"

    def signalled_speeds_mps(self) -> dict[str, float]:
        return {"yellow_speed_mps": self.yellow_speed_mps}

    def line_headways_s(self, ahead: Stock, top_speed_mps: float) -> dict[str, float]:
        own = {"fixed-block headway (13)": self.fixed_block_headway_s(ahead, top_speed_mps)}
        return own | super().line_headways_s(ahead, top_speed_mps)

    def block_at(self, position_m: ArrayLike) -> NDArray[np.intp]:
        """The index of the block that holds each position [20]."""
        blocks = np.searchsorted(self.block_ends_m, np.asarray(position_m), side="left")
        return np.minimum(blocks, len(self.block_ends_m) - 1)

    def fixed_block_headway_s(self, ahead: Stock, top_speed_mps: float) -> float:
        """The least headway [13], with INT as a ceiling and the longest block's length."""
        block, speed = float(np.diff(self.edges_m).max()), top_speed_mps
        clearing = sqrt(2 * (ahead.length_m + self.secure_section_m) / self.start_acceleration_mps2)
        running = block / speed * (2 + ceil(self.stopping_distance_m(speed) / block))
        return running + speed / (2 * self.braking_mps2) + self.terminal_dwell_s + clearing


def releases(signalling: FixedBlock, ahead: Route, follower: Route) -> list[Release]:
    """The caps [21-29] for each block that the train ahead occupies, in order."""
    edges = signalling.edges_m
    speeds = [follower.stock.max_speed_mps, signalling.yellow_speed_mps, follower.minimum_speed_mps]
    kinetic = np.square(speeds) / 2
    first = int(signalling.block_at(max(ahead.origin_m, follower.origin_m)))
    last = int(signalling.block_at(ahead.destination_m))
    found = []
    for block in range(first, last + 1):
        corners = edges[max(block - 2, 0) : block + 1]
        if corners[0] < follower.destination_m:
            leaves = min(float(edges[block + 1]), ahead.destination_m)
            found.append(Release(leaves, corners, kinetic[-len(corners) :]))
    return found
