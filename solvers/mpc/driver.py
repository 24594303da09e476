"""Drives one train: estimates it, replans when the plan has grown stale, and follows the plan."""

from math import inf, sqrt

from ...problems import Conditions, Motion, Observation, Problem, Route
from ...problems.closed_loop.scenarios import scaled_stock
from ...problems.closed_loop.true_run import ARRIVAL_ZONE_M
from ..feedback.predictor import Moment
from ..feedback.reference import Reference
from ..feedback.reserves import (
    Reserves,
    delay_doubt_s,
    reserved,
    speed_margin_mps,
)
from ..feedback.supervisor import STAY, Margins, Supervisor, towards
from .estimator import Estimator
from .replanning import Replanning, as_reference, rest_of_the_run, with_constant_efficiency

# With an estimate of the train, this share of the tracker's margins on speed and delay is enough.
_MARGIN_SHARE = 0.3
# The supervisor's braking curves use this share of the braking, and plans use a little less.
_BRAKING_SHARE, _PLANNED_BRAKING_SHARE = 0.98, 0.975
# It closes in on a speed in this time, or in two steps if they are longer.
_APPROACH_S = 0.4
# A plan is stale once the train is off it by these, or the estimates have changed by these.
_STALE_S, _STALE_MPS, _STALE_MASS, _STALE_RESISTANCE = 0.25, 0.15, 0.01, 0.04
# A plan is kept for at least this long, or for this share of the time to the next halt.
_KEPT_S, _KEPT_SHARE = 1.5, 0.04
# It is also kept for this many times as long as its search took, so hard searches come seldom.
_REST_PER_SEARCH = 5
# Within this time of a timed place, only an error beyond this share of the tolerance is corrected.
# A plan may also arrive early by that share, rather than brake to lose the time.
_SETTLED_S, _TOLERANCE_SHARE = 30.0, 0.4
# There is no new plan for less than this distance. A planned wait ends this much sooner, as the
# train needs that time to get away.
_SHORTEST_PLAN_M, _EARLY_START_S = 5.0, 1.0
# A planned force below this, in N per kg, is coasting.
_COASTING_MPS2 = 0.02


