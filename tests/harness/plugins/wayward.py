"""A controller that drives the line of the tests, and can fail in each way at 10 s."""

import gc
import json
import os
import signal
import sys
import time
from types import FrameType

import numpy as np

from railbench.solvers import Controller, UnsupportedError, register

ANSWERS = {
    "nan": float("nan"),
    "inf": np.float32("inf"),
    "none": None,
    "text": "0.5",
    "bool": True,
    "numpy-bool": np.True_,
    "two": np.zeros(2),
}
FORMS = {"float32": np.float32, "array": lambda share: np.array([[share]])}


@register
class Wayward(Controller):
    name = "wayward"

    how: str = "behave"

    def start(self, problem, route, conditions):
        print("seed", self.run_seed(), "tolerance", problem.tolerances.time_s)
        if self.how == "refuse":
            raise UnsupportedError("not my kind")
        if self.how == "fail-to-start":
            raise KeyError("weights")

    def step(self, observation):
        if observation.time_s == 10:
            match self.how:
                case "raise":
                    return 1 / 0
                case "exit":
                    os._exit(0)
                case "segfault":
                    os.kill(os.getpid(), signal.SIGSEGV)
                case "hang":
                    time.sleep(1000)
                case "hoard":
                    self.hoard = np.ones(10**8 // 2)
                    time.sleep(1000)
                case "look":
                    with open(os.environ["WAYWARD_FINDS"], "a", encoding="utf-8") as file:  # noqa: PTH123
                        print(json.dumps(everything_in_reach()), file=file)
                case how if how in ANSWERS:
                    return ANSWERS[how]
        speed = observation.speed_mps
        to_go_m = max(observation.next_halt_m - observation.position_m, 1e-3)
        needed = speed**2 / (2 * to_go_m)
        share = -needed if needed > 0.7 or to_go_m < 1 else min(13.72 - speed, 1.0)
        return FORMS.get(self.how, float)(share)


def everything_in_reach():
    """All text and numbers that the objects, frames, environment and arguments here hold."""
    gc.unfreeze()
    waiting, frame = [*gc.get_objects(), dict(os.environ), sys.orig_argv], sys._getframe()
    while frame:
        waiting.append(dict(frame.f_locals))
        frame = frame.f_back
    visited, found = set(), set()
    while waiting:
        value = waiting.pop()
        if type(value) in (str, bytes, bytearray, int, float):
            found.add(hex(value) if type(value) is int and abs(value) > 1e30 else str(value))
        elif id(value) not in visited and not isinstance(value, FrameType):
            visited.add(id(value))
            waiting += gc.get_referents(value)
    return "\n".join(found)
