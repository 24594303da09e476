"""Excess energy: what a run uses beyond the best known plan with the same arrival times."""

from collections.abc import Sequence
from typing import Any

from .rows import Row, values_from

REFERENCE_SOLVER = "simultaneous-direct"
QUICK_REFERENCE_SOLVER = "convex"  # It gives a plan only where the signalling does not bind.
_NOISE_MJ, _NOISE_SHARE = 0.005, 2e-4  # A negative excess within either is numerical noise.
SMALLEST_BASE_MJ = 0.1  # A percentage of less energy than this would mean nothing.

# The marginal energy corrects an energy to other running times, to first order. One plan stands in
# for another over this many seconds, and further while the correction is within this share of the
# energy. Larger values save references, and make the correction less exact.
_ALWAYS_NEAR_S, LARGEST_CORRECTION_SHARE = 0.01, 0.002
# The marginal energy alone prices a reference's own lateness, or a gain by tolerances, up to this.
LARGEST_TIMING_ERROR_S = 0.05
# Two plans are compared only if no train's running times differ by more. It is twice the default
# tolerance, and so covers any two valid plans for a timetable with fixed arrivals.
_REACH_S = 1.0

Reference = dict[str, Any]


def trimmed(train: Row, figure: str) -> float:
    """A train's energy or running time without the tolerances. An invalid plan is not trimmed."""
    value = train.get(f"trimmed_{figure}")
    return train[figure] if value is None else value


def as_reference(row: Row, marginal_mj: Sequence[float]) -> Reference:
    """A plan as one to compare others with, given each train's marginal energy in MJ/s."""
    return {
        "status": "solved",
        "energy_mj": sum(trimmed(train, "energy_mj") for train in row["trains"]),
        "running_time_s": [trimmed(train, "running_time_s") for train in row["trains"]],
        "second_worth_mj": list(marginal_mj),
    }


def energy_at_mj(reference: Reference, times_s: Sequence[float]) -> float:
    """The reference's energy, corrected to other running times by its marginal energy."""
    columns = reference["second_worth_mj"], times_s, reference["running_time_s"]
    saved_mj = sum(worth * (time - kept) for worth, time, kept in zip(*columns, strict=True))
    return reference["energy_mj"] - saved_mj


def is_within_reach(times_s: Sequence[float], other_times_s: Sequence[float]) -> bool:
    return all(abs(a - b) <= _REACH_S for a, b in zip(times_s, other_times_s, strict=True))


def is_near(reference: Reference, times_s: Sequence[float]) -> bool:
    """Whether `energy_at_mj` can be trusted at these times."""
    kept = reference["running_time_s"]
    shifts = [abs(time - own) for time, own in zip(times_s, kept, strict=True)]
    if max(shifts) <= _ALWAYS_NEAR_S:
        return True
    pairs = zip(reference["second_worth_mj"], shifts, strict=True)
    correction_mj = sum(abs(worth) * shift for worth, shift in pairs)
    is_small = correction_mj <= LARGEST_CORRECTION_SHARE * abs(reference["energy_mj"])
    return is_small and is_within_reach(kept, times_s)


def gains_time(row: Row) -> bool:
    """Whether a train gains more time by the tolerances than its marginal energy can price."""
    gains = (trimmed(train, "running_time_s") - train["running_time_s"] for train in row["trains"])
    return any(abs(gain) > LARGEST_TIMING_ERROR_S for gain in gains)


def is_clearly_below(energy_mj: float, other_mj: float) -> bool:
    return energy_mj < other_mj - max(_NOISE_MJ, _NOISE_SHARE * abs(other_mj))


def trimming_charge_mj(row: Row, marginal_mj: Sequence[float]) -> float:
    """The energy that the trimmed runs need more, and the worth of the time that they need more."""
    charge = 0.0
    for train, worth in zip(row["trains"], marginal_mj, strict=True):
        if train.get("trimmed_energy_mj") is not None:
            charge += train["trimmed_energy_mj"] - train["energy_mj"]
            charge += worth * (train["trimmed_running_time_s"] - train["running_time_s"])
    return charge


def excess_over(row: Row, best_mj: float, marginal_mj: Sequence[float], surcharge_mj: float) -> Row:
    """Charge a valid plan for the tolerances, and subtract the best known energy at its times.

    `surcharge_mj` is the part of the charge that takes more reference solves to find: what the best
    known plan saves if it may miss the windows as this one does, and what the time that was gained
    is worth beyond its marginal energy. It is stored under the key `further_mj`.
    """
    # Where trimming would save energy, the plan has wasted it, and gets nothing back.
    charge = max(trimming_charge_mj(row, marginal_mj) + surcharge_mj, 0.0) if row["valid"] else None
    return excess_columns(row["energy_mj"] + (charge or 0.0), best_mj) | {
        "tolerance_charge_mj": charge,
        "charged_energy_mj": None if charge is None else row["energy_mj"] + charge,
        "second_worth_mj": list(marginal_mj),
        "further_mj": surcharge_mj,
    }


def excess_columns(energy_mj: float, best_mj: float) -> Row:
    excess = energy_mj - best_mj
    note = "below the best known: the plan broke a rule, or it beat the reference"
    return {
        "best_known_energy_mj": best_mj,
        "excess_energy_mj": excess,
        "excess_energy_pct": 100 * excess / best_mj if best_mj >= SMALLEST_BASE_MJ else None,
        "excess_note": note if is_clearly_below(energy_mj, best_mj) else "",
    }


def with_excess(row: Row, excess: Row) -> Row:
    marginal_mj = excess["second_worth_mj"] or [None] * len(row["trains"])
    trains = [t | {"second_worth_mj": w} for t, w in zip(row["trains"], marginal_mj, strict=True)]
    return row | values_from("excess", excess) | {"trains": trains}
