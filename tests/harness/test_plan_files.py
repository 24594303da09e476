"""What `solve --out` writes and `check` reads: waits, the run in time, and the excess."""

import json
from pathlib import Path

import numpy as np
import pandas
import pytest

from railbench.benchmark.results.store import Store
from railbench.problems import Control, Plan

SAFETY = Path(__file__).parents[1] / "data" / "safety"


def test_a_plan_with_a_wait_is_saved_with_its_run_and_checks_alike(railbench, here):
    problem = SAFETY / "past-red-signal.toml"
    done = railbench("solve", problem, "-s", "cruise", "--out", "plan", "--json", "--no-excess")
    row = json.loads(done.out)
    assert row["valid"]
    assert pandas.read_csv("plan/controls.csv")["wait_s"].max() > 100
    checked = railbench("check", problem, "plan/controls.csv", "--json", "--no-excess")
    assert json.loads(checked.out)["trains"] == row["trains"]

    header = (here / "plan/trajectory.csv").read_text().partition("\n")[0]
    assert header == "train,time_s,position_m,speed_mps,force_n,energy_mj"
    table = pandas.read_csv("plan/trajectory.csv")
    for train, departure_s in zip(row["trains"], (0, 90), strict=True):
        time, position, speed, force, energy = (
            table[table["train"] == train["name"]].iloc[:, 1:].to_numpy().T
        )
        assert time[[0, -1]] == pytest.approx(
            [departure_s, departure_s + train["running_time_s"]], abs=1e-3
        )
        assert 0 < np.diff(time).min() <= np.diff(time).max() <= 1
        assert energy[[0, -1]] == pytest.approx([0, train["energy_mj"]], abs=1e-5)
        assert (speed == 0).sum() > 600
        assert not force[speed == 0].any()
        moved = np.diff(time) * (speed[1:] + speed[:-1]) / 2
        assert np.diff(position) == pytest.approx(moved, abs=0.25)


def test_check_gives_the_excess_and_every_miss(railbench, here):
    rows = [(0, 2e5), (115, 2e5), (115, 7500), (491.5, 7500), (491.5, -2e5), (600, -2e5)]
    lines = "".join(f"solo,{at},{force}\n" for at, force in rows)
    (here / "c.csv").write_text("train,position_m,force_n\n" + lines)
    row = json.loads(railbench("check", "line.toml", "c.csv", "--json").out)
    assert row["excess_energy_mj"] == pytest.approx(row["energy_mj"] - row["best_known_energy_mj"])
    shown = railbench("check", "line.toml", "c.csv", "--no-excess").out
    assert f"{row['arrival_overspeed_mps']:.3f} m/s too fast" in shown
    assert "Excess" not in shown


def test_a_stored_plan_is_named_by_its_waits_too(here):
    store, control = Store("out"), Control([0, 600], [1, 2])
    with store.writing(print):
        controls = [control, control.with_waits({0: 5}), control.with_waits({0: 6})]
        names = [store.write_plan(Plan({"solo": each})) for each in controls]
    assert len(set(names)) == 3
    assert store.read_plan(names[1]).controls["solo"].waits == {0: 5}
    earlier = Store(Path(__file__).parent / "format-1")
    for path in earlier.folder.glob("store/controls/*"):
        assert Path(store.write_plan(earlier.read_plan(path.name))).name == path.name
