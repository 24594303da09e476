"""The referee on true motion: each rule just inside and just outside, and what is charged."""

import json
from math import sqrt

import numpy as np
import pytest
from closed_loop.drivers import UNIT_STOCK, banging, drive, hop, judge, kinds, pressing, script
from pytest import approx  # noqa: PT013

from railbench.benchmark.refereeing.true_motion import referee_true_runs
from railbench.benchmark.results.rows import verdict_figures
from railbench.problems import Conditions, load_conditions
from support.builders import line, problem_of
from support.congested_problems import congested_problem, mixed_problem
from support.effort_problems import effort_problem
from support.marks import thorough

ANY_TIME = Conditions(time_s=1000)
BOTH_SIDES = pytest.mark.parametrize("side", [-1, 1], ids=["inside", "outside"])
BLOCKS = {"block_ends_m": [400, 800, 1200]}
FIXED_BLOCK = {"kind": "fixed-block", "yellow_speed_mps": 11} | BLOCKS
AUTHORITY = {"kind": "movement-authority", "reaction_time_s": 0, "braking_mps2": 1}


def unit(*trains, signalling=None, limit_mps=20, **more):
    trains = [{"running_time_s": 110, "destination_m": 1000} | train for train in trains or [{}]]
    return problem_of(line(1200, [(0, limit_mps)]), UNIT_STOCK, trains, signalling, **more)


def broken(side, *names):
    return set(names) if side > 0 else set()


@BOTH_SIDES
@pytest.mark.parametrize(("sign", "kind"), [(1, "overrun"), (-1, "stalled")])
@pytest.mark.parametrize("at_a_stop", [False, True])
def test_a_stop_may_miss_its_halt_by_the_tolerance(side, sign, kind, at_a_stop):
    error_m = sign * (0.5 + side * 0.001)
    train, phases = {"destination_m": 1000 - error_m}, hop(1000)
    if at_a_stop:
        stop = {"position_m": 500 - error_m, "dwell_s": 9.9, "latest_departure_s": 70}
        train = {"stops": [stop | {"latest_arrival_s": 60}], "running_time_s": 130}
        phases = *hop(500), (-1, 10), *hop(500)
    verdict = judge(unit(train), script(*phases))
    assert kinds(verdict) == broken(side, kind)
    assert verdict.stop_error_m == approx(error_m)


@BOTH_SIDES
def test_limits_and_times_are_held_to_their_tolerances(side):
    def found(train, limit_mps=20):
        return kinds(judge(unit(train, limit_mps=limit_mps), script(*hop(1000)), three_s))

    three_s, miss_s, miss_mps = Conditions(time_s=3), 3 + side * 0.002, 0.1 + side * 0.001
    assert found({}, 10 - miss_mps) == broken(side, "overspeed")
    assert found({"running_time_s": 110 - miss_s}) == broken(side, "late")
    assert found({"running_time_s": 110 + miss_s}) == broken(side, "early")
    for point in (
        {"position_m": 500, "latest_s": 55 - miss_s},
        {"position_m": 0.005, "earliest_s": 0.1 + miss_s},
        {"position_m": 999.995, "latest_s": 109.9 - miss_s},
        {"position_m": 32, "min_speed_mps": 8 + miss_mps},
    ):
        assert found({"timing_points": [point]}) == broken(side, "window")


@BOTH_SIDES
def test_a_flying_end_keeps_its_speed(side):
    for sign in (-1, 1):
        problem = unit({"final_speed_mps": 10 + sign * (0.5 + side * 0.001)})
        assert kinds(judge(problem, script((1, 10), (0, 99)), ANY_TIME)) == broken(side, "arrival")


@pytest.mark.parametrize("short_m", [-0.2, 0.0, 0.2])
def test_a_train_that_still_creeps_at_its_halt_when_time_is_up_is_not_valid(short_m):
    problem = unit({"destination_m": 0.02 + 0.2 * 169.8 + short_m})
    verdict = judge(problem, script((1, 0.2), (0, 999)))
    assert [violation[-14:] for violation in verdict.violations] == ["its time is up"]


