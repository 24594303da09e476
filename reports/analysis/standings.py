"""How each variant does over all problems. A plan that is not valid counts as a failure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...problems.base import Array
from .ranking import RankedCase
from .results import Variant
from .statistics import performance_ratios, shifted_geometric_mean

CPU_SHIFT_S = 0.1
GAP_SHIFT_PCT = 1.0
# A failure counts as this many times the longest run, so that a quick wrong answer gains nothing.
FAILURE_FACTOR = 10
LEAST_FAILURE_GAP_PCT = 100.0
# Shorter times are below the clock's resolution, and a ratio needs a time above zero.
_SHORTEST_CPU_S = 0.001


@dataclass(frozen=True, eq=False)
class Standing:
    """The arrays have one entry for each problem, which is infinite for a failure."""

    variant: Variant
    claimed_pct: float
    verified_pct: float
    wins: int
    mean_cpu_s: float
    mean_gap_pct: float
    cpu_ratios: Array
    gaps_pct: Array


@dataclass(frozen=True, eq=False)
class Standings:
    rows: Sequence[Standing]
    failure_cpu_s: float
    failure_gap_pct: float


def standings(cases: Sequence[RankedCase]) -> Standings:
    """Variants with the most valid plans come first, and among equals those of least energy."""
    variants = list(dict.fromkeys(result.variant for case in cases for result in case.results))
    index = {variant: number for number, variant in enumerate(variants)}
    cpu, gaps = np.full((2, len(variants), len(cases)), np.inf)
    claimed, wins = np.zeros((2, len(variants)), dtype=int)
    longest = _SHORTEST_CPU_S
    for column, case in enumerate(cases):
        for result in case.results:
            row = index[result.variant]
            # A plan handed in at the time limit is a claim of success too.
            claimed[row] += result.has_plan or result.row["status"] == "solved"
            wins[row] += case.rank.get(result) == 1
            longest = max(longest, result.cpu_s or 0.0)
            if result.valid:
                gaps[row, column] = case.gap_pct(result)
                if result.cpu_s is not None:
                    cpu[row, column] = max(result.cpu_s, _SHORTEST_CPU_S)
    failure_cpu = FAILURE_FACTOR * longest
    failure_gap = float(gaps[np.isfinite(gaps)].max(initial=LEAST_FAILURE_GAP_PCT))
    ratios = performance_ratios(cpu)
    rows = [
        Standing(
            variant,
            claimed_pct=100 * int(claimed[row]) / len(cases),
            verified_pct=100 * float(np.isfinite(gaps[row]).mean()),
            wins=int(wins[row]),
            mean_cpu_s=shifted_geometric_mean(np.minimum(cpu[row], failure_cpu), CPU_SHIFT_S),
            mean_gap_pct=shifted_geometric_mean(np.minimum(gaps[row], failure_gap), GAP_SHIFT_PCT),
            cpu_ratios=ratios[row],
            gaps_pct=gaps[row],
        )
        for row, variant in enumerate(variants)
    ]
    rows.sort(key=lambda row: (-row.verified_pct, row.mean_gap_pct, row.mean_cpu_s))
    return Standings(rows, failure_cpu, failure_gap)
