"""Model predictive control: it estimates its train, and replans the rest of the run as it goes."""

from ...problems import Conditions, Observation, Problem, Route
from .. import Controller, register
from .anticipation import with_signalled_times
from .driver import PredictiveDriver

__all__ = ["Mpc"]


@register
class Mpc(Controller):
    """Model predictive control, which estimates its train and replans by cone programming."""

    name = "mpc"

    def start(self, problem: Problem, route: Route, conditions: Conditions) -> None:
        train = with_signalled_times(problem, route.train, conditions)
        alone = problem.model_copy(update={"trains": (train,), "signalling": None})
        self._driver = PredictiveDriver(alone, route, conditions)

    def step(self, observation: Observation) -> float:
        return self._driver.step(observation)
