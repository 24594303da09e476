"""The true train against a replay of its commands that shares no code with it."""

import numpy as np
import pytest
from closed_loop.drivers import banging, drive, pressing
from closed_loop.true_replay import replay

from railbench.benchmark.refereeing.true_motion import referee_true_runs
from railbench.problems import Conditions, Problem, load_conditions
from support.data_sheet_problems import data_sheet_problem
from support.marks import thorough

TYPICAL = load_conditions("typical")
CONDITIONS = [
    Conditions(),
    TYPICAL,
    TYPICAL.model_copy(update={"step_s": 0.05}),
    TYPICAL.model_copy(update={"step_s": 1.0}),
    Conditions(dead_time_s=0.4),
    Conditions(lag_s=0.5),
    Conditions(max_jerk_mps3=0.5),
]


def every_feature(seed):
    """A problem of one train, with a tunnel, and on odd seeds a limit on acceleration."""
    data = data_sheet_problem(2 * seed).model_dump(by_alias=True)
    data["track"]["tunnels"] = [{"from_m": 400, "length_m": 700, "cross_section_m2": 40}]
    data["stock"]["stock"] |= {
        "tunnel_resistance": [{"cross_section_m2": 40, "coefficient": 25}],
        "max_acceleration_mps2": 0.5 if seed % 2 else None,
    }
    # The driver can stop just as a step ends. Rounding must not decide in which step it may leave.
    for stop in data["train"][0]["stops"]:
        stop["dwell_s"] += 0.025
    return Problem.model_validate(data)


def errors(seed, driver):
    """The largest errors in position and in speed, and in energy as a share of that drawn."""
    problem = every_feature(seed)
    (run,) = drive(problem, driver, CONDITIONS[seed % len(CONDITIONS)], seed)
    other = replay(problem, problem.trains[0], run.drawn, run.commands, tick_s=0.01)
    position, speed = np.transpose([step[2:4] for step in run.steps[: len(other.speed_mps)]])
    assert len(position) > 0.99 * len(run.commands)
    verdict = referee_true_runs(problem, [run])
    drawn_mj = np.diff(verdict.trajectories["t0"].energy_mj).clip(min=0).sum()
    return (
        abs(position - other.position_m).max(),
        abs(speed - other.speed_mps).max(),
        abs(verdict.energy_mj - other.energy_mj) / drawn_mj,
    )


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 6, *thorough(2, 5, *range(7, 28))])
def test_a_run_agrees_with_the_replay(seed):
    """The replay has no feedback, so an error in speed adds up over some kilometres."""
    assert np.less(errors(seed, pressing(0.8)), (1.0, 0.02, 0.001)).all()


@pytest.mark.parametrize("seed", [1, 5, *thorough(0, 2, 3, 4, 6)])
def test_a_run_of_abrupt_commands_agrees_with_the_replay(seed):
    assert np.less(errors(seed, banging(seed)), (2.0, 0.1, 0.005)).all()
