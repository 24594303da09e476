"""Excess energy: what a run uses beyond the best known plan with the same arrival times."""

from collections.abc import Sequence
from typing import Any

from .rows import Row, values_from

REFERENCE_SOLVER = "simultaneous-direct"
_NOISE_MJ, _NOISE_SHARE = 0.005, 2e-4  # A negative excess within either is numerical noise.
_SMALLEST_BASE_MJ = 0.1  # A percentage of less energy than this would mean nothing.

Reference = dict[str, Any]


def excess_over(row: Row, actual: Sequence[float], reference: Reference) -> Row:
    """Correct the reference to the run's times by the marginal energy, and subtract it."""
    marginal_mj = reference["second_worth_mj"]
    extra_s = [run - kept for run, kept in zip(actual, reference["running_time_s"], strict=True)]
    best = reference["energy_mj"] - sum(w * s for w, s in zip(marginal_mj, extra_s, strict=True))
    excess = row["energy_mj"] - best
    note = ""
    if excess < -max(_NOISE_MJ, _NOISE_SHARE * abs(best)):
        note = "below the best known: the plan broke a rule, or it beat the reference"
    return {
        "best_known_energy_mj": best,
        "excess_energy_mj": excess,
        "excess_energy_pct": 100 * excess / best if best >= _SMALLEST_BASE_MJ else None,
        "excess_note": note,
        "second_worth_mj": marginal_mj,
    }


def with_excess(row: Row, excess: Row) -> Row:
    marginal_mj = excess["second_worth_mj"] or [None] * len(row["trains"])
    trains = [t | {"second_worth_mj": w} for t, w in zip(row["trains"], marginal_mj, strict=True)]
    return row | values_from("excess", excess) | {"trains": trains}
