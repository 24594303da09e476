"""Tests whether methods whose repeats differ are really different from each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import median

from .ranking import RankedCase, energy_noise_mj
from .results import VariantResult
from .statistics import holm_adjusted, least_possible_p, rank_sum_test

SIGNIFICANCE = 0.05
# Each further method on a problem adds pairs, and each pair makes the correction stricter.
MOST_TESTED = 8
# Repeats that are closer than this differ by rounding alone.
_SAME_MJ = 1e-6


def is_random(case: RankedCase, result: VariantResult) -> bool:
    values = result.valid_values(case.measure)
    return bool(values) and max(values) - min(values) > _SAME_MJ


@dataclass(frozen=True, eq=False)
class Difference:
    """`lead_mj` is how far the first one's median is below the second's.

    `chance` is how often a valid run of the first beats one of the second.
    """

    case: RankedCase
    first: VariantResult
    second: VariantResult
    lead_mj: float
    chance: float
    p_value: float
    adjusted_p: float
    enough_runs: bool

    @property
    def conclusion(self) -> str:
        if self.adjusted_p > SIGNIFICANCE:
            return "no difference shown" if self.enough_runs else "too few runs to tell"
        if abs(self.lead_mj) <= energy_noise_mj(self.first.energy_mj):
            return "differ, but within a tie"
        return "the first uses less" if self.chance > 0.5 else "the second uses less"


def differences(cases: Sequence[RankedCase]) -> list[Difference]:
    """Every pair of random methods on each problem, corrected for all pairs on all problems."""
    pairs = [
        (case, *pair)
        for case in cases
        for pair in combinations([r for r in case.ordered if is_random(case, r)][:MOST_TESTED], 2)
    ]
    samples = [(a.values(case.measure), b.values(case.measure)) for case, a, b in pairs]
    tests = [rank_sum_test(*both) for both in samples]
    adjusted = holm_adjusted([p_value for p_value, _ in tests])
    found = []
    for (case, a, b), (first, second), (p_value, chance), corrected in zip(
        pairs, samples, tests, adjusted, strict=True
    ):
        enough = least_possible_p(len(first), len(second)) * len(pairs) <= SIGNIFICANCE
        lead = median(second) - median(first)
        found.append(Difference(case, a, b, lead, chance, p_value, corrected, enough))
    return found
