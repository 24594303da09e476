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


def mixed_problem(seed):
    """Weak brakes on a descent, flying ends, and trains with different origins and destinations.

    A local dwells on the descent, and a heavy train follows it. A third train starts further on,
    and is listed last although it is ahead of both. The heavy train is due so soon that it presses
    on the local, and may be late. Seeds take the FORMS in turn.
    """
    rng = np.random.default_rng(1000 + seed)
    length_m = 100 * int(rng.integers(20, 26))
    station_m, foot_m = 50 * int(rng.integers(22, 27)), 50 * int(rng.integers(20, 34))
    slopes = [
        (0, 0),
        (50 * int(rng.integers(10, 18)), -float(rng.choice([4, 12, 18]))),
        (foot_m, 3),
    ]
    heavy = {"length_m": int(rng.integers(150, 400)), "mass_kg": 600e3, "max_traction_n": 260e3}
    heavy["max_braking_n"] = float(rng.uniform(170e3, 260e3))
    if rng.random() < 0.5:
        heavy |= ELECTRIC | {"max_traction_power_w": 4e6, "max_braking_n": 130e3}
    stop = {"position_m": station_m, "dwell_s": int(rng.integers(60, 120))}
    ends_m = [length_m - 100 * int(rng.choice([0, 0, 4])) for _ in range(2)]
    local = {"stops": [stop], "origin_m": 100 * int(rng.choice([0, 3])), "destination_m": ends_m[0]}
    follower = {
        "departure_s": int(rng.integers(70, 100)),
        "destination_m": ends_m[1],
        "initial_speed_mps": int(rng.choice([0, 8])),
        "final_speed_mps": int(rng.choice([0, 0, 8])),
        "stops": [stop | {"dwell_s": 10, "shared_platform": False}] if rng.random() < 0.3 else [],
    }
    further_on = {"origin_m": min(min(ends_m) + int(rng.choice([-150, 0, 60])), length_m - 150)}
    trains = [
        keys | {"name": f"t{index}", "stock": stock, "running_time_s": 1}
        for index, (stock, keys) in enumerate(
            [("light", local), ("heavy", follower), ("light", further_on)]
        )
    ]
    problem = Problem.model_validate(
        {
            "name": f"mixed-{seed}",
            "minimum_speed_mps": float(rng.choice([0.4472136, 1.0])),
            "track": line(length_m, gradients=slopes),
            "stock": {"heavy": STOCK | heavy, "light": STOCK},
            "train": trains,
            "signalling": _signalling(rng, FORMS[seed % len(FORMS)], length_m),
        }
    )
    least_s = [minimum_running_time_s(route) for route in problem.routes()]
    local_s = round(least_s[0] + rng.uniform(20, 50))
    heavy_s = local_s - follower["departure_s"] + rng.uniform(0.05, 0.3) * least_s[1]
    heavy_s += max(ends_m[1] - ends_m[0], 0) / 10
    times_s = local_s, round(max(heavy_s, least_s[1] + 20)), round(least_s[2] + 20)
    for index, time_s in enumerate(times_s):
        problem = with_train(problem, index, running_time_s=float(time_s))
    return problem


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
