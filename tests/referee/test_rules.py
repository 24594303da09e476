"""Each rule fires, by the amount worked out by hand. Nothing resists these trains."""

from math import sqrt

import pytest
from referee.hand_made import (
    BLOCKS,
    MOVING,
    RUN_OUT_S,
    STOP,
    control,
    judge,
    kinds,
    on_time,
    trapezoid,
)

from railbench.benchmark import referee
from railbench.problems import Control, InputError, Plan
from support.builders import line, problem_of


def test_a_good_plan_is_valid_and_has_no_signal_figures():
    verdict = judge([control(20)], [on_time(20)])
    assert verdict.valid
    assert verdict.end_time_violation_s == pytest.approx(0, abs=1e-5)
    assert (verdict.signal_overspeed_mps, verdict.headway_shortfall_s) == (None, None)


@pytest.mark.parametrize(("off_s", "found"), [(-0.6, {"late"}), (0.6, {"early"}), (0.4, set())])
def test_running_time(off_s, found):
    verdict = judge([control(20)], [{"running_time_s": trapezoid(20)[2] + off_s}])
    assert verdict.end_time_violation_s == pytest.approx(abs(off_s), abs=1e-5)
    assert kinds(verdict) == found


def test_any_time_within_an_arrival_window_is_on_time():
    verdict = judge([control(20)], [{"running_time_s": 130, "earliest_arrival_s": 110}])
    assert (verdict.valid, verdict.end_time_violation_s) == (True, 0)


def test_users_set_the_tolerances():
    assert judge([control(20)], [{"running_time_s": 116}], tolerances={"time_s": 3}).valid


@pytest.mark.parametrize(
    ("track", "train"),
    [(line(limits=[(0, 20), (900, 19.5), (901, 20)]), {}), (line(), {"max_speed_mps": 19.5})],
)
def test_overspeed(track, train):
    verdict = judge([control(20)], [on_time(20, **train)], track)
    assert verdict.overspeed_mps == pytest.approx(0.5)
    assert kinds(verdict) == {"overspeed"}


def test_a_lower_limit_holds_until_the_tail_has_left_it():
    verdict = judge([control(20)], [on_time(20)], line(limits=[(0, 10), (40, 20)]))
    assert verdict.overspeed_mps == pytest.approx(sqrt(1 + 2 * 140) - 10)


def test_a_peak_of_speed_between_two_rows_is_found():
    verdict = judge([Control([0, 613], [160e3, -160e3])], [{}], line(613, limits=[(0, 15)]))
    assert verdict.overspeed_mps == pytest.approx(sqrt(1 + 613 / 2) - 15, abs=1e-6)


@pytest.mark.parametrize(("short_m", "stalled"), [(0.4, False), (3, True)])
def test_stopping_short(short_m, stalled):
    edges, forces, _ = trapezoid(20, end=2000 - short_m - 0.5)
    verdict = judge([Control.steps([*edges[:-1], 2000], forces)], [on_time(20)])
    assert verdict.stop_short_m == pytest.approx(short_m, abs=1e-5)
    assert ("stalled" in kinds(verdict)) == stalled


def test_arriving_too_fast():
    edges, forces, time = trapezoid(20, end=2004)
    verdict = judge([Control.steps(edges, forces)], [{"running_time_s": time - 2}])
    assert verdict.trains[0].arrival_overspeed_mps == pytest.approx(2)
    assert kinds(verdict) == {"arrival"}


def test_a_stop_must_be_made_and_its_dwell_counts():
    train = {"running_time_s": 2 * trapezoid(20, end=1000)[2] + 30, "stops": [STOP]}
    assert judge([control(20, (0, 1000, 2000))], [train]).valid
    assert "arrival" in kinds(judge([control(20)], [train]))


def test_a_train_waits_for_its_earliest_departure():
    stop = STOP | {"earliest_departure_s": 200}
    verdict = judge([control(20, (0, 1000, 2000))], [{"departure_s": 50, "stops": [stop]}])
    assert verdict.trains[0].running_time_s == pytest.approx(200 + trapezoid(20, end=1000)[2])


@pytest.mark.parametrize(
    ("window", "figure", "miss"),
    [
        ({"latest_s": 55}, "window_time_miss_s", 4.025),
        ({"earliest_s": 60}, "window_time_miss_s", 0.975),
        ({"max_speed_mps": 18}, "window_speed_miss_mps", 2),
        ({"min_speed_mps": 21}, "window_speed_miss_mps", 1),
    ],
)
def test_timing_points(window, figure, miss):
    verdict = judge([control(20)], [on_time(20, timing_points=[{"position_m": 1000} | window])])
    assert getattr(verdict.trains[0], figure) == pytest.approx(miss, abs=1e-5)
    assert kinds(verdict) == {"window"}


