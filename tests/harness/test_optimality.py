"""The lower bound and the optimality gap in rows."""

import pytest
from harness.kit import STEADY, write_suite

from railbench.benchmark import bounds, run_suite, solve
from railbench.benchmark.results.optimality import with_bound
from railbench.benchmark.results.rows import new_row

# 20 MJ at 60 s, and 2 MJ less for each further second
STORED = {"cases": [[140.0, -2.0], [500.0, -1.0]]}


def row_of(energy_mj=25.0, charged_mj=None, train=None, **more):
    trains = [{"energy_mj": energy_mj, "running_time_s": 60.0} | (train or {})]
    known = {"energy_mj": energy_mj, "charged_energy_mj": charged_mj, "valid": True}
    return with_bound(new_row(trains=trains, **known | more), STORED)


def test_the_gap_is_a_share_of_the_charged_energy():
    row = row_of(19.0, charged_mj=25.0)
    assert (row["lower_bound_mj"], row["optimality_gap_pct"]) == (20.0, 20.0)


def test_without_a_reference_the_certificate_prices_the_time_gained():
    row = row_of(19.0, train={"trimmed_energy_mj": 24.0, "trimmed_running_time_s": 60.5})
    assert row["optimality_gap_pct"] == 20.0


@pytest.mark.parametrize(
    ("row", "bound_mj"),
    [
        (row_of(valid=False, violations=["overspeed: too fast"]), 20.0),
        (row_of(valid=False, violations=["stalled: comes to rest"]), None),
        (row_of(train={"easings": [[300, "latest_s", 0.4]]}), 20.0),
        (row_of(0.01, charged_mj=0.01), 20.0),
    ],
)
def test_rows_without_a_gap(row, bound_mj):
    assert (row["lower_bound_mj"], row["optimality_gap_pct"]) == (bound_mj, None)


def test_solve_proves_a_good_plan_nearly_optimal(here):
    row = solve("line.toml", "convex").row
    assert 0 < row["optimality_gap_pct"] < 0.25
    assert row["lower_bound_mj"] < row["best_known_energy_mj"]
    assert solve("line.toml", "steady", plugins=STEADY, excess=False).row["lower_bound_mj"] is None


def test_a_suite_proves_each_bound_once_and_keeps_it(here, monkeypatch):
    calls, certify = [], bounds.certify
    monkeypatch.setattr(
        bounds, "certify", lambda *given, **more: calls.append(given) or certify(*given, **more)
    )
    first = run_suite(write_suite(here, solver="convex", plugins=()), "out", reports=False)
    more = write_suite(here, solver="convex", plugins=(), end='[[solver]]\nname = "cruise"')
    second = run_suite(more, "out", reports=False)
    assert len(calls) == 1
    assert second["lower_bound_mj"][0] == first["lower_bound_mj"][0]
    assert 0 < second["optimality_gap_pct"][0] < 0.25 < second["optimality_gap_pct"][1]
