"""The intervals of the closed loop, against SciPy, closed forms and their real coverage."""

from math import sqrt

import numpy as np
import pytest
from scipy import stats

from railbench.reports.closed_loop.intervals import (
    Sampling,
    mean_estimate,
    share_difference,
    share_estimate,
)


def grid(problems, scenarios):
    return Sampling.of([(p, s) for p in range(problems) for s in range(scenarios)])


def pairs(only_first, only_second, both):
    counts = only_first, only_second, both
    return np.repeat([1.0, 0, 1], counts), np.repeat([0.0, 1, 1], counts), grid(1, sum(counts))


@pytest.mark.parametrize("valid", [0, 1, 60, 118, 120])
def test_a_share_has_the_exact_binomial_interval(valid):
    found = share_estimate(1.0 * (np.arange(120) < valid), grid(12, 10))
    exact = stats.binomtest(valid, 120).proportion_ci(method="exact")
    assert found == pytest.approx((100 * valid / 120, 100 * exact.low, 100 * exact.high))


def test_runs_that_are_all_valid_leave_room_for_failure():
    assert share_estimate(np.ones(20), grid(2, 10)).low == pytest.approx(100 * 0.025 ** (1 / 20))
    half = 100 * stats.t.ppf(0.975, 19) * sqrt(2) / 22
    assert share_difference(*pairs(0, 0, 20)) == pytest.approx((0, -half, half))


@pytest.mark.parametrize("both", [0, 10, 110])
@pytest.mark.parametrize("wins", [2, 4, 5, 7, 9])
def test_wins_without_a_loss_are_a_lead_when_the_sign_test_says_so(wins, both):
    is_lead = stats.binomtest(wins, wins).pvalue <= 0.05
    assert share_difference(*pairs(wins, 0, both)).shown_sign == is_lead
    assert share_difference(*pairs(0, wins, both)).shown_sign == -int(is_lead)


@pytest.mark.parametrize("draws", [2, 6, 20])
def test_the_interval_of_two_shares_covers_their_true_difference(draws):
    """The coverage is exact, as every outcome is weighed by its probability."""
    counts = [(a, b, draws - a - b) for a in range(draws + 1) for b in range(draws + 1 - a)]
    _, low, high = np.transpose([share_difference(*pairs(*one)) for one in counts])
    for first, second in [(0.01, 0.01), (0.1, 0.01), (0.3, 0.1), (0.49, 0.49), (0.9, 0.05)]:
        chances = stats.multinomial.pmf(counts, draws, [first, second, 1 - first - second])
        truth = 100 * (first - second)
        assert chances[(low <= truth) & (truth <= high)].sum() >= 0.945


def test_a_mean_on_one_problem_has_students_interval_over_the_valid_runs():
    values = np.array([7.0, np.nan, 9.5, 8.1, np.nan, np.nan, 12.0])
    exact = stats.ttest_1samp(values, 0, nan_policy="omit").confidence_interval()
    assert mean_estimate(values, grid(1, 7)) == pytest.approx((9.15, exact.low, exact.high))


def test_a_mean_on_two_problems_has_welchs_interval_whatever_lies_between_them():
    first, second = np.array([7.0, 9.5, 8.1, 12.0]), np.array([80.0, 80.4, 79.1, 81.0])
    exact = stats.ttest_ind(first, -second, equal_var=False).confidence_interval()
    found = mean_estimate(np.append(first, second), grid(2, 4))
    assert found[1:] == pytest.approx((exact.low / 2, exact.high / 2))


def test_points_of_a_sweep_that_share_their_draws_are_no_further_evidence():
    values, valid = np.array([7.0, 9.5, np.nan, 12.0]), np.array([1.0, 1, 0, 1])
    swept = Sampling.of([("line", scenario) for _ in range(5) for scenario in range(4)])
    for estimate, once in ((mean_estimate, values), (share_estimate, valid)):
        assert estimate(np.tile(once, 5), swept) == pytest.approx(estimate(once, grid(1, 4)))


def test_there_is_no_interval_where_the_spread_is_unknown():
    assert mean_estimate(np.array([1.0, 3.0]), grid(2, 1)) == (2, None, None)
    assert mean_estimate(np.array([1.0, np.nan, 3.0, np.nan]), grid(2, 2)) == (2, None, None)
    assert mean_estimate(np.full(4, np.nan), grid(2, 2)) == (None, None, None)
    assert share_estimate(np.ones(12), grid(12, 1)) == (100, None, None)
    assert share_difference(np.ones(12), np.zeros(12), grid(12, 1)) == (100, None, None)


@pytest.mark.parametrize(
    ("problems", "scenarios", "skewed", "least_valid", "coverage"),
    [
        (12, 10, False, 1.0, (0.93, 0.97)),
        (12, 10, True, 0.5, (0.93, 0.98)),
        (12, 2, True, 1.0, (0.93, 0.99)),
        (1, 5, True, 1.0, (0.87, 0.95)),
        (3, 2, True, 0.5, (0.82, 0.95)),
    ],
)
def test_the_intervals_cover_the_truth(problems, scenarios, skewed, least_valid, coverage):
    """Problems differ in their mean, their spread and their chance of a valid run."""
    random, sampling, shape = np.random.default_rng(0), grid(problems, scenarios), (problems, 1)
    means = np.linspace(5, 30, problems).reshape(shape)
    spreads = np.geomspace(0.5, 4, problems).reshape(shape)
    chances = np.linspace(1, least_valid, problems).reshape(shape)
    noise = stats.lognorm(0.7) if skewed else stats.norm()
    size = (600, problems, scenarios)
    excesses = means + spreads * (noise.rvs(size, random_state=random) - noise.mean())
    valid = random.random(size) < chances

    def covered(estimates, truth):
        return np.mean([e.low <= truth <= e.high for e in estimates if e.low is not None])

    found = (mean_estimate(x.ravel(), sampling) for x in np.where(valid, excesses, np.nan))
    assert coverage[0] <= covered(found, np.average(means, weights=chances)) <= coverage[1]
    shares = (share_estimate(1.0 * own.ravel(), sampling) for own in valid)
    assert covered(shares, 100 * chances.mean()) >= 0.95
