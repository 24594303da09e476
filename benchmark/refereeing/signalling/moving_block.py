"""Moving block: the gap in time along the line, and at shared platforms."""

from math import sqrt

import numpy as np

from ....problems.base import SAME_PLACE_M, Array
from ..resimulation import Side, sign_changes_m
from .pair import SIDES, Miss, PairAudit, worst


class MovingBlockAudit(PairAudit, kind="moving-block"):
    def headway_shortfalls(self) -> list[Miss]:
        run, other = self.follower, self.ahead.route
        # The gap of [15] has a sharp peak at the speed where the run-out time begins to cap it.
        peak_mps = self._clearance_m / max(self._run_out_s, 1e-9)
        at_peak_m = sign_changes_m(run, run.kinetic - peak_mps**2 / 2)
        points = run.audit_points_m(self.ahead.position_m, at_peak_m)
        misses = [worst(-self.headway_margin_s(points, side), points) for side in SIDES]
        reached_m = run.route.halts_m[len(run.arrivals) - (not run.finished)]
        for place in self.platforms_m(shared=True):
            if place <= reached_m and abs(other.halts_m - place).min() <= SAME_PLACE_M:
                ends_here = abs(place - other.destination_m) <= SAME_PLACE_M
                needed_s = self._platform_gap_s(run.route.top_speed_mps)
                needed_s += ends_here * self.signalling.terminal_dwell_s
                gap_s = run.time_at([place]) - self.passing_time_s(np.array([place]), "right")
                misses.append(worst(needed_s - gap_s, [place]))
        return misses

    def headway_margin_s(self, position_m: Array, side: Side) -> Array:
        """The gap in time, minus the gap that [15] asks for."""
        speed = np.maximum(self.follower.speed_at(position_m, side), 1e-9)
        braking_s = self.signalling.reaction_time_s + speed / self.signalling.braking_mps2
        clearing_s = np.minimum(self._clearance_m / speed, self._run_out_s)
        return self.time_behind_s(position_m, side) - braking_s - clearing_s

    def distance_margin_m(self) -> float:
        """The smallest margin of [14] while both trains are on the line; infinite if never."""
        ahead, follower = self.ahead, self.follower
        until = ahead.end_s if ahead.finished else np.inf
        position = follower.audit_points_m()
        if follower.time_s[0] <= until <= follower.end_s:
            position = np.append(position, follower.position_at(until - 1e-6))
        time = follower.time_at(position)
        margin = self.tail_m(time) - position - self.safe_distance_m(follower.speed_at(position))
        return float(margin[time <= until].min(initial=np.inf))

    def allows_shortcuts(self) -> bool:
        return True

    def clearing_time_s(self) -> float:
        highest_mps = sqrt(2 * self.follower.kinetic.max())
        return self._platform_gap_s(max(self.follower.route.top_speed_mps, highest_mps))

    @property
    def _clearance_m(self) -> float:
        return self.signalling.safety_margin_m + self.ahead.route.stock.length_m

    @property
    def _run_out_s(self) -> float:
        """The time in which the train ahead clears a platform and its secure section, from rest."""
        distance_m = self._clearance_m + self.signalling.secure_section_m
        return sqrt(2 * distance_m / self.signalling.start_acceleration_mps2)

    def _platform_gap_s(self, top_mps: float) -> float:
        """From the other's departure to the follower's arrival at one platform [41]."""
        braking_s = top_mps / self.signalling.braking_mps2
        return self.signalling.reaction_time_s + braking_s + self._run_out_s
