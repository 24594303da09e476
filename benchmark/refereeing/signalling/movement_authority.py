"""Movement authority: the follower can always stop short of the line that the other still holds."""

from functools import cached_property

import numpy as np

from ....problems.base import Array
from ..resimulation import Side, sign_changes_m
from .pair import HAIR_M, Miss, PairAudit, on_both_sides


class MovementAuthorityAudit(PairAudit, kind="movement-authority"):
    shortfall_kind = "authority"

    def headway_shortfalls(self) -> list[Miss]:
        return [self.too_early_for_authority(self._points_m, self._needed_m)]

    def headway_margin_s(self, position_m: Array, side: Side) -> Array:
        """For how long the follower has had the authority that it needs at each place."""
        granted = self.granted_s(self._needed_m(position_m, side))
        return self.follower.time_at(position_m, side) - granted

    def distance_margin_m(self) -> float:
        """The least authority to spare while the train ahead holds any of the line."""
        needed = on_both_sides(self._needed_m, self._points_m)
        seen = on_both_sides(self.follower.time_at, self._points_m) - self.signalling.release_time_s
        end = self.tail_m(seen)
        if self.signalling.block_ends_m:
            end = self.block_edges_m[self.block_at(end)]
        return float((end - needed)[seen < self.gone_s].min(initial=np.inf))

    def allows_shortcuts(self) -> bool:
        return True

    def clearing_time_s(self) -> float:
        return self.signalling.release_time_s

    @property
    def reaction_time_s(self) -> float:
        return self.signalling.reaction_time_s

    def granted_s(self, needed_m: Array) -> Array:
        if self.signalling.block_ends_m:
            edges = self.block_edges_m
            block_end = np.append(edges, np.inf)[np.searchsorted(edges, needed_m - HAIR_M)]
            # A block includes its end, so the tail must be beyond that.
            needed_m = block_end + 2 * HAIR_M
        return self.clear_up_to_s(needed_m) + self.signalling.release_time_s

    def authority_ends_m(self) -> Array:
        return self.block_edges_m if self.signalling.block_ends_m else super().authority_ends_m()

    def _needed_m(self, position_m: Array, side: Side) -> Array:
        """The end of authority that the follower needs by the system's own braking rate."""
        reach_m = position_m + self.safe_distance_m(self.follower.speed_at(position_m, side))
        return np.minimum(reach_m, self.next_halt_m(position_m, side))

    @cached_property
    def _points_m(self) -> Array:
        """The audited points, and those where the end of the stopping distance turns back."""
        signalling, run = self.signalling, self.follower
        speed = np.sqrt(2 * np.maximum(run.kinetic, 1e-12))
        per_kinetic = signalling.reaction_time_s / speed + 1 / signalling.braking_mps2
        return run.audit_points_m(sign_changes_m(run, 1 + run.acceleration_mps2 * per_kinetic))
