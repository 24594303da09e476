"""Conditions as users write them, and the values that scenarios draw from them."""

import json

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.stats import kstest

from railbench.problems import Conditions, InputError, Problem, load_conditions
from railbench.problems.closed_loop.scenarios import LAST_SCENARIO, draw, true_problem
from support.builders import problem_of
from support.solving import verdict_of

TYPICAL = load_conditions("typical")
STOPS = [{"position_m": 600, "dwell_s": 10}, {"position_m": 1200, "dwell_s": 10}]
TWO_TRAINS = problem_of(trains=[{"stops": STOPS, "running_time_s": 260}, {}])


def read(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text)
    return load_conditions(tmp_path / "mine.toml")


def test_a_key_is_a_number_or_a_range_and_off_if_left_out(tmp_path):
    found = read(tmp_path, "lag_s = 1\nmass_factor = [0.9, 1.2]\nmax_jerk_mps3 = inf")
    assert found == Conditions(lag_s=(1, 1), mass_factor=(0.9, 1.2))
    assert read(tmp_path, "step_s = '0.2'\nlag_s = '0'") == load_conditions("ideal")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("lag_s = [0.6, 0.3]", "lag_s.*must rise"),
        ("lag_s = [0.1, 0.2, 0.3]", "lag_s.*a number, or a range"),
        ("lag_s = 'long'", "lag_s.*a number, or a range"),
        ("lag_s = true", "lag_s"),
        ("lag_s = nan", "lag_s"),
        ("lag_s = -1", "lag_s.*from 0 to 30"),
        ("mass_factor = [90, 110]", "mass_factor.*from 0.1 to 10"),
        ("max_jerk_mps3 = 0", "max_jerk_mps3"),
        ("step_s = [0.1, 0.2]", "step_s.*one number"),
        ("step_s = 0", "step_s"),
        ("time_s = nan", "time_s.*finite"),
        ("dead_time = 1", "dead_time_s"),
        ("lag_s = ", "line 1"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(tmp_path, text, said):
    with pytest.raises(InputError, match=rf"(?s)mine\.toml.*{said}"):
        read(tmp_path, text)


def test_a_wrong_name_gets_a_hint():
    with pytest.raises(InputError, match=r"neither bundled.*typical"):
        load_conditions("typicl")
    with pytest.raises(InputError, match=r"absent\.toml"):
        load_conditions("absent.toml")


@pytest.mark.parametrize("name", ["ideal", "typical"])
def test_conditions_survive_json(name):
    conditions = load_conditions(name)
    text = json.dumps(conditions.model_dump(), allow_nan=False)
    assert Conditions(**json.loads(text)) == Conditions.model_validate_json(text) == conditions


def test_values_are_uniform_and_independent():
    keys = ["dead_time_s", "lag_s", "mass_factor", "resistance_factor", "odometer_error"]
    drawn = [draw(TWO_TRAINS, TYPICAL, scenario) for scenario in range(600)]
    columns = [[each["t0"].dwell_delay_s[stop] for each in drawn] for stop in (0, 1)]
    for key in keys:
        low, high = getattr(TYPICAL, key)
        for name in ("t0", "t1"):
            columns.append([getattr(each[name], key) for each in drawn])
            assert kstest(columns[-1], "uniform", (low, high - low)).pvalue > 0.001
    assert set(np.round(np.divide(columns[:2], 0.2), 6).flat) == set(range(41))
    table = np.array(columns)
    # Each value is compared with all others of its scenario and of the next.
    correlations = np.corrcoef(table[:, 1:], table[:, :-1])
    assert abs(correlations - np.eye(len(correlations))).max() < 0.15


def test_a_scenario_never_changes_as_stored_results_depend_on_it():
    drawn = draw(TWO_TRAINS, TYPICAL, 7)["t0"]
    assert drawn == draw(TWO_TRAINS, TYPICAL, np.int64(7))["t0"]
    assert drawn == (
        0.2,
        0.3924136578971794,
        0.5084725165365941,
        1.0,
        1.0890333129306329,
        0.8062675735883285,
        -0.004247739308747717,
        0.03,
        1.4,
        [4.8, 2.6],
    )
    assert draw(TWO_TRAINS, TYPICAL, LAST_SCENARIO)["t1"].mass_factor == 1.0224620107363527


def test_a_change_to_one_range_or_train_leaves_the_other_values_alone():
    fewer = TWO_TRAINS.model_copy(update={"trains": TWO_TRAINS.trains[1:]})
    changed = draw(fewer, TYPICAL.model_copy(update={"dead_time_s": (2, 2)}), 3)["t1"]
    assert changed == draw(TWO_TRAINS, TYPICAL, 3)["t1"]._replace(dead_time_s=2)


def test_the_true_problem_has_the_true_stock_and_the_same_times_on_the_clock():
    conditions = Conditions(
        mass_factor=1.1, resistance_factor=0.5, departure_delay_s=3, dwell_delay_s=8
    )
    stop = STOPS[0] | {"latest_arrival_s": 80, "earliest_departure_s": 1}
    problem = problem_of(trains=[{"stops": [stop], "departure_s": 20, "running_time_s": 220}])
    true = true_problem(problem, draw(problem, conditions, 0))
    (route,) = true.routes()
    assert (route.stock.mass_kg, *route.stock.resistance_n) == approx((220e3, 1500, 0, 10))
    assert (route.train.departure_s, route.legs[1].dwell_s) == (23, 18)
    assert (route.windows[0].latest_s, route.arrival_s) == (100, 240)
    assert verdict_of(true, "cruise").valid


@pytest.mark.parametrize("delay_s", [3, 100, 300])
def test_the_true_problem_is_valid_even_if_a_delay_is_longer_than_a_time_to_keep(delay_s):
    stop = STOPS[0] | {"earliest_arrival_s": 50, "latest_departure_s": 90}
    problem = problem_of(trains=[{"stops": [stop], "earliest_arrival_s": 120}])
    true = true_problem(problem, draw(problem, Conditions(departure_delay_s=delay_s), 0))
    assert Problem.model_validate_json(true.model_dump_json()) == true
