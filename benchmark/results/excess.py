"""Excess energy: what a run uses beyond the best known plan with the same arrival times.

Where a train may arrive in a window, the best known plan may take any time in it.
"""

from collections.abc import Sequence
from typing import Any

from ...problems import Problem
from .arrival_windows import Windows, priced_times_s, windows_in, windows_of, with_windows
from .record_table import record_of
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
# However small the correction is, it is not trusted over more seconds than this. It is twice the
# default tolerance, and so covers any two valid plans.
_REACH_S = 1.0

Reference = dict[str, Any]


def trimmed(train: Row, figure: str) -> float:
    """A train's energy or running time without the tolerances. An invalid plan is not trimmed."""
    value = train.get(f"trimmed_{figure}")
    return train[figure] if value is None else value


def real_times_s(row: Row) -> list[float]:
    return [train["running_time_s"] for train in row["trains"]]


def trimmed_times_s(row: Row) -> list[float]:
    return [trimmed(train, "running_time_s") for train in row["trains"]]


def misses_timetable(row: Row) -> bool:
    """Whether the trimmed run misses a window or a flying start, which only a reference prices."""
    return any(train.get("easings") for train in row["trains"])


def as_reference(row: Row, marginal_mj: Sequence[float]) -> Reference:
    """A plan as one to compare others with, given each train's marginal energy in MJ/s."""
    return {
        "status": "solved",
        "energy_mj": sum(trimmed(train, "energy_mj") for train in row["trains"]),
        "running_time_s": trimmed_times_s(row),
        "second_worth_mj": list(marginal_mj),
    }


def over_windows(reference: Reference, windows: Windows) -> Reference:
    """A plan that was free to arrive anywhere in the `windows`, as the best for all their times.

    A train that chose a time well inside its window would save nothing by a further second. What
    a solver reports for it is rounding, which must not be multiplied by the width of the window.
    """
    kept, marginal_mj = reference["running_time_s"], reference["second_worth_mj"]
    columns = marginal_mj, priced_times_s(kept, windows, marginal_mj), kept
    marginal_mj = [
        w if abs(end - own) <= _REACH_S else 0.0 for w, end, own in zip(*columns, strict=True)
    ]
    return reference | {"second_worth_mj": marginal_mj, "arrival_windows_s": windows}


def known_energy(
    energy_mj: float, times_s: Sequence[float], windows: Windows, marginal_mj: Sequence[float]
) -> Reference:
    """An energy that some plan reaches at `times_s`. It gets no credit for unused `windows`."""
    return {
        "status": "solved",
        "energy_mj": energy_mj,
        "running_time_s": priced_times_s(times_s, windows, marginal_mj),
        "second_worth_mj": list(marginal_mj),
        "arrival_windows_s": windows,
    }


def record_as_reference(problem: Problem, times_s: Sequence[float]) -> Reference | None:
    """The record of a standard problem, unless a plan with these running times is far from it."""
    if (record := record_of(problem)) is None:
        return None
    planned = [train.running_time_s for train in problem.trains]
    known = known_energy(record.energy_mj, planned, windows_of(problem), record.second_worth_mj)
    return known if max(map(abs, _shifts_s(known, times_s))) <= _REACH_S else None


def _shifts_s(reference: Reference, times_s: Sequence[float]) -> list[float]:
    """The seconds that each train of the reference would have more, at these running times."""
    windows, marginal_mj = reference["arrival_windows_s"], reference["second_worth_mj"]
    priced = priced_times_s(times_s, windows, marginal_mj)
    columns = priced, reference["running_time_s"], windows, marginal_mj
    return [
        0.0 if window and not worth else time - kept
        for time, kept, window, worth in zip(*columns, strict=True)
    ]


def energy_at_mj(reference: Reference, times_s: Sequence[float]) -> float:
    """The reference's energy, corrected to other running times by its marginal energy."""
    pairs = zip(reference["second_worth_mj"], _shifts_s(reference, times_s), strict=True)
    return reference["energy_mj"] - sum(worth * shift for worth, shift in pairs)


def is_within_reach(times_s: Sequence[float], other_times_s: Sequence[float]) -> bool:
    return all(abs(a - b) <= _REACH_S for a, b in zip(times_s, other_times_s, strict=True))


def correction_share(reference: Reference, times_s: Sequence[float]) -> float:
    """The size of all trains' corrections in `energy_at_mj`, as a share of the energy."""
    pairs = zip(reference["second_worth_mj"], _shifts_s(reference, times_s), strict=True)
    correction_mj = sum(abs(worth * shift) for worth, shift in pairs)
    return correction_mj / max(abs(reference["energy_mj"]), 1e-12)


def is_near(reference: Reference, times_s: Sequence[float]) -> bool:
    """Whether `energy_at_mj` can be trusted at these times."""
    shifts = [abs(shift) for shift in _shifts_s(reference, times_s)]
    if max(shifts) <= _ALWAYS_NEAR_S:
        return True
    is_small = correction_share(reference, times_s) <= LARGEST_CORRECTION_SHARE
    return is_small and max(shifts) <= _REACH_S


def gains_time(row: Row) -> bool:
    """Whether a train gains more time by the tolerances than its marginal energy can price."""
    gains = (trimmed(train, "running_time_s") - train["running_time_s"] for train in row["trains"])
    return any(abs(gain) > LARGEST_TIMING_ERROR_S for gain in gains)


def is_clearly_below(energy_mj: float, other_mj: float) -> bool:
    return energy_mj < other_mj - max(_NOISE_MJ, _NOISE_SHARE * abs(other_mj))


def trimming_charge_mj(row: Row, marginal_mj: Sequence[float]) -> float:
    """The energy that the trimmed runs need more, and the worth of the time that they need more."""
    more_mj = sum(trimmed(train, "energy_mj") - train["energy_mj"] for train in row["trains"])
    run = known_energy(more_mj, trimmed_times_s(row), windows_in(row), marginal_mj)
    return energy_at_mj(run, real_times_s(row))


def excess_over(row: Row, best_mj: float, marginal_mj: Sequence[float], surcharge_mj: float) -> Row:
    """Charge a valid plan for the tolerances, and subtract the best known energy at its times.

    `surcharge_mj` is the part of the charge that takes more reference solves to find: what the best
    known plan saves if it may miss the timetable as this one does, and what the time that was
    gained is worth beyond its marginal energy. It is stored under the key `further_mj`.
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
    row = with_windows(row, excess.get("arrival_windows_s"))
    marginal_mj = excess["second_worth_mj"] or [None] * len(row["trains"])
    trains = [t | {"second_worth_mj": w} for t, w in zip(row["trains"], marginal_mj, strict=True)]
    return row | values_from("excess", excess) | {"trains": trains}
