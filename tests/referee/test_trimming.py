"""The run without the tolerances, against closed forms. Nothing resists these trains."""

from math import sqrt

import numpy as np
import pytest
from referee.hand_made import BLOCKS, STOCK, STOP, control, trapezoid

from railbench.benchmark import referee
from railbench.problems import Control, Plan
from support.builders import line, problem_of
from support.data_sheet_problems import efficiency_map

SPACED = {"kind": "moving-block", "reaction_time_s": 1, "braking_mps2": 1, "safety_margin_m": 30}
# At 20 m/s: 1 s to react, 20 s to brake, and 6.5 s for the margin and the train ahead
HEADWAY_S = 27.5
# A flying start that is early is moved by this much more.
MARGIN_S = 0.005
THROUGH = {"initial_speed_mps": 20, "final_speed_mps": 20, "running_time_s": 100}
COASTING = Control.steps([0, 2000], [0])
AUXILIARY_MW = 0.5


def trimmed(controls, trains, track=None, signalling=None, stock=None, **more):
    """For each train: the energy and the time that trimming adds, and the timetable's changes."""
    stock = STOCK | {"auxiliary_power_w": 1e6 * AUXILIARY_MW} | (stock or {})
    problem = problem_of(track or line(limits=[(0, 25)]), stock, trains, signalling, **more)
    verdict = referee(problem, Plan({f"t{i}": each for i, each in enumerate(controls)}))
    assert verdict.valid, verdict.violations
    return [
        (run.energy_mj - real.energy_mj, run.running_time_s - real.running_time_s, run.easings)
        for run, real in zip(verdict.trimmed, verdict.trains, strict=True)
    ]


def departures_s(found):
    return [
        sum(by for *place, by in changes if place == [0, "departure_s"]) for *_, changes in found
    ]


@pytest.mark.parametrize("miss_s", [0.0007, 0.004, 0.09])
def test_a_flying_start_that_is_too_close_needs_a_later_departure(miss_s):
    trains = [THROUGH, THROUGH | {"departure_s": HEADWAY_S - miss_s}]
    ahead, behind = trimmed([COASTING] * 2, trains, signalling=SPACED)
    assert ahead == (0, 0, ())
    assert behind[:2] == (0, pytest.approx(miss_s + MARGIN_S))
    assert behind[2] == ((0, "departure_s", round(miss_s + MARGIN_S, 3)),)


def test_a_flying_start_that_only_touches_its_headway_needs_no_change():
    trains = [THROUGH, THROUGH | {"departure_s": HEADWAY_S - 0.0004}]
    assert trimmed([COASTING] * 2, trains, signalling=SPACED)[1] == (0, pytest.approx(4e-4), ())


def test_each_flying_start_inherits_the_delay_of_those_ahead():
    trains = [THROUGH | {"departure_s": k * (HEADWAY_S - 0.09)} for k in range(4)]
    found = trimmed([COASTING] * 4, trains, signalling=SPACED)
    assert departures_s(found) == pytest.approx([k * (0.09 + MARGIN_S) for k in range(4)])


def bump(top_mps):
    """From 20 m/s up to this speed at 1 m/s², and back at the very end."""
    ramp_m = (top_mps**2 - 400) / 2
    return Control.steps([0, ramp_m, 2000 - ramp_m, 2000], [160e3, 0, -160e3])


def test_a_flying_start_inherits_the_time_that_the_train_ahead_gained_by_overspeed():
    trains = [THROUGH | {"max_speed_mps": 20}, THROUGH | {"departure_s": 27.56}]
    found = trimmed([bump(20.08)] * 2, trains, signalling=SPACED)
    gain_s, needed_s = 100 - 2000 / 20.08, 1 + 20.08 + 130 / 20.08
    assert found[0][1] == pytest.approx(gain_s, abs=1e-3)
    assert departures_s(found) == pytest.approx([0, gain_s + needed_s - 27.56 + MARGIN_S], abs=2e-3)


def driving_mj(found):
    """The energy that trimming adds, without that of the auxiliaries."""
    return found[0] - AUXILIARY_MW * found[1]


ANY_TIME = {"earliest_arrival_s": 1, "running_time_s": 1000}


def flying(speed_mps, **keys):
    return ANY_TIME | {"initial_speed_mps": speed_mps, "final_speed_mps": speed_mps} | keys


def test_a_train_that_starts_from_rest_is_held_and_pays_for_its_auxiliaries():
    def behind(departure_s):
        trains = [ANY_TIME, ANY_TIME | {"departure_s": departure_s}]
        problem = problem_of(None, STOCK, trains, SPACED)
        return trains, referee(problem, Plan(dict.fromkeys(["t0", "t1"], control(20))))

    least_s = 20 + behind(20)[1].headway_shortfall_s
    found = trimmed([control(20)] * 2, behind(least_s - 0.08)[0], signalling=SPACED)
    assert found[1] == (pytest.approx(0.08 * AUXILIARY_MW), pytest.approx(0.08), ())


