import json

import pytest

from railbench.problems import Problem, bundled_problems, load_problem, problem_json
from support.builders import line, problem_of


def strictly(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize("name", bundled_problems())
def test_the_json_holds_the_whole_problem(name):
    problem = load_problem(name)
    data = strictly(problem_json(problem))
    assert Problem.model_validate(data["problem"]) == problem
    assert [route["name"] for route in data["routes"]] == [t.name for t in problem.trains]


def test_a_route_has_its_arrays_its_defaults_and_its_minimum_running_time():
    leader, follower = strictly(problem_json(load_problem("yizhuang-fbs")))["routes"]
    assert leader["minimum_running_time_s"] == pytest.approx(133.55, abs=0.01)
    assert len(follower["edges_m"]) == len(follower["line_force_n"]) + 1
    assert follower["stock"]["auxiliary_power_w"] == 0
    assert follower["legs"][0]["latest_departure_s"] is None


def test_a_train_that_cannot_climb_has_no_minimum_running_time():
    problem = problem_of(line(gradients=[(0, 95)]))
    assert strictly(problem_json(problem))["routes"][0]["minimum_running_time_s"] is None
