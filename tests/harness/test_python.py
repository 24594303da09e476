"""The Python interface, in a script or a notebook."""

import os
import subprocess
import sys

import pytest
from harness.kit import STEADY, examples, write_suite

from railbench.benchmark import load_results, referee, run_suite, solve
from railbench.problems import Control, InfeasibleError, InputError, Plan, load_problem
from railbench.solvers import Solver, register, registry

SCRIPT = """
import multiprocessing, sys
multiprocessing.set_start_method(sys.argv[1])
from railbench.benchmark import solve
from railbench.problems import Control, Plan
from railbench.solvers import Solver, register

FORCE_N = 9000.0

@register
class Push(Solver):
    name = "push"
    share: float = 1.0

    def solve(self, problem):
        return Plan({"solo": Control([0, 600], [self.share * FORCE_N] * 2)})

print("started")
solver = {"fork": "push", "spawn": Push, "forkserver": Push(share=2)}[sys.argv[1]]
print(round(solve("line.toml", solver, excess=False).row["energy_mj"], 3))
"""


def test_solve_referee_and_plot(here):
    environment = dict(os.environ)
    problem = load_problem("line.toml")
    result = solve(problem, "steady", {"late_s": 0.2}, plugins=[STEADY], excess=False)
    assert result.row["end_time_violation_s"] == pytest.approx(0.2, abs=0.05)
    assert referee(problem, result.plan).energy_mj == result.row["energy_mj"]
    assert result.verdict.valid
    assert result.plot().axes
    assert repr(result).startswith("<Result steady on line: solved")
    assert dict(os.environ) == environment


@pytest.mark.parametrize(
    ("method", "energy"), [("fork", 5.4), ("spawn", 5.4), ("forkserver", 10.8)]
)
def test_a_script_with_its_own_solver_needs_no_main_guard(here, method, energy):
    (here / "benchmark.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "benchmark.py", method], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (f"started\n{energy}\n", "")


def test_a_class_made_in_a_function_runs_in_a_suite_and_is_never_reused(here, monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    marks = here / "marks"

    @register
    class Local(Solver):
        name = "local"

        def solve(self, problem):
            with marks.open("a") as file:
                file.write("x")
            return Plan({"solo": Control([0, 600], [9000, 9000])})

    suite = write_suite(here, solver="local", plugins=[])
    for _ in range(2):
        frame = run_suite(suite, "out", excess=False, reports=False)
    assert frame["energy_mj"][0] == pytest.approx(9000 * 600 / 1e6)
    assert marks.read_text() == "xx"


def test_bad_input_raises_and_a_failed_solver_does_not(here):
    line = load_problem("line.toml", {"train.solo.running_time_s": 30})
    with pytest.raises(InfeasibleError, match="line: train 'solo'"):
        solve(line, "steady")
    with pytest.raises(InputError, match="subclass of Solver"):
        solve("line.toml", dict)
    result = solve("yizhuang-fbs", "steady", plugins=[STEADY], excess=False)
    assert (result.row["status"], result.plan, result.verdict) == ("unsupported", None, None)
    with pytest.raises(ValueError, match="no plan to plot"):
        result.plot()


def test_run_suite_returns_what_load_results_reads(here):
    frame = run_suite(write_suite(here, "tag = [0, 1]"), "out", excess=False, reports=False)
    assert frame.equals(load_results("out"))
    assert frame[frame["valid"]]["energy_mj"].min() > 0
    assert frame["headway_shortfall_s"].dtype == float


def test_the_examples_in_the_docs_run(here, capsys):
    script = "".join(examples("python.md", "python"))
    exec(script, {})
    solved, tracked, violations = capsys.readouterr().out.splitlines()
    assert solved.endswith(" True")
    assert abs(float(tracked.split()[0])) < 0.5
    assert f"# {violations}\n" in script
    assert (here / "plan.png").read_bytes().startswith(b"\x89PNG")
