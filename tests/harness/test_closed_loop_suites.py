"""Suites in the closed loop: tracked planners, the excess, the store, and reading it back."""

import gzip
import json
import shutil

import pytest
from harness.kit import PLUGINS, write_suite

from railbench.benchmark import load_results, run_suite, solve
from railbench.benchmark.execution.retiming import rounded_coarsely
from railbench.benchmark.results.comparison import compare
from railbench.benchmark.results.publishing import report_data
from railbench.benchmark.results.reading import read_results
from railbench.benchmark.suites.suite_file import load_suite
from railbench.problems import InputError, InputWarning, load_problem

PLANNER = """
from pathlib import Path
from railbench.problems import InfeasibleError
from railbench.solvers import register
from railbench.solvers.cruise import Cruise

@register
class Counted(Cruise):
    name = "counted"
    gives_up: bool = False

    def solve(self, problem):
        with Path(__file__).with_name("plans").open("a") as file:
            print(problem.stock["metro"].max_traction_n, file=file)
        if self.gives_up:
            raise InfeasibleError("too hard")
        return super().solve(problem)
"""
CONDITIONS = "mass_factor = [1.0, 1.1]\ndeparture_delay_s = 1\ntime_s = 3\n"
TOP = 'conditions = "heavy.toml"\nscenarios = [2, 5]'


def write_study(folder):
    (folder / "counted.py").write_text(PLANNER)
    (folder / "heavy.toml").write_text(CONDITIONS)
    end = '[[solver]]\nname = "counted"\noptions = { gives_up = [false, true] }'
    plugins = [PLUGINS / "wayward.py", "counted.py"]
    return write_suite(folder, solver="wayward", plugins=plugins, top=TOP, end=end)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    run_suite(write_study(folder), folder / "out", reports=False, jobs=2)
    return folder


@pytest.fixture
def copy(study, tmp_path):
    return shutil.copytree(study, tmp_path / "copy")


def test_a_planner_plans_once_with_reserves_and_is_tracked_in_each_scenario(study):
    frame = load_results(study / "out")
    assert [*frame["scenario"]] == [2, 5] * 3
    assert [*frame["tracked"]] == [False] * 2 + [True] * 4
    assert [*frame["valid"]] == [True] * 4 + [False] * 2
    assert {*frame["conditions"]} == {"heavy.toml"}
    assert [*frame["message"][4:]] == ["on the model with reserves: too hard"] * 2
    tractions_n = [*map(float, (study / "plans").read_text().split())]
    assert len(tractions_n) == 2
    assert max(tractions_n) < 200_000
    masses = [*frame["train1_drawn_mass_factor"]]
    assert masses[:2] == masses[2:4]
    assert masses[0] != masses[1]


def test_the_excess_is_over_the_optimum_of_the_true_train_at_its_real_time(study):
    """The optimum is found here from a problem file's keys, and not by the reference's method."""
    rows = read_results(study / "out").rows[:4]
    assert all(row["excess_energy_mj"] > 0 and row["lower_bound_mj"] is None for row in rows)
    row = max(rows, key=lambda row: abs((row["trains"][0]["lateness_s"] + 0.5) % 1 - 0.5))
    (train,) = row["trains"]
    true = {
        "stock.metro.mass_kg": 200_000 * train["drawn"]["mass_factor"],
        "train.solo.running_time_s": train["running_time_s"] - 1,
    }
    best = solve(
        load_problem(study / "line.toml", true), "greedy-direct", {"fineness": 3}, excess=False
    )
    assert 0.999 < row["best_known_energy_mj"] / best.row["energy_mj"] < 1.0002


