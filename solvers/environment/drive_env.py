"""The environment, and the way from a policy to a plan."""

from collections.abc import Callable, Mapping
from math import inf, isnan, nan
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike, NDArray

from ...problems import InputError, Plan, Problem, Trajectory
from ..toolkit import Profile, Simulator
from .observation import LARGEST, OBSERVATIONS, Sensors
from .reward import Reward

Observation = NDArray[np.float32]

_ID = "railbench/Drive-v0"
_ENTRY_POINT = "railbench.solvers.environment:DriveEnv"
# An episode ends once the train is late by this share of its running time, or by a minute if more.
_OVERTIME_SHARE, _LEAST_OVERTIME_S = 0.5, 60.0


class DriveEnv(gymnasium.Env[Observation, ArrayLike]):
    """Drive one train from its origin to its destination, with an action each `step_s`.

    The action is the share of full effort, from −1 for braking to 1 for traction. `problem`,
    `train` and `ahead` are those of the Simulator. If `protected`, the train keeps its speed
    limits, stops at its halts and obeys the signalling whatever the policy does.
    """

    def __init__(
        self,
        problem: Problem | str | Path,
        train: str | None = None,
        ahead: Mapping[str, Profile | Trajectory] | None = None,
        *,
        step_s: float = 1.0,
        protected: bool = True,
        render_mode: None = None,
    ) -> None:
        if not 0 < step_s < inf:
            raise InputError(f"step_s must be above 0 and finite, not {step_s}")
        if render_mode is not None:
            raise InputError(f"DriveEnv draws nothing, so render_mode cannot be {render_mode!r}")
        self.simulator = Simulator(problem, train, ahead)
        self.state = self.simulator.start()
        self._step_s, self._protected, self._over = step_s, protected, False
        route = self.simulator.route
        overtime_s = max(_OVERTIME_SHARE * route.train.running_time_s, _LEAST_OVERTIME_S)
        self._last_s = route.arrival_s + overtime_s
        self._observe = Sensors(self.simulator)
        self._reward = Reward(route, self._last_s + step_s - route.train.departure_s)
        self.action_space = gymnasium.spaces.Box(-1, 1, (1,), np.float32)
        self.observation_space = gymnasium.spaces.Box(-LARGEST, LARGEST, (len(OBSERVATIONS),))
        made_with: dict[str, Any] = {
            "problem": self.simulator.problem,
            "train": train,
            "ahead": ahead,
        }
        made_with |= {"step_s": step_s, "protected": protected}
        self.spec = EnvSpec(_ID, _ENTRY_POINT, kwargs=made_with)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self.state, self._over = self.simulator.start(), False
        return self._observe(self.state), {}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """The last step's info has `valid`, `energy_mj` and the size of each kind of miss."""
        if self._over:
            raise gymnasium.error.ResetNeeded("the episode is over: call reset()")
        simulator, before = self.simulator, self.state
        force_n = simulator.effort_n(before, _share(action))
        state = simulator.step(before, force_n, self._step_s, protected=self._protected)
        reward, info = self._reward.of_step(before, state), {}
        # Running out of time is a failure of the policy, and so no truncation.
        self.state, self._over = state, state.arrived or state.time_s >= self._last_s
        if self._over:
            outcome = simulator.outcome(state)
            rest_m = simulator.route.destination_m - state.position_m
            reward += self._reward.at_the_end(state, outcome, rest_m)
            valid = state.arrived and outcome.valid
            info = outcome.misses | {"valid": valid, "energy_mj": outcome.energy_mj}
        return self._observe(state), reward, self._over, False, info


def _share(action: ArrayLike) -> float:
    try:
        share = float(np.asarray(action).item())
    except (TypeError, ValueError):
        share = nan
    if isnan(share):
        raise InputError(f"an action must be one number from -1 to 1, not {action!r}")
    return share


def plan_from_policy(
    problem: Problem,
    policy: Callable[[Observation], ArrayLike],
    *,
    step_s: float = 1.0,
    protected: bool = True,
) -> Plan:
    """Let a policy drive each train in turn, behind the runs that it gave the earlier ones."""
    controls, ahead = {}, dict[str, Profile]()
    for train in problem.in_running_order().trains:
        env = DriveEnv(problem, train.name, ahead, step_s=step_s, protected=protected)
        (observation, _), over = env.reset(), False
        while not over:
            observation, _, over, _, _ = env.step(policy(observation))
        controls[train.name] = env.simulator.control(env.state)
        if env.state.arrived:
            ahead[train.name] = env.simulator.profile(env.state)
    return Plan(controls)


gymnasium.envs.registration.registry.setdefault(_ID, EnvSpec(_ID, _ENTRY_POINT))
