"""Waits, and speeds at the two ends of a run, by amounts worked out by hand."""

from pathlib import Path

import numpy as np
import pytest
from referee.hand_made import MOVING, STOCK, STOP, control, judge, kinds, on_time, trapezoid

from railbench.benchmark import referee
from railbench.problems import (
    Control,
    InfeasibleError,
    Plan,
    check_feasible,
    load_problem,
    read_plan,
)
from support.builders import line, problem_of

SAFETY = Path(__file__).parents[1] / "data" / "safety"
HALF_S = trapezoid(20, end=1000)[2]
VIA_1000 = control(20, (0, 1000, 2000))


@pytest.mark.parametrize(("stops", "dwell_s"), [([], 0), ([STOP], 30)])
def test_waits_count_in_the_running_time_and_add_to_a_dwell(stops, dwell_s):
    train = {"running_time_s": 2 * HALF_S + dwell_s + 50, "stops": stops, "departure_s": 7}
    verdict = judge([VIA_1000.with_waits({0: 10, 1000: 40, 2000: 99})], [train])
    assert verdict.valid
    assert verdict.end_time_violation_s == pytest.approx(0, abs=1e-4)
    run = verdict.trajectories["t0"]
    assert run.time_s[run.position_m == 0].tolist() == [7, 17]
    assert np.ptp(run.time_s[run.position_m == 1000]) == pytest.approx(dwell_s + 40)


def test_a_wait_before_the_earliest_departure_takes_no_time():
    train = {"stops": [STOP | {"earliest_departure_s": 200}]}
    verdict = judge([VIA_1000.with_waits({1000: 40})], [train])
    assert verdict.trains[0].running_time_s == pytest.approx(200 + HALF_S)


def test_a_train_at_speed_cannot_wait():
    verdict = judge([control(20).with_waits({100: 5})], [on_time(20)])
    assert "wait: t0 is 13.18 m/s too fast to wait at 100 m" in verdict.violations
    verdict = judge([control(20).with_waits({0: 5})], [on_time(20, initial_speed_mps=3)])
    assert "wait: t0 is 2.00 m/s too fast to wait at 0 m" in verdict.violations


def braked_to_rest_at(rest_m):
    """Comes to rest there, is told to wait at 1000 m, and runs on to 2000 m as if from there."""
    edges = [0, 199.5, rest_m - 200, 1000, rest_m + 200, 1800.5, 2000]
    return Control.steps(edges, [160e3, 0, -160e3] * 2).with_waits({1000: 40})


def test_a_train_at_rest_just_short_of_its_waiting_place_starts_again_from_rest():
    time_s = 19 + (999.6 - 399.5) / 20 + 20 + 40 + 20 + (1800.5 - 1199.6) / 20 + 19
    verdict = judge([braked_to_rest_at(999.6)], [{"running_time_s": time_s}])
    assert verdict.valid
    assert verdict.end_time_violation_s == pytest.approx(0, abs=2e-3)
    assert verdict.stop_short_m == pytest.approx(0.4, abs=1e-5)
    assert verdict.energy_mj == pytest.approx(0.16 * (199.5 + 200))
    assert "stalled" in kinds(judge([braked_to_rest_at(999)], [{}]))


def test_a_row_of_waits_carries_no_train_along():
    waits = dict.fromkeys(np.arange(0.7, 2000, 0.4).tolist(), 1e-3)
    verdict = judge([Control.steps([0, 0.6, 2000], [-160e3, 0]).with_waits(waits)], [{}])
    assert verdict.stop_short_m == pytest.approx(1999.5, abs=0.01)


def test_a_train_goes_on_no_faster_than_it_came():
    slowed = Control.steps([0, 0.375, 2000], [-160e3, 0]).with_waits({10: 1})
    assert judge([slowed], [{}]).trajectories["t0"].speed_mps[-1] == pytest.approx(0.5)


