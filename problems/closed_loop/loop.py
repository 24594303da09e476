"""The loop itself: observe, command, move. Trains are driven in turn, in their running order.

A train does not depend on those behind it, and sees only the present of those ahead. So driving
them in turn gives the same runs as driving them all at once.
"""

from collections.abc import Callable, Mapping, Sequence
from math import inf, isnan, sqrt

from ..physics.formulary import larger, smaller
from ..problem import Problem
from ..route import Route
from ..signalling.following import trains_ahead
from .conditions import Conditions, with_time_tolerance
from .observation import Observation, SignalCurve, signalled_kinetic
from .odometer import Odometer
from .scenarios import draw_for, random_stream, scaled_route
from .signals import CabSignal
from .true_run import Step, TrueRun
from .true_train import TrueTrain

# A run is ended once the train is late by this share of its running time, or by a minute if more.
_OVERTIME_SHARE, _LEAST_OVERTIME_S = 0.5, 60.0
# Commands are rounded to this many decimals, so that a stored run can be driven again exactly.
_COMMAND_DECIMALS = 6

# It gives the command for each observation of one train.
Policy = Callable[[Observation], float]


def last_moment_s(route: Route) -> float:
    """When the run of a train that has not arrived is ended, on the problem's clock."""
    return route.arrival_s + max(_OVERTIME_SHARE * route.train.running_time_s, _LEAST_OVERTIME_S)


class ClosedLoop:
    """One true train in one scenario. `route` is the problem's own, and not the true one.

    `earlier` has the runs of all trains before it in the running order.
    """

    def __init__(
        self,
        problem: Problem,
        route: Route,
        conditions: Conditions,
        scenario: int,
        earlier: Sequence[TrueRun] = (),
    ) -> None:
        self.drawn = draw_for(problem, route.train, conditions, scenario)
        self.true_route = scaled_route(route, self.drawn.mass_factor, self.drawn.resistance_factor)
        self.train = TrueTrain(self.true_route, self.drawn)
        noise = random_stream(problem, route.train, scenario, "noise")
        self._odometer, self._legs = Odometer(route, self.drawn, noise), route.legs
        on_time_s = route.arrival_s + with_time_tolerance(problem, conditions).tolerances.time_s
        self._last_s = max(last_moment_s(route), on_time_s)
        self._signals = None
        routes = [*(run.route for run in earlier), route]
        if problem.signalling and (ahead := trains_ahead(routes, len(earlier))):
            self._signals = CabSignal(problem, route, conditions, [earlier[k] for k in ahead])
        self._steps: list[Step] = []
        self.observation = self._observe()

    @property
    def over(self) -> bool:
        """Whether the train has arrived, has run past a halt, or is out of time."""
        return self.train.over or self.train.time_s >= self._last_s

    def step(self, command: float) -> None:
        """Hold a share of full effort for one step. Beyond −1 or 1, it is the full effort."""
        if isnan(command := float(command)):
            raise ValueError("a command must be a number from -1 to 1, and not NaN")
        command = round(smaller(larger(command, -1.0), 1.0), _COMMAND_DECIMALS)
        state = self.train.state
        self._steps.append(self._as_step(command, state[1], state[2], self.train.step(command)))
        self.observation = self._observe()

    def run(self) -> TrueRun:
        """The run so far."""
        train = self.train
        last = self._as_step(0.0, train.state.position_m, train.state.speed_mps, train.force_n)
        record = train.motion(), [*train.arrivals_m], train.time_s, [*self._steps, last]
        return TrueRun(self.true_route, self.drawn, *record)

    def _as_step(self, command: float, position_m: float, speed_mps: float, force_n: float) -> Step:
        time_s, at_m, at_mps, may_leave, _, authority_m = self.observation[:6]
        true = position_m, speed_mps, force_n
        return Step(time_s, command, *true, at_m, at_mps, may_leave, authority_m)

    def _observe(self) -> Observation:
        train = self.train
        position, speed = self._odometer.read(train.state.position_m, train.state.speed_mps)
        seen = train.time_s, position, speed, train.may_leave, train.next_halt_m
        curve: SignalCurve = ()
        if self._signals and not train.over:
            leg = self._legs[len(train.arrivals_m)]
            curve = self._signals.curve(leg, train.time_s, position, speed)
        if not curve:
            return Observation(*seen)
        authority_m = curve[-1][0] if curve[-1][0] < train.next_halt_m else inf
        return Observation(*seen, authority_m, sqrt(2 * signalled_kinetic(curve, position)), curve)


def drive_in_turn(
    problem: Problem, conditions: Conditions, scenario: int, start: Callable[[Route], Policy]
) -> list[TrueRun]:
    """Drive every train of a scenario, and return the runs in the running order.

    Args:
        problem: The line, the trains and the signalling.
        conditions: The ranges from which each train's true values are drawn.
        scenario: The number from which they are drawn.
        start: It is given the problem's own route of each train, and returns that train's policy.
    """
    runs: list[TrueRun] = []
    for route in problem.in_running_order().routes():
        loop, policy = ClosedLoop(problem, route, conditions, scenario, runs), start(route)
        while not loop.over:
            loop.step(policy(loop.observation))
        runs.append(loop.run())
    return runs


def replay(
    problem: Problem, conditions: Conditions, scenario: int, commands: Mapping[str, Sequence[float]]
) -> list[TrueRun]:
    """Drive a scenario again with each train's stored commands. After its last, a train brakes."""

    def start(route: Route) -> Policy:
        stored = iter(commands[route.train.name])
        return lambda _: next(stored, -1.0)

    return drive_in_turn(problem, conditions, scenario, start)
