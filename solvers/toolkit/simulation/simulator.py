"""The Simulator: one train of a problem, behind trains whose runs are given."""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ....problems import Control, InputError, Plan, Problem, Trajectory, load_problem, trains_ahead
from ....problems.driving import (
    Demand,
    DrivenTrain,
    Profile,
    Protection,
    StepTable,
    TrainState,
    leaders_of,
    profile_of,
    track,
    track_profile,
)
from ....problems.driving.leaders import for_looking_ahead
from ....problems.errors import require_known_trains
from ....problems.physics.formulary import smaller
from ..driver import drive
from .candidates import checked_candidates
from .march import March
from .misses import Outcome, audit
from .population import Population

# The protection looks at most this far ahead, so longer steps are cut up.
_LONGEST_STEP_S = 1.0
# A train must rest this far within the stop tolerance, lest the referee find it just outside.
_WELL_WITHIN = 0.98


class Simulator:
    """The referee's physics and the problem's rules for one train, which is the last by default.

    `ahead` gives earlier trains their runs, by name: a Profile, or a Trajectory of the referee.
    An ordinary driver takes each that it leaves out. `resolution_s` is the step of `run`, as a
    time of the flat-out run: a shorter one is more exact and slower.
    """

    def __init__(
        self,
        problem: Problem | str | Path,
        train: str | None = None,
        ahead: Mapping[str, Profile | Trajectory] | None = None,
        *,
        resolution_s: float = 2.0,
    ) -> None:
        self.problem = problem if isinstance(problem, Problem) else load_problem(problem)
        self._given = dict(ahead or {})
        in_order = self.problem.in_running_order()
        names = [train.name for train in in_order.trains]
        require_known_trains([*self._given, *([] if train is None else [train])], names)
        if not 0.01 <= resolution_s <= 60:
            raise InputError(f"resolution_s must be from 0.01 to 60, not {resolution_s}")
        self._routes = in_order.routes()[: None if train is None else names.index(train) + 1]
        self.route, self._resolution_s = self._routes[-1], resolution_s
        self._profiles: dict[int, Profile] = {}
        self._controls: dict[int, Control] = {}
        self._marches: dict[tuple[float, ...], March] = {}
        runs_ahead = self._ahead_of(len(self._routes) - 1)
        self.leaders = leaders_of(self.problem.signalling, runs_ahead, self.route)
        self._train = DrivenTrain(self.route, _WELL_WITHIN * self.problem.tolerances.stop_short_m)
        self._powered: list[float] = self.route.powered.tolist()

    def run(
        self,
        edges_m: ArrayLike,
        force_n: ArrayLike,
        speed_mps: ArrayLike | None = None,
        wait_s: Mapping[float, ArrayLike] | None = None,
        *,
        within_limits: bool = False,
        friction: bool = True,
        start: TrainState | None = None,
    ) -> Population:
        """Simulate a population. Each array has a row for each candidate, or one for all.

        Between two `edges_m` the train demands `force_n`, where ±inf is its full effort. With
        `speed_mps` it does so only until it has that speed, and then as far as that holds it.
        `wait_s` has the waits by position. With `within_limits` the train keeps its speed limits,
        brakes for its halts and does not stall, whatever is demanded. Without `friction` the
        demands use only the regenerative brake. The runs begin at `start`, or else at the origin,
        and end at the last edge.
        """
        start = start or self.start()
        arguments = edges_m, force_n, speed_mps, wait_s or {}, within_limits, friction
        candidates = checked_candidates(self.route, start, *arguments)
        places = tuple(np.setdiff1d(list(candidates.wait_s), self.route.halts_m))
        if places not in self._marches:
            march = March(self.route.with_waiting_places(places), self._resolution_s)
            self._marches = {places: march}
        march = self._marches[places]
        steps, energy_j, short_m = march.run(candidates, start)
        end_s = steps.end_s[:, -1]
        energy_j += start.energy_j + self.route.stock.auxiliary_power_w * (end_s - start.time_s)
        return Population(
            self.problem.tolerances,
            energy_mj=energy_j / 1e6,
            stop_short_m=short_m,
            **audit(march.route, self.leaders, steps, end_s),
            _route=march.route,
            _candidates=candidates,
            _steps=steps,
        )

    def start(self) -> TrainState:
        """The train at its origin, at the time of its departure."""
        return self._train.start()

    def step(
        self, state: TrainState, force_n: float, duration_s: float = 1.0, *, protected: bool = False
    ) -> TrainState:
        """The state after a demand has held for a time, or at the arrival if that comes first.

        The train stops at its halts, stays for their dwells, and stands wherever it has slowed to
        the minimum speed, until a demand moves it on. If it is `protected`, the demand is cut so
        that it keeps its speed limits, brakes for its halts and obeys the signalling.
        """
        if not -inf <= force_n <= inf:
            raise InputError(f"force_n must be a number, not {force_n}")
        if not 0 < duration_s < inf:
            raise InputError(f"duration_s must be above 0 and finite, not {duration_s}")
        force, until_s = float(force_n), state.time_s + float(duration_s)

        def controller(now: TrainState) -> Demand:
            if now.time_s < now.ready_s:
                return Demand(0.0, until_s)
            next_s = smaller(until_s, now.time_s + _LONGEST_STEP_S)
            return self._protection.cut(now, force, next_s) if protected else Demand(force, next_s)

        return self._train.drive(controller, state, until_s)

    def effort_n(self, state: TrainState, share: float) -> float:
        """The demand for a share of the full traction, or if negative of the full braking."""
        return self.route.envelope.demand_n(share, state.speed_mps, self._powered[state.section])

    def permitted_speed_mps(self, position_m: float) -> float:
        """The highest speed there from which the train can keep its limits and make its halts."""
        return (2 * self._protection.permitted.at(position_m)) ** 0.5

    def room_m(self, state: TrainState) -> float:
        """About how much further the train may run before the signalling makes it brake."""
        return self._protection.room_m(state)

    def outcome(self, state: TrainState) -> Outcome:
        """What the run up to a state has cost and missed. Until it arrives, it is stopped short."""
        run, _, short_m = self._train.recorded(state)
        misses = audit(self.route, self.leaders, run, np.array([state.time_s]))
        own = {"energy_mj": [state.energy_mj], "stop_short_m": [short_m]}
        return Outcome(self.problem.tolerances, **own, **misses).of(0)

    def control(self, state: TrainState) -> Control:
        """The run up to a state, as a plan for the referee."""
        run, demand_n, _ = self._train.recorded(state)
        return run.control(self.route, demand_n)

    def profile(self, state: TrainState) -> Profile:
        """A whole run, as traffic for the trains behind it."""
        if not state.arrived:
            raise InputError(
                f"train {self.route.train.name!r} has got only to {state.position_m:.0f} m, "
                "but a profile needs its whole run"
            )
        return profile_of(self.route, self._train.recorded(state)[0])

    def plan(self, control: Control) -> Plan:
        """This train's control, and for each earlier train one that follows its run."""
        controls = {}
        for index, route in enumerate(self._routes[:-1]):
            profile = self._profile_of(index)
            controls[route.train.name] = self._controls.get(index) or track_profile(profile)
        return Plan(controls | {self.route.train.name: control})

    @cached_property
    def _protection(self) -> Protection:
        ahead = for_looking_ahead(self.problem.signalling, self.leaders, self.route)
        return Protection(self._train, ahead)

    def _ahead_of(self, index: int) -> list[Profile]:
        earlier = trains_ahead(self._routes, index) if self.problem.signalling else []
        return [self._profile_of(other) for other in earlier]

    def _profile_of(self, index: int) -> Profile:
        if index not in self._profiles:
            route = self._routes[index]
            run = self._given.get(route.train.name)
            if run is None:
                # In running order, so that a long convoy needs no deep recursion.
                for earlier in range(index):
                    self._profile_of(earlier)
                tracked = track(drive(route, self.problem.signalling, self._ahead_of(index)))
                run, self._controls[index] = tracked.profile, tracked.control
            elif isinstance(run, Trajectory):
                steps = StepTable.through(run.position_m, run.time_s, run.speed_mps)
                run = profile_of(route, steps)
            elif not isinstance(run, Profile):
                raise InputError(
                    f"ahead: train {route.train.name!r} needs a Profile or a Trajectory, "
                    f"not {type(run).__name__}"
                )
            self._profiles[index] = run
        return self._profiles[index]
