"""`railbench compare`, on copies of a stored folder with one figure changed."""

import json
import shutil
from pathlib import Path

import pytest

from railbench.benchmark.results.rejudging import judge_hash

BEFORE = Path(__file__).parent / "format-1"


@pytest.fixture
def after(here):
    def change(edit_row=None, edit_manifest=None):
        shutil.copytree(BEFORE, here / "after")
        path = here / "after/store/suite.json"
        manifest = json.loads(path.read_text())
        record_path = here / f"after/store/runs/{manifest['runs'][0]['key']}.json"
        record = json.loads(record_path.read_text())
        if edit_row:
            edit_row(record["row"], record["excess"]["second_worth_mj"][0])
        if edit_manifest:
            edit_manifest(manifest["runs"])
        # As today's referee's own, the figures are taken as they stand.
        record_path.write_text(json.dumps(record | {"judge": judge_hash()}))
        path.write_text(json.dumps(manifest))
        return "after"

    return change


def test_equal_folders_have_no_change(railbench, after):
    done = railbench("compare", BEFORE, after())
    assert (done.status, done.out) == (0, "4 runs: 4 unchanged, 0 changed, 0 regressions.\n")


def test_more_energy_is_a_regression_past_the_threshold(railbench, after):
    worse = after(lambda row, worth: row.update(energy_mj=row["energy_mj"] * 1.01))
    done = railbench("compare", BEFORE, worse)
    assert done.status == 1
    assert "regression: energy +0." in done.out
    assert railbench("compare", BEFORE, worse, "--threshold", 2).status == 0
    better = railbench("compare", worse, BEFORE)
    assert better.status == 0
    assert "energy -0." in better.out


def test_energy_spent_on_arriving_earlier_is_no_regression(railbench, after):
    def hurry(row, worth):
        row["energy_mj"] += 0.3 * worth
        row["trains"][0]["running_time_s"] -= 0.3

    assert railbench("compare", BEFORE, after(hurry)).status == 0


def test_a_plan_that_is_no_longer_valid_is_a_regression(railbench, after):
    done = railbench("compare", BEFORE, after(lambda row, worth: row.update(valid=False)))
    assert done.status == 1
    assert "regression: valid → invalid" in done.out


def test_cpu_time_is_shown_and_fails_only_with_a_threshold(railbench, after):
    slower = after(lambda row, worth: row.update(cpu_time_s=row["cpu_time_s"] + 5))
    done = railbench("compare", BEFORE, slower)
    assert done.status == 0
    assert "CPU +" in done.out
    assert railbench("compare", BEFORE, slower, "--cpu-threshold", 50).status == 1


def test_runs_still_match_when_a_solver_gains_an_option(railbench, after):
    def add_option(runs):
        for run in runs:
            run["labels"]["options"]["added"] = 1
        runs[-1]["labels"]["solver"] = "another"

    done = railbench("compare", BEFORE, after(edit_manifest=add_option))
    assert done.status == 0
    assert "5 runs: 3 unchanged, 2 changed" in done.out
    assert "new" in done.out
    assert "gone" in done.out


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda runs: [run["labels"].update(problem="other") for run in runs], "no run in common"),
        (lambda runs: runs[0].update(key="0" * 24), "is unfinished"),
    ],
)
def test_a_comparison_that_would_prove_nothing_is_refused(railbench, after, edit, cause):
    done = railbench("compare", BEFORE, after(edit_manifest=edit))
    assert done.status == 2
    assert cause in done.err
