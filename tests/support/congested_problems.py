"""Seeded small problems in which trains get in each other's way."""

import numpy as np

from railbench.problems import Problem, minimum_running_time_s

from .builders import ELECTRIC, STOCK, line, with_train

FORMS = ("fixed-block", "moving-block", "authority-blocks", "authority-moving")


def congested_problem(seed):
    """Three or four trains, the first with a long dwell. Seeds take the FORMS in turn."""
    rng = np.random.default_rng(seed)
    length_m = 100 * int(rng.integers(14, 21))
    station_m = 50 * round(length_m * rng.uniform(0.4, 0.6) / 50)
    slope = float(rng.choice([0, -4, 6]))
    long = {"length_m": int(rng.integers(250, 450)), "mass_kg": 400e3, "max_traction_n": 220e3}
    short = {"length_m": int(rng.integers(60, 140))} | (ELECTRIC if rng.random() < 0.5 else {})
    trains, departure_s = [], 0
    for index in range(3 + (rng.random() < 0.25)):
        dwell_s = int(rng.integers(10, 60) if index else rng.integers(120, 400))
        stop = {"position_m": station_m, "dwell_s": dwell_s, "shared_platform": rng.random() < 0.6}
        trains.append(
            {
                "name": f"t{index}",
                "stock": "long" if rng.random() < 0.4 else "short",
                "departure_s": departure_s,
                "running_time_s": 1,
                "shared_platform": rng.random() < 0.5,
                "stops": [stop] if not index or rng.random() < 0.7 else [],
            }
        )
        departure_s += int(rng.integers(20, 100))
    problem = Problem.model_validate(
        {
            "name": f"congested-{seed}",
            "minimum_speed_mps": float(rng.choice([0.4472136, 1.0])),
            "track": line(length_m, gradients=[(0, 0), (300, slope), (length_m - 300, 0)]),
            "stock": {"long": STOCK | long | {"max_braking_n": 380e3}, "short": STOCK | short},
            "train": trains,
            "signalling": _signalling(rng, FORMS[seed % len(FORMS)], length_m),
        }
    )
    return _timed(rng, problem)


def _signalling(rng, form, length_m):
    block_m = 50 * int(rng.integers(3, 8))
    blocks = {"block_ends_m": [*range(block_m, length_m, block_m), length_m]}
    authority = {"kind": "movement-authority", "release_time_s": int(rng.choice([0, 4]))}
    return {"braking_mps2": 0.7, "terminal_dwell_s": int(rng.integers(10, 60))} | {
        "fixed-block": {"kind": form, "yellow_speed_mps": 11} | blocks,
        "moving-block": {"kind": form},
        "authority-blocks": authority | blocks,
        "authority-moving": authority,
    }[form]


def _timed(rng, problem):
    """Each train is due so long after the one before that it can follow, but not unhindered."""
    due_s = -np.inf
    for index, route in enumerate(problem.routes()):
        least_s, departure_s = minimum_running_time_s(route), route.train.departure_s
        follows_s = due_s + problem.signalling.terminal_dwell_s + rng.uniform(0.7, 1) * least_s
        due_s = round(max(departure_s + least_s + rng.uniform(15, 60), follows_s))
        problem = with_train(problem, index, running_time_s=float(due_s - departure_s))
    return problem
