"""What a verdict says of several trains together, and what its trajectories show."""

from dataclasses import replace

import numpy as np
import pytest
from referee.hand_made import BLOCKS, MOVING, RUN_OUT_S, STOP, control, judge, on_time

from railbench.benchmark.refereeing.verdict import TrainVerdict, Trimmed, Verdict
from railbench.problems import Control
from support.builders import line

MARGINS = ["distance_margin_m", "least_gap_m"]
MISSES = [
    "signal_overspeed_mps",
    "headway_shortfall_s",
    "red_signal_s",
    "arrival_speed_mps",
    "arrival_underspeed_mps",
    "window_time_miss_s",
    "window_speed_miss_mps",
]


def faultless(**changes):
    train = TrainVerdict("t", 10.0, 100.0, 0.0, 0.0, None, None, 0.0, 0.0, None, None, None, ())
    return replace(train, **changes)


def with_figure(figure, *values):
    return Verdict(tuple(faultless(**{figure: value}) for value in values), {})


@pytest.mark.parametrize("figure", ["overspeed_mps", "stop_short_m", "arrival_overspeed_mps"])
def test_a_miss_is_that_of_the_worst_train(figure):
    assert getattr(with_figure(figure, 2, 3, 1), figure) == 3


@pytest.mark.parametrize("figure", MISSES + MARGINS)
def test_a_figure_is_the_worst_among_the_trains_to_which_its_rule_applies(figure):
    assert getattr(with_figure(figure, None, 2, 3, 0, 1), figure) == (0 if figure in MARGINS else 3)
    assert getattr(Verdict((faultless(),), {}), figure) is None


def test_only_a_valid_plan_is_trimmed_and_gains_the_time_that_its_trains_then_lose():
    def trim():
        return Trimmed(10, 100.25, ()), Trimmed(10, 100.5, ())

    valid = Verdict((faultless(), faultless()), {}, trim)
    assert valid.tolerance_gain_s == 0.75
    assert repr(valid).endswith(" valid>")
    late = faultless(violations=("late: by 9 s", "wait: at speed"))
    invalid = Verdict((faultless(), late), {}, trim)
    assert (invalid.trimmed, invalid.tolerance_gain_s) == ((), None)
    assert "invalid: late: by 9 s; wait: at speed" in repr(invalid)
    assert Verdict((faultless(),), {}).trimmed == ()


def test_a_trajectory_has_the_force_delivered_the_limit_and_the_energy_so_far():
    pulling = Control.steps([0, 100, 2000], [1e6, 0]).with_waits({0: 5})
    run = judge([pulling], [{}], line(limits=[(0, 20), (1000, 17)])).trajectories["t0"]
    assert (run.speed_mps[0], run.force_n[0]) == (1, 0)
    assert set(run.force_n[1:][run.position_m[1:] < 100]) == {160e3}
    assert np.array_equal(run.limit_mps, np.where(run.position_m < 1000, 20, 17))
    assert run.energy_mj == pytest.approx(0.16 * np.minimum(run.position_m, 100), rel=1e-9)
    assert (run.signal_cap_mps, run.headway_margin_s) == (None, None)


def test_a_train_that_leaves_on_time_has_one_sample_at_its_origin():
    run = judge([control(20)], [{}]).trajectories["t0"]
    assert run.force_n[run.position_m == 0].tolist() == [160e3]


def test_the_headway_margin_starts_as_a_train_leaves_and_differs_on_both_sides_of_a_stop():
    via_stop = control(20, (0, 1000, 2000))
    trains = [{"stops": [STOP]}, {"departure_s": 90, "stops": [STOP | {"dwell_s": 50}]}]
    verdict = judge([via_stop, via_stop.with_waits({0: 10})], trains, signalling=MOVING)
    run, needed_s = verdict.trajectories["t1"], 1 + 1 / 0.9 + RUN_OUT_S
    at_origin, at_stop = (run.headway_margin_s[run.position_m == at] for at in (0, 1000))
    assert at_origin == pytest.approx([np.nan, 100 - needed_s], nan_ok=True)
    assert at_stop == pytest.approx([100 - needed_s, 120 - needed_s])


def test_the_cap_is_the_lowest_of_those_of_the_trains_ahead_and_nan_where_there_is_none():
    trains = [{}, {"departure_s": 60, "destination_m": 1200}, on_time(20, departure_s=100)]
    controls = [control(20), control(20, (0, 1200)), control(20)]
    run = judge(controls, trains, signalling=BLOCKS).trajectories["t2"]
    # The first train is then in the fourth block, and the second in the second.
    assert run.signal_cap_mps[0] == pytest.approx(12)
    assert np.isnan(run.signal_cap_mps[-1])
