"""Movement authority: the follower can always stop short of the line that the other still holds."""

from functools import cached_property

import numpy as np

from ....problems.base import Array
from ..resimulation import Side, sign_changes_m
from .pair import HAIR_M, SIDES, Miss, PairAudit, worst

# Halvings of the few metres between two audited points, to find where a boundary is crossed.
_BISECTIONS = 24


class MovementAuthorityAudit(PairAudit, kind="movement-authority"):
    shortfall_kind = "authority"

    def headway_shortfalls(self) -> list[Miss]:
        """The follower is earliest at an audited point, or where it first needs a boundary."""
        position, time, needed = self._moments
        places = self._boundaries_m() + 2 * HAIR_M
        places = places[(places >= needed[0]) & (places < needed.max())]
        after = np.searchsorted(np.maximum.accumulate(needed), places, side="right")
        low, high = position[after - 1], position[after]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            beyond = self._needed_m(middle, "right") > places
            low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
        time = np.append(time, self.follower.time_at(low, "right"))
        return [worst(self._granted_s(np.append(needed, places)) - time, np.append(position, low))]

    def headway_margin_s(self, position_m: Array, side: Side) -> Array:
        """For how long the follower has had the authority that it needs at each place."""
        granted = self._granted_s(self._needed_m(position_m, side))
        return self.follower.time_at(position_m, side) - granted

    def distance_margin_m(self) -> float:
        """The least authority to spare while the train ahead holds any of the line."""
        _, time, needed = self._moments
        seen = time - self.signalling.release_time_s
        end = self.tail_m(seen)
        if self.signalling.block_ends_m:
            end = self.block_edges_m[self.block_at(end)]
        return float((end - needed)[seen < self.gone_s].min(initial=np.inf))

    def clearing_time_s(self) -> float:
        return self.signalling.release_time_s

    def _needed_m(self, position_m: Array, side: Side) -> Array:
        """The end of authority that the follower needs. Until it leaves a stop, that will do."""
        route, speed = self.follower.route, self.follower.speed_at(position_m, side)
        halts = route.halts_m[1:].copy()
        if not route.stops_at(route.destination_m):
            halts[-1] = np.inf
        next_halt = halts[np.searchsorted(halts[:-1], position_m, side=side)]
        return np.minimum(position_m + self.safe_distance_m(speed), next_halt)

    def _granted_s(self, needed_m: Array) -> Array:
        """From when on the authority reaches these places."""
        if self.signalling.block_ends_m:
            edges = self.block_edges_m
            block_end = np.append(edges, np.inf)[np.searchsorted(edges, needed_m - HAIR_M)]
            # A block includes its end, so the tail must be beyond that.
            needed_m = block_end + 2 * HAIR_M
        return self.clear_up_to_s(needed_m) + self.signalling.release_time_s

    def _boundaries_m(self) -> Array:
        """The places at which the end of authority may stand for a time."""
        if self.signalling.block_ends_m:
            return self.block_edges_m
        route = self.ahead.route
        return np.append(self.ahead.audit_points_m(), route.destination_m) - route.stock.length_m

    @cached_property
    def _moments(self) -> tuple[Array, Array, Array]:
        """The follower's position, time and need, on reaching and on leaving each audited point."""
        run = self.follower
        points = run.audit_points_m(self._furthest_reach_places_m())
        time = np.ravel([run.time_at(points, side) for side in SIDES], order="F")
        needed = np.ravel([self._needed_m(points, side) for side in SIDES], order="F")
        return np.repeat(points, 2), time, needed

    def _furthest_reach_places_m(self) -> Array:
        """Where, as the braking sets in, the end of the stopping distance turns back."""
        signalling, run = self.signalling, self.follower
        speed = np.sqrt(2 * np.maximum(run.kinetic, 1e-12))
        per_kinetic = signalling.reaction_time_s / speed + 1 / signalling.braking_mps2
        return sign_changes_m(run, 1 + run.acceleration_mps2 * per_kinetic)
