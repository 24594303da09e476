"""Drives the true trains and referees them. Only this process knows the scenario."""

import json
from collections.abc import Callable, Sequence
from contextlib import closing
from time import perf_counter, process_time

import numpy as np

from ...problems import Observation, Problem, Route
from ...problems.closed_loop.loop import Policy, drive_in_turn
from ...problems.closed_loop.true_run import TrueRun
from ..refereeing import referee
from ..refereeing.true_motion import referee_true_runs
from ..results.rows import verdict_figures
from ..results.scenario import Scenario, with_drawn
from .channel import Message
from .exchange import ControllerEndedError, ControllerFaultError, Exchange, ProgramExchange
from .plans import plan_from_json

_STEP_TIME_PERCENTILE = 99


class _TimedLoop:
    """Drives a scenario, times each step of the policies, and knows how far it has got."""

    def __init__(self, problem: Problem, request: Message) -> None:
        self.scenario = Scenario.from_json(request["scenario"])
        self.problem = self.scenario.applied_to(problem)
        self._step_times_s: list[float] = []
        self._train = ""
        self._time_s: float | None = None

    @property
    def place(self) -> str:
        when = "at the start" if self._time_s is None else f"at {self._time_s:.10g} s"
        return f"train {self._train!r} {when}"

    def drive(self, start: Callable[[Route], Policy], times_first_step: bool) -> list[TrueRun]:
        def timed_start(route: Route) -> Policy:
            self._train, self._time_s = route.train.name, None
            policy = start(route)

            def timed(observation: Observation) -> float:
                counts = times_first_step or self._time_s is not None
                self._time_s, began_s = observation.time_s, perf_counter()
                command = policy(observation)
                if counts:
                    self._step_times_s.append(perf_counter() - began_s)
                return command

            return timed

        scenario = self.scenario
        return drive_in_turn(self.problem, scenario.conditions, scenario.number, timed_start)

    def refereed(self, runs: Sequence[TrueRun]) -> Message:
        by_name = {run.route.train.name: run for run in runs}
        drawn = {name: run.drawn._asdict() for name, run in by_name.items()}
        figures = with_drawn(verdict_figures(referee_true_runs(self.problem, runs)), drawn)
        if self._step_times_s:
            step_s = np.percentile(self._step_times_s, _STEP_TIME_PERCENTILE)
            figures["step_time_ms"] = 1e3 * float(step_s)
        json.dumps(figures, allow_nan=False)
        return {"figures": figures, "commands": {n: run.commands for n, run in by_name.items()}}


def drive_by_controller(descriptors: Sequence[int], problem: Problem, request: Message) -> Message:
    """The `figures` and `commands`, or else the `place` at which the controller failed.

    The reply then has a `fault` if it was the plant that found the controller at fault.
    """
    exchange = (ProgramExchange if request["is_program"] else Exchange)(descriptors)

    def start(route: Route) -> Policy:
        exchange.start(route.train.name)
        return exchange.step

    with closing(exchange):
        loop = _TimedLoop(problem, request)
        try:
            runs = loop.drive(start, times_first_step=not exchange.prepares_in_first_step)
            exchange.finish()
        except (ControllerEndedError, ControllerFaultError) as error:
            reply = {"place": loop.place, "advice": exchange.advice(), "log": str(exchange.log)}
            if isinstance(error, ControllerFaultError):
                return reply | {"fault": {"status": error.status, "message": str(error)}}
            return reply
    return loop.refereed(runs) | {"log": str(exchange.log)}


def drive_by_tracker(problem: Problem, request: Message) -> Message:
    """The `figures` and `commands` of the standard tracker on a plan, and its `cpu_time_s`."""
    # This would otherwise be imported by every process that runs a solver.
    from ...solvers.feedback.tracker import Tracker

    loop = _TimedLoop(problem, request)
    model = Problem.model_validate(json.loads(request["model"]))
    planned = referee(model, plan_from_json(request["plan"])).trajectories
    cpu_s = 0.0

    def start(route: Route) -> Policy:
        nonlocal cpu_s
        began_s = process_time()
        tracker = Tracker(route, loop.scenario.conditions, planned[route.train.name])
        cpu_s += process_time() - began_s

        def step(observation: Observation) -> float:
            nonlocal cpu_s
            began_s = process_time()
            command = float(tracker.step(observation))
            cpu_s += process_time() - began_s
            return command

        return step

    return loop.refereed(loop.drive(start, times_first_step=True)) | {"cpu_time_s": cpu_s}
