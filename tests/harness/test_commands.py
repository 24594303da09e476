"""solve, check, show, list and ttobench, as a user meets them."""

import json
from pathlib import Path

import pytest
from harness.kit import DOCS, LINE, QUICKLY, STEADY, UNRULY, read_csv, start, write_suite

from railbench.benchmark.suites.suite_file import load_suite
from railbench.problems import load_problem, read_controls
from support.replay import replayed_energy_mj

CONTROLS = Path(__file__).parents[1] / "data"
SOLVE = ["solve", "line.toml", "--solver", "steady", "--plugin", STEADY, "--no-excess"]
ROW_KEYS = {
    *("problem", "solver", "options", "status", "message", "valid", "energy_mj"),
    *("end_time_violation_s", "cpu_time_s", "wall_time_s", "peak_memory_mb", "overspeed_mps"),
    *("signal_overspeed_mps", "headway_shortfall_s", "stop_short_m", "continuous_variables"),
    *("integer_variables", "constraints", "build_time_s", "solve_time_s", "trains", "machine"),
}


def test_solve_writes_controls_that_check_confirms(railbench):
    options = ["-o", "step_m=20", "-o", "label=12", "-o", "limit=none", "-o", "late_s=1e-1"]
    done = railbench(*SOLVE, *options, "--out", "plan", "--json")
    row = json.loads(done.out)
    assert done.status == 0
    assert row.keys() >= ROW_KEYS
    assert row["set_options"] == {"step_m": 20, "label": "12", "limit": None, "late_s": 0.1}
    assert (row["continuous_variables"], row["integer_variables"], row["constraints"]) == (3, 2, 1)
    assert row["build_time_s"] == 0.25
    assert row["solve_time_s"] is row["signal_overspeed_mps"] is row["excess_energy_mj"] is None
    checked = json.loads(
        railbench("check", "line.toml", "plan/controls.csv", "--json", "--no-excess").out
    )
    assert checked.keys() == row.keys()
    assert checked["trains"] == row["trains"]


def test_an_invalid_plan_exits_1_and_keeps_the_earlier_file(railbench, here):
    (here / "controls.csv").write_text("mine")
    done = railbench(*SOLVE, "-o", "late_s=3", "--out", ".")
    assert done.status == 1
    assert "late: solo arrives 3.0" in done.out
    assert "controls.1.csv" in done.err
    assert (here / "controls.1.csv").read_text() == "mine"


def test_json_is_all_of_standard_output_even_if_the_solver_prints(here):
    arguments = ["-s", "unruly", "--plugin", UNRULY, "-o", "how=flood", "--no-excess", "--json"]
    out, _ = start("solve", "line.toml", *arguments).communicate()
    assert json.loads(out)["valid"]


def test_a_crash_shows_its_traceback(railbench):
    done = railbench(*SOLVE[:2], "-s", "unruly", "--plugin", UNRULY, "-o", "how=divide", SOLVE[-1])
    assert done.status == 1
    assert "return 1 / 0" in done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "tag"], "write an option as KEY=VALUE"),
        (["-o", "tag=1", "-o", "tag=2"], "given twice"),
        (["-o", "tag=many"], "option tag = many: must be a valid integer"),
        (["-o", "late_s=nan"], "option late_s = nan: must be a finite number"),
        (["--time-limit", "0"], "time_limit_s: must be above 0"),
        (["--out", "line.toml/x"], "is a file, not a folder"),
        (["--plugin", "gone.py"], "gone.py: there is no such plugin file"),
        (["--plugin", "line.toml"], "has no [[solver]] with a `command`"),
        (["--plugin", DOCS / "plugins.md"], "must be a Python file"),
    ],
)
def test_bad_input_to_solve_exits_2_with_one_line(railbench, arguments, message):
    done = railbench(*SOLVE, *arguments, "--json")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


