"""The optimality gap: how far a plan lies above the proven lower bound at its own running times.

For a train with an arrival window, the bound is the least over the window.
"""

from ..bounds import Certificate
from .arrival_windows import windows_in, with_windows
from .excess import SMALLEST_BASE_MJ, misses_timetable, real_times_s, trimmed, trimmed_times_s
from .rows import Row
from .store import Record


def has_running_times(row: Row) -> bool:
    stalled = any(violation.startswith("stalled:") for violation in row["violations"])
    return bool(row["trains"]) and not stalled


def with_bound(row: Row, stored: Record) -> Row:
    """Add the bound that a stored certificate gives. The row must have its charge already."""
    if not (stored["cases"] and has_running_times(row)):
        return row
    row = with_windows(row, stored.get("arrival_windows_s"))
    certificate = Certificate(tuple(map(tuple, stored["cases"])))
    bound_mj = certificate.bound_mj(real_times_s(row), windows_in(row))
    charged_mj = _charged_energy_mj(row, certificate, bound_mj) if row["valid"] else None
    gap_pct = None
    if charged_mj is not None and abs(charged_mj) >= SMALLEST_BASE_MJ:
        gap_pct = 100 * (charged_mj - bound_mj) / abs(charged_mj)
    return row | {"lower_bound_mj": bound_mj, "optimality_gap_pct": gap_pct}


def _charged_energy_mj(row: Row, certificate: Certificate, bound_mj: float) -> float | None:
    """Without a reference, the bound prices the time gained. It cannot price a missed window."""
    if row["charged_energy_mj"] is not None or misses_timetable(row):
        return row["charged_energy_mj"]
    time_mj = bound_mj - certificate.bound_mj(trimmed_times_s(row), windows_in(row))
    trimmed_mj = sum(trimmed(train, "energy_mj") for train in row["trains"])
    return max(trimmed_mj + time_mj, row["energy_mj"])
