"""The commands write only advice that the referee has found safe, and say what it costs."""

import csv

import pytest
from harness.kit import LINE

from railbench.benchmark.cli.saving import save_files
from railbench.problems.driving.advice import following, runs, separation

ROWS = {
    "good": ("0,2e5", "72,2e5", "72,0", "528,0", "528,-2e5", "600,-2e5"),
    "stalls": ("0,0", "600,0"),
}


def read_csv(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def check(railbench, here):
    def run(plan):
        rows = "".join(f"solo,{row}\n" for row in ROWS[plan])
        (here / "plan.csv").write_text("train,position_m,force_n\n" + rows)
        (here / "line.toml").write_text(LINE.replace("[3000, 0, 20]", "[1000, 0, 0]"))
        return railbench("check", "line.toml", "plan.csv", "--out", "out", "--no-excess")

    return run


def test_the_allowances_and_the_cost_are_printed_and_kept(check, here):
    said = check("good").err
    (summary,) = read_csv(here / "out/advice-summary.csv")
    assert (summary["braking_reserve_pct"], summary["reaction_time_s"]) == ("20.0", "1.5")
    energy_mj, planned_mj = float(summary["energy_mj"]), float(summary["plan_energy_mj"])
    assert planned_mj == pytest.approx(14.4)
    assert energy_mj > planned_mj
    assert float(summary["running_time_s"]) == pytest.approx(60, abs=0.3)
    assert float(summary["slowest_lateness_s"]) > 1
    assert "Braking reserve 20 %, reaction time 1.5 s, shortest phase" in said
    assert f"Energy {energy_mj:.2f} MJ against the plan's 14.40 MJ" in said
    assert "on time" in said


def test_earlier_advice_is_set_aside_when_there_is_none(check, here):
    check("good")
    earlier = (here / "out/advice.csv").read_bytes()
    assert "No safe advice: solo comes to rest at" in check("stalls").err
    assert not (here / "out/advice.csv").exists()
    assert (here / "out/advice.1.csv").read_bytes() == earlier
    assert read_csv(here / "out/advice-summary.csv")[0]["advised"] == "False"


def test_another_run_in_the_same_folder_sets_the_advice_aside(check, here):
    check("good")
    save_files({"sections.csv": b"of a measured run"}, here / "out")
    assert not list((here / "out").glob("advice*[a-z].csv"))


def test_the_referee_stops_advice_that_is_unsafe_only_for_a_late_driver(check, here, monkeypatch):
    monkeypatch.setattr(following, "REACTION_TIME_S", 4.0)
    monkeypatch.setattr(runs.LegAdvice, "require_safe", lambda _: None)
    assert "No safe advice: solo would break a rule (arrival: solo arrives" in check("good").err
    assert not (here / "out/advice.csv").exists()


def test_the_referee_stops_advice_that_is_too_close_behind_another(railbench, here, monkeypatch):
    monkeypatch.setattr(separation, "first_conflict", lambda *_: None)
    done = railbench(
        "solve", "metro-06-platform", "-s", "greedy-direct", "--no-excess", "--out", "out"
    )
    assert "would break a rule (headway:" in done.err
    first, second = read_csv(here / "out/advice-summary.csv")
    assert (first["advised"], second["advised"]) == ("True", "False")
    assert {row["train"] for row in read_csv(here / "out/advice.csv")} == {first["train"]}
