"""Three-aspect fixed block: the speed is capped in the three blocks up to the train ahead."""

from collections.abc import Iterator
from math import ceil, sqrt
from typing import Literal

import numpy as np
from pydantic import Field

from ..base import Position, Speed
from ..limits import MAX_BLOCKS
from ..route import Route
from ..stock import Stock
from .constraints import Constraint, Gate, Release
from .system import BlockSignalling


class FixedBlock(BlockSignalling):
    kind: Literal["fixed-block"] = "fixed-block"
    block_ends_m: tuple[Position, ...] = Field(min_length=1, max_length=MAX_BLOCKS)
    yellow_speed_mps: Speed

    def _rule(self, ahead: Route, follower: Route) -> Iterator[Constraint]:
        for release in releases(self, ahead, follower):
            yield release
            # Red means stop: no train enters the block that holds the front of the one ahead.
            signal_m = max(float(release.corners_m[-1]), follower.origin_m)
            if signal_m < follower.destination_m:
                yield Gate(signal_m, release.ahead_m, passing=True)

    def describe(self) -> str:
        blocks = f"{len(self.block_ends_m):,} block{'s' * (len(self.block_ends_m) > 1)}"
        return f"{self.title}; {blocks}; yellow speed {self.yellow_speed_mps:.4g} m/s"

    def signalled_speeds_mps(self) -> dict[str, float]:
        return {"yellow_speed_mps": self.yellow_speed_mps}

    def line_headways_s(self, ahead: Stock, top_speed_mps: float) -> dict[str, float]:
        own = {"fixed-block headway (13)": self.fixed_block_headway_s(ahead, top_speed_mps)}
        return own | super().line_headways_s(ahead, top_speed_mps)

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
