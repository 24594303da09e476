"""Steps a second in the closed loop, with the controller in a process of its own."""

import sys

import pytest

from railbench.benchmark import solve
from railbench.problems import load_conditions

PLUGIN = """
from railbench.solvers import Controller, register

@register
class Steady(Controller):
    name = "steady"

    def step(self, seen):
        needed = seen.speed_mps**2 / (2 * max(seen.next_halt_m - seen.position_m, 0.01))
        return -2 * needed if needed > 0.3 else 38 - seen.speed_mps
"""
PROGRAM = """
import json, sys
for seen in map(json.loads, sys.stdin):
    needed = seen["speed_mps"]**2 / (2 * max(seen["next_halt_m"] - seen["position_m"], 0.01))
    print(-2 * needed if needed > 0.3 else 38 - seen["speed_mps"], flush=True)
"""
COMMAND = f"""
[[solver]]
name = "steady"
command = ['{sys.executable}', "program.py"]
closed_loop = true
"""


@pytest.mark.parametrize("plugin", ["steady.py", "steady.toml"])
def test_steps_a_second(benchmark, tmp_path, plugin):
    """The wall time is the controller's, which covers the plant's steps and both pipes."""
    for name, text in {"steady.py": PLUGIN, "program.py": PROGRAM, "steady.toml": COMMAND}.items():
        (tmp_path / name).write_text(text)
    keywords = {"plugins": [tmp_path / plugin], "conditions": "typical", "excess": False}
    row = benchmark.pedantic(solve, ("intercity-01-plain", "steady"), keywords).row
    assert row["status"] == "solved", row["message"]
    steps = row["trains"][0]["running_time_s"] / load_conditions("typical").step_s
    benchmark.extra_info["steps"] = round(steps)
    benchmark.extra_info["steps_per_s"] = round(steps / row["wall_time_s"])
    benchmark.extra_info["step_time_ms"] = round(row["step_time_ms"], 3)
