"""Problems that between them have every feature, and random plans for them."""

from functools import cache
from pathlib import Path

import numpy as np

from railbench.benchmark import referee
from railbench.problems import load_problem
from railbench.solvers.toolkit import Simulator
from support.awkward_problems import AWKWARD
from support.builders import ELECTRIC, problem_of
from support.data_sheet_problems import efficiency_map, effort_table, motor

TRAINS = Path(__file__).parents[1] / "data" / "trains"
CASES = ["yizhuang-mbs", "yizhuang-fbs", "metro-authority-blocks", "metro-authority-moving"]
FILES = ["flying-start", "neutral-section", "short-ramp", "tractive-effort", "tram-curve"]
MAPPED = ELECTRIC | {"efficiency_map": efficiency_map(motor(0.7)), "auxiliary_power_w": 60e3}
FADING = {"max_braking_n": 30e3, "regenerative_effort": effort_table([0, 3, 25], [0, 150e3, 150e3])}
PROBLEMS = {
    **{name: lambda name=name: load_problem(name) for name in [*CASES, "four-stations"]},
    **{name: lambda name=name: load_problem(TRAINS / f"{name}.toml") for name in FILES},
    **{n: AWKWARD[n] for n in ("curves and a tunnel", "stop with windows", "speed windows")},
    "fading brake": lambda: problem_of(stock=FADING),
    "map and auxiliaries": lambda: problem_of(stock=MAPPED),
}


@cache
def simulator_of(name):
    return Simulator(PROBLEMS[name]())


def refereed(simulator, control):
    """The referee's findings on the simulator's train."""
    return referee(simulator.problem, simulator.plan(control)).trains[-1]


def random_plans(route, count, seed=0):
    """Edges, forces and speeds of six phases."""
    rng = np.random.default_rng(seed)
    edges = np.sort(rng.uniform(route.origin_m, route.destination_m, (count, 7)))
    edges[:, 0], edges[:, -1] = route.origin_m, route.destination_m
    force = rng.uniform(0, 1.2, (count, 6)) * route.stock.max_traction_n
    force[:, 0], force[:, 3], force[:, -1] = np.inf, 0, -0.05 * force[:, -1]
    return edges, force, rng.uniform(0.6, 1, (count, 6)) * route.limit_mps.max()
