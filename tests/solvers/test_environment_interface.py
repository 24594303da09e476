"""Both Gymnasium environments work with Gymnasium's own tools, however they were made."""

import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from railbench.benchmark import referee
from railbench.problems import Conditions, InputError, load_problem
from railbench.problems.readers.problem_file import named_problems
from railbench.solvers.cruise import Cruise
from railbench.solvers.environment import DriveEnv
from railbench.solvers.toolkit import drive
from support.marks import thorough

V0, V1 = "railbench/Drive-v0", "railbench/Drive-v1"
pytestmark = pytest.mark.filterwarnings("ignore:.*Drive-v0 is out of date")
both = pytest.mark.parametrize("name", [V0, V1])


def first_steps(env, count=120):
    seen = [env.reset(seed=3)[0]]
    for _ in range(count):
        observation, reward, over, _, _ = env.step([0.6])
        seen += [observation, [reward]]
        if over:
            break
    return np.concatenate(seen).tolist()


def from_json(env):
    return gymnasium.make(EnvSpec.from_json(env.spec.to_json()))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("problem", ["tram-01-hop", *thorough("metro-06-platform")])
def test_gymnasium_s_checker_has_no_warning_for_the_closed_loop(problem):
    check_env(gymnasium.make(V1, problem=problem).unwrapped)


@both
def test_the_picture_shows_the_train_move(name):
    env = gymnasium.make(name, problem="tram-01-hop", render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    first_steps(env)
    after = env.render()
    assert (after.shape, after.dtype) == ((320, 640, 3), np.uint8)
    blue = [(picture[..., 2] > picture[..., 0] + 60.0).sum() for picture in (before, after)]
    assert blue[1] > 3 * blue[0] > 0


@both
def test_an_unknown_render_mode_is_refused(name):
    with pytest.warns(UserWarning, match="ansi"), pytest.raises(InputError, match="'rgb_array'"):
        gymnasium.make(name, problem="tram-01-hop", render_mode="ansi")


@both
@pytest.mark.parametrize("given", [str, load_problem, lambda name: named_problems()[name]])
def test_the_json_of_a_spec_makes_the_same_environment(name, given):
    env = gymnasium.make(name, problem=given("tram-01-hop"))
    assert first_steps(from_json(env)) == first_steps(env)
    assert from_json(env).spec.to_json() == env.spec.to_json()


def test_the_json_holds_conditions_and_changed_problems():
    problem = load_problem("tram-01-hop", {"train.tram.running_time_s": 66})
    conditions = Conditions(step_s=0.5, mass_factor=(1.1, 1.3))
    env = gymnasium.make(V1, problem=problem, conditions=conditions, hold_steps=np.int64(2))
    assert first_steps(from_json(env)) == first_steps(env)


@pytest.mark.parametrize("kind", ["profile", "trajectory"])
@pytest.mark.parametrize("make", [DriveEnv, lambda **given: gymnasium.make(V0, **given)])
def test_the_json_holds_the_runs_of_the_trains_ahead(make, kind):
    slower = load_problem("yizhuang-mbs", {"train.leader.running_time_s": 170})
    run = drive(slower.routes()[0])
    if kind == "trajectory":
        run = referee(slower, Cruise().solve(slower)).trajectories["leader"]
    env = make(problem="yizhuang-mbs", ahead={"leader": run})
    assert first_steps(from_json(env)) == first_steps(env) != first_steps(DriveEnv("yizhuang-mbs"))


def test_a_spec_still_holds_the_objects_that_it_was_given():
    problem = load_problem("tram-01-hop")
    assert DriveEnv(problem).spec.kwargs["problem"] is problem
    spec = gymnasium.make(V0, problem="tram-01-hop").spec
    assert EnvSpec.from_json(spec.to_json()) == spec


@both
def test_environments_in_other_processes_give_the_same_episodes(name):
    def last_steps(mode):
        envs = gymnasium.make_vec(name, 2, mode, problem=load_problem("tram-01-hop"))
        envs.reset(seed=5)
        steps = [envs.step(np.array([[1.0], [0.8]])) for _ in range(300)]
        envs.close()
        assert "tram-01-hop" in envs.spec.to_json()
        return [(step[1].tolist(), step[4]["energy_mj"].tolist()) for step in steps if any(step[2])]

    assert last_steps("async") == last_steps("sync") != []


@both
def test_a_pickled_environment_goes_on_as_the_original(name):
    env = gymnasium.make(name, problem="tram-01-hop").unwrapped
    first_steps(env, 30)
    assert first_steps(pickle.loads(pickle.dumps(env))) == first_steps(env)


def test_a_controller_that_uses_the_package_does_not_load_the_referee():
    code = "import sys, railbench.solvers.environment; print('railbench.benchmark' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
