import tomllib

import pytest

from railbench.problems import check_feasible, load_problem, minimum_running_time_s
from railbench.problems.readers.ttobench_suite import write_ttobench_suite


@pytest.fixture
def folder(write, tmp_path, track_json, train_json):
    write("set/tracks/valley.json", track_json)
    write("set/trains/strong.json", train_json)
    write("set/trains/weak.json", train_json | {"max traction force": {"unit": "kN", "value": 9}})
    return tmp_path / "set"


def test_each_train_runs_each_section_that_it_can(folder, tmp_path):
    result = write_ttobench_suite(folder, tmp_path / "out", [0, 12.5], ["cruise", "greedy-dp"])
    suite = tomllib.loads(result.path.read_text(encoding="utf-8"))
    assert suite["solver"] == [{"name": "cruise"}, {"name": "greedy-dp"}]
    assert len(suite["problems"]) == result.problems == (3 + 2) * 2
    [reason] = result.skipped
    assert reason.startswith("valley-1-2-weak: train 'weak' cannot climb the slope")
    for name in suite["problems"]:
        problem = load_problem(result.path.parent / name)
        check_feasible(problem)
        factor = 1.125 if name.endswith("plus12.5.toml") else 1
        expected = factor * minimum_running_time_s(problem.routes()[0])
        assert problem.trains[0].running_time_s == pytest.approx(expected, abs=1e-3)
        assert problem.minimum_speed_mps == 1


def test_a_changed_file_is_never_overwritten(folder, tmp_path, refusal):
    first = write_ttobench_suite(folder, tmp_path, [10], ["cruise"])
    assert write_ttobench_suite(folder, tmp_path, [10], ["cruise"]) == first
    first.path.write_text("mine")
    message = refusal(write_ttobench_suite, folder, tmp_path, [20], ["cruise"])
    assert "suite.toml: exists with other content" in message
    assert first.path.read_text() == "mine"
    assert not list(tmp_path.glob("problems/*plus20*"))


def test_a_bad_file_is_skipped_with_its_reason(folder, write, tmp_path):
    write("set/tracks/broken.json", "{")
    result = write_ttobench_suite(folder, tmp_path, [10], ["cruise"])
    assert result.problems == 5
    assert "broken.json, line 1: is not valid JSON" in result.skipped[0]


def test_bad_choices_are_refused(folder, tmp_path, refusal):
    assert "no tracks/*.json" in refusal(write_ttobench_suite, tmp_path, tmp_path, [10], ["cruise"])
    assert "one solver" in refusal(write_ttobench_suite, folder, tmp_path, [10], [])
    for supplement in (-1, float("nan")):
        message = refusal(write_ttobench_suite, folder, tmp_path, [supplement], ["cruise"])
        assert "a supplement must be from 0 to 1000 %" in message
