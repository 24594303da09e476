"""The standard tracker, through which every planner enters the closed loop.

It follows the planned speed at each place by feedforward and PI control, a little faster or slower
if it is off the planned time. The stopping phase and the care for limits and signals are the
supervisor's. It never replans, and never learns the train's true values.
"""

from math import sqrt

from ...problems import Conditions, Observation, Route, Trajectory
from ...problems.physics.formulary import larger, smaller
from .predictor import Predictor
from .reference import Reference
from .reserves import PLANNED_BRAKING_SHARE, delay_doubt_s, response_time_s, speed_margin_mps
from .supervisor import STAY, Margins, Supervisor

# An error in speed is corrected with a time constant, whose inverse is the proportional gain. It is
# this many times the sum of one step and the uncertainty of the train's delay, and at least the
# second figure. A quicker correction would make a train with a long delay hunt.
_APPROACH_PER_DOUBT, _SHORTEST_APPROACH_S = 3.0, 0.6
# Lateness is made up in this share of the time to the next timed place, or in so many seconds.
_CATCH_UP_SHARE, _SHORTEST_CATCH_UP_S = 0.6, 6.0
# The planned speed is scaled by a factor within this range.
_SLOWEST_PACE, _FASTEST_PACE = 0.4, 1.3
# A train that is early by more than this beyond its reserves stays at its halt.
_EARLY_START_S = 1.0


class Tracker:
    """Drives the train on `route` along the run that the referee found for a plan."""

    def __init__(self, route: Route, conditions: Conditions, planned: Trajectory) -> None:
        self._train = Predictor(route, conditions)
        self._plan = Reference(route, planned.position_m, planned.time_s, planned.speed_mps)
        doubt_s = delay_doubt_s(conditions) + conditions.step_s
        self._approach_s = max(_APPROACH_PER_DOUBT * doubt_s, _SHORTEST_APPROACH_S)
        margins = Margins(
            mass_factor=conditions.mass_factor[1],
            resistance_factor=conditions.resistance_factor[0],
            braking_share=(1 + PLANNED_BRAKING_SHARE) / 2,
            speed_mps=speed_margin_mps(conditions),
            time_s=doubt_s,
            approach_s=self._approach_s,
        )
        self._supervisor = Supervisor(self._train, margins)
        longest_delay_s = max(conditions.departure_delay_s[1], conditions.dwell_delay_s[1])
        self._lead_s = longest_delay_s + response_time_s(conditions) + _EARLY_START_S
        self._left_for_m: float | None = None

    def step(self, seen: Observation) -> float:
        """The command for an observation."""
        train, plan, halt_m = self._train, self._plan, seen.next_halt_m
        train.observe(seen)
        if self._left_for_m != halt_m:
            is_early = seen.time_s < plan.departures_s[halt_m] - self._lead_s
            if not seen.may_leave or (is_early and not seen.speed_mps):
                return train.record(STAY if seen.may_leave else 0.0)
            self._left_for_m = halt_m
        at = train.ahead()
        kinetic, times = plan.on_leg_to(halt_m)
        planned_s, timed_m = times.at(at.position_m), plan.next_timed_m(at.position_m)
        late_s = at.time_s - planned_s + plan.rest_of_stop_s.get(timed_m, 0.0)
        catch_up_s = larger(_CATCH_UP_SHARE * (times.at(timed_m) - planned_s), _SHORTEST_CATCH_UP_S)
        pace = catch_up_s / larger(catch_up_s - late_s, 1e-3)
        pace = smaller(larger(pace, _SLOWEST_PACE), _FASTEST_PACE)

        here, step_m = kinetic.at(at.position_m), larger(at.speed_mps * train.step_s, 0.1)
        target_mps = pace * sqrt(2 * here)
        feedforward = pace * pace * (kinetic.at(at.position_m + step_m) - here) / step_m
        if feedforward < 0 and at.speed_mps < target_mps:
            # A train that is slower than planned brakes less, or it might never get any further.
            feedforward *= at.speed_mps / target_mps
        wanted = feedforward + (target_mps - at.speed_mps) / self._approach_s
        return self._supervisor.command(seen, at, wanted, plan.wait_at_m(at.time_s, halt_m))
