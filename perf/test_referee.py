"""Loading and refereeing, on a real line and on ten of it end to end."""

import json
import tracemalloc

import pytest

from railbench.benchmark import referee
from railbench.problems import check_feasible, load_problem
from railbench.solvers.cruise import Cruise
from support.builders import with_supplement


def repeated_line(ttobench, folder, times):
    track = json.loads((ttobench / "tracks" / "CH_Fribourg_Bern.json").read_text())
    length = track["stops"]["values"][-1]
    track["stops"]["values"] = [0, times * length]
    for key in ("speed limits", "gradients"):
        rows = track[key]["values"]
        track[key]["values"] = [
            [at + n * length, value] for n in range(times) for at, value in rows
        ]
    (folder / "line.json").write_text(json.dumps(track))
    path = folder / "line.toml"
    path.write_text(
        f"track.file = 'line.json'\nstock.s.file = '{ttobench}/trains/NL_Intercity_VIRM6.json'\n"
        f"[[train]]\nname = 't'\nstock = 's'\nrunning_time_s = {1300 * times}\n"
    )
    return path


def peak_mb(function, *arguments):
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return round(peak / 2**20, 1)


def load_and_check(path):
    problem = load_problem(path)
    check_feasible(problem)
    return problem


@pytest.mark.parametrize("case", ["yizhuang-fbs", "yizhuang-mbs"])
@pytest.mark.benchmark(group="referee")
def test_referee(benchmark, case):
    problem = load_problem(case)
    assert benchmark(referee, problem, Cruise().solve(problem)).valid


@pytest.mark.parametrize("times", [1, 10])
@pytest.mark.benchmark(group="ten times Fribourg-Bern")
def test_loading(benchmark, ttobench, tmp_path, times):
    path = repeated_line(ttobench, tmp_path, times)
    benchmark.extra_info["allocated_mb"] = peak_mb(load_and_check, path)
    assert len(benchmark(load_and_check, path).track.gradients) == 116 * times


@pytest.mark.parametrize("times", [1, 10])
@pytest.mark.benchmark(group="ten times Fribourg-Bern")
def test_refereeing(benchmark, ttobench, tmp_path, times):
    problem = with_supplement(load_problem(repeated_line(ttobench, tmp_path, times)), 0.1)
    plan = Cruise().solve(problem)
    benchmark.extra_info["allocated_mb"] = peak_mb(referee, problem, plan)
    assert benchmark(referee, problem, plan).valid
