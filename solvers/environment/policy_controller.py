"""The way from a policy that was trained in `railbench/Drive-v1` to a controller."""

from abc import abstractmethod

from numpy.typing import ArrayLike
from pydantic import Field

from ...problems import Conditions, Observation, Problem, Route
from ..controller import Controller
from .actions import share_of
from .loop_observation import LoopSensors
from .route_view import Seen


class PolicyController(Controller):
    """A controller that asks a policy, with the observations of `railbench/Drive-v1`.

    Subclass it, set `name`, write `act`, and decorate the class with `register`. The environment
    makes its observations with the same code, so the policy drives exactly as it did in training.

    Attributes:
        name: What users type to choose the controller.
        supports: The features of a problem that the controller handles.

    Example:
        This policy pulls while coasting would make it late, and brakes when it must.

        >>> from railbench.problems import Conditions, Observation, load_problem
        >>> class Coaster(PolicyController):
        ...     name = "coaster"
        ...
        ...     def act(self, observation):
        ...         seen = dict(zip(LOOP_OBSERVATIONS, observation, strict=True))
        ...         if seen["halt_braking"] > 0.8:
        ...             return -seen["halt_braking"]
        ...         return 1.0 if seen["coasting_slack"] < 0 else 0.0
        >>> problem, controller = load_problem("tram-01-hop"), Coaster()
        >>> controller.start(problem, problem.routes()[0], Conditions())
        >>> controller.step(Observation(0.0, 0.0, 0.0, True, 520.0))
        1.0
    """

    hold_steps: int = Field(
        default=1,
        ge=1,
        description="For how many steps of the conditions each action holds, as in training",
    )

    def start(self, problem: Problem, route: Route, conditions: Conditions) -> None:
        """Get ready to drive one train. A subclass that writes its own must call this one too.

        Args:
            problem: The line, all trains and the signalling.
            route: The train to drive.
            conditions: The length of a step, and the ranges in which the true values lie.
        """
        self._sensors, self._steps, self._share = LoopSensors(route, conditions), 0, 0.0

    def step(self, observation: Observation) -> float:
        """Take in a measurement, and ask `act` if its last action has been held for long enough.

        Args:
            observation: What the controller is told at this step.

        Returns:
            The last action, as a share of full effort.
        """
        self._sensors.measure(observation)
        if self._steps % self.hold_steps == 0:
            self._share = share_of(self.act(self._sensors()))
        self._steps += 1
        self._sensors.command(self._share)
        return self._share

    @abstractmethod
    def act(self, observation: Seen) -> ArrayLike:
        """The policy. Each subclass writes this method.

        Args:
            observation: The numbers that `LOOP_OBSERVATIONS` names.

        Returns:
            The share of full effort from −1 to 1, as a number or an array of one.
        """
