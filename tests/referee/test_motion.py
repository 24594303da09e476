"""The resimulation against closed forms, a second integrator and a separate referee."""

from math import atan, atanh, exp, log, sqrt
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from railbench.benchmark import referee
from railbench.problems import Control, Plan, load_problem, read_controls
from support.builders import ELECTRIC, line, problem_of

MASS, INERTIA, ROLLING, DRAG, PULL = 200e3, 210e3, 3000, 20, 160e3
WEIGHT = MASS * 9.81
FREE_RUNNING = {"resistance_n": [0, 0, 0], "rotating_mass_factor": 1}


def run(problem, edges, forces):
    verdict = referee(problem, Plan({"t0": Control.steps(edges, forces)}))
    return verdict.trains[0], verdict.trajectories["t0"]


def test_full_traction():
    train, real = run(problem_of(line(300)), [0, 300], [PULL])
    top = sqrt((PULL - ROLLING) / DRAG)
    speed = sqrt(top**2 - (top**2 - 1) * exp(-2 * DRAG * 300 / INERTIA))
    time = INERTIA / (DRAG * top) * (atanh(speed / top) - atanh(1 / top))
    assert real.speed_mps[-1] == pytest.approx(speed, abs=1e-6)
    assert train.running_time_s == pytest.approx(time, abs=1e-5)
    assert train.energy_mj == pytest.approx(PULL * 300 / 1e6)


def test_coasting_to_rest():
    train, real = run(problem_of(line(3000), minimum_speed_mps=8), [0, 3000], [0])
    scale = sqrt(ROLLING / DRAG)
    distance = INERTIA / (2 * DRAG) * log(1 + (8 / scale) ** 2)
    assert train.stop_short_m == pytest.approx(3000 - distance, abs=1e-3)
    assert train.running_time_s == pytest.approx(
        INERTIA / (DRAG * scale) * atan(8 / scale), abs=1e-3
    )
    assert (train.energy_mj, real.speed_mps[-1]) == (0, 0)


def test_a_stall_on_a_hill_is_not_pushed_on():
    problem = problem_of(line(2000, gradients=[(0, 0), (100, 120), (1000, -50)]), FREE_RUNNING)
    train, _ = run(problem, [0, 2000], [PULL])
    pulling, slowing = PULL / MASS, 0.12 * 9.81 - PULL / MASS
    at_foot = sqrt(1 + 2 * pulling * 100)
    rests_at = 100 + at_foot**2 / (2 * slowing)
    assert train.stop_short_m == pytest.approx(2000 - rests_at, abs=1e-4)
    assert train.running_time_s == pytest.approx(
        (at_foot - 1) / pulling + at_foot / slowing, abs=1e-4
    )
    assert train.energy_mj == pytest.approx(PULL * rests_at / 1e6, rel=1e-6)


def test_a_demand_is_cut_to_the_force_and_then_to_the_power():
    stock = FREE_RUNNING | {"max_traction_power_w": 1.6e6, "traction_efficiency": 0.8}
    train, real = run(problem_of(line(500), stock), [0, 500], [1e300])
    corner_m, power = (10**2 - 1) / (2 * 0.8), 1.6e6 / MASS
    speed = (10**3 + 3 * power * (500 - corner_m)) ** (1 / 3)
    assert real.speed_mps[-1] == pytest.approx(speed, abs=1e-6)
    assert train.running_time_s == pytest.approx(9 / 0.8 + (speed**2 - 100) / (2 * power), abs=1e-5)
    assert train.energy_mj == pytest.approx(MASS * (speed**2 - 1) / 2 / 0.8 / 1e6, rel=1e-6)


def test_limits_on_acceleration_bound_the_net_value():
    stock = {"max_acceleration_mps2": 0.3, "max_deceleration_mps2": 0.2}
    train, _ = run(
        problem_of(line(1000, gradients=[(0, -10)]), stock), [0, 400, 1000], [PULL, -PULL]
    )
    top = sqrt(1 + 2 * 0.3 * 400)
    assert train.running_time_s == pytest.approx((top - 1) * (1 / 0.3 + 1 / 0.2), abs=1e-4)


