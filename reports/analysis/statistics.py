"""The statistics of a benchmark, on plain numbers. Less is better throughout."""

from collections.abc import Sequence
from math import comb, inf, sqrt

import numpy as np

from ...problems.base import Array


def shifted_geometric_mean(values: Sequence[float] | Array, shift: float) -> float:
    """The shift keeps the smallest values, which are mostly noise, from deciding the mean."""
    return float(np.exp(np.mean(np.log(np.asarray(values) + shift))) - shift)


def share_within(values: Array) -> tuple[Array, Array]:
    """The steps of a profile: each finite value, and the share of all values at or below it."""
    steps, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return steps, np.cumsum(counts) / len(values)


def pareto_front(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """The points that no other beats in one coordinate and equals or beats in the other."""
    front, lowest = [], inf
    for point in sorted(points):
        if point[1] < lowest:
            front.append(point)
            lowest = point[1]
    return front


def ranks(ascending: Sequence[float], noise: float) -> list[int]:
    """Ranks such as 1, 1, 3: a score within `noise` of the first of a tie shares its rank."""
    found, first = [], 0
    for index, score in enumerate(ascending):
        if score > ascending[first] + noise:
            first = index
        found.append(first + 1)
    return found


def student_quantile(freedom: float, confidence: float) -> float:
    """How many standard errors a two-sided interval reaches to each side."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + confidence) / 2))


def mean_interval(values: Sequence[float], confidence: float) -> tuple[float, float]:
    """Student's interval for the mean of two or more independent runs."""
    mean, error = float(np.mean(values)), float(np.std(values, ddof=1)) / sqrt(len(values))
    half = student_quantile(len(values) - 1, confidence) * error
    return mean - half, mean + half


def rank_sum_test(first: Sequence[float], second: Sequence[float]) -> tuple[float, float]:
    """Mann and Whitney's two-sided p, and the chance that a first value is below a second.

    It assumes no normal distribution, as a random search often has a long tail of poor runs.
    """
    from scipy.stats import mannwhitneyu

    found = mannwhitneyu(second, first)
    return float(found.pvalue), float(found.statistic) / (len(first) * len(second))


def least_possible_p(first_runs: int, second_runs: int) -> float:
    """The p of the rank-sum test where every run of one method beats every run of the other."""
    return 2 / comb(first_runs + second_runs, first_runs)


def holm_adjusted(p_values: Sequence[float]) -> list[float]:
    """Holm's correction, which limits the chance that any one of the findings is false."""
    order = np.argsort(p_values, kind="stable")
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    return np.minimum(np.maximum.accumulate(scaled), 1.0)[np.argsort(order)].tolist()
