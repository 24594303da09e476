"""Seeded runs of one train whose effort changes sharply with speed, mostly at low speeds."""

import numpy as np

from support.builders import line, problem_of


def table(speeds, forces):
    return [{"speed_mps": v, "force_n": f} for v, f in zip(speeds, forces, strict=True)]


def effort_problem(seed):
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def uneven():
        speeds = np.cumsum([0, *(spread(0.03, 8) for _ in range(6))])
        return table(speeds, rng.uniform(30e3, 400e3, 7))

    def power():
        return spread(3e4, 3e6)

    corner = spread(0.3, 15)
    tractions = [
        {},
        {"max_traction_power_w": power()},
        {"tractive_effort": uneven()},
        {"tractive_effort": table([0, corner, corner * spread(1.01, 2)], [400e3, 400e3, 20e3])},
        {"tractive_effort": table([0, corner, 30], [40e3, 400e3, 0]), "max_traction_power_w": 1e6},
    ]
    electric = {"max_regenerative_n": 300e3, "max_regenerative_power_w": power()}
    brakes = [
        {},
        electric | {"max_braking_n": 0},
        {"braking_effort": uneven()},
        {"max_braking_n": 20e3, "regenerative_effort": table([0, corner], [0, 300e3])},
        {"braking_effort": table([0, corner, 25], [300e3, 60e3, 10e3])},
    ]
    stock = {"mass_kg": 100e3, "length_m": 20, "max_traction_n": 400e3, "max_braking_n": 300e3}
    stock |= {"resistance_n": [1000, 30, 8]} | tractions[seed % 5] | brakes[seed // 5 % 5]
    for key in ("max_acceleration_mps2", "max_deceleration_mps2"):
        if rng.random() < 0.25:
            stock[key] = spread(0.3, 2)

    length, slowest = spread(3, 3000), float(rng.choice([0.01, 0.1, 0.45, 1]))
    at = (length * np.sort(rng.uniform(0.05, 0.95, 7)))[rng.permutation(7)].tolist()
    limits, gradients, more, train = [(0, 25)], [], {}, {}
    if rng.random() < 0.4:
        limits += [(at[0], slowest * spread(1.05, 10)), (at[0] + length / 50, 18)]
    if rng.random() < 0.6:
        gradients = [(place, rng.uniform(-12, 30)) for place in sorted([0, *at[1:3]])]
    if rng.random() < 0.3:
        more["neutral_sections"] = [{"from_m": at[3], "length_m": length / 30}]
    if rng.random() < 0.4 and length > 20:
        train["stops"] = [{"position_m": at[4]}]
    if rng.random() < 0.3:
        train["timing_points"] = [{"position_m": at[5], "max_speed_mps": slowest * spread(1.1, 9)}]
    for key in ("initial_speed_mps", "final_speed_mps"):
        if rng.random() < 0.25:
            train[key] = spread(0.02, 0.2) * length**0.5
    track = line(length, limits, gradients, **more)
    return problem_of(track, stock, [train], minimum_speed_mps=slowest)
