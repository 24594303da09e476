"""How each setup does over all problems. A plan that is not valid counts as a failure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..problems.base import Array
from .ranking import Case
from .results import Result, Setup
from .statistics import performance_ratios, shifted_geometric_mean

CPU_SHIFT_S = 0.1
GAP_SHIFT_PCT = 1.0
# A failure costs this many times the longest run, so that a quick wrong answer gains nothing.
FAILURE_FACTOR = 10
LEAST_FAILURE_GAP_PCT = 100.0
# Clocks do not resolve less, and a ratio needs a time above zero.
_SHORTEST_CPU_S = 0.001


@dataclass(frozen=True, eq=False)
class Standing:
    """The arrays have one entry for each problem, which is infinite for a failure."""

    setup: Setup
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


def standings(cases: Sequence[Case]) -> Standings:
    """The most verified plans first, and among equals the least energy."""
    setups = list(dict.fromkeys(result.setup for case in cases for result in case.results))
    index = {setup: number for number, setup in enumerate(setups)}
    cpu, gaps = np.full((2, len(setups), len(cases)), np.inf)
    claimed, wins = np.zeros((2, len(setups)), dtype=int)
    longest = _SHORTEST_CPU_S
    for column, case in enumerate(cases):
        for result in case.results:
            row = index[result.setup]
            claimed[row] += _claims_success(result)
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
            setup,
            claimed_pct=100 * int(claimed[row]) / len(cases),
            verified_pct=100 * float(np.isfinite(gaps[row]).mean()),
            wins=int(wins[row]),
            mean_cpu_s=shifted_geometric_mean(np.minimum(cpu[row], failure_cpu), CPU_SHIFT_S),
            mean_gap_pct=shifted_geometric_mean(np.minimum(gaps[row], failure_gap), GAP_SHIFT_PCT),
            cpu_ratios=ratios[row],
            gaps_pct=gaps[row],
        )
        for row, setup in enumerate(setups)
    ]
    rows.sort(key=lambda row: (-row.verified_pct, row.mean_gap_pct, row.mean_cpu_s))
    return Standings(rows, failure_cpu, failure_gap)


def _claims_success(result: Result) -> bool:
    """A plan handed in at the time limit is a claim too."""
    return result.has_plan or result.row["status"] == "solved"
