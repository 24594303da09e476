"""`check --measured`, and logs in clock times and in the line's own chainage."""

import datetime
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest

from railbench.problems import InputError, load_problem, read_plan
from railbench.problems.readers.recorder_log import read_recorder_log

LOGS = Path(__file__).parents[1] / "data" / "logs"
RECORDER = LOGS / "metro-02-humped.recorder.csv"
METRO_MJ = 90.75
# 100 t with no resistance, and 1 m/s² either way
TWO_TRAINS = """
minimum_speed_mps = 0.1
[track]
length_m = 1200
speed_limits = [{ from_m = 0, limit_mps = 20 }]
[stock.s]
mass_t = 100
rotating_mass_factor = 1
max_speed_mps = 30
resistance_n = [0, 0, 0]
max_traction_kn = 100
max_braking_kn = 100
[[train]]
name = "a"
stock = "s"
running_time_s = 110
[[train]]
name = "<b>"
stock = "s"
departure_s = 300
running_time_s = 110
"""


def trapezium(top_mps, rate_mps2, train=None):
    """The rows of a run over 1200 m."""
    ramp_s, time = top_mps / rate_mps2, np.arange(-3.0, 130)
    corners_s = [0, ramp_s, 1200 / top_mps, 1200 / top_mps + ramp_s]
    speed = np.interp(time, corners_s, [0, top_mps, top_mps, 0])
    name = "" if train is None else f",{train}"
    return "".join(f"{t + 5000},{v:.3f}{name}\n" for t, v in zip(time, speed, strict=True))


@pytest.fixture
def two(here):
    (here / "two.toml").write_text(TWO_TRAINS)
    return load_problem("two.toml")


def test_a_log_of_the_optimum_has_its_energy_and_nothing_to_save(railbench, here):
    done = railbench("check", "metro-02-humped", RECORDER, "--measured", "--json", "--out", "run")
    row, sections = json.loads(done.out), pandas.read_csv("run/sections.csv")
    assert (done.status, row["valid"]) == (0, None)
    assert abs(row["energy_mj"] - METRO_MJ) < row["energy_uncertainty_mj"] < 0.03 * METRO_MJ
    assert abs(row["excess_energy_mj"]) < row["energy_uncertainty_mj"]
    for column in ("energy_mj", "excess_energy_mj"):
        assert sections[column].sum() == pytest.approx(row[column], abs=1e-4)
        assert [each[column] for each in row["sections"]] == pytest.approx(
            sections[column], abs=1e-5
        )
    assert sections["departure_clock"].tolist() == ["08:15:30", "08:17:19", "08:19:09"]
    assert "Optimum in the same time" in (here / "run/plan.svg").read_text()


def test_each_section_is_compared_with_the_closed_form_at_its_own_time(railbench, here, two):
    rows = trapezium(15, 0.5, "a") + trapezium(24, 1, "<b>") + trapezium(10, 1, "other")
    (here / "log.csv").write_text("time_s,speed_mps,train\n" + rows)
    done = railbench("check", "two.toml", "log.csv", "--measured", "--json")
    row = json.loads(done.out)
    assert "no train of the problem: 'other'" in done.err
    gentle, speeding = row["sections"]
    # The optimum pulls and brakes in full, so that T = 1200 / v + v, less 0.1 s at either end.
    time_s = gentle["running_time_s"] + 0.2
    best_mps = time_s / 2 - np.sqrt(time_s**2 / 4 - 1200)
    assert gentle["running_time_s"] == pytest.approx(109.6, abs=0.05)
    assert gentle["excess_energy_mj"] == pytest.approx(0.05 * (15**2 - best_mps**2), rel=5e-3)
    assert speeding["energy_mj"] == pytest.approx(0.05 * 24**2, rel=2e-3)
    assert speeding["excess_energy_mj"] == 0
    assert "6.0 s faster than the model allows" in speeding["note"]


def test_the_terminal_shows_one_train_in_railway_units(railbench, here, two):
    (here / "log.csv").write_text("time_s,speed_mps\n" + trapezium(12, 1))
    arguments = "--measured", "--train", "<b>", "--no-excess", "--units", "railway", "--out", "run"
    done = railbench("check", "two.toml", "log.csv", *arguments)
    assert done.status == 0
    assert "Energy  2.00 ± 0.0" in done.out
    assert "does not cover a wrong mass" in done.out
    assert "saved" not in done.out
    assert "&lt;b&gt;" in (here / "run/plan.svg").read_text()


