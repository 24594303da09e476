"""What `railbench run` prints and reports of a real closed-loop suite."""

import csv

import pytest

from railbench.benchmark.cli import tables

SUITE = """
problems = ["tram-01-hop", "metro-01-sprint"]
conditions = "typical"
scenarios = 2

[[solver]]
name = "cruise"

[[solver]]
name = "convex"
problems = ["tram-01-hop"]
"""


def read_csv(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_the_leaderboard_fits_the_terminal_and_agrees_with_the_rows(railbench, here, monkeypatch):
    monkeypatch.setattr(tables, "_UNBOUNDED_WIDTH", 80)
    (here / "loop.toml").write_text(SUITE)
    finished = railbench("run", "loop.toml", "--out", "out", "--jobs", 1, "--no-excess")
    assert finished.status == 0
    rows = [row for row in read_csv(here / "out/results.csv") if row["solver"] == "cruise"]
    valid = [row for row in rows if row["valid"] == "True"]
    assert f"cruise (tracked) is valid in {len(valid)} of 4 runs" in finished.out
    assert max(map(len, finished.out.splitlines())) <= 80
    apart = finished.out.partition("\nOn ")[2].partition("Which")[0]
    assert "convex (tracked)" in apart

    (ranked,) = read_csv(here / "out/tables/closed-loop-ranking.csv")
    assert float(ranked["Stop error [m]"]) == max(abs(float(row["stop_error_m"])) for row in valid)
    slowest_ms = max(float(row["step_time_ms"]) for row in rows)
    assert float(ranked["Per step, Of step [%]"]) == pytest.approx(100 * slowest_ms / 200)
    assert (here / "out/figures/tram-01-hop-true-speeds.svg").exists()
    assert not (here / "out/tables/comparison.csv").exists()