@pytest.mark.parametrize(("power_w", "regenerated_n"), [(1e9, 50e3), (300e3, 30e3), (0, 0)])
def test_the_regenerative_brake_comes_first_within_force_and_power(power_w, regenerated_n):
    stock = FREE_RUNNING | {"max_regenerative_n": 50e3, "max_regenerative_power_w": power_w}
    stock |= {"regenerative_efficiency": 0.7}
    problem = problem_of(line(1000, gradients=[(0, -40)]), stock, minimum_speed_mps=10)
    train, _ = run(problem, [0, 1000], [-0.04 * WEIGHT])
    assert train.running_time_s == pytest.approx(100)
    assert train.energy_mj == pytest.approx(-0.7 * regenerated_n * 1000 / 1e6)


def roeckl_n(radius_m):
    return WEIGHT / 1000 * (650 / (radius_m - 55) if radius_m >= 300 else 500 / (radius_m - 30))


@pytest.mark.parametrize(
    ("curve", "work_j"),
    [
        ({"radius_m": 300}, 200 * roeckl_n(300)),
        ({"radius_m": -299}, 200 * roeckl_n(299)),
        (
            {"radius_m": 0, "end_radius_m": 150},
            quad(lambda s: roeckl_n(150 * 200 / s), 0, 200, points=[100])[0],
        ),
        (
            {"radius_m": -400, "end_radius_m": 400},
            2 * quad(lambda s: roeckl_n(400 * 100 / s), 0, 100)[0],
        ),
    ],
)
def test_curve_resistance(curve, work_j):
    track = line(400, curves=[{"from_m": 100} | curve, {"from_m": 300}])
    _, real = run(problem_of(track, FREE_RUNNING, minimum_speed_mps=15), [0, 400], [0])
    assert MASS * (15**2 - real.speed_mps[-1] ** 2) / 2 == pytest.approx(work_j, rel=1e-6)


def test_tunnel_resistance_between_two_listed_cross_sections():
    table = [
        {"cross_section_m2": 20, "coefficient": 30},
        {"cross_section_m2": 40, "coefficient": 10},
    ]
    track = line(tunnels=[{"from_m": 500, "length_m": 800, "cross_section_m2": 25}])
    problem = problem_of(track, FREE_RUNNING | {"tunnel_resistance": table}, minimum_speed_mps=15)
    _, real = run(problem, [0, 2000], [0])
    assert real.speed_mps[-1] == pytest.approx(15 * exp(-25 * 800 / MASS), rel=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_against_scipy_in_the_time_domain(seed):
    rng = np.random.default_rng(seed)
    position = np.concatenate([[0], np.sort(rng.uniform(100, 1400, 8)), [1500]])
    force = np.concatenate([[2e5, 2e5], rng.uniform(-60e3, 200e3, 7), [-2e5]])
    problem = problem_of(line(1500, gradients=[(0, 4), (700, -12)]), ELECTRIC)

    def rates(_, state):
        at, speed, _ = state
        electric = min(120e3, 1.8e6 / speed)
        u = np.clip(np.interp(at, position, force), -160e3 - electric, min(PULL, 1.6e6 / speed))
        resistance = 3000 + 80 * speed + 20 * speed**2 + WEIGHT * (0.004 if at < 700 else -0.012)
        drawn = u / 0.85 if u > 0 else -0.7 * min(-u, electric)
        return speed, (u - resistance) / INERTIA, drawn * speed / 1e6

    def arrives(_, state):
        return state[0] - 1500

    arrives.terminal = True
    other = solve_ivp(rates, (0, 1e3), [0, 1, 0], events=arrives, rtol=1e-10, atol=1e-10)
    train = referee(problem, Plan({"t0": Control(position, force)})).trains[0]
    assert train.running_time_s == pytest.approx(other.t[-1], abs=1e-4)
    assert train.energy_mj == pytest.approx(other.y[2, -1], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "energy_mj", "signal_mps", "valid"),
    [("grid", 106.44, 1.89, False), ("interval", 123.23, 0.02, True)],
)
def test_against_a_separate_referee(name, energy_mj, signal_mps, valid):
    plan = read_controls(Path(__file__).parents[1] / "data" / f"yizhuang-fbs-{name}.csv")
    verdict = referee(load_problem("yizhuang-fbs"), plan)
    assert verdict.energy_mj == pytest.approx(energy_mj, abs=0.01)
    assert verdict.end_time_violation_s == pytest.approx(0.02, abs=0.02)
    assert verdict.signal_overspeed_mps == pytest.approx(signal_mps, abs=0.02)
    assert verdict.valid == valid
