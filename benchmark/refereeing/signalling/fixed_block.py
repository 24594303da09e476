"""Fixed block, from the table of aspects."""

import numpy as np

from ....problems.base import Array
from .pair import HAIR_M, SIDES, Miss, PairAudit, worst


class FixedBlockAudit(PairAudit, kind="fixed-block"):
    def signal_overspeeds(self) -> list[Miss]:
        run = self.follower
        points = run.audit_points_m(self.cap_changes_m())
        cap = self.signal_cap_mps(points, run.time_at(points))
        return [worst(run.speed_at(points) - cap, points)]

    def red_signals(self) -> list[Miss]:
        """No train enters the block that holds the front of the other, not even from its origin."""
        run, edges = self.follower, self.block_edges_m
        entered = (edges[1:] >= run.position_m[0]) & (edges[:-1] + HAIR_M < run.position_m[-1])
        signals = np.maximum(edges[:-1] + HAIR_M, run.position_m[0])[entered]
        early = self._leaving_times_s()[entered] - run.time_at(signals, "right")
        return [worst(early, signals)] if entered.any() else []

    def headway_shortfalls(self) -> list[Miss]:
        """The trains keep their order [31]."""
        points = self.follower.audit_points_m(self.ahead.position_m)
        return [worst(-self.time_behind_s(points, side), points) for side in SIDES]

    def cap_changes_m(self) -> Array:
        """Where the cap can jump: at block ends, and where the train ahead leaves a block."""
        times = self._leaving_times_s()
        places = self.follower.position_at(times[np.isfinite(times)])
        return np.concatenate([places - 1e-4, places + 1e-4, self.signalling.block_ends_m])

    def signal_cap_mps(self, position_m: Array, time_s: Array) -> Array:
        """The cap [21-29] at these positions and times; infinite where there is none."""
        signalling, route, leaving = self.signalling, self.follower.route, self._leaving_times_s()
        edges, own_block = self.block_edges_m, self.block_at(position_m)
        blocks_apart = np.searchsorted(leaving, time_s, side="left") - own_block
        share = (position_m - edges[own_block]) / np.diff(edges)[own_block]
        red, yellow = route.minimum_speed_mps**2, signalling.yellow_speed_mps**2
        green = route.stock.max_speed_mps**2
        squared = np.select(
            [time_s > leaving[-1], blocks_apart == 0, blocks_apart == 1, blocks_apart == 2],
            [np.inf, red, yellow + (red - yellow) * share, green + (yellow - green) * share],
            np.inf,
        )
        return np.sqrt(np.maximum(squared, red))

    def allows_shortcuts(self) -> bool:
        """With a yellow speed above the train's own, a cap can fall as the other draws away."""
        return self.signalling.yellow_speed_mps <= self.follower.route.stock.max_speed_mps

    def clearing_time_s(self) -> float:
        """A signal clears at the moment the train ahead leaves its block, with no delay."""
        return 0.0

    def _leaving_times_s(self) -> Array:
        """When the train ahead leaves each block; it stands at its origin until it departs."""
        route, ends = self.ahead.route, np.append(self.signalling.block_ends_m[:-1], np.inf)
        times = self.passing_time_s(np.minimum(ends, route.destination_m), "right")
        return np.where(ends < route.origin_m, -np.inf, times)
