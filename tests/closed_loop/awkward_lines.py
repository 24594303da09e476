"""Seeded problems in which the places that matter to the signalling nearly coincide."""

import numpy as np

from railbench.problems import Problem
from support.builders import STOCK, line


def awkward_problem(seed):
    """Halts next to block ends, tails and each other, flying ends, and trains of no length."""
    rng = np.random.default_rng(seed)

    def any_of(*values):
        return values[rng.integers(len(values))]

    ends = {200, 400 + any_of(0, -5, 0.3, -0.3, 25, -100, -25), 600, any_of(700, 799.8, 780), 900}
    blocks = {"block_ends_m": sorted(ends)}

    def authority():
        keys = {"reaction_time_s": any_of(0, 1, 4), "safety_margin_m": any_of(0, 30)}
        return keys | {"kind": "movement-authority", "release_time_s": any_of(0, 3)}

    fixed_block = {"kind": "fixed-block", "yellow_speed_mps": 11} | blocks
    systems = fixed_block, {"kind": "moving-block"}, authority() | blocks, authority()

    def train(index):
        stops = any_of([], [400], [400], [400, 408], [300], [299.7], [500], [385], [400.2])
        keys = {
            "name": f"t{index}",
            "running_time_s": 150,
            "stock": any_of("usual", "other"),
            "departure_s": index * any_of(7.03, 30),
            "origin_m": 0 if index else any_of(0, 0, 50, 200),
            "destination_m": any_of(800, 800, 700, 790, 900),
            "final_speed_mps": any_of(0, 0, 0, 6),
            "shared_platform": any_of(True, False),
        }
        return keys | {
            "stops": [
                {
                    "position_m": at,
                    "dwell_s": any_of(0, 10, 60),
                    "shared_platform": any_of(True, False),
                }
                for at in stops
            ]
        }

    trains = [train(index) for index in range(3)]
    track = line(900, gradients=[(0, 0), (300, any_of(0, -15, 10))])
    stock = {"usual": STOCK, "other": STOCK | {"length_m": any_of(0, 40, 250)}}
    return Problem(name="x", track=track, stock=stock, train=trains, signalling=systems[seed % 4])
