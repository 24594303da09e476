"""Short lines on which one limit of the train at a time decides, and the bracket by brute force."""

from functools import cache

import numpy as np

from railbench.problems.physics.stretches import Stretches
from support.builders import ELECTRIC, line, problem_of
from support.data_sheet_problems import efficiency_map, effort_table, motor

STOCKS = {
    "constant forces": {"resistance_n": [3000, 400, 90]},
    "power limits": ELECTRIC | {"max_braking_n": 40e3, "max_regenerative_power_w": 0.9e6},
    "no friction brake": ELECTRIC | {"max_braking_n": 0},
    "limits on acceleration": ELECTRIC
    | {"resistance_n": [3000, 0, 90], "max_acceleration_mps2": 0.3, "max_deceleration_mps2": 0.45},
    "uneven tables": ELECTRIC
    | {
        "tractive_effort": effort_table([0, 3, 7, 13, 18], [150e3, 90e3, 170e3, 70e3, 120e3]),
        "regenerative_effort": effort_table([1, 4, 11, 17], [0, 110e3, 40e3, 130e3]),
        "braking_effort": effort_table([0, 6, 9, 19], [90e3, 40e3, 100e3, 30e3]),
        "max_acceleration_mps2": 0.5,
        "max_deceleration_mps2": 0.6,
    },
    "a light train with a power limit from 0.4 m/s": {
        "mass_kg": 50e3,
        "max_traction_n": 3e6,
        "max_traction_power_w": 1.2e6,
        "max_acceleration_mps2": 1.5,
        "max_deceleration_mps2": 1.6,
    },
    "a map that peaks at a light load": ELECTRIC
    | {"efficiency_map": efficiency_map(lambda _, x: 0.9 - abs(x - 0.3) / 2, loads=(0, 0.3, 1))},
    "a map that falls with the load": ELECTRIC
    | {"efficiency_map": efficiency_map(lambda _, load: 0.95 - 0.6 * load, loads=(0, 1))},
    "a map with a peak": ELECTRIC
    | {
        "efficiency_map": efficiency_map(
            lambda speed, load: 0.9 - 0.02 * abs(speed - 8) - 0.4 * abs(load - 0.5),
            speeds=(2, 8, 17),
            loads=(0.2, 0.5, 0.8),
        ),
        "max_deceleration_mps2": 0.45,
    },
    "a map that rises with the load": ELECTRIC | {"efficiency_map": efficiency_map(motor(1.0))},
}
# The ramp is too steep for the motors, and the descent for the brakes of most of the stocks.
HILLS = line(
    1500,
    limits=[(0, 20), (1150, 14)],
    gradients=[(0, 0), (400, 130), (460, 0), (750, -130), (810, 5)],
    neutral_sections=[{"from_m": at, "length_m": 30} for at in (200, 420, 770, 1000)],
)


@cache
def hilly_route(stock):
    train = {"initial_speed_mps": 3, "final_speed_mps": 4}
    return problem_of(HILLS, STOCKS[stock], [train]).routes()[0]


def bracket(grid, interval, speed, force_share, costate, slope, time_price):
    """c + μ/v − λ a − λ′ E, for a force at some share of the range that the train delivers."""
    stretch = Stretches.between(grid.route, grid.position_m)[interval]
    lowest, highest = stretch.force_range_n(speed)
    force = np.where(force_share > 0, highest, lowest) * np.minimum(abs(force_share), 1)
    force, inertia = np.clip(force, lowest, highest), grid.route.stock.inertia_kg
    priced = stretch.energy_per_metre_j(force, speed) - costate * (
        force - stretch.resistance_n(speed)
    )
    return priced / inertia + time_price / speed - slope * speed**2 / 2
