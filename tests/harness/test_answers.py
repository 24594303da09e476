"""What an engineer gets from the commands: files, the energy curve and units."""

import csv
import json
import re
from math import sqrt
from pathlib import Path

import pytest
from harness.kit import LINE, QUICKLY, read_csv, write_suite

from railbench.benchmark.execution import tradeoff
from railbench.problems import load_problem, minimum_running_time_s
from support.builders import problem_of

# At 1 m/s² from and to 1 m/s, with 20 m/s in between, the 600 m take 48.05 s.
FRICTIONLESS = "minimum_speed_mps = 1\n" + LINE.replace("[3000, 0, 20]", "[0, 0, 0]")
BY_HAND = "train,position_m,force_n\n" + "".join(
    f"solo,{row}\n" for row in ("0,2e5", "72,2e5", "72,0", "528,0", "528,-2e5", "600,-2e5")
)


def rows_in(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_check_writes_its_answers_even_for_a_late_plan_and_json_stays_si(railbench, here):
    (here / "line.toml").write_text(
        FRICTIONLESS.replace("solo", "=solo").replace("= 60\n", "= 50\n")
    )
    (here / "plan.csv").write_text(BY_HAND.replace("solo", "=solo"))
    options = ["--out", "out", "--no-excess", "--json", "--units", "railway"]
    done = railbench("check", "line.toml", "plan.csv", *options)
    assert (done.status, json.loads(done.out)["energy_mj"]) == (1, pytest.approx(14.4))
    written = {path.name for path in (here / "out").iterdir()}
    assert written == {
        "trajectory.csv",
        "advice.csv",
        "advice-summary.csv",
        "sections.csv",
        "plan.svg",
    }
    (section,) = rows_in("out/sections.csv")
    assert (section["train"], section["energy_kwh"]) == ("'=solo", "4.0")
    assert section["minimum_time_s"] == "48.05"
    assert [row["action"] for row in rows_in("out/advice.csv")] == ["pull", "coast", "brake"]


def test_the_curve_is_that_of_the_closed_form_even_if_the_timetable_is_too_short(railbench, here):
    (here / "line.toml").write_text(FRICTIONLESS.replace("= 60\n", "= 30\n"))
    assert railbench("tradeoff", "line.toml", "--points", 3, "--out", "out").status == 0
    rows = rows_in("out/tradeoff.csv")
    assert [float(row["planned_time_s"]) for row in rows] == [48.05, 51.66, 62.47]
    times, energies = [float(row["running_time_s"]) for row in rows], []
    for time_s in times:
        # Pull to v, coast and brake: T = 2 (v − 1) + (600 − (v² − 1))/v.
        speed = (time_s + 2 - sqrt((time_s + 2) ** 2 - 4 * 601)) / 2
        energies.append(0.1 * (speed**2 - 1))
    assert [float(row["energy_mj"]) for row in rows] == pytest.approx(energies, rel=0.003)
    slope = (energies[1] - energies[2]) / (times[2] - times[1])
    assert float(rows[1]["saving_mj_per_s"]) == pytest.approx(slope, rel=0.01)
    assert rows[2]["saving_mj_per_s"] == ""


def test_behind_a_signal_the_curve_starts_where_the_follower_can(railbench):
    options = ["--points", 2, "--solver", "greedy-direct", "--out", "out"]
    done = railbench("tradeoff", "yizhuang-fbs", *options)
    assert "train follower needs at least 88.27 s" in done.out
    rows = rows_in("out/tradeoff.csv")
    assert float(rows[0]["running_time_s"]) == pytest.approx(104.22, abs=0.1)
    assert [row["valid"] for row in rows] == ["True"] * 3
    assert rows[1]["planned_time_s"] == "105.0"


def test_the_minimum_allows_for_a_late_departure_from_a_stop_unless_windows_are_dropped():
    stop = {"position_m": 1000, "dwell_s": 20, "earliest_departure_s": 200}
    problem = problem_of(trains=[{"stops": [stop]}])
    section_s = (minimum_running_time_s(problem.routes()[0]) - 20) / 2
    assert tradeoff._least_time_s(problem, 0) == pytest.approx(200 + section_s, abs=0.02)
    free = tradeoff._without_time_windows(problem, 0)
    assert tradeoff._least_time_s(free, 0) == pytest.approx(20 + 2 * section_s, abs=0.02)


def test_a_solver_without_a_plan_is_bisected_to_its_first_valid_time():
    rows = {100.0: {"valid": False}, 116.0: {"valid": True}}
    tradeoff._approach_the_minimum(rows, lambda time_s: {"valid": time_s > 104.5})
    assert sorted(rows) == [100, 104, 105, 106, 108, 116]


def test_a_point_without_a_valid_plan_has_no_energy(railbench, here):
    (here / "idle.py").write_text(
        "from railbench.problems import Control, Plan\n"
        "from railbench.solvers import Solver, register\n"
        "@register\n"
        "class Idle(Solver):\n"
        "    name = 'idle'\n"
        "    def solve(self, problem):\n"
        "        return Plan({'solo': Control([0, 600], [0, 0])})\n"
    )
    options = ["--points", 2, "-s", "idle", "--plugin", "idle.py", "--out", "out"]
    assert railbench("tradeoff", "line.toml", *options).status == 1
    found = {(row["energy_mj"], row["reason"][:8]) for row in rows_in("out/tradeoff.csv")}
    assert found == {("", "stalled:")}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["tradeoff", "line.toml", "--train", "sole"], "no train 'sole'; did you mean 'solo'?"),
        (["tradeoff", "line.toml", "--supplement", "nan"], "--supplement: must be above 0"),
        (["tradeoff", "line.toml", "--out", "line.toml"], "is a file, not a folder"),
        (["check", "line.toml", "plan.csv", "--out", "line.toml"], "is a file, not a folder"),
        (["run", "quick", "--units", "metric"], "there are no units 'metric'"),
    ],
)
def test_bad_input_exits_2_with_one_line(railbench, arguments, message):
    done = railbench(*arguments)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


