"""Suite files: what they expand to, and what is refused."""

import json

import pytest
from harness.kit import LINE, QUICKLY, example, read_csv, write_suite

from railbench.benchmark import run_suite
from railbench.benchmark.isolation.limits import Limits
from railbench.benchmark.isolation.sandbox import Sandbox
from railbench.benchmark.plugins.catalog import Catalog
from railbench.benchmark.suites.expansion import expand, load_cases
from railbench.benchmark.suites.suite_file import bundled_suites, load_suite


def run(suite):
    return run_suite(suite, "out", excess=False, reports=False)


def test_sweeps_options_and_repeats_multiply_in_order(here):
    sweep = "[sweep]\ntrain.solo.running_time_s = [70, 30, 62.5]"
    frame = run(write_suite(here, "step_m = [20, 50], tag = 7", top="repeats = 2", end=sweep))
    names = [f"line [train.solo.running_time_s={time}]" for time in (70, 30, 62.5)]
    assert list(frame["problem"]) == [name for name in names for _ in range(4)]
    assert set(frame["base_problem"]) == {"line"}
    assert list(frame["repeat"]) == [0, 1] * 6
    assert [json.loads(text)["step_m"] for text in frame["options"][:4]] == [20, 20, 50, 50]
    assert json.loads(frame["set_options"][0]) == {"step_m": 20, "tag": 7}
    assert json.loads(frame["options"][0])["late_s"] == 0
    assert list(frame["status"][::4]) == ["solved", "infeasible", "solved"]
    assert "minimum running time" in frame["message"][4]
    assert list(frame["train1_running_time_s"][::8]) == pytest.approx([70, 62.5], abs=0.1)


def test_a_run_asked_for_twice_is_run_once(here, journal):
    top = 'problems = ["line.toml", "./line.toml"]'
    frame = run(write_suite(here, "tag = [0, 1, 1]", top=top, end='[[solver]]\nname = "steady"'))
    assert len(frame) == 2
    assert journal.tags() == [0, 1]


def test_problems_of_one_name_are_told_apart_and_a_solver_may_take_a_subset(here):
    (here / "copy.toml").write_text(LINE.replace("= 60\n", "= 65\n"))
    top = 'problems = ["line.toml", "copy.toml", "yizhuang-fbs"]'
    end = '[[solver]]\nname = "steady"\noptions = { tag = 1 }\nproblems = ["copy.toml"]'
    frame = run(write_suite(here, top=top, end=end))
    assert list(frame["problem"]) == ["line", "line (copy)", "line (copy)", "yizhuang-fbs"]
    assert frame["status"][3] == "unsupported"
    assert frame["message"][3] == "steady does not support fixed-block"


def test_paths_are_relative_to_the_suite_and_results_go_under_its_name(railbench, here):
    (here / "study").mkdir()
    (here / "line.toml").unlink()
    done = railbench("run", write_suite(here / "study").relative_to(here), *QUICKLY)
    assert done.status == 0
    assert "1 of 1 run gave a valid plan" in done.out
    assert read_csv("results/suite")[0]["valid"] == "True"


MANY = list(range(60))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"top": "repeat = 2"}, "line 3: repeat: unknown key; did you mean 'repeats'?"),
        ({"top": "format = 2"}, "format: must be 1"),
        ({"top": "repeats = 0"}, "repeats: must be at least 1"),
        ({"top": "time_limit_s = nan"}, "time_limit_s: must be"),
        ({"top": "time_limit_s = -1"}, "time_limit_s: must be above 0"),
        ({"top": "problems = []"}, "needs at least 1"),
        ({"top": 'problems = ["yizhuang-fsb"]'}, "did you mean 'yizhuang-"),
        ({"plugins": ["gone.py"]}, "there is no file"),
        ({"options": "tag = []"}, "needs at least 1"),
        ({"options": "tags = 1"}, "steady has no option 'tags'; did you mean 'tag'?"),
        ({"options": "step_m = [20, 30]"}, "option step_m = 30: must be 20 or 50"),
        ({"options": "tag = true"}, "option tag must not be true or false"),
        ({"end": 'problems = ["other.toml"]'}, "is not among the suite's problems"),
        ({"end": '[sweep]\n"train.solo.departure_s" = ["a"]'}, "must be a number"),
        (
            {"options": f"tag = {MANY}, late_s = {MANY}, limit = {MANY}"},
            "make 216,000 runs; the limit is 100,000",
        ),
    ],
)
def test_a_bad_suite_gets_one_message_and_no_folder(railbench, here, parts, message):
    done = railbench("run", write_suite(here, **parts).name, "--out", "out", "--no-excess")
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith("error: suite.toml")
    assert message in done.err
    assert done.err.count("\n") == 1
    assert not (here / "out").exists()


def test_a_mistyped_sweep_path_is_refused(railbench, here):
    done = railbench("run", write_suite(here, end='[sweep]\n"train.solo.departure" = [1]'))
    assert done.status == 2
    assert "departure_s" in done.err


@pytest.mark.parametrize(
    ("suite", "message"),
    [("papr", "neither a bundled suite nor a file"), ("line.toml", "is a problem, not a suite")],
)
def test_what_is_not_a_suite_is_refused(railbench, suite, message):
    done = railbench("run", suite)
    assert done.status == 2
    assert message in done.err


def test_every_bundled_suite_and_the_one_in_the_docs_expands(here):
    (here / "docs.toml").write_text(example("suites.md", "toml"))
    assert "paper" in bundled_suites()
    with Sandbox(Limits()) as sandbox:
        catalog = Catalog(sandbox)
        for suite in map(load_suite, [*bundled_suites(), "docs.toml"]):
            jobs = expand(suite, load_cases(suite), catalog, Limits())
            assert jobs
            assert not [job for job in jobs if job.setup.entry.failure]
    assert len(jobs) == 39
