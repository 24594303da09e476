"""Tables, maps, long trains, neutral sections and end speeds, against closed forms and SciPy."""

import json
import re
from math import log
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator

from railbench.benchmark import referee
from railbench.problems import (
    Control,
    Feature,
    InfeasibleError,
    Motion,
    Plan,
    Problem,
    Stock,
    flat_out,
    load_problem,
    minimum_running_time_s,
)
from railbench.problems.physics.momentum import least_kinetic
from support.builders import ELECTRIC, STOCK, line, problem_of
from support.data_sheet_problems import diesel_effort, efficiency_map, effort_table, motor

TRAINS = Path(__file__).parents[1] / "data" / "trains"
GAP = {"neutral_sections": [{"from_m": 500, "length_m": 600}]}


@pytest.mark.parametrize(
    ("name", "seconds"),
    [("flying-start", 186.9), ("neutral-section", 228.7), ("tractive-effort", 228.1)],
)
def test_minimum_running_times(name, seconds):
    (route,) = load_problem(TRAINS / f"{name}.toml").routes()
    assert minimum_running_time_s(route) == pytest.approx(seconds, abs=0.05)


def test_a_long_train_restarts_against_the_part_of_it_that_is_on_the_ramp():
    (route,) = load_problem(TRAINS / "short-ramp.toml").routes()
    _, needed = Motion(route).forces(route.section_at(3050), route.minimum_kinetic, 0.0)
    assert needed == pytest.approx(117e3, abs=500)


def test_a_linear_table_gives_the_exponential_approach_to_its_balancing_speed():
    stock = {"tractive_effort": effort_table([0, 40], [160e3, 0]), "resistance_n": [0, 0, 0]}
    fastest = flat_out(problem_of(stock=stock).routes()[0])
    lag_s = 210e3 * 40 / 160e3
    time_s = lag_s * log((40 - 1) / (40 - 20))
    distance_m = 40 * time_s - lag_s * (20 - 1)
    at_limit = np.argmax(fastest.kinetic >= 200 - 1e-9)
    assert fastest.position_m[at_limit] == pytest.approx(distance_m, abs=0.1)
    assert fastest.moving_time_s[at_limit] == pytest.approx(time_s, abs=0.02)


def test_limits_beside_a_table_apply_and_a_missing_one_is_its_peak():
    table = effort_table([2, 10, 20], [100e3, 150e3, 90e3])
    bare = {key: value for key, value in STOCK.items() if not key.endswith(("ion_n", "ing_n"))}
    stock = Stock(**bare, tractive_effort=table, braking_effort=table, regenerative_effort=table)
    assert (stock.max_traction_n, stock.max_braking_n, stock.max_regenerative_n) == (150e3,) * 3
    assert stock.traction_limit_n([0, 6, 30]) == pytest.approx([100e3, 125e3, 90e3])
    limits = {"max_traction_n": 120e3, "max_traction_power_w": 1.5e6}
    stock = Stock(**STOCK | limits, tractive_effort=table)
    assert stock.traction_limit_n([1, 10, 20]) == pytest.approx([100e3, 120e3, 75e3])


def test_long_steps_along_an_uneven_table_agree_with_scipy():
    table = diesel_effort(np.random.default_rng(0), 160e3)
    speeds, forces = np.transpose([list(row.values()) for row in table])
    (route,) = problem_of(stock={"tractive_effort": table, "max_traction_n": None}).routes()

    def slope(_, kinetic):
        return (np.interp(np.sqrt(2 * kinetic), speeds, forces) - 3000 - 40 * kinetic) / 210e3

    exact = solve_ivp(slope, (0, 900), [0.5], rtol=1e-10, atol=1e-10).y[0, -1]
    assert Motion(route).advance(0, 0.5, np.inf, 900.0) == pytest.approx(exact, abs=2e-3)


def test_the_referee_agrees_with_scipy_on_a_table_a_map_a_long_train_and_a_neutral_section():
    speeds, loads, efficiency = (0, 5, 12, 20, 35), (0, 0.25, 0.5, 0.75, 1), motor(0.7)
    table = [0, 6, 9, 14, 25], [150e3, 110e3, 70e3, 85e3, 40e3]
    stock = {
        "tractive_effort": effort_table(*table),
        "max_regenerative_n": 50e3,
        "efficiency_map": efficiency_map(efficiency, speeds, loads),
        "auxiliary_power_w": 40e3,
        "distributed_mass": True,
    }
    track = line(gradients=[(0, 4), (300, 15), (380, -6)], **GAP)
    problem = problem_of(track, stock, [{"initial_speed_mps": 5}])
    demand = [0, 900, 2000], [120e3, 40e3, -62e3]
    verdict = referee(problem, Plan({"t0": Control(*map(np.array, demand))}))

    nodes = [[efficiency(speed, load) for load in loads] for speed in speeds]
    mapped = RegularGridInterpolator((speeds, loads), nodes)

    def rates(position, state):
        speed, powered = np.sqrt(2 * state[0]), not 500 <= position < 1100
        heights = np.interp(
            [position, position - 100], [-100, 300, 380, 2000], [0, 1.6, 2.8, -6.92]
        )
        full = np.interp(speed, *table)
        force = min(np.interp(position, *demand), full * powered)
        resistance = 3000 + 20 * speed**2 + 200e3 * 9.81 * (heights[0] - heights[1]) / 100
        returned = min(max(-force, 0), 50e3)
        energy = force / mapped([speed, force / full])[0] if force > 0 else 0
        energy -= powered * returned * 0.9 * mapped([speed, returned / 50e3])[0]
        return [(force - resistance) / 210e3, 1 / speed, (energy + 40e3 / speed) / 1e6]

    _, time_s, energy_mj = solve_ivp(rates, (0, 2000), [12.5, 0, 0], rtol=1e-8, max_step=20).y[
        :, -1
    ]
    assert verdict.energy_mj == pytest.approx(energy_mj, rel=1e-4)
    assert verdict.end_time_violation_s == pytest.approx(abs(time_s - 150), abs=5e-3)


