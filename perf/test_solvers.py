"""Each solver's time and memory, and how they grow with the grid and the number of trains."""

import pytest

from railbench.problems import load_problem
from support.builders import yizhuang_line
from support.solving import SOLVERS

SIGNALLING = ["fixed-block", "moving-block"]
GRIDS = {
    "greedy-milp": ("intervals", 60),
    "greedy-pseudospectral": ("points", 60),
    "greedy-direct": ("fineness", 1),
    "greedy-dp": ("fineness", 1),
}


def convoy(trains):
    """The catch-up case with more followers, each close enough to meet signals."""
    problem = load_problem("catch-up-fbs")
    leader, follower = problem.trains
    followers = [
        follower.model_copy(update={"name": f"follower {i}", "departure_s": 10 + 60 * i})
        for i in range(1, trains)
    ]
    return problem.model_copy(update={"trains": (leader, *followers)})


@pytest.mark.parametrize("case", ["yizhuang-fbs", "yizhuang-mbs"])
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.benchmark(group="default options")
def test_default(measure, solver, case):
    assert measure(case, solver)["valid"]


@pytest.mark.parametrize("factor", [1, 10])
@pytest.mark.parametrize("solver", GRIDS)
@pytest.mark.benchmark(group="ten times the grid")
def test_grid(measure, solver, factor):
    option, size = GRIDS[solver]
    assert measure("yizhuang-fbs", solver, **{option: size * factor})["valid"]


@pytest.mark.parametrize("trains", [2, 5, 10])
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.benchmark(group="more trains")
def test_trains(measure, solver, trains):
    assert measure(convoy(trains), solver)["valid"]


@pytest.mark.parametrize("kind", SIGNALLING)
@pytest.mark.parametrize(
    ("solver", "trains"),
    [("greedy-direct", 3), ("greedy-direct", 10), ("simultaneous-direct", 3)],
)
@pytest.mark.benchmark(group="the 14-station line")
def test_line(measure, ttobench, tmp_path, solver, trains, kind):
    assert measure(yizhuang_line(ttobench, tmp_path, trains, kind), solver)["valid"]