def test_a_wait_can_miss_a_latest_departure_or_a_timing_point():
    plan, time_s = [VIA_1000.with_waits({1000: 40})], 2 * HALF_S + 70
    stop = STOP | {"latest_departure_s": HALF_S + 60}
    verdict = judge(plan, [{"running_time_s": time_s, "stops": [stop]}])
    assert verdict.violations == ("window: t0 leaves 10.00 s too late from 1000 m",)
    point = {"position_m": 1199.5, "latest_s": HALF_S + 80}
    verdict = judge(plan, [{"running_time_s": time_s, "stops": [STOP], "timing_points": [point]}])
    assert (kinds(verdict), verdict.window_time_miss_s) == ({"window"}, pytest.approx(9))


def test_at_its_origin_a_waiting_train_is_in_the_way_of_those_behind_only():
    held, late = control(20).with_waits({0: 100}), {"running_time_s": trapezoid(20)[2] + 100}
    assert judge([control(20), held], [on_time(20), late], signalling=MOVING).valid
    trains = [late, on_time(20, departure_s=60)]
    assert "collision" in kinds(judge([held, control(20)], trains, signalling=MOVING))


def test_auxiliary_power_is_drawn_while_the_train_stands_too():
    problem = problem_of(None, STOCK | {"auxiliary_power_w": 1e5}, [{"stops": [STOP]}])
    verdict = referee(problem, Plan({"t0": VIA_1000.with_waits({0: 10, 1000: 40})}))
    assert verdict.energy_mj == pytest.approx(0.16 * 399 + 0.1 * (2 * HALF_S + 80))
    assert verdict.trajectories["t0"].energy_mj[[0, 1, -1]] == pytest.approx(
        [0, 1, verdict.energy_mj]
    )


@pytest.mark.parametrize(
    ("final_mps", "words", "easings"),
    [(10.6, "0.60 m/s too slow", None), (9.4, "0.60 m/s too fast", None), (10.4, None, -0.4)],
)
def test_a_speed_at_the_end_is_to_be_met_from_both_sides(final_mps, words, easings):
    train = {"running_time_s": 200, "initial_speed_mps": 10, "final_speed_mps": final_mps}
    verdict = judge([Control([0, 2000], [0, 0])], [train])
    assert verdict.arrival_speed_mps == pytest.approx(10)
    if words:
        assert verdict.violations == (f"arrival: t0 arrives {words} at 2000 m",)
    else:
        assert verdict.trimmed[0].easings == ((2000, "final_speed_mps", easings),)


@pytest.mark.parametrize("halt", ["wait", "stop", "origin"])
@pytest.mark.parametrize(
    ("permille", "neutral_m", "moves_off"),
    [(0, 995, False), (-0.5, 995, False), (-1, 995, True), (0, 990, True), (110, 0, False)],
    ids=["level", "held by resistance", "rolls", "just powered", "too steep"],
)
def test_a_train_that_has_stood_moves_off_only_under_a_force(halt, permille, neutral_m, moves_off):
    """At the minimum speed it would get through the next 0.3 m in every one of these cases."""
    slope = [(0, 0), (1000, permille), (1000.3, 0)]
    gap = {"from_m": neutral_m + 0.25, "length_m": 9.75 if neutral_m < 995 else 5.05}
    track = line(gradients=slope, neutral_sections=[gap] if neutral_m else [])
    train = {"wait": {}, "stop": {"stops": [STOP]}, "origin": {"origin_m": 1000}}[halt]
    problem = problem_of(track, STOCK | {"resistance_n": [1000, 0, 0]}, [train])
    forces = Control.steps(
        [0, 100, 880, 980, 1000, 1200, 2000], [160e3, 1e3, -158e3, 1e3, 160e3, 0]
    )
    verdict = referee(problem, Plan({"t0": forces.with_waits({1000: 5} if halt == "wait" else {})}))
    assert verdict.stop_short_m == pytest.approx(0 if moves_off else 1000, abs=0.01)
    if halt != "wait" and not moves_off:
        with pytest.raises(InfeasibleError, match=r"cannot (get away from|climb) .* at 1000 m"):
            check_feasible(problem)


def test_a_wait_in_a_level_neutral_section_is_a_stall():
    problem = load_problem(SAFETY / "neutral-wait.toml")
    verdict = referee(problem, read_plan(SAFETY / "neutral-wait.csv", problem))
    assert (kinds(verdict), verdict.stop_short_m) == ({"stalled"}, pytest.approx(497, abs=0.01))