def test_each_error_of_a_file_has_its_own_line(railbench, here):
    (here / "line.toml").write_text(LINE.replace("= 200000", "= -1"))
    done = railbench("show", "line.toml")
    places = [re.match(r"error: line.toml, line (\d+)", line)[1] for line in done.err.splitlines()]
    assert (done.status, places) == (2, ["8", "10", "11"])


def test_show_as_json_has_the_problem_and_its_routes(railbench):
    data = json.loads(railbench("show", "yizhuang-fbs", "--json", "--units", "railway").out)
    assert data["problem"]["track"]["length_m"] == 1332
    leader = data["routes"][0]
    assert leader["minimum_running_time_s"] == pytest.approx(133.55, abs=0.01)
    assert leader["limit_mps"] == load_problem("yizhuang-fbs").routes()[0].limit_mps.tolist()


@pytest.mark.parametrize("command", [["show"], ["solve", "--solver", "cruise", "--no-excess"]])
def test_railway_units_leave_no_mj_or_metres_a_second(railbench, command):
    done = railbench(*command, "line.toml", "--units", "railway")
    assert "km/h" in done.out
    assert not re.search("MJ|m/s", done.out + done.err)


def test_a_suite_is_shown_in_kwh_and_stored_in_mj(railbench, here):
    done = railbench("run", write_suite(here), "--out", "out", *QUICKLY, "--units", "railway")
    energy_kwh = float(read_csv("out")[0]["energy_mj"]) / 3.6
    assert f" {energy_kwh:.2f} " in done.out
    assert railbench("report", "out", "--units", "railway").status == 0
    (row,) = rows_in("out/tables/comparison.csv")
    assert float(row["Energy [kWh]"]) == pytest.approx(energy_kwh)