def test_a_noisy_log_without_the_flag_gets_a_hint_and_an_exact_one_none(railbench):
    noisy = railbench("check", "metro-02-humped", RECORDER, "--no-excess")
    exact = railbench("check", LOGS / "coasting.toml", LOGS / "coasting.csv", "--no-excess")
    assert "with --measured" in noisy.out
    assert "--measured" not in exact.out
    assert "needs --measured" in railbench("check", "line.toml", RECORDER, "--train", "solo").err


@pytest.mark.parametrize(
    "text",
    [
        "Time,Speed (km/h)\n23:59:58,0\n23:59:59,36\n00:00:00,\n00:00:01,72",
        "Timestamp;v [m/s];Chainage (km)\n31.12.2025 23:59:58;0;2,1\n31.12.2025 23:59:59;10,0;\n"
        "01.01.2026 00:00:01;20,0;2,07",
        "date,time,speed_kmh,train\n2.1.,12:00:01 AM,72,unit 7\n1.1.,11:59:59 PM,36,unit 7\n"
        "1.1.,11:59:58 PM,-1,unit 7",
        "time,speed_mps\n14 Mar 2026 8:15:30,0\n14 Mar 2026 8:15:31,10\n14 Mar 2026 8:15:33,20",
        "t (s),v (m/s)\n1700000000,0\n1700000001,10\n1700000002,NaN\n1700000003,20",
    ],
    ids=["over midnight", "dates", "newest first", "month by name", "epoch"],
)
def test_a_log_as_recorders_save_it(here, two, text):
    (here / "log.csv").write_text(text)
    recording = read_recorder_log(here / "log.csv", two, "a").recordings["a"]
    assert (recording.time_s - recording.time_s[0]).tolist() == [0, 1, 3]
    assert recording.speed_mps == pytest.approx([0, 10, 20])


def test_a_workbook_may_hold_its_times_as_times(here, two):
    book = openpyxl.Workbook()
    book.active.append(["Time", "Speed (km/h)"])
    for second in range(3):
        book.active.append([datetime.datetime(2026, 3, 1, 8, 15, second), 36 * second])
    book.save("log.xlsx")
    recording = read_recorder_log(here / "log.xlsx", two, "a").recordings["a"]
    assert recording.time_s.tolist() == [29700, 29701, 29702]


@pytest.mark.parametrize(
    ("text", "train", "cause"),
    [
        (
            "time_s,speed_mps\n0,0\n1,1",
            None,
            "which of the problem's 2 trains it is of; add --train",
        ),
        ("time_s,speed_mps\n0,0\n1,1", "c", "the problem has no train 'c'"),
        ("time_s,speed_mps,train\n0,0,a\n1,1,a", "<b>", "no rows of train '<b>', but only of 'a'"),
        ("time,speed_mps\n8:00:00,0\n8:00:05,1\n8:00:02,1\n8:00:09,1", "a", "line 4.*goes back"),
        ("time,speed_mps\n8:00:00,0\n8:00:61,1", "a", "line 3.*must be a clock time"),
        ("time_s,speed_mps\n0,0\n1,-9", "a", "line 3.*is -9 m/s"),
        ("time_s,speed_mps\n0,\n1,", "a", "needs two or more rows with a speed"),
        ("time_s,speed_mps,position_m\n0,0,1200\n99,0,1", "a", "the other direction"),
    ],
)
def test_a_bad_log_is_refused_with_its_place(here, two, text, train, cause):
    (here / "log.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_recorder_log(here / "log.csv", two, train)


def test_a_log_may_count_position_as_the_track_table_does(railbench):
    files = LOGS / "chainage.toml", LOGS / "chainage.csv"
    for flags in ([], ["--measured"]):
        done = railbench("check", *files, "--json", "--no-excess", *flags)
        assert done.status == 0
        assert json.loads(done.out)["energy_mj"] == pytest.approx(13.0, rel=0.01)


@pytest.mark.parametrize("places_m", [(2100, 2325, 3075, 3300), (0, 225, 975, 1200)])
def test_a_plan_may_be_in_rising_chainage_and_clock_times_over_midnight(here, places_m):
    (here / "chainage-line.csv").write_text(
        "position_m,speed_limit_kmh,gradient_permille\n2100,80,0\n3300,,"
    )
    (here / "p.toml").write_text((LOGS / "chainage.toml").read_text() + 'departure_s = "23:59:00"')
    rows = zip(
        ("23:59:07", "23:59:37", "0:00:27", "0:00:57"), places_m, (0, 15, 15, 0), strict=True
    )
    (here / "log.csv").write_text(
        "time,chainage_m,speed_mps\n" + "".join(f"{t},{x},{v}\n" for t, x, v in rows)
    )
    control = read_plan("log.csv", load_problem("p.toml")).controls["a"]
    assert control.position_m[[0, -1]].tolist() == [0, 1200]
    assert control.waits[0] == pytest.approx(7, abs=1)
