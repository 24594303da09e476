"""Runs whose times can be worked out by hand. Nothing resists these trains."""

from itertools import pairwise
from math import sqrt

from railbench.benchmark import referee
from railbench.problems import Control, Plan
from support.builders import problem_of

STOCK = {"resistance_n": [0, 0, 0], "rotating_mass_factor": 1, "mass_kg": 160e3}
RUN_OUT_S = sqrt(2 * (30 + 100 + 60))
MOVING = {"kind": "moving-block"}
BLOCKS = {"kind": "fixed-block", "block_ends_m": [500, 1000, 1500, 2000], "yellow_speed_mps": 12}
STOP = {"position_m": 1000, "dwell_s": 30}


def trapezoid(speed, start=0, end=2000):
    """From 1 m/s up to `speed` and back at 1 m/s²: edges, forces and the time taken."""
    ramp = (speed**2 - 1) / 2
    time = 2 * (speed - 1) + (end - start - 2 * ramp) / speed
    return [start, start + ramp, end - ramp, end], [160e3, 0, -160e3], time


def control(speed, halts=(0, 2000)):
    legs = [trapezoid(speed, *leg) for leg in pairwise(halts)]
    edges = [halts[0], *(edge for leg in legs for edge in leg[0][1:])]
    return Control.steps(edges, [force for leg in legs for force in leg[1]])


def judge(controls, trains, track=None, signalling=None, **more):
    problem = problem_of(track, STOCK, trains, signalling, **more)
    return referee(problem, Plan({f"t{i}": c for i, c in enumerate(controls)}))


def kinds(verdict):
    return {violation.split(":")[0] for violation in verdict.violations}


def on_time(speed, **keys):
    return {"running_time_s": trapezoid(speed)[2]} | keys
