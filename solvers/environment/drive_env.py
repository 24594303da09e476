"""The environment, and the way from a policy to a plan."""

from collections.abc import Callable, Mapping
from math import inf
from pathlib import Path
from typing import Any

import gymnasium
from numpy.typing import ArrayLike

from ...problems import InputError, Plan, Problem, Trajectory
from ...problems.closed_loop.loop import last_moment_s
from ..toolkit import Profile, Simulator, TrainState
from .actions import share_of
from .observation import OBSERVATIONS, Sensors
from .reward import Reward
from .route_view import Seen
from .specs import OPEN_LOOP, ahead_from, problem_from
from .train_env import TrainEnv


class DriveEnv(TrainEnv):
    """A Gymnasium environment in which a policy drives one train from origin to destination.

    An action is the share of full effort, from −1 for braking to 1 for traction. An observation
    holds the numbers that `OBSERVATIONS` names. The sum of the rewards ranks episodes first by
    whether they are valid, and then by their energy.

    Args:
        problem: A problem, the path of its file, or the name of a bundled one.
        train: The name of the train to drive. By default it is the last in running order.
        ahead: The runs of the trains ahead, by name, as for `Simulator`.
        step_s: For how long each action holds.
        protected: Make the train keep its speed limits, stop at its halts and obey the signalling,
            whatever the policy does.
        render_mode: With `"rgb_array"`, `render` draws the speed along the line.

    Attributes:
        simulator: The `Simulator` of the train.
        state: The train's present `TrainState`. `simulator.control(state)` turns the episode so
            far into a control for the referee.
        action_space: A box of one number from −1 to 1.
        observation_space: A box with a number from −2 to 2 for each of `OBSERVATIONS`.
        spec: What Gymnasium needs to make the same environment again. Its `to_json` includes a
            `Problem` and the runs in `ahead` in full.

    Raises:
        InputError: If `step_s` is not above 0 and finite, if `render_mode` is unknown, or if
            `Simulator` refuses the other arguments.
        InfeasibleError: If the train cannot run the route at all, as on too steep a slope.

    Example:
        At full traction the protection keeps the train safe, but it arrives too early.

        >>> env = DriveEnv("yizhuang-mbs", "leader")
        >>> (observation, info), over = env.reset(), False
        >>> while not over:
        ...     observation, reward, over, _, info = env.step([1.0])
        >>> env.state.arrived, info["valid"], round(info["overspeed_mps"], 2)
        (True, False, 0.0)
    """

    def __init__(
        self,
        problem: Problem | str | Path,
        train: str | None = None,
        ahead: Mapping[str, Profile | Trajectory] | None = None,
        *,
        step_s: float = 1.0,
        protected: bool = True,
        render_mode: str | None = None,
    ) -> None:
        if not 0 < step_s < inf:
            raise InputError(f"step_s must be above 0 and finite, not {step_s}")
        problem = problem_from(problem)
        self.simulator = Simulator(problem, train, ahead_from(ahead, problem))
        self.state = self.simulator.start()
        self._step_s, self._protected, self._over = step_s, protected, False
        route = self.simulator.route
        super().__init__(route, len(OBSERVATIONS), render_mode)
        self._last_s = last_moment_s(route)
        self._observe = Sensors(self.simulator)
        self._reward = Reward(route, self._last_s + step_s - route.train.departure_s)
        made_with = {"problem": problem, "train": train, "ahead": ahead, "step_s": step_s}
        self._describe(OPEN_LOOP, **made_with, protected=protected)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Seen, dict[str, Any]]:
        """Begin an episode, with the train at its origin at the time of its departure.

        Args:
            seed: Seeds Gymnasium's `np_random`. The environment itself draws no random numbers.
            options: Not used.

        Returns:
            The first observation, and an empty dict of further information.
        """
        super().reset(seed=seed)
        self.state, self._over = self.simulator.start(), False
        return self._observe(self.state), {}

    def step(self, action: ArrayLike) -> tuple[Seen, float, bool, bool, dict[str, Any]]:
        """Drive the train with one action for `step_s`.

        Args:
            action: The share of full effort, as a number or an array of one. A share beyond −1 or
                1 is the full effort.

        Returns:
            Gymnasium's five values: the observation, the reward, `terminated`, `truncated` and
            `info`. An episode terminates when the train arrives, or is late by half its running
            time or by a minute, whichever is more. It is never truncated. The last step's `info`
            has `valid`, `energy_mj` and the size of each of `Outcome.misses`, except that
            `lateness_s` is negative for an early train.

        Raises:
            InputError: If the action is not one number.
            gymnasium.error.ResetNeeded: If the episode is over.
        """
        if self._over:
            raise gymnasium.error.ResetNeeded("the episode is over: call reset()")
        simulator, before = self.simulator, self.state
        force_n = simulator.effort_n(before, share_of(action))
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
            info["lateness_s"] = outcome.lateness_s
        return self._observe(state), reward, self._over, False, info

    def _shown_state(self) -> TrainState:
        return self.state


def plan_from_policy(
    problem: Problem,
    policy: Callable[[Seen], ArrayLike],
    *,
    step_s: float = 1.0,
    protected: bool = True,
) -> Plan:
    """Make a plan by letting a policy drive each train in turn, in a `DriveEnv`.

    Each train runs behind the runs that the policy gave the trains ahead. If one of those never
    arrived, an ordinary driver's run takes its place.

    Args:
        problem: The problem to plan.
        policy: A function from an observation to an action.
        step_s: For how long each action holds.
        protected: Make the trains keep their speed limits, stop at their halts and obey the
            signalling, whatever the policy does.

    Returns:
        A plan with a control for every train, whether or not it is valid.

    Raises:
        InputError: If `step_s` is not above 0 and finite, or an action is not one number.
        InfeasibleError: If a train cannot run its route at all.
    """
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
