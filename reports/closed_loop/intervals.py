"""Confidence intervals for a mean over fixed problems and random scenarios.

Each function takes one value for each trial, which is one problem in one scenario. NaN leaves a
trial out.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...problems.base import Array
from ..analysis.randomness import SIGNIFICANCE
from ..analysis.statistics import student_quantile

CONFIDENCE = 1 - SIGNIFICANCE


class Estimate(NamedTuple):
    """A mean and the ends of its interval. What the runs cannot tell is None."""

    mean: float | None = None
    low: float | None = None
    high: float | None = None

    @property
    def shown_sign(self) -> int:
        """1 or -1 if the whole interval is on that side of zero, and otherwise 0."""
        if self.low is None or self.high is None:
            return 0
        return (self.low > 0) - (self.high < 0)


@dataclass(frozen=True, eq=False)
class Sampling:
    """Which trials are independent of each other.

    A *draw* is one set of true values, and draws are independent. The points of a sweep have the
    same draw in a scenario, so they are not further evidence. A *stratum* holds the draws of one
    problem. Strata are fixed, so the differences between them are no part of an interval.
    """

    draw_of_trial: NDArray[np.intp]
    stratum_of_draw: NDArray[np.intp]

    @classmethod
    def of(cls, strata_and_scenarios: Sequence[tuple[Hashable, Hashable]]) -> Self:
        draws = {draw: k for k, draw in enumerate(dict.fromkeys(strata_and_scenarios))}
        strata = {name: k for k, name in enumerate(dict.fromkeys(name for name, _ in draws))}
        return cls(
            np.array([draws[draw] for draw in strata_and_scenarios], np.intp),
            np.array([strata[name] for name, _ in draws], np.intp),
        )

    @property
    def scenarios(self) -> int:
        """The number of draws in the stratum that has the fewest."""
        return int(np.bincount(self.stratum_of_draw).min())

    @property
    def effective_draws(self) -> float:
        """The number of draws, or Kish's smaller number if some weigh more than others."""
        sizes = np.bincount(self.draw_of_trial)
        return float(sizes.sum() ** 2 / (sizes**2).sum())


def share_estimate(valid: Array, sampling: Sampling) -> Estimate:
    """The mean of values from 0 to 1, in %, with Clopper and Pearson's interval.

    That interval is for draws with one chance of success. Chances that differ between the problems
    only make the share vary less, so it errs on the wide side.
    """
    from scipy.special import betaincinv

    share, draws = float(valid.mean()), sampling.effective_draws
    if sampling.scenarios < 2:
        return Estimate(100 * share)
    good, bad = share * draws, (1 - share) * draws
    low = betaincinv(good, bad + 1, SIGNIFICANCE / 2) if good else 0.0
    high = betaincinv(good + 1, bad, 1 - SIGNIFICANCE / 2) if bad else 1.0
    return Estimate(100 * share, 100 * float(low), 100 * float(high))


def share_difference(first: Array, second: Array, sampling: Sampling) -> Estimate:
    """The first share less the second, in points, with Bonett and Price's interval for pairs.

    Only the trials on which the two differ tell them apart. One such draw is added in favour of
    each, so that the interval has a width even if they never differ. Student's quantile stands in
    for the normal one, which would call four wins out of four a real lead.
    """
    differences, draws = first - second, sampling.effective_draws
    mean = float(differences.mean())
    if sampling.scenarios < 2:
        return Estimate(100 * mean)
    centre = draws * mean / (draws + 2)
    variance = (draws * float(np.mean(differences**2)) + 2) / (draws + 2) - centre**2
    half = student_quantile(draws - 1, CONFIDENCE) * sqrt(variance / (draws + 2))
    low, high = max(centre - half, -1.0), min(centre + half, 1.0)
    return Estimate(100 * mean, 100 * min(low, mean), 100 * max(high, mean))


def mean_estimate(values: Array, sampling: Sampling) -> Estimate:
    """The mean of the values that are not NaN, with Student's interval for a stratified sample.

    The mean varies for two reasons: the values of a problem vary, and so does the number of them
    that count. The variance is that of a ratio of two totals, to first order, and its degrees of
    freedom are Satterthwaite's. On one problem this is the ordinary interval of a mean.
    """
    known = np.isfinite(values)
    if not known.any():
        return Estimate()
    mean = float(values[known].mean())
    if sampling.scenarios < 2:
        return Estimate(mean)
    counts = np.bincount(sampling.draw_of_trial, known)
    residuals = np.bincount(sampling.draw_of_trial, np.where(known, values - mean, 0.0))
    stratum = sampling.stratum_of_draw
    strata = (stratum == number for number in np.unique(stratum[counts > 0]))
    variances, freedoms = np.transpose([_stratum(residuals[own], counts[own]) for own in strata])
    if not freedoms.sum():
        return Estimate(mean)
    half = 0.0
    if total := variances.sum():
        freedom = min(1 / np.sum((variances / total) ** 2 / np.maximum(freedoms, 1)), sum(freedoms))
        half = student_quantile(freedom, CONFIDENCE) * sqrt(total) / int(known.sum())
    return Estimate(mean, mean - half, mean + half)


def _stratum(residuals: Array, counts: Array) -> tuple[float, int]:
    """The variance of one stratum's total residual, and its degrees of freedom."""
    draws, counted = len(counts), int(np.count_nonzero(counts))
    variance = draws * float(residuals.var(ddof=1))
    if counted > 1:
        # The spread within the stratum is measured by only those draws that count.
        squares = float(np.sum((residuals - counts * residuals.sum() / counts.sum()) ** 2))
        variance += squares * (1 / (counted - 1) - 1 / (draws - 1))
    return variance, counted - 1
