"""A reward that can be learned, and whose sum ranks episodes as the leaderboard does.

The sum is the episode's score. Each step's reward is the change in a potential, which hints at how
the run is going, and the last step takes all of that back.
"""

from math import log1p, sqrt

from ....problems import Route, Tolerances
from ....problems.closed_loop.true_run import TrueRun
from ....solvers.environment import LOOP_OBSERVATIONS
from ....solvers.environment.route_view import Seen
from ...refereeing.verdict import TrainVerdict

# A valid episode with this excess scores half as much as the best known plan would.
_HALVING_EXCESS_PCT = 25.0
# The score of a valid episode that has no excess, because no reference was found for it
_UNRANKED = 1e-3
# The figures of a verdict that measure a miss, each with the tolerance that applies to it
_TOLERANCE_OF = {
    "lateness_s": "time_s",
    "window_time_miss_s": "time_s",
    "stop_error_m": "stop_short_m",
    "overspeed_mps": "overspeed_mps",
    "signal_overspeed_mps": "overspeed_mps",
    "window_speed_miss_mps": "overspeed_mps",
    "arrival_overspeed_mps": "arrival_speed_mps",
    "arrival_underspeed_mps": "arrival_speed_mps",
    "headway_shortfall_s": "headway_s",
    "red_signal_s": "headway_s",
    "braking_shortfall_s": "headway_s",
}
# Misses whose logarithms add up to this cost half of what any can. One miss of 54 m does so.
_HALVING_MISS = 4.0


class Scoring:
    """A valid episode scores from 0 to 1, and any other that arrives from −1 to 0. One that does
    not arrive scores from −2 to −1, and −2 if the train never leaves."""

    def __init__(self, route: Route, tolerances: Tolerances) -> None:
        self._route, self._tolerances = route, tolerances

    def of_valid(self, excess_mj: float | None, excess_pct: float | None) -> float:
        if excess_mj is None:
            return _UNRANKED
        if excess_pct is None:
            # The best plan needs next to no energy, so that of reaching top speed is the measure.
            route = self._route
            kinetic_mj = route.stock.inertia_kg * float(route.limit_mps.max()) ** 2 / 2e6
            excess_pct = 100 * excess_mj / kinetic_mj
        return 1 / (1 + max(excess_pct, 0.0) / _HALVING_EXCESS_PCT)

    def of_invalid(self, run: TrueRun, verdict: TrainVerdict) -> float:
        if not run.finished:
            return -1 - sqrt(self._share_off(run))
        size = sum(
            log1p(max(abs(getattr(verdict, figure) or 0.0) - getattr(self._tolerances, key), 0.0))
            for figure, key in _TOLERANCE_OF.items()
        )
        return -size / (size + _HALVING_MISS)

    def _share_off(self, run: TrueRun) -> float:
        """How far from its destination the train ended, as a share of the route."""
        route, last = self._route, run.steps[-1]
        length_m = route.destination_m - route.origin_m
        if (beyond_m := last.position_m - route.destination_m) <= 0:
            return -beyond_m / length_m
        # The run is ended soon after the destination, so the braking distance tells the rest.
        braking_mps2 = -route.envelope.full_effort_n[0] / route.stock.inertia_kg
        beyond_m += last.speed_mps**2 / (2 * braking_mps2)
        return beyond_m / (beyond_m + length_m)


class Shaping:
    """The rewards of one episode. However the potential is chosen, they add up to the score."""

    def __init__(self, first: Seen) -> None:
        self._too_fast = 0.0
        self._first = self._last = self._potential(first)

    def of_step(self, seen: Seen) -> float:
        before, self._last = self._last, self._potential(seen)
        return self._last - before

    def of_last_step(self, score: float) -> float:
        return score - (self._last - self._first)

    def _potential(self, observation: Seen) -> float:
        seen = dict(zip(LOOP_OBSERVATIONS, observation.tolist(), strict=True))
        self._too_fast = max(self._too_fast, -seen["speed_margin"])
        faults = (
            0.5 * seen["work"],
            0.5 * max(-seen["slack"], 0.0),
            0.25 * abs(seen["coasting_slack"]),
            0.5 * self._too_fast,
            # With less weight on this, a learner finds the timetable but never the brakes.
            4.0 * seen["braking_lack"],
        )
        return seen["position"] - sum(faults)
