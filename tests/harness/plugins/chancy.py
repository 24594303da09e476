"""A random solver for the line of the harness tests, which gives its speed against time."""

import json
import random

import numpy as np

from railbench.problems import Plan, SpeedProfile
from railbench.solvers import Solver, register


@register
class Chancy(Solver):
    name = "chancy"

    def solve(self, problem):
        drawn = [self.run_seed(), random.random(), np.random.rand()]  # noqa: NPY002
        ramp_s = 18 + drawn[1] + drawn[2]
        top = 600 / (60 - ramp_s)
        profile = SpeedProfile([0, top, top, 0], time_s=[0, ramp_s, 60 - ramp_s, 60])
        return Plan({"solo": profile}, message=json.dumps(drawn))