def test_runs_share_a_reference_by_whole_steps_of_lateness(study):
    problem = load_problem(study / "line.toml", {"train.solo.running_time_s": 60.3})
    rounded = [rounded_coarsely(problem, [time], 1.0)[0] for time in (58.9, 60.0, 60.7, 62.5)]
    assert rounded == [59.3, 60.3, 60.3, 62.3]
    window = load_problem(study / "line.toml", {"train.solo.earliest_arrival_s": 55.4})
    rounded = [rounded_coarsely(window, [time], 1.0)[0] for time in (55.0, 55.6, 60.6)]
    assert rounded == [55.4, 55.6, 61.0]


def test_the_reports_get_the_true_motion_from_the_stored_commands(study):
    data = report_data(read_results(study / "out"))
    ranges = "step_s 0.2, mass_factor 1 to 1.1, departure_delay_s 1, time_s 3"
    assert data.provenance["Conditions"] == f"heavy.toml: {ranges}"
    for run in data.runs[:4]:
        assert run.trajectories()["solo"].energy_mj[-1] == pytest.approx(run.row["energy_mj"])
    assert data.runs[-1].trajectories() == {}


def test_stored_runs_are_reused_until_the_conditions_change(copy):
    def plans_made():
        run_suite(copy / "suite.toml", copy / "out", excess=False, reports=False)
        return len((copy / "plans").read_text().split()) - 2

    before = read_results(shutil.copytree(copy / "out", copy / "before"))
    assert plans_made() == 0
    assert [change.notes for change in compare(before, read_results(copy / "out"), 0.1, None)] == [
        ()
    ] * 6
    (copy / "heavy.toml").write_text(CONDITIONS.replace("1.1", "1.05"))
    assert plans_made() == 2
    changes = compare(before, read_results(copy / "out"), 0.1, None)
    assert {change.notes[0] for change in changes} == {"the problem or its conditions have changed"}


def test_a_later_referee_judges_the_replay_unless_that_is_another_run(copy):
    before = read_results(copy / "out").rows
    for file in (copy / "out/store/runs").iterdir():
        record = json.loads(file.read_text())
        record["judge"], record["row"]["rms_jerk_mps3"] = "earlier", 99.0
        file.write_text(json.dumps(record))
    file = copy / "out" / before[0]["controls"]
    stored = json.loads(gzip.decompress(file.read_bytes()))
    stored["commands"]["solo"][10:30] = [0.0] * 20
    file.write_bytes(gzip.compress(json.dumps(stored).encode()))

    with pytest.warns(
        InputWarning, match="keeps the verdict of an earlier referee.*no longer give"
    ):
        results = read_results(copy / "out")
    assert results.rows[0] == before[0] | {"rms_jerk_mps3": 99.0}
    assert results.rows[1:4] == before[1:4]
    assert report_data(results).runs[0].trajectories() == {}


@pytest.mark.parametrize(
    ("top", "end", "cause"),
    [
        ("scenarios = 3", "", "scenarios: needs `conditions`"),
        ('conditions = "typical"\nscenarios = 0', "", "a count must be from 1"),
        ('conditions = "typical"\nscenarios = []', "", "must be a count"),
        ('conditions = "typical"\nscenarios = [1, 2.5]', "", "must be a count"),
        ('conditions = "typical"\nscenarios = [4294967296]', "", "kept for training"),
        ('conditions = "typical"\nscenarios = 60000\nrepeats = 2', "", "120,000 runs"),
        ('conditions = "typcal"', "", "line 3: conditions: .* did you mean 'typical'"),
        (
            'conditions = "ideal"',
            '[[entry]]\nname = "a"\nproblem = "line.toml"\nfile = "a.csv"',
            "a finished plan cannot enter a suite with `conditions`",
        ),
        ("", "closed_loop = true", "only for a solver that has a `command`"),
        ("", 'closed_loop = true\ncommand = ["a", "{plan}"]', "writes no plan table"),
        ("", 'command = ["a"]\nsupports = ["stop"]', "did you mean 'stops'"),
    ],
)
def test_mistakes_in_a_suite_are_named(here, top, end, cause):
    with pytest.raises(InputError, match=cause):
        load_suite(write_suite(here, top=top, end=end)).scenarios()