def test_a_flying_start_past_a_red_signal_needs_a_later_departure():
    # The train ahead leaves the line, and with it the second block, after 100 s.
    blocks = {"kind": "fixed-block", "block_ends_m": [1000, 2000], "yellow_speed_mps": 12}
    trains = [THROUGH, flying(1.05, departure_s=99.96, origin_m=1900)]
    found = trimmed([COASTING] * 2, trains, signalling=blocks)
    assert found[1][2] == ((1900, "departure_s", pytest.approx(0.04 + MARGIN_S)),)


def test_a_train_brakes_for_a_limit_and_pays_to_regain_its_speed():
    track = line(limits=[(0, 25), (500, 20), (900, 25)])
    (found,) = trimmed([COASTING], [flying(20.08)], track, stock={"traction_efficiency": 0.8})
    assert driving_mj(found) == pytest.approx(0.08 * (20.08**2 - 400) / 0.8)
    assert found[1] == pytest.approx(500 / 20 - 500 / 20.08, abs=3e-3)


def test_brakes_and_motors_take_their_time_over_a_limit_at_one_place():
    train = ANY_TIME | {"timing_points": [{"position_m": 1000, "max_speed_mps": 10}]}
    (found,) = trimmed([control(20)], [train], tolerances={"overspeed_mps": 11})
    # Slowing down and speeding up take 10 s and 150 m each.
    assert (driving_mj(found), found[1]) == pytest.approx((0.08 * 300, 20 - 300 / 20), rel=1e-3)


# The efficiency is 0.5 at rest, and rises by 0.01 for each m/s.
MAPPED = {"efficiency_map": efficiency_map(lambda speed, load: 0.5 + 0.01 * speed)}


def test_speed_is_regained_at_the_efficiency_that_the_motors_have_at_that_speed():
    track, edges = line(limits=[(0, 25), (500, 20), (900, 25)]), [0, *np.arange(990, 1010.0), 2000]
    plan = Control.steps(edges, np.zeros(len(edges) - 1))
    (found,) = trimmed([plan], [flying(20.08)], track, stock=MAPPED)
    assert driving_mj(found) == pytest.approx(0.08 * (20.08**2 - 400) / 0.7004, rel=1e-3)


def test_a_lower_speed_saves_air_resistance():
    stock, holding_n = MAPPED | {"resistance_n": [0, 0, 20]}, 20 * 22**2
    track, train = line(limits=[(0, 25), (1000, 20)]), flying(22, final_speed_mps=20)
    lenient = {"overspeed_mps": 3, "arrival_speed_mps": 3}
    plan = [Control.steps([0, 2000], [holding_n])]
    (found,) = trimmed(plan, [train], track, stock=stock, tolerances=lenient)
    # It brakes for 40 m without traction, and then holds 20 m/s for 1000 m.
    saved_j = 1040 * holding_n / 0.72 - 1000 * 20 * 400 / 0.7
    assert driving_mj(found) == pytest.approx(-saved_j / 1e6, rel=0.02)


def test_a_trimmed_train_is_later_and_so_sees_its_signal_clear_further_back():
    # The signal would clear as the train passes 500 m. Up to there, its cap falls at 0.481 m/s².
    ahead = flying(20, origin_m=1400, departure_s=500 / 13.5 - 5)
    trains, lenient = [ahead, flying(13.5, destination_m=700)], {"overspeed_mps": 2}
    found = trimmed([COASTING] * 2, trains, signalling=BLOCKS, tolerances=lenient)[1]
    capped_s = (500 - (25**2 - 13.5**2) / 0.962) / 13.5
    regained_mj = 0.08 * (13.5**2 - (13.5 - 0.481 * capped_s) ** 2)
    assert driving_mj(found) == pytest.approx(regained_mj, rel=1e-3)


# Braking 0.4 m too late for 1000 m, a train gets there at √1.8 m/s and not at 1 m/s.
LATE_BRAKING = Control.steps(
    [0, 199.5, 800.9, 1000, 1199.5, 1800.5, 2000], [160e3, 0, -160e3, 160e3, 0, -160e3]
)
LATE_BRAKING_S = sqrt(1.8) - 1 - 0.4 / 20


@pytest.mark.parametrize(
    ("stops", "wait_s", "made_up_s"),
    [([STOP], 0, 0), ([STOP], 0.1, 0.1), ([STOP], 5, LATE_BRAKING_S), ([], 0.1, 0.1)],
)
def test_time_gained_by_arriving_too_fast_is_made_up_by_standing(stops, wait_s, made_up_s):
    plan = LATE_BRAKING.with_waits({1000: wait_s})
    (found,) = trimmed([plan], [ANY_TIME | {"stops": stops}])
    assert found[1] == pytest.approx(LATE_BRAKING_S - made_up_s, abs=2e-3)
    assert driving_mj(found) == pytest.approx(0, abs=1e-6)