def test_moving_block_at_the_peak_of_its_gap():
    verdict = judge([control(8)] * 2, [on_time(8), on_time(8, departure_s=25)], signalling=MOVING)
    peak_s = 1 + 130 / RUN_OUT_S / 0.9 + RUN_OUT_S
    assert verdict.headway_shortfall_s == pytest.approx(peak_s - 25, abs=1e-4)
    assert kinds(verdict) == {"headway"}


def test_the_distance_margin_of_two_steady_trains():
    coast, trains = Control([0, 2000], [0, 0]), [{}, {"departure_s": 40}]
    verdict = judge([coast] * 2, trains, signalling=MOVING, minimum_speed_mps=9)
    assert verdict.distance_margin_m == pytest.approx(9 * 40 - (9 + 81 / 1.8 + 130))


@pytest.mark.parametrize("shared", [True, False])
def test_a_shared_platform_needs_the_run_in_and_run_out_time(shared):
    stop = STOP | {"shared_platform": shared}
    trains = [{"stops": [STOP]}, {"departure_s": 60, "stops": [stop]}]
    verdict = judge([control(20, (0, 1000, 2000))] * 2, trains, signalling=MOVING)
    needed_s = 30 + 1 + 25 / 0.9 + RUN_OUT_S
    assert verdict.headway_shortfall_s == pytest.approx((needed_s - 60) * shared, abs=1e-4)


@pytest.mark.parametrize(
    ("gap_s", "squared_cap"),
    [
        (40, 100),  # 400 m behind: in the same block for a while
        (75, 144 - 44 * 0.5),  # 750 m: one block apart until halfway through its own
        (125, 625 - 481 * 0.5),  # two blocks apart until halfway through
    ],
)
def test_fixed_block_aspects(gap_s, squared_cap):
    coast, trains = Control([0, 2000], [0, 0]), [{}, {"departure_s": gap_s}]
    verdict = judge([coast] * 2, trains, signalling=BLOCKS, minimum_speed_mps=10)
    cap = verdict.trajectories["t1"].signal_cap_mps
    # With 10 m/s as the minimum speed, red is 10 m/s.
    assert min(cap[cap > 0]) == pytest.approx(sqrt(squared_cap), abs=1e-4)


def test_a_signal_is_audited_up_to_the_moment_at_which_it_clears():
    trains = [on_time(10), on_time(10, departure_s=75)]
    verdict = judge([control(10)] * 2, trains, signalling=BLOCKS)
    # The train ahead leaves its last block by arriving; the follower is then 75 s from its own end.
    place = 2000 - 49.5 - (75 - 9) * 10
    cap = sqrt(144 - 143 * (place - 1000) / 500)
    assert verdict.signal_overspeed_mps == pytest.approx(10 - cap, abs=1e-4)
    assert kinds(verdict) == {"signal"}


@pytest.mark.parametrize("gap_s", [40.0, 40.3, 40.7, 41.1, 41.6])
def test_an_accelerating_train_is_caught_at_the_last_moment_of_its_signal(gap_s):
    blocks = BLOCKS | {"block_ends_m": [500, 2000]}
    trains = [on_time(10), on_time(20, departure_s=gap_s)]
    verdict = judge([control(10), control(20)], trains, signalling=blocks)
    real, clears_s = verdict.trajectories["t1"], 9 + (500 - 49.5) / 10
    under_first_red = (real.signal_cap_mps == 1) & (real.position_m < 400)
    assert real.speed_mps[under_first_red].max() == pytest.approx(1 + clears_s - gap_s, abs=1e-4)


def test_overtaking_breaks_the_running_order():
    trains = [on_time(10), on_time(20, departure_s=60)]
    verdict = judge([control(10), control(20)], trains, signalling=BLOCKS)
    overtaken_by_s = trapezoid(10)[2] - 60 - trapezoid(20)[2]
    assert verdict.headway_shortfall_s == pytest.approx(overtaken_by_s, abs=1e-4)


def test_a_stalled_train_stays_in_the_way_and_an_arrived_one_does_not():
    trains = [on_time(20), on_time(20, departure_s=500)]
    stalls = Control.steps([0, 200, 900, 2000], [160e3, 0, -160e3])
    assert judge([control(20)] * 2, trains, signalling=BLOCKS).valid
    assert kinds(judge([stalls, control(20)], trains, signalling=BLOCKS)) == {
        "stalled",
        "collision",
        "signal",
        "headway",
    }


def test_a_train_further_ahead_counts_once_the_one_between_has_gone():
    trains = [{}, {"departure_s": 30, "destination_m": 50}, {"departure_s": 90}]
    controls = [control(5), control(3, (0, 50)), control(20)]
    assert judge(controls, trains, signalling=MOVING).trains[2].headway_shortfall_s > 100


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({}, "no control for train 't0'"),
        ({"t00": control(20)}, "no train 't00'; did you mean 't0'"),
        ({"t0": control(20, (0, 1500))}, "covers 0 m to 1500 m"),
    ],
)
def test_controls_that_do_not_fit_are_refused(controls, message):
    with pytest.raises(InputError, match=message):
        referee(problem_of(), Plan(controls))
