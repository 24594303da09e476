"""Small seeded problems that have a valid plan: an ordinary driver keeps each timetable."""

import numpy as np

from railbench.problems import Problem, minimum_running_time_s
from railbench.solvers.toolkit import drive


def random_problem(seed):
    rng = np.random.default_rng(seed)
    length = round(rng.uniform(900, 2600), 1)
    trains = 1 + seed % 3 if seed % 4 else 2
    data = {
        "name": f"random-{seed}",
        "minimum_speed_mps": float(rng.choice([0.4472136, 1.0])),
        "track": _track(rng, length),
        "stock": {f"stock-{i}": _stock(rng, full_physics=seed % 5 < 3) for i in range(trains)},
        "signalling": _signalling(rng, length, fixed=seed % 2 == 0),
        "train": [],
    }
    stops = [{"position_m": round(length * rng.uniform(0.4, 0.6)), "dwell_s": 20}]
    departure, ahead = 0.0, []
    for i in range(trains):
        train = {"name": f"train-{i}", "stock": f"stock-{i}", "departure_s": departure}
        train |= {"running_time_s": 1.0, "stops": stops if seed % 7 == 3 else []}
        data["train"].append(train)
        alone = minimum_running_time_s(_last_route(data))
        train["running_time_s"] = alone
        signalling = Problem.model_validate(data).signalling
        held_up = drive(_last_route(data), signalling, ahead).arrival_s - departure
        train["running_time_s"] = round(max(alone * rng.uniform(1.04, 1.35), held_up * 1.08 + 5), 1)
        ahead = [drive(_last_route(data), signalling, ahead)]
        departure += round(rng.uniform(40, 80))
    return Problem.model_validate(data)


def _last_route(data):
    return Problem.model_validate(data).routes()[-1]


def _places(rng, length, most):
    """Some changes along the line, two of them a metre apart now and then."""
    places = rng.uniform(60, length - 60, rng.integers(0, most + 1)).round(1)
    if len(places) and rng.random() < 0.4:
        places = np.append(places, places[0] + 1)
    return [0.0, *np.unique(places).tolist()]


def _track(rng, length):
    return {
        "length_m": length,
        "speed_limits": [
            {"from_m": at, "limit_mps": rng.uniform(11, 25)} for at in _places(rng, length, 3)
        ],
        "gradients": [
            {"from_m": at, "permille": rng.uniform(-18, 18)} for at in _places(rng, length, 4)
        ],
    }


def _stock(rng, full_physics):
    mass = rng.uniform(120e3, 400e3)
    stock = {
        "mass_kg": mass,
        "rotating_mass_factor": rng.uniform(1.0, 1.1),
        "length_m": rng.uniform(40, 140),
        "max_speed_mps": rng.uniform(16, 28),
        "max_traction_n": mass * rng.uniform(0.6, 1.1),
        "max_braking_n": mass * rng.uniform(0.7, 1.1),
        "resistance_n": [mass * rng.uniform(0.01, 0.02), 0, rng.uniform(10, 35)],
    }
    if full_physics:
        stock["resistance_n"][1] = rng.uniform(30, 120)
        stock |= {
            "max_traction_power_w": mass * rng.uniform(6, 14),
            "max_regenerative_n": mass * rng.uniform(0.3, 0.8),
            "max_regenerative_power_w": mass * rng.uniform(5, 12),
            "traction_efficiency": rng.uniform(0.75, 0.92),
            "regenerative_efficiency": rng.uniform(0.5, 0.85),
            "max_acceleration_mps2": rng.uniform(0.7, 1.2),
            "max_deceleration_mps2": rng.uniform(0.7, 1.2),
        }
    return stock


def _signalling(rng, length, fixed):
    if not fixed:
        return {"kind": "moving-block"}
    lengths = rng.uniform(250, 450, round(length / 350))
    ends = (np.cumsum(lengths) / lengths.sum() * length).round(1)
    return {"kind": "fixed-block", "block_ends_m": ends.tolist(), "yellow_speed_mps": 11.1}
