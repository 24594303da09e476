"""Lowers the best known energy to that of the best plan at hand, so that no excess is negative.

A stored run holds only its comparison with the record or the reference. The plans are compared with
each other whenever they are read, so the outcome does not depend on the order in which they came.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .arrival_windows import windows_in
from .excess import (
    LARGEST_CORRECTION_SHARE,
    Reference,
    energy_at_mj,
    excess_columns,
    gains_time,
    is_clearly_below,
    is_near,
    known_energy,
    misses_timetable,
    real_times_s,
)
from .rows import Row


def has_sure_charge(row: Row) -> bool:
    """Whether the plan is valid, and owes so little to the tolerances that its charge is sure."""
    charge_mj = row["tolerance_charge_mj"]
    if not row["valid"] or charge_mj is None or gains_time(row):
        return False
    return charge_mj <= LARGEST_CORRECTION_SHARE * max(abs(row["energy_mj"]), 1.0)


def with_best_of_all(rows: Sequence[Row]) -> list[Row]:
    """The `rows` of one problem, in their order, each valid plan measured against all of them."""
    rivals = _Rivals([row for row in rows if row["charged_energy_mj"] is not None])
    return [
        row if row["charged_energy_mj"] is None else _against(row, rivals.best_for_mj(row))
        for row in rows
    ]


def _against(row: Row, best_mj: float) -> Row:
    charged_mj, record_mj = row["charged_energy_mj"], row["record_energy_mj"]
    changes = excess_columns(charged_mj, best_mj)
    if record_mj is not None:
        beats = has_sure_charge(row) and is_clearly_below(charged_mj, record_mj)
        changes["beats_record"] = beats
        if beats:
            changes["excess_note"] = f"beats the record by {record_mj - charged_mj:.3f} MJ"
    return row | changes


class _Rival(NamedTuple):
    """`energy_mj` is that of a plan after its charge, or of its reference if that is better.

    `lead_mj` is what the plan saves over its reference. Only that counts unless `is_exact`, since
    the other energies of a plan that leans on the tolerances are estimates.
    """

    energy_mj: float
    times_s: tuple[float, ...]
    lead_mj: float
    is_exact: bool


class _Rivals:
    """The valid plans of one problem. A folder may hold thousands, and every one of them counts."""

    def __init__(self, rows: Sequence[Row]) -> None:
        rivals = {
            _Rival(
                min(row["best_known_energy_mj"], row["charged_energy_mj"]),
                tuple(real_times_s(row)),
                max(row["best_known_energy_mj"] - row["charged_energy_mj"], 0.0),
                has_sure_charge(row) and not misses_timetable(row),
            )
            for row in rows
        }
        self._all = [rival for rival in rivals if rival.is_exact or rival.lead_mj]
        self._ordered: dict[tuple[float, ...], list[_Rival]] = {}

    def best_for_mj(self, row: Row) -> float:
        """The least that the row's reference, its own plan or any rival uses at the row's times."""
        own_mj, times, windows = row["best_known_energy_mj"], real_times_s(row), windows_in(row)
        marginal_mj = tuple(train["second_worth_mj"] for train in row["trains"])

        def known(rival: _Rival) -> Reference:
            return known_energy(rival.energy_mj, rival.times_s, windows, marginal_mj)

        # Rows with equal marginal energies put the rivals in one order, whatever their times.
        if marginal_mj not in self._ordered:
            order = sorted(self._all, key=lambda rival: energy_at_mj(known(rival), times))
            self._ordered[marginal_mj] = order
        best_mj = min(own_mj, row["charged_energy_mj"])
        for rival in self._ordered[marginal_mj]:
            if (corrected_mj := energy_at_mj(known(rival), times)) >= best_mj:
                break
            if rival.is_exact and is_near(known(rival), times):
                return corrected_mj
            # A plan must not escape a better one by arriving late. So the rival keeps its lead over
            # the reference, though never more than the first-order correction would give it.
            best_mj = min(best_mj, max(own_mj - rival.lead_mj, corrected_mj))
        return best_mj
