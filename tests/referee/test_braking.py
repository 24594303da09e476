"""A train can always stop with its real brakes, by distances worked out by hand."""

from math import log
from pathlib import Path

import numpy as np
import pytest
from referee.hand_made import BLOCKS, MOVING, STOCK, control, judge, kinds
from scipy.integrate import solve_ivp

from railbench.benchmark import referee
from railbench.problems import Control, InputWarning, Plan, load_problem, read_plan
from railbench.problems.physics.stopping import stopping_points_m
from support.builders import line, problem_of

SAFETY = Path(__file__).parents[1] / "data" / "safety"
ANY_TIME = {"running_time_s": 1e4, "earliest_arrival_s": 1}
STEADY = ANY_TIME | {"initial_speed_mps": 10, "final_speed_mps": 10}
# These systems ask for next to nothing, so that only the real brakes count.
LAX = {"braking_mps2": 100, "reaction_time_s": 0, "safety_margin_m": 0}
LAX_MOVING, LAX_AUTHORITY = MOVING | LAX, {"kind": "movement-authority"} | LAX
LAX_BLOCKS = BLOCKS | {"block_ends_m": list(range(10, 2001, 10))}
# 160 t and 16 kN: from 10 m/s on the level, the train needs 500 m.
WEAK = STOCK | {"max_braking_n": 16e3}
ELECTRIC = {"max_braking_n": 8e3, "max_regenerative_n": 8e3}
PER_MILLE_MPS2 = 9.81e-3


def steady_pair(apart_s, signalling=LAX_MOVING, stock=None, track=None, follower=None, **more):
    """Two trains of 100 m at 10 m/s, each with the force that holds that speed."""
    trains = [STEADY, STEADY | {"departure_s": apart_s} | (follower or {})]
    problem = problem_of(track, WEAK | (stock or {}), trains, signalling, **more)
    controls = {
        route.train.name: Control.steps(route.edges_m, route.line_force_n + route.drag * 100)
        for route in problem.routes()
    }
    return referee(problem, Plan(controls))


@pytest.mark.parametrize(
    ("signalling", "needed_s"),
    [
        (LAX_MOVING, 60),
        (LAX_BLOCKS, 60),
        (LAX_AUTHORITY, 60),
        # Only movement authority adds the reaction time. Its margin does not count here.
        (LAX_MOVING | {"reaction_time_s": 2}, 60),
        (LAX_AUTHORITY | {"reaction_time_s": 2, "safety_margin_m": 30}, 62),
        (LAX_AUTHORITY | {"release_time_s": 4}, 64),
        # It needs the last block from 903 m on, and the other holds that until it leaves the line.
        (LAX_AUTHORITY | {"block_ends_m": [*range(103, 1404, 100), 2000]}, 200 - 90.3),
    ],
)
@pytest.mark.parametrize("early_s", [-1, 0.05, 2])
def test_the_time_that_a_follower_needs_to_be_able_to_stop(signalling, needed_s, early_s):
    verdict = steady_pair(needed_s - early_s, signalling)
    assert verdict.braking_shortfall_s == pytest.approx(max(early_s, 0), abs=1e-3)
    assert kinds(verdict) == ({"braking"} if early_s > 0.1 else set())


@pytest.mark.parametrize(
    ("stock", "track", "stopping_m"),
    [
        ({}, line(gradients=[(0, -2)]), 50 / (0.1 - 2 * PER_MILLE_MPS2)),
        ({}, line(gradients=[(0, 5)]), 50 / (0.1 + 5 * PER_MILLE_MPS2)),
        ({}, line(gradients=[(0, 0), (1000, -9), (1050, 0)]), 500 + 50 * 9 * PER_MILLE_MPS2 / 0.1),
        ({"max_deceleration_mps2": 0.02}, None, 500),
        ({"rotating_mass_factor": 1.1}, None, 550),
        ({"resistance_n": [0, 0, 80]}, None, 1000 * log(1.5)),
        (ELECTRIC, None, 500),
        (ELECTRIC, line(neutral_sections=[{"from_m": 1000, "length_m": 200}]), 600),
        # The force falls from 16 kN at rest to 8 kN at 10 m/s.
        (
            {"braking_effort": [{"speed_mps": v, "force_n": 16e3 - 800 * v} for v in (1, 10)]},
            None,
            200 * (20 * log(1.9) - 9) + 0.5 / 0.095,
        ),
    ],
)
def test_what_counts_towards_the_braking_distance(stock, track, stopping_m):
    verdict = steady_pair((stopping_m + 100) / 10 - 0.3, stock=stock, track=track)
    assert verdict.braking_shortfall_s == pytest.approx(0.3, abs=0.01)


def test_a_descent_beyond_the_destination_counts_for_a_train_that_runs_through():
    track = line(3000, gradients=[(0, 0), (1000, -5)])
    verdict = steady_pair(60, track=track, follower={"destination_m": 1000})
    assert verdict.braking_shortfall_s == pytest.approx(5 / (0.1 - 5 * PER_MILLE_MPS2) - 50)


