from math import inf, sqrt

import numpy as np
import pytest

from railbench.reports.analysis.ranking import rank_cases
from railbench.reports.analysis.selection import spread_out
from railbench.reports.analysis.standings import standings
from railbench.reports.analysis.statistics import (
    pareto_front,
    ranks,
    share_within,
    shifted_geometric_mean,
)


def test_shifted_geometric_mean():
    # (1 × 4 × 16)^(1/3) − 1
    assert shifted_geometric_mean([0, 3, 15], shift=1) == pytest.approx(3)


def test_a_profile_counts_failures_among_the_problems():
    steps, shares = share_within(np.array([3, 1, inf, 1]))
    assert (steps.tolist(), shares.tolist()) == ([1, 3], [0.5, 0.75])


def test_the_pareto_front_drops_points_that_are_beaten_or_only_equalled():
    points = [(3, 3), (1, 5), (2, 3), (1, 6), (4, -1), (5, 0)]
    assert pareto_front(points) == [(1, 5), (2, 3), (4, -1)]


def test_ties_do_not_chain():
    assert ranks([0, 0.08, 0.16, 0.2, 5], noise=0.1) == [1, 1, 3, 3, 5]


def test_spread_out_keeps_both_ends():
    assert spread_out(range(11), 3) == [0, 5, 10]
    assert spread_out(range(2), 6) == [0, 1]


def test_an_invalid_plan_is_claimed_but_counts_as_a_failure(make):
    runs = [
        make.run("steady", 103, name="a", cpu=0.3),
        make.run("steady", 50, name="b", cpu=0.8),
        make.run("hasty", 100, name="a", cpu=0.1),
        make.run("hasty", 10, name="b", cpu=0.001, violations=["late: by far"]),
        make.run("broken", name="a", cpu=0.001),
    ]
    steady, hasty, broken = standings(rank_cases(runs)).rows
    assert [row.variant.solver for row in (steady, hasty, broken)] == ["steady", "hasty", "broken"]
    assert [row.claimed_pct for row in (steady, hasty, broken)] == [100, 100, 0]
    assert [row.verified_pct for row in (steady, hasty, broken)] == [100, 50, 0]
    assert steady.mean_cpu_s == pytest.approx(sqrt(0.4 * 0.9) - 0.1)
    assert hasty.mean_cpu_s == pytest.approx(sqrt(0.2 * 8.1) - 0.1)
    assert broken.mean_cpu_s == pytest.approx(8)
    assert steady.mean_gap_pct == pytest.approx(sqrt(4 * 1) - 1)
    assert (hasty.mean_gap_pct, broken.mean_gap_pct) == (0, None)
    assert steady.cpu_ratios == pytest.approx([3, 1])
    assert hasty.cpu_ratios.tolist() == [1, inf]


@pytest.mark.parametrize(("best", "other", "gap"), [(0, 0.02, 2), (-10, -9, 10)])
def test_the_energy_gap_holds_for_zero_and_negative_energy(make, best, other, gap):
    rows = standings(rank_cases([make.run("a", best), make.run("b", other)])).rows
    assert [row.gaps_pct[0] for row in rows] == pytest.approx([0, gap])