class PredictiveDriver:
    """`problem` has only this train, with any further times that the signalling calls for."""

    def __init__(self, problem: Problem, route: Route, conditions: Conditions) -> None:
        self._problem, self._conditions = problem, conditions
        self._allowed_s = _TOLERANCE_SHARE * problem.tolerances.time_s
        # A plan ends at the minimum speed. The train needs this much longer to come to rest.
        lowest_mps = route.minimum_speed_mps
        braking_mps2 = -Motion(route).acceleration(len(route.drag) - 1, lowest_mps**2 / 2, -inf)
        self._stop_s = route.stops_at(route.destination_m) * lowest_mps / max(braking_mps2, 0.1)
        self._train = Estimator(route, conditions)
        self._margins = self._needed_margins()
        self._supervisor = Supervisor(self._train, self._margins)
        self._plan: Reference | None = None
        self._replanning: Replanning | None = None
        self._planned_with = 1.0, 1.0
        self._kept_until_s = self._halt_m = self._left_for_m = -inf

    def step(self, seen: Observation) -> float:
        train, halt_m = self._train, seen.next_halt_m
        train.observe(seen)
        if not seen.may_leave:
            return train.record(0.0)
        at, self._left_for_m = train.ahead(), halt_m if seen.speed_mps else self._left_for_m
        if halt_m != self._halt_m or (not self._replanning and self._is_stale(seen, at)):
            self._halt_m, self._planned_with = halt_m, (train.mass_factor, train.resistance_factor)
            self._replanning = Replanning(self._rest(seen, at))
        if self._replanning:
            self._go_on_replanning(self._replanning, at)
        elif abs(train.heaviest - self._margins.mass_factor) > _STALE_MASS / 2:
            self._margins = self._needed_margins()
            self._supervisor.allow_for(self._margins)
        if self._plan is None:
            return self._supervisor.command(seen, at, inf)
        if at.time_s < self._plan.departures_s[halt_m] - _EARLY_START_S:
            # The plan begins with a wait. Only at a halt does the holding brake see to that.
            if self._left_for_m != halt_m:
                return train.record(STAY)
            return self._supervisor.command(seen, at, 0.0, wait_at_m=at.position_m)
        wanted = self._wanted_mps2(self._plan, halt_m, at)
        return self._supervisor.command(seen, at, wanted, self._plan.wait_at_m(at.time_s, halt_m))

    def _wanted_mps2(self, plan: Reference, halt_m: float, at: Moment) -> float:
        """Follow the plan. Where it coasts, so does the train, as corrections there cost energy."""
        train, kinetic = self._train, plan.on_leg_to(halt_m)[0].at
        approach_s = self._margins.approach_s
        if not train.now.speed_mps and kinetic(at.position_m + 2.0) > kinetic(at.position_m):
            return inf
        on_plan = at._replace(speed_mps=sqrt(2 * kinetic(at.position_m)))
        coasting = [
            -train.resistance_n(at.position_m + at.speed_mps * ahead_s, at.speed_mps)
            / train.inertia_kg
            for ahead_s in (train.step_s / 2, 0.0, approach_s)
        ]
        planned = towards(kinetic, on_plan, approach_s)
        plan_coasts = min(coasting) - _COASTING_MPS2 < planned < max(coasting) + _COASTING_MPS2
        is_near = abs(on_plan.speed_mps - at.speed_mps) < 2 * _STALE_MPS
        return coasting[0] if plan_coasts and is_near else towards(kinetic, at, approach_s)

    def _needed_margins(self) -> Margins:
        conditions = self._conditions
        return Margins(
            mass_factor=self._train.heaviest,
            resistance_factor=self._train.least_resistance,
            braking_share=_BRAKING_SHARE,
            speed_mps=_MARGIN_SHARE * speed_margin_mps(conditions),
            time_s=_MARGIN_SHARE * delay_doubt_s(conditions) + conditions.step_s / 2,
            approach_s=max(_APPROACH_S, 2 * conditions.step_s),
        )

    def _is_stale(self, seen: Observation, at: Moment) -> bool:
        train, halt_m = self._train, seen.next_halt_m
        if at.time_s < self._kept_until_s or self._supervisor.is_stopping(seen):
            return False
        if halt_m - at.position_m < _SHORTEST_PLAN_M:
            return False
        if self._plan is None:
            return True
        kinetic, times = self._plan.on_leg_to(halt_m)
        late_s = at.time_s - times.at(at.position_m)
        is_waiting = self._plan.wait_at_m(at.time_s, halt_m) < at.position_m + ARRIVAL_ZONE_M
        if is_waiting or at.time_s < self._plan.departures_s[halt_m]:
            return False
        faster_mps = at.speed_mps - sqrt(2 * kinetic.at(at.position_m))
        left_s = times.at(self._plan.next_timed_m(at.position_m)) - times.at(at.position_m)
        if left_s < _SETTLED_S:
            # So near a timed place, a tenth of a second would cost a burst of full traction.
            late_s -= left_s * faster_mps / max(at.speed_mps, 1.0)
            return abs(late_s) > self._allowed_s
        mass, resistance = self._planned_with
        return (
            abs(late_s) > _STALE_S
            or abs(faster_mps) > _STALE_MPS
            or abs(train.mass_factor - mass) > _STALE_MASS
            or abs(train.resistance_factor - resistance) > _STALE_RESISTANCE
        )

    def _go_on_replanning(self, replanning: Replanning, at: Moment) -> None:
        replanning.work()
        if not replanning.is_over:
            return
        to_halt_s = 0.0
        if replanning.run:
            self._plan = as_reference(replanning.run)
            to_halt_s = float(replanning.run.time_at(self._halt_m)) - at.time_s
        rest_s = _REST_PER_SEARCH * replanning.steps * self._conditions.step_s
        self._replanning = None
        self._kept_until_s = at.time_s + max(_KEPT_S, _KEPT_SHARE * to_halt_s, rest_s)

    def _rest(self, seen: Observation, at: Moment) -> Problem:
        """The rest of the run, for the train as it is now thought to be."""
        problem, conditions, train = self._problem, self._conditions, self._train
        (whole,), tolerance_s = problem.trains, problem.tolerances.time_s
        # From rest, the train needs a moment to reach the speed at which a plan starts.
        time_s = at.time_s + max(train.route.minimum_speed_mps - at.speed_mps, 0.0)
        # No plan can start from above its own braking curve, which is a little below this one.
        highest_mps = sqrt(2 * self._supervisor.highest_kinetic(seen, at.position_m))
        speed_mps = min(at.speed_mps, 0.99 * highest_mps)
        rest = rest_of_the_run(whole, time_s, at.position_m, speed_mps)
        earliest_s = max(rest.shortest_running_time_s - self._stop_s - self._allowed_s, 0.0)
        latest_s = max(rest.running_time_s - self._stop_s, 1.0)
        window = {"earliest_arrival_s": earliest_s, "running_time_s": latest_s}
        rest = rest.model_copy(update=window)
        stock = scaled_stock(train.route.stock, train.mass_factor, train.resistance_factor)
        reserves = Reserves(
            traction=0.0,
            braking=1 - _PLANNED_BRAKING_SHARE * train.mass_factor / train.heaviest,
            speed_mps=self._margins.speed_mps,
            departure_s=0.0,
            dwell_s=Reserves.under(conditions, tolerance_s).dwell_s,
            headway_s=0.0,
        )
        changes = {"trains": (rest,), "stock": {rest.stock: with_constant_efficiency(stock)}}
        model = reserved(problem.model_copy(update=changes), reserves)
        (slower,) = model.trains
        return model.model_copy(
            update={"trains": (slower.model_copy(update={"initial_speed_mps": speed_mps}),)}
        )
