"""The example's trained weights enter a suite without PyTorch, and beat the tracked `cruise`."""

import shutil
from pathlib import Path

import pytest

from railbench.benchmark import run_suite
from support.marks import thorough

EXAMPLE = Path(__file__).parents[2] / "examples/learning"


@pytest.mark.parametrize("scenarios", [2, *thorough(30)])
def test_the_learned_policy_is_valid_and_needs_less_than_cruise(scenarios, tmp_path):
    suite = shutil.copytree(EXAMPLE, tmp_path / "learning") / "suite.toml"
    text = suite.read_text(encoding="utf-8")
    suite.write_text(text.replace("scenarios = 100", f"scenarios = {scenarios}"), encoding="utf-8")
    results = run_suite(suite, tmp_path / "out", jobs=1, reports=False)
    learned, cruise = (results[results.solver == name] for name in ("learned", "cruise"))
    assert len(learned) == len(cruise) == scenarios
    assert learned.valid.mean() >= 0.9
    assert learned.excess_energy_pct.mean() < cruise.excess_energy_pct.mean()
