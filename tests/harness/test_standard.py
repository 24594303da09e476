"""The standard problems, their records, and the suite that researchers join."""

import json
import shutil
import warnings
from collections import Counter
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import pytest
from harness.ideal import SETUP, Ideal, measured
from harness.kit import STEADY, read_csv, write_suite

from railbench.benchmark import load_results, records, run_suite
from railbench.benchmark.execution.references import ReferenceRuns
from railbench.benchmark.isolation.limits import Limits
from railbench.benchmark.records import FOLDER, plan_file, read_records, standard_records
from railbench.benchmark.records.updating import take_records, timetable_energy_mj
from railbench.benchmark.suites.suite_file import load_suite
from railbench.problems import Feature, InputError, bundled_problems, load_problem, read_controls
from railbench.problems.readers.problem_file import STANDARD
from railbench.problems.standard import family_of, standard_name, standard_problems

DIGESTS = json.loads((Path(__file__).parents[1] / "data" / "standard-1.json").read_text())
HOP = "tram-01-hop"


def test_version_1_is_frozen():
    """Papers cite these problems. A change to one needs a new version, never a new digest."""
    texts = {path.stem: path.read_text(encoding="utf-8") for path in STANDARD.glob("*.toml")}
    assert {name: sha256(text.encode()).hexdigest() for name, text in texts.items()} == DIGESTS
    assert sorted(load_suite("standard").table.problems) == sorted(DIGESTS)
    assert not set(bundled_problems()) & set(DIGESTS)


def test_the_set_covers_every_feature_and_gets_no_warning():
    with warnings.catch_warnings(action="error"):
        problems = [load_problem(name) for name in standard_problems()]
    assert frozenset().union(*(problem.features() for problem in problems)) == set(Feature)
    assert set(Counter(family_of(problem.name) for problem in problems).values()) == {10}
    assert {1, 10} <= {len(problem.trains) for problem in problems}


@pytest.mark.parametrize("name", standard_problems())
def test_the_referee_confirms_each_record(name):
    problem, record = load_problem(name), standard_records()[name]
    plan = read_controls(plan_file(FOLDER, name))
    energy_mj = timetable_energy_mj(problem, plan, record.second_worth_mj)
    assert energy_mj == pytest.approx(record.energy_mj, rel=2e-5)
    assert record.lower_bound_mj < record.energy_mj


def test_an_edited_copy_has_no_record(here):
    shutil.copy(STANDARD / f"{HOP}.toml", "copy.toml")
    assert standard_name(load_problem("copy.toml")) == HOP
    assert standard_name(load_problem("copy.toml", {"stock.high-floor.mass_t": 40})) is None


@pytest.fixture
def weak_record(monkeypatch):
    """The record of one problem, as if nobody had yet found better than 5 % above it."""
    true = standard_records()[HOP]
    monkeypatch.setitem(standard_records(), HOP, replace(true, energy_mj=1.05 * true.energy_mj))
    return true


def test_a_plan_that_beats_the_record_is_reported_and_can_take_it(here, weak_record):
    shutil.copy(plan_file(FOLDER, HOP), "best.csv")
    suite = write_suite(here, solver="cruise", plugins=(), top=f'problems = ["{HOP}"]')
    before = run_suite(suite, "out", reports=False).iloc[0]
    assert before["best_known_energy_mj"] == pytest.approx(1.05 * weak_record.energy_mj, rel=1e-3)
    assert not before["beats_record"]

    entry = f'[[entry]]\nname = "ours"\nproblem = "{HOP}"\nfile = "best.csv"\n'
    suite.write_text(suite.read_text() + entry)
    run_suite(suite, "out")
    cruise, ours = (row for _, row in load_results("out").iterrows())
    assert cruise["best_known_energy_mj"] == pytest.approx(weak_record.energy_mj, rel=1e-3)
    assert (ours["beats_record"], ours["excess_energy_mj"]) == (True, pytest.approx(0, abs=1e-9))
    assert ours["lower_bound_mj"] == pytest.approx(weak_record.lower_bound_mj, rel=1e-3)
    assert not [*here.glob("out/store/references/*"), *here.glob("out/store/bounds/*")]
    page = (here / "out" / "report.html").read_text(encoding="utf-8")
    assert page.index("A plan beats the record on 1 problem.") < page.index('id="answer"')

    (folder := here / "records" / "plans").mkdir(parents=True)
    records.table_file(folder.parent).write_text(json.dumps({HOP: vars(standard_records()[HOP])}))
    (said,) = take_records("out", folder.parent)
    assert said.startswith(f"{HOP}: ours sets the record")
    taken = read_records(folder.parent)[HOP]
    assert (taken.solver, taken.energy_mj) == ("ours", pytest.approx(weak_record.energy_mj))
    assert not list(take_records("out", folder.parent))


def test_a_late_plan_does_not_escape_a_record_that_beats_the_reference():
    problem, record = load_problem(HOP), standard_records()[HOP]
    due_s = problem.trains[0].running_time_s
    worse = Ideal(record.energy_mj + 0.5 + 2 * (due_s - 60))
    found = ReferenceRuns(SETUP, Limits(), worse).excess(problem, measured(4.0, due_s + 0.4))
    assert found["best_known_energy_mj"] == pytest.approx(record.energy_mj - 2 * 0.4)


def test_the_record_stands_in_for_a_reference_that_fails():
    problem, record = load_problem(HOP), standard_records()[HOP]
    late = measured(4.0, problem.trains[0].running_time_s + 0.4)
    found = ReferenceRuns(SETUP, Limits(), Ideal(shortest_s=1e3)).excess(problem, late)
    saved_mj = 0.4 * record.second_worth_mj[0]
    assert found["best_known_energy_mj"] == pytest.approx(record.energy_mj - saved_mj)


def test_a_plugin_joins_only_a_suite_that_is_open_to_it(railbench, here):
    def solvers(top, *flags):
        suite = write_suite(here, solver="cruise", plugins=(), top=top)
        quickly = ["--no-excess", "--no-reports", "--out", "out"]
        assert railbench("run", suite, "--plugin", STEADY, *flags, *quickly).status == 0
        return [row["solver"] for row in read_csv("out")]

    assert load_suite("standard").table.plugins_join
    assert solvers("plugins_join = true") == ["cruise", "steady"]
    assert solvers("") == ["cruise"]
    assert solvers("", "--solver", "steady", "--solver", "cruise") == ["cruise", "steady"]


@pytest.mark.parametrize(
    ("text", "cause"), [("", "registers no solver"), ("1 / 0", "failed at import")]
)
def test_a_plugin_that_cannot_join_stops_the_suite_before_it_starts(here, text, cause):
    (here / "mine.py").write_text(text)
    suite = write_suite(here, solver="steady", top="plugins_join = true")
    with pytest.raises(InputError, match=f"mine.py {cause}"):
        run_suite(suite, "out", plugins="mine.py", excess=False)
    assert not (here / "out").exists()
