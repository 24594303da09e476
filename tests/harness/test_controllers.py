"""Controllers in Python: what they are told, how they fail, and what `new-solver` writes."""

import csv
import json
import re

import pytest
from harness.kit import DOCS, PLUGINS, write_suite
from harness.test_plugin_recipes import commands_in

from railbench.benchmark import run_suite, solve
from railbench.problems import Conditions, InputError

WAYWARD = PLUGINS / "wayward.py"
FAILURES = {
    "nan": ("error", "at 10 s: step returned nan, which is not a finite number"),
    "inf": ("error", "at 10 s: step returned "),
    "none": ("error", "at 10 s: step returned None"),
    "text": ("error", "at 10 s: step returned '0.5'"),
    "bool": ("error", "at 10 s: step returned True"),
    "numpy-bool": ("error", "at 10 s: step returned "),
    "two": ("error", "at 10 s: step returned array([0., 0.])"),
    "raise": ("error", "at 10 s: ZeroDivisionError: division by zero (wayward.py, line"),
    "exit": ("error", "at 10 s: the controller exited with status 0"),
    "segfault": ("error", "at 10 s: the controller was ended by SIGSEGV"),
    "hang": ("timeout", "at 10 s: the controller was killed at its time limit of 2 s"),
    "hoard": ("error", "at 10 s: the controller went over its memory limit of 300 MB"),
    "fail-to-start": ("error", "at the start: KeyError: 'weights'"),
}


@pytest.fixture(scope="module")
def wayward_rows(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wayward")
    ways = json.dumps(["behave", "float32", "array", "refuse", *FAILURES])
    limits = "time_limit_s = 2\nmemory_limit_mb = 300"
    suite = write_suite(folder, f"how = {ways}", solver="wayward", plugins=[WAYWARD], top=limits)
    frame = run_suite(suite, folder / "out", excess=False, reports=False, jobs=2)
    return {
        json.loads(row["options"])["how"]: row | {"log": (folder / "out" / row["log"]).read_text()}
        for row in frame.to_dict("records")
    }


@pytest.mark.parametrize("how", FAILURES)
def test_a_failure_names_the_train_the_time_and_the_cause(wayward_rows, how):
    row, (status, cause) = wayward_rows[how], FAILURES[how]
    assert (row["status"], row["valid"]) == (status, False)
    assert row["message"].startswith(f"train 'solo' {cause}")
    assert row["log"].startswith("seed ")


def test_a_controller_may_print_refuse_and_return_numpy_numbers(wayward_rows):
    good, refused = wayward_rows["behave"], wayward_rows["refuse"]
    assert (good["conditions"], good["scenario"], good["tracked"]) == ("ideal", 0, False)
    assert good["valid"], good["violations"]
    assert 0 < good["step_time_ms"] < 1000
    assert wayward_rows["array"]["energy_mj"] == good["energy_mj"]
    assert wayward_rows["float32"]["energy_mj"] == pytest.approx(good["energy_mj"], rel=1e-5)
    assert (refused["status"], refused["message"]) == ("unsupported", "not my kind")


def test_neither_the_scenario_nor_its_values_reach_the_controller(here, monkeypatch):
    """One supervisor serves both runs, so the second would find what the first left behind."""
    scenarios = [3_141_592_653, 2_718_281_828]
    monkeypatch.setenv("WAYWARD_FINDS", str(here / "finds"))
    top = f'conditions = "typical"\nscenarios = {scenarios}'
    suite = write_suite(here, 'how = "look"', solver="wayward", plugins=[WAYWARD], top=top)
    frame = run_suite(suite, "out", jobs=1, excess=False, reports=False)
    found = (here / "finds").read_text()

    keys = ("dead_time_s", "lag_s", "mass_factor", "resistance_factor", "odometer_error")
    secrets = [*scenarios, *(value for key in keys for value in frame[f"train1_drawn_{key}"])]
    assert [secret for secret in secrets if str(secret)[:12] in found] == []
    assert len(set(secrets)) == 12
    # The search does find what the controller is given.
    (seed,) = set(frame["seed"])
    assert [str(seed) in line and "0.005" in line for line in found.splitlines()] == [True, True]
    assert (here / "out" / frame["log"][0]).read_text() == f"seed {seed} tolerance 3.0\n"


def test_solve_in_python_gives_the_true_run(here):
    conditions = Conditions(mass_factor=1.05, departure_delay_s=2, time_s=5)
    result = solve(
        "line.toml", "wayward", plugins=WAYWARD, conditions=conditions, scenario=4, excess=False
    )
    row, (train,) = result.row, result.row["trains"]
    assert (row["conditions"], row["scenario"], result.plan) == ("custom", 4, None)
    assert (train["drawn"]["mass_factor"], train["drawn"]["departure_delay_s"]) == (1.05, 2)
    assert result.verdict.energy_mj == row["energy_mj"]
    assert result.verdict.stop_error_m == row["stop_error_m"]
    assert result.plot().axes


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"conditions": "typcal"}, "did you mean 'typical'"),
        ({"conditions": {"lag_s": 1}}, "conditions: must be a name, a path or Conditions"),
        ({"scenario": -1}, "scenario: must be a whole number from 0"),
        ({"scenario": 1.5}, "scenario: must be a whole number from 0"),
        ({"scenario": True}, "scenario: must be a whole number from 0"),
    ],
)
def test_wrong_conditions_and_scenarios_are_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        solve("tram-01-hop", "cruise", **keywords)


