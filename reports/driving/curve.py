"""A point of the curve of energy against running time."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CurvePoint:
    """The running time and the energy of all trains are the referee's, for a valid plan only.

    The saving is the mean for each further second, from this point to the next valid one.
    """

    planned_time_s: float
    supplement_pct: float
    running_time_s: float | None
    energy_mj: float | None
    saving_mj_per_s: float | None
    valid: bool
    reason: str