# 16 kN resist this train, and it speeds up and brakes at 1 m/s² as the others do.
RESISTED = {"resistance_n": [16e3, 0, 0], "max_traction_n": 176e3, "traction_efficiency": 0.8}
PULL, HOLD, BRAKE = 176e3, 16e3, -144e3
# To 1000 m at 24 m/s, and then at 20 m/s and 10 m/s up to 1900 m
APPROACH_M = [0, 287.5, 712.5, 1000, 1199.5, 1500, 1650, 1900]
APPROACH_N = [PULL, HOLD, BRAKE, PULL, HOLD, BRAKE, HOLD]


def last_metres(edges_m, forces_n, stock=RESISTED):
    plan = Control.steps([*APPROACH_M, *edges_m], [*APPROACH_N, *forces_n])
    return trimmed([plan], [ANY_TIME | {"stops": [STOP]}], stock=stock)[0]


def test_a_train_that_stops_short_runs_the_rest_at_the_speed_from_which_it_braked():
    # It passes the minimum speed 0.8 m before the end, and rests 0.5 m further on.
    found = last_metres([1949.7, 1999.1999, 2000], [HOLD, BRAKE, BRAKE], RESISTED | MAPPED)
    assert found[1] == pytest.approx(0.3 / 10, abs=1e-4)
    assert driving_mj(found) == pytest.approx(0.016 * (0.3 / 0.6 + 0.5 / 0.51), rel=1e-3)


def test_stopping_short_on_a_descent_earns_nothing():
    # The slope pulls with 16 kN up to the stop. The train brakes for it from 10 m/s.
    track = line(limits=[(0, 25)], gradients=[(0, 0), (900, -100 / 9.81), (1000, 20)])
    plan = Control.steps([0, 49.5, 900, 949.7, 1000, 1100], [160e3, 0, -16e3, -176e3, 160e3])
    stock = {"max_braking_n": 176e3, "max_regenerative_n": 16e3, "regenerative_efficiency": 0.7}
    train = ANY_TIME | {"stops": [STOP], "destination_m": 1100, "final_speed_mps": sqrt(161.76)}
    (found,) = trimmed([plan], [train], track, stock=stock)
    assert found[1] == pytest.approx(0.3 / 10, abs=1e-4)
    assert driving_mj(found) == pytest.approx(0, abs=1e-9)


def test_coasting_is_no_part_of_the_last_braking():
    plan = Control.steps([0, 199.5, 500, 650, 1949.7, 2000], [160e3, 0, -160e3, 0, -160e3])
    assert trimmed([plan], [ANY_TIME])[0][1] == pytest.approx(0.3 / 10, abs=1e-4)


@pytest.mark.parametrize(
    ("edges_m", "forces_n", "unpaid_j"),
    [
        ([1950.2, 1999.6999, 2000], [HOLD, BRAKE, BRAKE], 0.3 * 16e3),
        ([1944.5, 1993.9999, 2000], [HOLD, BRAKE, 8e3], 6 * 8e3),
        ([1943, 1992, 2000], [HOLD, BRAKE, 0], 3 * 16e3),
    ],
)
def test_a_train_below_the_minimum_speed_pays_for_holding_it(edges_m, forces_n, unpaid_j):
    found = last_metres(edges_m, forces_n)
    assert found[:2] == pytest.approx((unpaid_j / 0.8e6, 0), abs=5e-5)


def test_each_limit_of_the_timetable_that_is_missed_is_noted():
    reached_s = trapezoid(20, 0, 1000)[2]
    stop = STOP | {"latest_arrival_s": reached_s - 0.123, "latest_departure_s": reached_s + 29.8}
    points = [
        {"position_m": 399.5, "earliest_s": 29.3, "latest_s": 29.4, "min_speed_mps": 20.0509},
        {"position_m": 599.5, "earliest_s": 38.0, "latest_s": 38.6, "min_speed_mps": 19.9},
        {"position_m": 699.5, "earliest_s": 44.0, "latest_s": 44.0},
    ]
    train = ANY_TIME | {"departure_s": 7, "stops": [stop], "timing_points": points}
    assert trimmed([control(20, (0, 1000, 2000))], [train])[0][2] == (
        (399.5, "earliest_s", -0.3),
        (399.5, "min_speed_mps", -0.05),
        (599.5, "latest_s", 0.4),
        (1000, "latest_arrival_s", 0.12),
        (1000, "latest_departure_s", 0.2),
    )
