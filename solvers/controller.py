"""The plugin interface of the closed loop: a controller is a small class, as a solver is."""

from abc import abstractmethod
from typing import Any

from ..problems import Conditions, Observation, Problem, Route
from .interface import Plugin


class Controller(Plugin):
    """The base class of every controller: a method that drives a true train step by step.

    Subclass it, set `name`, write `start` and `step`, and decorate the class with `register`. The
    first paragraph of the subclass's docstring is the summary that `railbench list` shows.

    A controller and railbench each keep their side of this contract:

    - Each train gets a new instance, on which `start` is called once and `step` at every step.
      The trains are driven in turn, in their running order.
    - The true train differs from the problem's by values that are drawn from the ranges of the
      `Conditions`. Those values and the scenario's number never reach the controller's process.
    - Nothing protects the train. The referee audits its true motion, and takes no figure on trust.
    - Each field with a type annotation is an option, which cannot be changed. Any other attribute
      may be set, so keep working data in `self`.
    - `name`, `supports`, data files, `run_seed()` and the limits on time and memory are as for a
      `Solver`.

    Attributes:
        name: What users type to choose the controller. Set it to a plain string, with no type
            annotation, which would make it an option.
        supports: The features of a problem that the controller handles, which by default are all
            of them. Set it to a set of `Feature`s, with no type annotation.

    Example:
        This controller holds 12 m/s, and brakes evenly for its halt.

        >>> from railbench.problems import Conditions, Observation, load_problem
        >>> from railbench.solvers import Controller
        >>> class Steady(Controller):
        ...     name = "steady"
        ...     speed_mps: float = 12.0
        ...
        ...     def start(self, problem, route, conditions):
        ...         self.braking_mps2 = route.stock.max_braking_n / route.stock.inertia_kg
        ...
        ...     def step(self, observation):
        ...         to_go_m = max(observation.next_halt_m - observation.position_m, 0.01)
        ...         share = observation.speed_mps**2 / (2 * to_go_m) / self.braking_mps2
        ...         return -share if share > 0.7 else self.speed_mps - observation.speed_mps
        >>> problem, controller = load_problem("tram-01-hop"), Steady()
        >>> controller.start(problem, problem.routes()[0], Conditions())
        >>> controller.step(Observation(20.0, 150.0, 11.5, True, 520.0))
        0.5
    """

    def start(self, problem: Problem, route: Route, conditions: Conditions) -> None:
        """Get ready to drive one train. By default it does nothing.

        Args:
            problem: The line, all trains and the signalling, as a solver would get them. Its
                tolerance on times is the one that applies under the conditions.
            route: The train to drive, with the problem's values and not the true ones.
            conditions: The length of a step, and the ranges in which the true values lie.

        Raises:
            UnsupportedError: If it does not handle this problem. The status is `unsupported`.
        """

    @abstractmethod
    def step(self, observation: Observation) -> float:
        """Decide the command for the next step. Each controller writes this method.

        An exception gives the run the status `error`, and so does a result that is no finite
        number.

        Args:
            observation: The time, the measured position and speed, and what the signalling shows.

        Returns:
            The share of the train's full effort at its present speed, from −1 for braking to 1 for
            traction. A share beyond those is the full effort.
        """

    def __setattr__(self, name: str, value: Any) -> None:
        if name in type(self).model_fields:
            super().__setattr__(name, value)
        else:
            object.__setattr__(self, name, value)
