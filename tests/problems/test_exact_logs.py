"""An exact log of a plan scores what the plan does: it is neither charged nor spared any force."""

from pathlib import Path

import numpy as np
import pytest

from railbench.benchmark import referee
from railbench.benchmark.records import standard_records
from railbench.problems import (
    Plan,
    SpeedProfile,
    TimedControl,
    convert_plan,
    load_problem,
    read_plan,
)
from support.builders import ELECTRIC, line, problem_of
from support.recorders import exact_log, record_runs

LOGS = Path(__file__).parents[1] / "data" / "logs"
QUICK = ("metro-04-interchange", "tram-03-hill", "intercity-05-through", "regional-08-branching")
# These records use a force for less than a second, which a log at 1 Hz cannot show. The first
# pulses for efficiency. The others brake for a moment, just before their authority is extended.
PULSING = {
    "tram-05-tram-train": (False, True),
    "highspeed-07-calling": (False, True),
    "intercity-10-approach": (False,),
}


def judged_log(problem, runs, has_positions):
    forms = {}
    for name, run in runs.items():
        time, speed, position = exact_log(run)
        forms[name] = SpeedProfile(
            speed, time_s=time, position_m=position if has_positions else None
        )
    return referee(problem, convert_plan(problem, Plan(forms)))


@pytest.mark.parametrize("has_positions", [False, True])
@pytest.mark.parametrize(
    "name",
    [n if n in QUICK else pytest.param(n, marks=pytest.mark.thorough) for n in standard_records()],
)
def test_a_record_logged_at_1_hz_scores_as_the_record(name, has_positions):
    problem, record = load_problem(name), standard_records()[name]
    verdict = judged_log(problem, record_runs(name).trajectories, has_positions)
    if has_positions in PULSING.get(name, ()):
        assert -0.003 < verdict.energy_mj / record.energy_mj - 1 < 0.02
        return
    assert verdict.valid
    score_mj = sum(
        run.energy_mj + marginal_mj * (run.running_time_s - train.running_time_s)
        for run, marginal_mj, train in zip(
            verdict.trimmed, record.second_worth_mj, problem.trains, strict=True
        )
    )
    assert -0.0005 < score_mj / record.energy_mj - 1 < 0.002


def test_a_log_may_show_a_dwell_at_the_minimum_speed():
    problem, original = load_problem("metro-02-humped"), record_runs("metro-02-humped")
    run = original.trajectories["train"]
    time = exact_log(run)[0]
    form = SpeedProfile(np.interp(time, run.time_s, run.speed_mps), time_s=time)
    verdict = referee(problem, convert_plan(problem, Plan({"train": form})))
    assert verdict.end_time_violation_s < 0.05
    assert verdict.energy_mj == pytest.approx(original.energy_mj, rel=5e-4)


def test_a_train_that_only_coasts_is_charged_nothing():
    problem = load_problem(LOGS / "coasting.toml")
    verdict = referee(problem, read_plan(LOGS / "coasting.csv", problem))
    assert verdict.valid
    assert verdict.energy_mj == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize("has_positions", [False, True])
@pytest.mark.parametrize("step_s", [1, 2])
def test_a_method_pays_for_each_wasteful_step_that_its_log_shows(step_s, has_positions):
    gradients = [(from_m, (-12, 8, 0, 15)[k % 4]) for k, from_m in enumerate(range(0, 1500, 130))]
    train = {"running_time_s": 110, "initial_speed_mps": 15, "final_speed_mps": 15}
    problem = problem_of(line(1500, [(0, 30)], gradients), ELECTRIC, [train])
    efforts = np.random.default_rng(step_s).choice([-0.3, -0.1, 0, 0, 0.3, 0.6], 200)
    stepped = TimedControl.steps(step_s * np.arange(201), effort=efforts)
    original = referee(problem, convert_plan(problem, Plan({"t0": stepped})))
    verdict = judged_log(problem, original.trajectories, has_positions)
    assert verdict.energy_mj == pytest.approx(original.energy_mj, rel=3e-3)


@pytest.mark.parametrize("has_positions", [False, True])
def test_a_stop_between_two_samples_is_found(has_positions):
    stock = {"resistance_n": [0, 0, 0], "rotating_mass_factor": 1.0}
    stops = [{"position_m": 1003}]
    problem = problem_of(line(2000), stock, [{"running_time_s": 222.5, "stops": stops}])
    places = [0, 70, 933, 1003, 1073, 1930, 2000]
    corners = SpeedProfile([1, 10, 10, 1, 10, 10, 1], position_m=places)
    original = referee(problem, convert_plan(problem, Plan({"t0": corners})))
    verdict = judged_log(problem, original.trajectories, has_positions)
    assert verdict.arrival_speed_mps == pytest.approx(1, abs=0.02)
    assert verdict.energy_mj == pytest.approx(200e3 * 99 / 1e6, rel=1e-3)
    assert verdict.trains[0].running_time_s == pytest.approx(172 + 4 * 140 / 11, abs=0.05)
