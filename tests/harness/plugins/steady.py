"""A small valid solver whose runs can be counted, held up and made worse."""

import os
import time
from pathlib import Path
from typing import Literal

import numpy as np

from railbench.problems import Feature, ModelSize, Plan, flat_out
from railbench.solvers import Solver, register
from railbench.solvers.toolkit import Profile, track_profile


@register
class Steady(Solver):
    """Holds the one speed that keeps the timetable."""

    name = "steady"
    supports = frozenset(Feature) - {Feature.FIXED_BLOCK}

    tag: int = 0
    late_s: float = 0.0
    step_m: Literal[20, 50] = 50
    label: str = ""
    limit: int | None = None

    def solve(self, problem):
        if journal := os.environ.get("STEADY_JOURNAL"):
            with Path(journal).open("a") as file:
                file.write(f"{self.tag} {os.getpid()}\n")
            while Path(f"{journal}.hold{self.tag}").exists():
                time.sleep(0.02)
        controls = {route.train.name: self.drive(route) for route in problem.routes()}
        return Plan(controls, size=ModelSize(3, 2, 1), build_time_s=0.25)

    def drive(self, route):
        fastest = flat_out(route, self.step_m)
        low, high = route.minimum_kinetic, fastest.kinetic.max()
        for _ in range(24):
            cap = (low + high) / 2
            profile = Profile(route, fastest.position_m, np.minimum(fastest.kinetic, cap))
            is_late = profile.arrival_s > route.arrival_s + self.late_s
            low, high = (cap, high) if is_late else (low, cap)
        return track_profile(profile)
