"""Moving block: the gap in time along the line, and at shared platforms."""

import numpy as np

from ....problems import MovingBlock, platforms
from ....problems.base import Array
from ..resimulation import Side
from .pair import SIDES, Miss, PairAudit, worst


class MovingBlockAudit(PairAudit[MovingBlock]):
    def headway_shortfalls(self) -> list[Miss]:
        run = self.follower
        points = run.audit_points_m(self.ahead.position_m, self._peak_gap_places_m())
        misses = [worst(-self.headway_margin_s(points, side), points) for side in SIDES]
        reached_m = run.route.halts_m[len(run.arrivals) - (not run.finished)]
        for platform in platforms(self.signalling, self.ahead.route, run.route):
            if platform.position_m <= reached_m:
                place = np.array([platform.position_m])
                gap = run.time_at(place) - self.passing_time_s(place, "right")
                misses.append(worst(platform.gap_s - gap, place))
        return misses

    def headway_margin_s(self, position_m: Array, side: Side) -> Array:
        """The gap in time, minus the gap that [15] asks for."""
        speed = self.follower.speed_at(position_m, side)
        needed = self.signalling.required_gap_s(self.ahead.route.stock, speed)
        return self.time_behind_s(position_m, side) - needed

    def distance_margin_m(self) -> float:
        """The smallest margin of [14] while both trains are on the line; infinite if never."""
        signalling, ahead, follower = self.signalling, self.ahead, self.follower
        until = ahead.end_s if ahead.finished else np.inf
        position = follower.audit_points_m()
        if follower.time_s[0] <= until <= follower.end_s:
            position = np.append(position, follower.position_at(until - 1e-6))
        time = follower.time_at(position)
        needed = signalling.required_distance_m(ahead.route.stock, follower.speed_at(position))
        margin = ahead.position_at(time) - position - needed
        return float(margin[time <= until].min(initial=np.inf))

    def aftermath_s(self) -> float:
        top_mps = max(self.follower.route.top_speed_mps, np.sqrt(2 * self.follower.kinetic.max()))
        return self.signalling.platform_gap_s(self.ahead.route.stock, top_mps)

    def _peak_gap_places_m(self) -> Array:
        """Where the follower has the speed at which the gap of [15] has its sharp peak."""
        follower = self.follower
        peak_speed = self.signalling.peak_gap_speed_mps(self.ahead.route.stock)
        above = follower.kinetic - peak_speed**2 / 2
        steps = np.flatnonzero(above[:-1] * above[1:] < 0)
        share = above[steps] / (above[steps] - above[steps + 1])
        return follower.position_m[steps] + share * np.diff(follower.position_m)[steps]
