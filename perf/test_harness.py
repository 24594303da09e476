"""The harness's own cost: time and memory over many runs of a solver that does nothing."""

import os
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "railbench.benchmark"]
SIZES = [int(size) for size in os.environ.get("RAILBENCH_PERF_RUNS", "1000,10000").split(",")]

PLUGIN = """
from railbench.problems import Control, Plan
from railbench.solvers import Solver, register

@register
class Trivial(Solver):
    name = "trivial"
    number: int = 0

    def solve(self, problem):
        return Plan({"solo": Control([0, 100], [9000, 9000 + self.number / 1000])})
"""
PROBLEM = """
track = { length_m = 100, speed_limits = [{ from_m = 0, limit_mps = 20 }] }
train = [{ name = "solo", stock = "metro", running_time_s = 60 }]

[stock.metro]
mass_kg = 200000
max_speed_mps = 20
max_traction_n = 200000
max_braking_n = 200000
resistance_n = [3000, 0, 20]
"""


# A process inherits its parent's peak memory, so a small launcher stands between it and pytest.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_memory_mb(arguments, folder):
    """Run the command, and return the peak memory of the largest of its processes."""
    printed = subprocess.check_output(
        [sys.executable, "-c", LAUNCHER, *COMMAND, *arguments], cwd=folder
    )
    return int(printed) / (2**20 if sys.platform == "darwin" else 2**10)


@pytest.fixture(scope="module", params=SIZES)
def suite(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("harness")
    (folder / "trivial.py").write_text(PLUGIN)
    (folder / "short.toml").write_text(PROBLEM)
    (folder / "many.toml").write_text(
        'problems = ["short.toml"]\nplugins = ["trivial.py"]\nexcess = false\n'
        f'[[solver]]\nname = "trivial"\noptions = {{ number = {list(range(request.param))} }}\n'
    )
    return folder, request.param


@pytest.mark.parametrize("stored", [False, True], ids=["fresh", "resumed"])
def test_trivial_runs(benchmark, suite, stored):
    """With one job, so that the time per run is all that a run waits for."""
    folder, runs = suite
    arguments = ["run", "many.toml", "--out", "out", "--jobs", "1", "--no-reports"]
    if stored and not (folder / "out").exists():
        peak_memory_mb(arguments, folder)
    arguments += [] if stored else ["--force"]
    memory_mb = benchmark.pedantic(peak_memory_mb, (arguments, folder), rounds=1)
    benchmark.extra_info["peak_memory_mb"] = round(memory_mb)
    if benchmark.stats:
        benchmark.extra_info["ms_per_run"] = round(1000 * benchmark.stats["mean"] / runs, 2)
    assert (folder / "out/results.csv").read_text().count(",solved,") == runs


def test_help(benchmark, tmp_path):
    memory_mb = benchmark.pedantic(peak_memory_mb, (["--help"], tmp_path), rounds=5)
    benchmark.extra_info["peak_memory_mb"] = round(memory_mb)
