"""A train protection, which cuts a driver's demand so that no limit and no signal is broken."""

from collections.abc import Sequence
from math import inf, sqrt

from ....problems import Motion, Route
from ..conflicts import Leader
from .authority import Authority
from .ceiling import Ceiling
from .clock_integrator import time_to_cover_s

# The share of the deceleration that is kept for corrections. More of it costs running time.
_BRAKING_RESERVE = 0.005
# Within this share of E below the ceiling, a step eases onto it and is not cut where they meet.
_EASING_SHARE = 0.02
# The train is held this much further from a signal or a halt than would count as being there.
_STANDOFF_M = 0.1
_HAIR_M = 1e-9


class Protection:
    def __init__(self, route: Route, ahead: Sequence[Leader], stop_tolerance_m: float) -> None:
        self.ceiling = Ceiling(route, _BRAKING_RESERVE)
        self.authority = Authority(route, ahead, stop_tolerance_m + _STANDOFF_M) if ahead else None
        self._motion, self._ends_m = Motion(route), route.edges_m[1:].tolist()

    def permitted(
        self,
        leg: int,
        section: int,
        position_m: float,
        speed: float,
        time_s: float,
        acceleration: float,
        longest_s: float,
    ) -> tuple[float, float]:
        """The highest demand, and for how long it holds, for a train that wants this acceleration.

        The demand is infinite where the driver's own can stand.
        """
        end_m, kinetic = self._ends_m[section], speed * speed / 2
        moving_s = longest_s if acceleration * longest_s > -speed else -speed / acceleration
        reach_m = min(position_m + moving_s * (speed + acceleration * moving_s / 2), end_m)
        length = max(reach_m - position_m, _HAIR_M)
        allowed = (self.ceiling.at(reach_m) - kinetic) / length
        if allowed < acceleration:
            below = self.ceiling.at(min(position_m + _HAIR_M, end_m)) - kinetic
            if below > _EASING_SHARE * kinetic:
                length *= below / (below + (acceleration - allowed) * length)
                longest_s = min(longest_s, time_to_cover_s(length, speed, acceleration))
                allowed = acceleration
        if self.authority:
            wanted = min(acceleration, allowed)
            allowed = min(
                allowed, self._signalled(leg, section, position_m, speed, time_s, wanted, length)
            )
        if allowed >= acceleration:
            return inf, longest_s
        midway = max(kinetic + allowed * length / 2, 0.0)
        resistance = self._motion.forces(section, midway, 0.0)[1]
        return resistance + self._motion.inertia * allowed, longest_s

    def _signalled(
        self,
        leg: int,
        section: int,
        position_m: float,
        speed: float,
        time_s: float,
        wanted: float,
        length_m: float,
    ) -> float:
        """The highest acceleration that keeps the stopping point within the authority as it is now.

        Anything that clears during the step is thus used only from the next step on.
        """
        assert self.authority is not None
        spare, braking = self.authority.spare_kinetic, self.authority.braking_mps2[section]
        if wanted <= -braking:
            return inf
        top = sqrt(speed * speed + 2 * wanted * length_m) if wanted > 0 else speed
        allowed = spare(leg, section, position_m, speed, time_s, top) / length_m - braking
        if allowed < 0 < wanted:
            allowed = spare(leg, section, position_m, speed, time_s, speed) / length_m - braking
            allowed = min(allowed, 0.0)
        return max(allowed, -braking)