def test_a_run_is_not_ended_while_the_train_can_still_be_on_time():
    assert judge(unit(), script((0, 200), *hop(1000)), ANY_TIME).valid


@pytest.mark.parametrize("errors_m", [(0.45, -0.45), (-0.45, 0.45), (0.45, 0.45)])
def test_halts_a_metre_apart_are_told_apart(errors_m):
    first, second = 100 - errors_m[0], 102 - errors_m[1]
    stops = [{"position_m": at, "dwell_s": 4.9} for at in (first, second)]
    stops[1] |= {"earliest_arrival_s": 29, "latest_departure_s": 34}
    problem = unit({"stops": stops, "destination_m": 202, "running_time_s": 54})
    driver = script(*hop(100), (-1, 5), (0.5, 2), (-0.5, 2), (-1, 5), *hop(100))
    verdict = judge(problem, driver)
    assert (verdict.valid, verdict.window_time_miss_s) == (True, approx(0, abs=1e-3))
    assert {first, second} < set(verdict.trajectories["t0"].position_m)
    assert verdict.tolerance_gain_s >= 0


@BOTH_SIDES
@pytest.mark.parametrize(
    ("signalling", "front_m", "end_m", "expected"),
    [
        (AUTHORITY, 600, 470, {"authority"}),
        (AUTHORITY | BLOCKS, 600, 370, {"authority"}),
        (FIXED_BLOCK, 600, 400, {"signal"}),
        (FIXED_BLOCK, 450, 350, {"collision"}),
    ],
)
def test_standing_a_centimetre_too_near_a_standing_train(
    side, signalling, front_m, end_m, expected
):
    """The train ahead stands on the open line. The other draws up by 0.8 m, and waits."""
    origin_m = end_m - 0.8 + side * 0.01
    ahead = {"origin_m": front_m - 4, "destination_m": front_m + 200}
    problem = unit(ahead, {"origin_m": origin_m, "departure_s": 5}, signalling=signalling)
    drivers = [
        script(*hop(4, 2), (-1, 30), *hop(200)),
        lambda loop: [*script((0.2, 2), (-0.2, 2), (-1, 80))(loop), *[1.0] * 5],
    ]
    runs = drive(problem, drivers)
    assert kinds(referee_true_runs(problem, runs)) - {"stalled", "early"} == broken(side, *expected)


@BOTH_SIDES
def test_a_wide_tolerance_on_stops_hides_no_collision(side):
    """The tail of the train ahead stands 1 m beyond the halt that the other overruns."""
    overlap_m = 1 + side * 0.01
    ahead = {"origin_m": 451, "destination_m": 651}
    follower = {"origin_m": 347 + overlap_m, "destination_m": 350, "shared_platform": True}
    problem = unit(ahead, follower, signalling=FIXED_BLOCK, tolerances={"stop_short_m": 5})
    verdict = judge(problem, [script((0, 30), *hop(200)), script(*hop(4, 1))], ANY_TIME)
    assert kinds(verdict) == broken(side, "collision")
    assert verdict.least_gap_m == approx(-overlap_m)


@BOTH_SIDES
def test_starting_from_rest_just_before_a_red_signal(side):
    """The train ahead leaves its block after 4 s, and the other needs 0.1 s to reach the signal."""
    follower = {
        "origin_m": 399.995,
        "departure_s": 3.9 - (0.1 + side * 0.005),
        "destination_m": 404,
    }
    problem = unit({"origin_m": 792, "destination_m": 1192}, follower, signalling=FIXED_BLOCK)
    verdict = judge(problem, [script(*hop(400)), script(*hop(4, 1))], ANY_TIME)
    assert kinds(verdict) == broken(side, "signal")


