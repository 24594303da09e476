"""Excess energy: what a run uses beyond the best known plan with the same arrival times."""

from collections.abc import Sequence
from typing import Any

from .rows import Row, values_from

REFERENCE_SOLVER = "simultaneous-direct"
_NOISE_MJ, _NOISE_SHARE = 0.005, 2e-4  # A negative excess within either is numerical noise.
SMALLEST_BASE_MJ = 0.1  # A percentage of less energy than this would mean nothing.

Reference = dict[str, Any]


def trimmed(train: Row, figure: str) -> float:
    """A train's energy or running time without the tolerances. An invalid plan is not trimmed."""
    value = train.get(f"trimmed_{figure}")
    return train[figure] if value is None else value


def energy_at_mj(reference: Reference, times_s: Sequence[float]) -> float:
    """The reference's energy, corrected to other running times by its marginal energy."""
    columns = reference["second_worth_mj"], times_s, reference["running_time_s"]
    saved_mj = sum(worth * (time - kept) for worth, time, kept in zip(*columns, strict=True))
    return reference["energy_mj"] - saved_mj


def trimming_charge_mj(row: Row, marginal_mj: Sequence[float]) -> float:
    """The energy that the trimmed runs need more, and the worth of the time that they need more."""
    charge = 0.0
    for train, worth in zip(row["trains"], marginal_mj, strict=True):
        if train.get("trimmed_energy_mj") is not None:
            charge += train["trimmed_energy_mj"] - train["energy_mj"]
            charge += worth * (train["trimmed_running_time_s"] - train["running_time_s"])
    return charge


def excess_over(row: Row, best_mj: float, marginal_mj: Sequence[float], further_mj: float) -> Row:
    """Charge a valid plan for the tolerances, and subtract the best known energy at its times.

    `further_mj` is the part of the charge that only further references show: what the best known
    plan saves if it may miss the windows as this one does, and what the time that was gained is
    worth beyond its marginal energy.
    """
    # Where trimming would save energy, the plan has wasted it, and gets nothing back.
    charge = max(trimming_charge_mj(row, marginal_mj) + further_mj, 0.0) if row["valid"] else None
    excess = row["energy_mj"] + (charge or 0.0) - best_mj
    note = ""
    if excess < -max(_NOISE_MJ, _NOISE_SHARE * abs(best_mj)):
        note = "below the best known: the plan broke a rule, or it beat the reference"
    return {
        "tolerance_charge_mj": charge,
        "charged_energy_mj": None if charge is None else row["energy_mj"] + charge,
        "best_known_energy_mj": best_mj,
        "excess_energy_mj": excess,
        "excess_energy_pct": 100 * excess / best_mj if best_mj >= SMALLEST_BASE_MJ else None,
        "excess_note": note,
        "second_worth_mj": list(marginal_mj),
        "further_mj": further_mj,
    }


def with_excess(row: Row, excess: Row) -> Row:
    marginal_mj = excess["second_worth_mj"] or [None] * len(row["trains"])
    trains = [t | {"second_worth_mj": w} for t, w in zip(row["trains"], marginal_mj, strict=True)]
    return row | values_from("excess", excess) | {"trains": trains}