def test_a_map_is_constant_beyond_its_grid_for_floats_and_arrays():
    points = efficiency_map(lambda v, load: 0.5 + v / 100 + load / 4, (5, 15), (0.2, 0.8))
    (route,) = problem_of(stock={"efficiency_map": points}).routes()
    force, speed = np.array([8e3, 80e3, 160e3]), np.array([1.0, 10.0, 20.0])
    expected = force / [0.6, 0.725, 0.85]
    assert route.stock.energy_per_metre_j(force, speed) == pytest.approx(expected)
    one_by_one = map(Motion(route).energy_per_metre_j, [0] * 3, force.tolist(), speed.tolist())
    assert list(one_by_one) == pytest.approx(expected)


def test_a_neutral_section_leaves_only_the_friction_brake():
    (route,) = problem_of(line(**GAP), ELECTRIC).routes()
    motion, inside = Motion(route), route.section_at(500)
    assert [motion.forces(inside, 50.0, f)[0] for f in (np.inf, -np.inf)] == [0, -160e3]
    assert motion.energy_per_metre_j(inside, -100e3, 10.0) == 0
    assert motion.energy_per_metre_j(route.section_at(1100), -100e3, 10.0) == pytest.approx(-70e3)


def test_the_least_speed_coasts_through_a_neutral_section_and_reaches_the_final_speed():
    ends = {"initial_speed_mps": 15, "final_speed_mps": 10}
    (route,) = problem_of(line(**GAP), {"resistance_n": [3000, 0, 0]}, [ends]).routes()
    least = least_kinetic(route, np.array([0.0, 100, 500, 1100, 1950, 2000]))
    changes = np.array([0, -163e3 * 100, 3000 * 600, 0, -157e3 * 50, 0]) / 210e3
    assert least == pytest.approx(np.add([112.5, 112.5, 0.5, 0.5, 50, 50], changes))


def test_a_curve_constant_allows_any_radius():
    track = line(curves=[{"from_m": 0, "radius_m": -25}])
    (route,) = problem_of(track, {"curve_constant": 400}).routes()
    assert route.line_force_n == pytest.approx(200 * 9.81 * 400 / 25)
    with pytest.raises(ValidationError, match=r"radius of 25 m.*curve_constant in \[stock.stock\]"):
        problem_of(track)


REFUSED = {
    "initial_speed_mps = 21, but its speed limit at 0 m is 20 m/s": ({}, {"initial_speed_mps": 21}),
    "final_speed_mps = 21, but its speed limit at 2000 m is 20": ({}, {"final_speed_mps": 21}),
    "can brake to 1.00 m/s at 100 m only from 12.38 m/s": (
        {},
        {"initial_speed_mps": 15, "stops": [{"position_m": 100}]},
    ),
    "can reach only 12.38 m/s at 100 m": ({}, {"final_speed_mps": 15, "destination_m": 100}),
    "cannot get away from its halt at 500 m: it is in a neutral section": (
        {"gradients": [(0, 1)], **GAP},
        {"stops": [{"position_m": 500}]},
    ),
    "from 500 m to 1100 m: even at its highest speed it comes to rest at 927 m": (
        {"gradients": [(0, 0), (500, 50)], **GAP},
        {},
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_an_impossible_run_is_refused_with_its_numbers(message):
    track, train = REFUSED[message]
    with pytest.raises(InfeasibleError, match=re.escape(message)):
        flat_out(problem_of(line(**track), {"resistance_n": [0, 0, 0]}, [train]).routes()[0])


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        ({"tractive_effort": effort_table([0, 5, 5], [3, 2, 1])}, "entry 3 is at 5 m/s after 5"),
        ({"efficiency_map": efficiency_map(motor(1))[:-1]}, "has 0 for 35 m/s at load 1"),
        ({"efficiency_map": [{"speed_mps": 0, "load": 1}]}, "gives neither"),
        ({"braking_effort": effort_table([0], [0])}, "has no brake"),
    ],
)
def test_a_bad_table_is_refused(stock, message):
    with pytest.raises(ValidationError, match=message):
        problem_of(stock=stock)


def test_only_a_key_that_is_used_changes_the_dump_and_the_features():
    plain = problem_of()
    spelled_out = problem_of(
        line(neutral_sections=[], stop_names=[]),
        {"tractive_effort": [], "auxiliary_power_w": 0, "distributed_mass": False},
        [{"initial_speed_mps": 0}],
    )
    assert spelled_out.model_dump_json() == plain.model_dump_json()
    assert "auxiliary_power_w" not in json.loads(plain.model_dump_json())["stock"]["stock"]
    used = problem_of(line(**GAP), {"auxiliary_power_w": 1}, [{"final_speed_mps": 5}])
    assert Problem.model_validate_json(used.model_dump_json()) == used
    added = {Feature.NEUTRAL_SECTIONS, Feature.AUXILIARY_POWER, Feature.END_SPEEDS}
    assert used.features() == plain.features() | added