@pytest.mark.thorough
def test_only_the_closed_loop_has_scenarios_and_only_planners_a_tradeoff(railbench):
    planner = railbench("solve", "line.toml", "-s", "cruise", "--scenario", 3, "--no-excess")
    assert (planner.status, "only in the closed loop" in planner.err) == (2, True)
    curve = railbench("tradeoff", "line.toml", "-s", "wayward", "--plugin", WAYWARD)
    assert (curve.status, "wayward is a controller" in curve.err) == (2, True)


def test_the_guide_to_controllers_works_as_written(railbench, here):
    text = (DOCS / "how-to/controller.md").read_text(encoding="utf-8")
    for name, code in re.findall(r"`([\w.]+)`:\n\n```\w+\n(.*?)```", text, re.DOTALL):
        (here / name).write_text(code, encoding="utf-8")
    new, solve_new, try_new, in_python, as_program = commands_in(text)
    assert railbench(*new).status == railbench(*solve_new, "--no-excess").status == 0
    tried = railbench(*try_new)
    assert (tried.status, "10 passed, 0 failed, 3 skipped" in tried.out) == (0, True)

    rows = [
        json.loads(railbench(*command, "--no-excess", "--json").out)
        for command in (in_python, as_program)
    ]
    assert [row["valid"] for row in rows] == [True, True]
    assert rows[0]["energy_mj"] == rows[1]["energy_mj"]

    files = {"steps.csv", "trajectory.csv", "sections.csv", "plan.svg"}
    assert {file.name for file in (here / "run").iterdir()} == files
    with (here / "run/steps.csv").open(encoding="utf-8") as file:
        header, *steps = csv.reader(file)
    assert header[:6] == ["train", "time_s", "command", "position_m", "speed_mps", "force_n"]
    # At full traction, the train gains (200 kN − 3 kN) / 200 t in a second, less a little drag.
    assert steps[5][:3] == ["local", "1.0", "1.0"]
    assert float(steps[5][4]) == pytest.approx(0.985, abs=1e-4)
    assert float(steps[-1][3]) == pytest.approx(600 + rows[0]["stop_error_m"], abs=1e-6)


@pytest.mark.thorough
def test_the_written_controller_is_mostly_valid_on_a_true_train(railbench, here):
    railbench("new-solver", "mine", "--controller")
    top = 'problems = ["tram-01-hop", "hill-and-valley"]\nconditions = "typical"\nscenarios = 10'
    suite = write_suite(here, solver="mine", plugins=["mine.py"], top=top)
    assert run_suite(suite, "out", excess=False, reports=False)["valid"].mean() >= 0.9
    assert re.search(r"Controllers\n(.*\n)* mine ", railbench("list", "--plugin", "mine.py").out)
