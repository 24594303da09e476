"""Seeded problems that mix tables, maps, end speeds, neutral sections and long trains."""

import numpy as np

from railbench.problems import InfeasibleError, Problem, flat_out, minimum_running_time_s
from railbench.solvers.toolkit import drive


def effort_table(speeds, forces):
    return [{"speed_mps": v, "force_n": f} for v, f in zip(speeds, forces, strict=True)]


def efficiency_map(efficiency, speeds=(0, 5, 12, 20, 35), loads=(0, 0.25, 0.5, 0.75, 1)):
    return [
        {
            "speed_mps": speed,
            "load": load,
            "traction_efficiency": efficiency(speed, load),
            "regenerative_efficiency": 0.9 * efficiency(speed, load),
        }
        for speed in speeds
        for load in loads
    ]


def motor(best_load):
    """An efficiency that is poor at low speed, and falls on both sides of one load."""
    return lambda speed, load: 0.92 - 0.3 * np.exp(-speed / 6) - 0.35 * (load - best_load) ** 2


def diesel_effort(rng, start_n, entries=100):
    """Falling with speed, with a dip at each change of gear, and as uneven as a measured one."""
    speeds = np.linspace(0, 33, entries)
    forces = start_n * np.minimum(1, rng.uniform(6, 12) / (speeds + 1))
    for gear_change in rng.uniform(3, 22, 3):
        forces *= 1 - rng.uniform(0.1, 0.3) * np.exp(-((speeds - gear_change) ** 2))
    return effort_table(speeds, forces * rng.uniform(0.98, 1.02, entries))


def data_sheet_problem(seed):
    """An ordinary driver keeps its timetable. Odd seeds have a second train."""
    rng = np.random.default_rng(seed)
    while True:
        try:
            return _draw(rng, seed)
        except InfeasibleError:
            continue


def _draw(rng, seed):
    length = round(rng.uniform(1500, 4000))
    stops = [{"position_m": round(0.55 * length), "dwell_s": 20}] if rng.random() < 0.4 else []
    data = {
        "name": f"data-sheet-{seed}",
        "minimum_speed_mps": float(rng.choice([0.4472136, 1.0])),
        "track": _track(rng, length),
        "stock": {"stock": _stock(rng, mapped=seed % 3 == 0)},
        "signalling": _signalling(seed // 2, length) if seed % 2 else None,
        "train": [],
    }
    departure, ahead = 0, []
    for index in range(1 + seed % 2):
        train = {"name": f"t{index}", "stock": "stock", "departure_s": departure, "stops": stops}
        train["running_time_s"] = 1
        for key in ("initial_speed_mps", "final_speed_mps"):
            train[key] = rng.uniform(2, 12) if rng.random() < 0.5 else 0
        data["train"].append(train)
        problem = Problem.model_validate(data)
        flat_out(problem.routes()[-1])
        alone = train["running_time_s"] = minimum_running_time_s(problem.routes()[-1])
        held_up = drive(Problem.model_validate(data).routes()[-1], problem.signalling, ahead)
        held_up_s = 1.05 * (held_up.arrival_s - departure) if ahead else 0
        train["running_time_s"] = round(max(alone * rng.uniform(1.03, 1.3), held_up_s), 1)
        ahead = [drive(Problem.model_validate(data).routes()[-1], problem.signalling, ahead)]
        departure = round(float(ahead[0].time_at(900)) + rng.uniform(0, 20))
    return Problem.model_validate(data)


def _track(rng, length):
    def places(most):
        return [
            0,
            *np.unique(rng.uniform(60, length - 60, rng.integers(most + 1)).round()).tolist(),
        ]

    gap = {"from_m": round(length * rng.uniform(0.1, 0.85)), "length_m": rng.uniform(30, 300)}
    return {
        "length_m": length,
        "speed_limits": [{"from_m": at, "limit_mps": rng.uniform(13, 30)} for at in places(3)],
        "gradients": [{"from_m": at, "permille": rng.uniform(-15, 15)} for at in places(6)],
        "curves": [{"from_m": at, "radius_m": rng.uniform(100, 900)} for at in places(2)],
        "neutral_sections": [gap] if rng.random() < 0.6 else [],
    }


def _stock(rng, mapped):
    mass = rng.uniform(100e3, 500e3)
    stock = {
        "mass_kg": mass,
        "rotating_mass_factor": 1.06,
        "length_m": rng.uniform(50, 300),
        "max_speed_mps": 30,
        "resistance_n": [0.015 * mass, rng.uniform(0, 80), rng.uniform(5, 30)],
        "tractive_effort": diesel_effort(rng, mass * rng.uniform(0.5, 1.1)),
        "braking_effort": effort_table([0, 4, 12, 30], mass * rng.uniform(0.5, 0.9, 4)),
        "traction_efficiency": 0.85,
        "regenerative_efficiency": 0.75,
    }
    regenerative = mass * rng.uniform(0.4, 0.8) * np.array([0, 1, 1, 0.6, 0.4])
    optional = {
        "regenerative_effort": effort_table([1, 3, 12, 20, 30], regenerative),
        "max_traction_power_w": mass * rng.uniform(4, 9),
        "max_deceleration_mps2": rng.uniform(0.6, 1.0),
        "auxiliary_power_w": mass * rng.uniform(0.1, 0.5),
        "distributed_mass": True,
        "curve_constant": 600,
    }
    stock |= {key: value for key, value in optional.items() if rng.random() < 0.55}
    return stock | (
        {"efficiency_map": efficiency_map(motor(rng.uniform(0.5, 1)))} if mapped else {}
    )


def _signalling(number, length):
    blocks = {"block_ends_m": np.linspace(0, length, round(length / 400) + 1)[1:].tolist()}
    return [
        {"kind": "moving-block"},
        {"kind": "fixed-block", "yellow_speed_mps": 12, **blocks},
        {"kind": "movement-authority", **blocks},
        {"kind": "movement-authority"},
    ][number % 4]
