"""The statistics of a benchmark, on plain numbers. Less is better throughout."""

from collections.abc import Sequence
from math import inf

import numpy as np

from ...problems.base import Array


def shifted_geometric_mean(values: Sequence[float] | Array, shift: float) -> float:
    """The shift keeps the smallest values, which are mostly noise, from deciding the mean."""
    return float(np.exp(np.mean(np.log(np.asarray(values) + shift))) - shift)


def performance_ratios(costs: Array) -> Array:
    """Dolan and Moré: each cost over the least on its problem (column). A failure is infinite."""
    best = costs.min(axis=0)
    return costs / np.where(np.isfinite(best), best, 1.0)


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