def test_an_impossible_timetable_stops_solve_and_show_but_not_check(railbench, here, journal):
    (here / "line.toml").write_text(LINE.replace("= 60\n", "= 30\n"))
    solved, shown = railbench(*SOLVE), railbench("show", "line.toml")
    assert (solved.status, shown.status, journal.tags()) == (2, 2, [])
    assert solved.err == shown.err
    assert solved.err.startswith("error: line.toml: train 'solo' has running_time_s = 30")
    assert "600 m" in shown.out
    (here / "c.csv").write_text("train,position_m,force_n\nsolo,0,9000\nsolo,600,9000\n")
    assert railbench("check", "line.toml", "c.csv", "--no-excess").status == 1


@pytest.mark.parametrize(("file", "status"), [("interval", 0), ("grid", 1)])
def test_check_exits_by_validity(railbench, file, status):
    path = CONTROLS / f"yizhuang-fbs-{file}.csv"
    done = railbench("check", "yizhuang-fbs", path, "--json", "--no-excess")
    energy = replayed_energy_mj(load_problem("yizhuang-fbs"), read_controls(path))
    assert done.status == status
    assert json.loads(done.out)["energy_mj"] == pytest.approx(energy, abs=0.01)


def test_check_names_the_file_of_controls_that_do_not_fit(railbench):
    done = railbench("check", "line.toml", CONTROLS / "yizhuang-fbs-grid.csv")
    assert done.status == 2
    assert "yizhuang-fbs-grid.csv: the problem has no train 'leader'" in done.err


def test_show_has_minimum_running_times_and_headways(railbench):
    fixed, moving = (railbench("show", f"yizhuang-{system}").out for system in ("fbs", "mbs"))
    for figure in ("133.55", "88.27", "69.64"):
        assert figure in fixed
        assert figure in moving
    assert "99.65" in fixed
    assert "(13)" not in moving


def test_a_warning_is_one_plain_line_however_often_it_is_raised(railbench, here):
    tunnel = "[track]\ntunnels = [{ from_m = 10, length_m = 50, cross_section_m2 = 40 }]"
    (here / "line.toml").write_text(LINE.replace("[track]", tunnel))
    suite = write_suite(here, end='[sweep]\n"train.solo.running_time_s" = [60, 61]')
    lines = railbench("run", suite, *QUICKLY).err.splitlines()
    (warning,) = (line for line in lines if "tunnel" in line)
    assert warning.startswith("warning: ")


def test_names_stay_text_in_the_terminal_and_the_csv(railbench, here):
    name = "=1+1 [red]宋家庄[/x] :smile: \\u001b[2J"
    text = LINE.replace('"line"', f'"{name}"')
    (here / "line.toml").write_text(text, encoding="utf-8")
    suite = write_suite(here, 'how = "coast"', solver="unruly", plugins=[UNRULY])
    for done in (railbench("show", "line.toml"), railbench("run", suite, *QUICKLY)):
        assert "=1+1 [red]宋家庄[/x] :smile: \\x1b[2J" in done.out
        assert "\x1b" not in done.out + done.err
    assert read_csv("results/suite")[0]["problem"].startswith("'=1+1 [red]宋家庄")


def test_a_long_suite_is_summed_up_by_solver(railbench, here):
    suite = write_suite(here, top='problems = ["yizhuang-fbs"]\nrepeats = 150')
    done = railbench("run", suite, *QUICKLY)
    assert ["steady", "1", "0.0", "0.0"] in [line.split()[:4] for line in done.out.splitlines()]
    assert "steady: unsupported: steady does not support fixed-block (150 runs)" in done.out


def test_ttobench_writes_a_suite_that_loads(railbench, here, ttobench):
    for kind, name in (("tracks", "CH_Stadelhofen_Altstetten"), ("trains", "NL_Intercity_VIRM6")):
        (here / "data" / kind).mkdir(parents=True)
        (here / f"data/{kind}/{name}.json").symlink_to(ttobench / kind / f"{name}.json")
    done = railbench("ttobench", "data", "--out", "tto", "--supplement", 5, "--supplement", 20)
    assert done.status == 0
    table = load_suite("tto/suite.toml").table
    assert f"with {len(table.problems)} problems" in done.out
    assert [solver.name for solver in table.solvers] == ["greedy-direct", "cruise"]
    assert railbench("show", Path("tto", table.problems[0])).status == 0
