"""The recipe for a signalling system in docs/development.md, followed in a copy of the source."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from harness.kit import LINE

ROOT = Path(__file__).parents[1]
RECIPE = dict(
    re.findall(
        r"```python\n# (\S+\.py)\n(.*?)```",
        (ROOT / "docs/development.md").read_text(encoding="utf-8"),
        re.DOTALL,
    )
)
AUDIT = "benchmark/refereeing/signalling/time_interval.py"
PROBLEM = f"""{LINE}
[[train]]
name = "second"
stock = "metro"
departure_s = 30
running_time_s = 95

[signalling]
kind = "time-interval"
interval_s = 60
"""


@pytest.fixture
def railbench(tmp_path):
    """Runs the command of a copy of the source that has the recipe's files."""
    for package in ("problems", "solvers", "reports", "benchmark"):
        shutil.copytree(ROOT / package, tmp_path / "railbench" / package)
    (tmp_path / "railbench/__init__.py").touch()
    for name, text in RECIPE.items():
        (tmp_path / "railbench" / name).write_text(text, encoding="utf-8")
    (tmp_path / "line.toml").write_text(PROBLEM)

    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "railbench.benchmark", *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(tmp_path)},
            capture_output=True,
            text=True,
            check=False,
        )

    return run


def test_a_plan_under_the_new_system_is_valid_and_the_referee_holds_it_to_the_rule(
    railbench, tmp_path
):
    solved = railbench("solve", "line.toml", "-s", "greedy-direct", "--json", "--out", "plan")
    row = json.loads(solved.stdout)
    assert (row["valid"], solved.returncode) == (True, 0)
    assert row["excess_energy_pct"] == pytest.approx(0, abs=1)

    # The second train is due 30 s after the first, so the interval binds as it leaves.
    (tmp_path / "line.toml").write_text(PROBLEM.replace("interval_s = 60", "interval_s = 65"))
    row = json.loads(railbench("check", "line.toml", "plan/controls.csv", "--json").stdout)
    assert [violation.split(":")[0] for violation in row["violations"]] == ["headway"]
    assert row["headway_shortfall_s"] == pytest.approx(5, abs=0.1)


def test_a_system_without_an_audit_is_never_called_valid(railbench, tmp_path):
    (tmp_path / "railbench" / AUDIT).unlink()
    solved = railbench("solve", "line.toml", "-s", "cruise", "--no-excess")
    said = " ".join((solved.stdout + solved.stderr).split())
    assert solved.returncode != 0
    assert "the referee cannot judge 'time-interval'" in said
    assert "Traceback" not in said