@BOTH_SIDES
@pytest.mark.parametrize(
    ("signalling", "least_s", "kind"),
    [
        ({"kind": "moving-block"}, 1 + 130 / sqrt(380) / 0.9 + sqrt(380), "headway"),
        (AUTHORITY | {"release_time_s": 2}, 18 + 2, "authority"),
    ],
)
def test_the_same_run_a_little_later(side, signalling, least_s, kind):
    early_s = 0.1 + side * 0.01
    follower = {"departure_s": least_s - early_s, "destination_m": 700}
    problem = unit({}, follower, signalling=signalling)
    verdict = judge(problem, [script(*hop(1000)), script(*hop(700))], ANY_TIME)
    assert kinds(verdict) == broken(side, kind)
    assert verdict.tolerance_gain_s == (None if side > 0 else approx(early_s, abs=0.003))


@BOTH_SIDES
def test_a_train_can_stop_with_its_true_mass(side):
    """From 10 m/s it needs 60 m. The tail of the train ahead is there 22 s after it has left."""
    signalling = AUTHORITY | {"braking_mps2": 9, "safety_margin_m": 0}
    follower = {"departure_s": 22 - (0.1 + side * 0.01), "initial_speed_mps": 10}
    problem = unit({}, follower | {"destination_m": 660}, signalling=signalling)
    drivers = [script((1, 12), (0, 88)), script((0, 60))]
    verdict = judge(problem, drivers, Conditions(mass_factor=1.2, time_s=1000))
    assert kinds(verdict) == broken(side, "braking")


@pytest.mark.parametrize(("waits_s", "makes_up"), [(0, False), (2, True)])
def test_only_a_wait_of_the_drivers_own_makes_up_for_overspeed(waits_s, makes_up):
    """It is too fast on the first leg only. Neither the delay nor the dead time is spare."""
    problem = unit({"stops": [{"position_m": 500, "dwell_s": 9.9}]}, limit_mps=9.91)
    conditions = Conditions(time_s=1000, dwell_delay_s=4, dead_time_s=1)
    driver = script(*hop(500), (0, 15 + waits_s), *hop(500, 5))
    gained_s = 500 / 9.91 + 9.91 - 60
    verdict = judge(problem, driver, conditions)
    assert verdict.tolerance_gain_s == approx(0 if makes_up else gained_s, abs=0.005)


@pytest.mark.parametrize(("error_m", "gained_s"), [(-0.4, 0.04), (0.4, 0.0)])
def test_stopping_short_is_charged_and_running_past_earns_nothing(error_m, gained_s):
    verdict = judge(unit({"destination_m": 1000 - error_m}), script(*hop(1000)))
    assert verdict.tolerance_gain_s == approx(gained_s, abs=1e-3)
    assert verdict.trimmed[0].energy_mj == approx(verdict.energy_mj)


def test_the_delay_of_a_flying_start_is_no_miss_of_the_timetable():
    problem = unit({"initial_speed_mps": 10})
    verdict = judge(problem, script((0, 95)), Conditions(departure_delay_s=3, time_s=3))
    assert verdict.trimmed[0][1:] == (approx(108), ())


@pytest.mark.parametrize("seed", [*range(4), *thorough(*range(4, 40))])
@pytest.mark.parametrize("make", [congested_problem, mixed_problem, effort_problem])
def test_wild_driving_gives_a_verdict_of_plain_numbers(make, seed):
    """Trains never move, stall, overrun, ignore the signals or are delayed for ever."""
    rng, problem = np.random.default_rng(seed), make(seed)
    wild = [script(), script((1, 500)), script((1, 15)), banging(seed), pressing(beyond_m=8)]
    wild.append(pressing(heeds_signals=False))
    coarse = load_conditions("typical").model_copy(update={"step_s": 1.0})
    conditions = coarse if seed % 4 else Conditions(step_s=2, departure_delay_s=(0, 400))
    runs = drive(problem, rng.choice(wild, len(problem.trains)).tolist(), conditions, seed)
    with np.errstate(invalid="raise", divide="raise"):
        verdict = referee_true_runs(problem, runs)
    json.dumps(verdict_figures(verdict), allow_nan=False)
    by_name = {train.name: train for train in verdict.trains}
    for run in runs:
        assert run.finished or by_name[run.route.train.name].violations
        path = verdict.trajectories[run.route.train.name]
        assert np.diff([path.position_m, path.time_s]).min() > -1e-6
