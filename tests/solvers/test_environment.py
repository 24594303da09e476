"""The Gymnasium environment: its interface, and a reward that agrees with the referee."""

import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy.optimize import brentq

from railbench.benchmark import referee
from railbench.problems import InputError, load_problem
from railbench.solvers.environment import OBSERVATIONS, DriveEnv, plan_from_policy
from support.builders import ELECTRIC, line, problem_of
from support.simulated_problems import PROBLEMS, refereed

SPEED, SLACK = OBSERVATIONS.index("speed"), OBSERVATIONS.index("slack")


def episode(env, policy):
    (observation, _), total, over = env.reset(), 0.0, False
    while not over:
        observation, reward, over, truncated, info = env.step(policy(observation))
        assert not truncated
        total += reward
    assert observation in env.observation_space
    return total, info


def holding(speed):
    return lambda observation: 10 * (speed - observation[SPEED])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["yizhuang-fbs", "flying-start", "stop with windows"])
def test_gymnasium_s_own_checker_has_no_warning(name):
    check_env(DriveEnv(PROBLEMS[name]()))


def test_it_can_be_made_by_name_and_vectorised():
    envs = gymnasium.make_vec("railbench/Drive-v0", 2, problem="hill-and-valley")
    envs.reset(seed=0)
    observations = envs.step(np.array([[1.0], [-1.0]]))[0]
    assert observations[0, SPEED] > 0 == observations[1, SPEED]


def test_no_way_of_cheating_earns_more_than_a_valid_run_however_wasteful():
    # On this descent a train earns energy by regenerating, and more of it the slower it runs.
    train = {"running_time_s": 150, "earliest_arrival_s": 100}
    problem = problem_of(line(gradients=[(0, -20)]), ELECTRIC, [train])
    safe, free = DriveEnv(problem), DriveEnv(problem, protected=False)
    thrifty, wasteful = (
        episode(safe, holding(0.8)),
        episode(safe, lambda seen: np.sign(0.9 - seen[SPEED])),
    )
    late = episode(safe, holding(0.6))
    cheats = [
        episode(safe, lambda _: -1),
        episode(safe, lambda seen: 0.0 if seen[0] < 0.8 else -1),
        episode(free, holding(0.8)),
        episode(free, lambda _: 0),
    ]
    assert [info["valid"] for _, info in (thrifty, wasteful, late)] == [True, True, False]
    assert late[1]["energy_mj"] < wasteful[1]["energy_mj"]
    assert thrifty[0] > wasteful[0] > late[0] > max(total for total, _ in cheats)
    assert cheats[0][0] < cheats[1][0], "getting further is better than never leaving"


def test_the_last_step_tells_what_the_referee_finds():
    env = DriveEnv("yizhuang-mbs")
    speed = brentq(lambda v: episode(env, holding(v)) and env.state.time_s - 180, 0.6, 1, xtol=1e-3)
    _, info = episode(env, holding(speed))
    verdict = refereed(env.simulator, env.simulator.control(env.state))
    assert (info["valid"], verdict.violations) == (True, ())
    assert info["energy_mj"] == pytest.approx(verdict.energy_mj, rel=1e-3)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0])


def test_the_slack_is_the_time_to_spare_and_stays_so_when_running_flat_out():
    env = DriveEnv("yizhuang-mbs")
    seen = [env.reset()[0], *(env.step([1])[0] for _ in range(50))]
    assert np.array(seen)[:, SLACK] * 105 / 4 == pytest.approx(105 - 88.27, abs=0.1)


def test_a_policy_that_gives_up_still_gives_a_plan_for_the_referee():
    problem = load_problem("yizhuang-mbs")
    verdict = referee(problem, plan_from_policy(problem, lambda _: -1, step_s=10))
    assert sum(violation.startswith("stalled") for violation in verdict.violations) == 2


@pytest.mark.parametrize("action", [np.nan, [0.1, 0.2], "go", None])
def test_a_bad_action_is_refused(action):
    with pytest.raises(InputError, match="one number from -1 to 1"):
        DriveEnv("hill-and-valley").step(action)


def test_only_the_environment_needs_gymnasium_and_it_says_how_to_get_it():
    code = (
        "import sys; sys.modules['gymnasium'] = None\n"
        "import railbench.solvers.evolution; print('imported')\n"
        "import railbench.solvers.environment"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.stdout == "imported\n"
    assert done.stderr.endswith("needs Gymnasium: pip install 'railbench[gym]'\n")


@pytest.mark.parametrize(("speed", "sign"), [(1.0, -1), (0.55, 1)])
def test_the_lateness_has_the_referee_s_sign(speed, sign):
    env = DriveEnv("yizhuang-mbs")
    _, info = episode(env, holding(speed))
    verdict = refereed(env.simulator, env.simulator.control(env.state))
    assert sign * info["lateness_s"] > 5
    assert info["lateness_s"] == pytest.approx(verdict.lateness_s, abs=0.01)
