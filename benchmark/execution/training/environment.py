"""`railbench/Drive-v1`: a policy drives a true train, and the referee scores the run."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from ....problems import Conditions, InputError, Problem, Route, Trajectory
from ....problems.closed_loop.conditions import with_time_tolerance
from ....problems.closed_loop.loop import ClosedLoop, Policy, drive_in_turn
from ....problems.closed_loop.scenarios import FIRST_TRAINING_SCENARIO, LAST_SCENARIO
from ....problems.closed_loop.true_run import TrueRun
from ....problems.driving import TrainState
from ....problems.errors import require_known_trains
from ....solvers.cruise import Cruise
from ....solvers.environment.actions import share_of
from ....solvers.environment.loop_observation import LOOP_OBSERVATIONS, LoopSensors
from ....solvers.environment.route_view import RouteView, Seen
from ....solvers.environment.specs import CLOSED_LOOP, conditions_from, problem_from
from ....solvers.environment.train_env import TrainEnv
from ....solvers.feedback.reserves import with_reserves
from ....solvers.feedback.tracker import Tracker
from ...refereeing import referee
from ...refereeing.true_motion import referee_true_runs
from .excess import excess_of
from .reward import Scoring, Shaping


class ClosedLoopEnv(TrainEnv):
    """One train in the closed loop. docs/simulation.md describes it for users.

    Args:
        problem: A problem, the path of its file, or the name of a bundled one.
        conditions: `Conditions`, the path of their file, `"typical"` or `"ideal"`.
        train: The name of the train to drive. By default it is the last in running order.
        hold_steps: For how many steps of the conditions each action holds.
        render_mode: With `"rgb_array"`, `render` draws the true speed along the line.
    """

    def __init__(
        self,
        problem: Problem | str | Path,
        conditions: Conditions | str | Path = "typical",
        train: str | None = None,
        *,
        hold_steps: int = 1,
        render_mode: str | None = None,
    ) -> None:
        if not isinstance(hold_steps, int | np.integer) or hold_steps < 1:
            raise InputError(f"hold_steps must be a whole number from 1 up, not {hold_steps!r}")
        problem, self._conditions = problem_from(problem), conditions_from(conditions)
        whole = with_time_tolerance(problem, self._conditions).in_running_order()
        names = [each.name for each in whole.trains]
        require_known_trains([] if train is None else [train], names)
        own = len(names) - 1 if train is None else names.index(train)
        first = 0 if whole.signalling else own
        self._problem, self._ahead = _part(whole, first, own + 1), _part(whole, first, own)
        self._alone = _part(whole, own, own + 1)
        super().__init__(self._alone.routes()[0], len(LOOP_OBSERVATIONS), render_mode)
        self._view, self._hold_steps = RouteView(self._route), int(hold_steps)
        self._planned = _cruising(whole, self._conditions) if first < own else {}
        self._scoring = Scoring(self._route, whole.tolerances)
        self._loop: ClosedLoop | None = None
        made_with = {"problem": problem, "conditions": self._conditions, "train": train}
        self._describe(CLOSED_LOOP, **made_with, hold_steps=hold_steps)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Seen, dict[str, Any]]:
        """Draw a scenario that no suite has, and put the train at its origin."""
        super().reset(seed=seed)
        self._scenario = int(self.np_random.integers(FIRST_TRAINING_SCENARIO, LAST_SCENARIO))
        setting = self._conditions, self._scenario
        self._earlier: list[TrueRun] = []
        if self._planned:
            self._earlier = drive_in_turn(self._ahead, *setting, self._tracking)
        self._loop = ClosedLoop(self._problem, self._route, *setting, self._earlier)
        self._sensors = LoopSensors(self._route, self._conditions, self._view)
        self._sensors.measure(self._loop.observation)
        seen = self._sensors()
        self._shaping = Shaping(seen)
        return seen, {"scenario": self._scenario}

    def step(self, action: ArrayLike) -> tuple[Seen, float, bool, bool, dict[str, Any]]:
        """Hold a share of full effort. The last step's `info` has the referee's figures."""
        if (loop := self._loop) is None or loop.over:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset()")
        share, sensors = share_of(action), self._sensors
        for _ in range(self._hold_steps):
            sensors.command(share)
            loop.step(share)
            sensors.measure(loop.observation)
            if loop.over:
                break
        seen = sensors()
        if not loop.over:
            return seen, self._shaping.of_step(seen), False, False, {}
        # Running out of time is a failure of the policy, and so no truncation.
        score, info = self._judge(loop.run())
        return seen, self._shaping.of_last_step(score), True, False, info

    def _tracking(self, route: Route) -> Policy:
        return Tracker(route, self._conditions, self._planned[route.train.name]).step

    def _judge(self, run: TrueRun) -> tuple[float, dict[str, Any]]:
        runs = [*self._earlier, run]
        verdict = referee_true_runs(self._problem, runs)
        own = verdict.trains[-1]
        valid = not own.violations
        info = asdict(own) | {"valid": valid, "is_success": valid, "scenario": self._scenario}
        excess = excess_of(self._problem, runs, verdict) if verdict.valid else {}
        if valid and not verdict.valid:
            # A train ahead has failed, which the policy cannot help. Its own train counts alone.
            excess = excess_of(self._alone, [run], referee_true_runs(self._alone, [run]))
        excess_mj, excess_pct = (excess.get(f"excess_energy_{unit}") for unit in ("mj", "pct"))
        info |= {"excess_energy_mj": excess_mj, "excess_energy_pct": excess_pct}
        if valid:
            return self._scoring.of_valid(excess_mj, excess_pct), info
        return self._scoring.of_invalid(run, own), info

    def _shown_state(self) -> TrainState:
        if self._loop is None:
            raise gymnasium.error.ResetNeeded("there is no train to draw yet: call reset()")
        return self._loop.train.state


def _part(problem: Problem, first: int, end: int) -> Problem:
    """Some of the trains. A scenario draws the same values for each as in the whole problem."""
    return problem.model_copy(update={"trains": problem.trains[first:end]})


def _cruising(problem: Problem, conditions: Conditions) -> dict[str, Trajectory]:
    """The runs that the tracked `cruise` follows. They are the same in every scenario."""
    model = with_reserves(problem, conditions)
    return dict(referee(model, Cruise().solve(model)).trajectories)