def test_a_train_need_not_stop_for_one_that_has_left_the_line():
    trains = [STEADY | {"destination_m": 300}, STEADY | {"departure_s": 30}]
    problem = problem_of(None, WEAK, trains, LAX_MOVING)
    assert referee(problem, Plan(dict.fromkeys(["t0", "t1"], Control([0, 2000], [0, 0])))).valid


def test_the_tolerance_and_the_charge_are_those_of_a_headway():
    verdict = steady_pair(59.7, tolerances={"headway_s": 0.4})
    assert verdict.valid
    assert verdict.trimmed[1].running_time_s == pytest.approx(200.3, abs=0.01)


@pytest.mark.parametrize("shared", [True, False])
def test_a_follower_must_be_able_to_stop_although_the_train_ahead_is_about_to_leave(shared):
    """It brakes into its own halt at 1000 m from 800.5 m on, where the other stands till later."""
    stands = {"position_m": 1000, "dwell_s": 100 - 15}
    stop = {"position_m": 1000, "dwell_s": 500, "shared_platform": shared}
    trains = [ANY_TIME | {"stops": [stands]}, ANY_TIME | {"departure_s": 100, "stops": [stop]}]
    verdict = judge([control(20, (0, 1000, 2000))] * 2, trains, signalling=LAX_BLOCKS)
    # At 20 m/s it needs 200 m. That reaches the tail at 900 m from 700 m on, 5.025 s before it
    # brakes for 19 s. The other leaves 15 s before it arrives, and clears 1000 m after 13.18 s.
    early_s = max(24.025 - 15, 19 - 15 + 201**0.5 - 1) if shared else 0
    assert verdict.braking_shortfall_s == pytest.approx(early_s, abs=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_stopping_points_agree_with_an_integration_in_time(seed):
    rng = np.random.default_rng(seed)
    table = [{"speed_mps": v, "force_n": rng.uniform(3e4, 2e5)} for v in (0, 4, 11, 25)]
    stock = {"braking_effort": table, "max_regenerative_n": 9e4, "max_regenerative_power_w": 6e5}
    slopes = [(at, rng.uniform(-25, 15)) for at in range(0, 1500, 170)]
    neutral = [{"from_m": 600, "length_m": 150}]
    track = line(4000, gradients=[*slopes, (1600, 0)], neutral_sections=neutral)
    [route] = problem_of(track, stock | {"distributed_mass": bool(seed % 2)}).routes()

    def braking(_, state):
        section, speed = route.section_at(state[0]), max(state[1], 1)
        friction = np.interp(speed, [0, 4, 11, 25], [row["force_n"] for row in table])
        brakes = min(friction, 160e3) + route.powered[section] * min(9e4, 6e5 / speed)
        return state[1], -(brakes + route.line_force_n[section] + 3000 + 20 * state[1] ** 2) / 210e3

    def at_rest(_, state):
        return state[1]

    at_rest.terminal = True
    starts = np.array([rng.uniform(0, 900, 3), rng.uniform(2, 25, 3)])
    expected = [
        solve_ivp(braking, (0, 1e3), start, events=at_rest, max_step=0.5, rtol=1e-7).y[0, -1]
        for start in starts.T
    ]
    assert stopping_points_m(route, *starts) == pytest.approx(expected, abs=0.1)


def test_near_rest_a_fading_brake_keeps_the_force_that_it_has_at_the_minimum_speed():
    fading = [{"speed_mps": 0, "force_n": 0}, {"speed_mps": 4, "force_n": 64e3}]
    [route] = problem_of(None, STOCK | {"braking_effort": fading}).routes()
    # It slows by 0.1 m/s in each metre down to 1 m/s, and then at 0.1 m/s².
    found = stopping_points_m(route, np.zeros(3), np.array([0, 0.5, 3]))
    assert found == pytest.approx([0, 1.25, 20 + 5], abs=0.01)


def test_a_train_that_its_brakes_cannot_hold_rests_beyond_the_descent_or_never():
    for end, expected_m in (([(300, 0)], (50 + 300 * 20 * PER_MILLE_MPS2) / 0.1), ([], 2e4)):
        [route] = problem_of(line(gradients=[(0, -20), *end]), WEAK).routes()
        [found_m] = stopping_points_m(route, np.zeros(1), np.array([10.0]))
        assert found_m == pytest.approx(expected_m) if end else found_m > expected_m


def test_a_heavy_train_close_behind_another_is_not_valid_and_its_file_gets_a_warning():
    with pytest.warns(
        InputWarning, match=r"line 26.*'f' cannot brake at 0.9 .* averages 0.25 m/s²"
    ):
        problem = load_problem(SAFETY / "weak-brake.toml")
    verdict = referee(problem, read_plan(SAFETY / "weak-brake.csv", problem))
    # It has 425 m, and needs 1250 m and one second to react.
    assert verdict.braking_shortfall_s == pytest.approx((1250 - 425) / 25 + 1, abs=1e-3)
    assert kinds(verdict) == {"braking"}


@pytest.mark.filterwarnings("error")
def test_brakes_that_reach_the_rate_of_the_signalling_get_no_warning():
    load_problem(SAFETY / "weak-brake.toml", {"signalling.braking_mps2": 0.25})
