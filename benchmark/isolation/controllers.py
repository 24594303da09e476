"""The controller's side of the closed loop. Nothing here is told the scenario.

Its `descriptors` are the reading end of the pipe for observations, the writing end of that for
commands, and the lifeline, which the plant closes when the run is over.
"""

import json
import os
import reprlib
from collections.abc import Sequence
from functools import partial
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from ...problems import Conditions, InputError, Observation, Problem, problem_json
from ...solvers import Controller
from .channel import Channel, Message
from .programs import become, failure_text, measured, prepared_words
from .supervision import Send, supervise
from .tasks import timed_task


def control_task(
    controller: type[Controller],
    problem: Problem,
    request: Message,
    descriptors: Sequence[int],
    send: Send,
) -> None:
    """Answer the plant until it closes the pipe. A train's name starts that train."""
    observations, commands, _ = descriptors
    conditions = Conditions(**request["conditions"])
    routes = {route.train.name: route for route in problem.routes()}

    def answer_steps() -> None:
        for line in os.fdopen(observations, "rb", closefd=False):
            given, command = json.loads(line), 0.0
            if isinstance(given, str):
                instance = controller(**request["options"])
                instance.start(problem, routes[given], conditions)
            else:
                given[-1] = tuple(map(tuple, given[-1]))
                command = as_command(instance.step(Observation(*given)))
            os.write(commands, b"%r\n" % command)

    send({"answer": timed_task(answer_steps, lambda _: {}, request)})


def as_command(value: Any) -> float:
    """The number that a controller's `step` returned, which may lie in an array of one."""
    number = value
    if type(number) is not float:
        is_array = hasattr(number, "shape") and np.prod(number.shape) == 1
        number = number.item() if is_array else number
    if isinstance(number, bool) or not isinstance(number, float | Real) or not isfinite(number):
        raise InputError(f"step returned {reprlib.repr(value)}, which is not a finite number")
    return float(number)


def run_controller_program(
    command: Channel, descriptors: Sequence[int], problem: Problem, request: Message
) -> Message:
    """A `solved` status here only says that the program kept its limits.

    Whether it ended too soon is for the plant to tell, and the `message` is the cause if so.
    """
    given = json.dumps(json.loads(problem_json(problem)) | {"conditions": request["conditions"]})
    with prepared_words(given, request) as (words, _):
        task = partial(_become_controller, words, request, descriptors)
        child = supervise(command, task, request, lifeline=descriptors[-1])
        usage = child.end(ran_a_program=True)
    if refusal := child.received.get("answer"):
        return {"status": "error", "log": "", **refusal}
    is_late = usage.stop == "time" or usage.wall_s > request["limits"]["time_limit_s"]
    status = "error" if usage.stop == "memory" else "timeout" if is_late else "solved"
    log = str(child.log)
    return {"status": status, "message": failure_text(usage, log), "log": log} | measured(usage)


def _become_controller(
    words: list[str], request: Message, descriptors: Sequence[int], send: Send
) -> None:
    os.dup2(descriptors[0], 0)
    os.dup2(descriptors[1], 1)
    for descriptor in descriptors[:2]:
        os.close(descriptor)
    become(words, request, send)
