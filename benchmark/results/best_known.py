"""Lowers the best known energy to that of the best plan at hand.

A stored run holds only its comparison with the record or the reference. The plans are compared with
each other whenever they are read, so the outcome does not depend on the order in which they came.
"""

from collections.abc import Sequence

from .excess import (
    LARGEST_CORRECTION_SHARE,
    Reference,
    energy_at_mj,
    excess_columns,
    gains_time,
    is_clearly_below,
    is_near,
    is_within_reach,
)
from .rows import Row

# Only this many of a problem's best plans are compared with each of its rows. More would make a
# folder of thousands of repeats slow to read.
_MOST_RIVALS = 50


def can_set_best_known(row: Row) -> bool:
    """Whether the plan is valid, and owes so little to the tolerances that its charge is sure."""
    charge_mj = row["tolerance_charge_mj"]
    if not row["valid"] or charge_mj is None or gains_time(row):
        return False
    return charge_mj <= LARGEST_CORRECTION_SHARE * max(abs(row["energy_mj"]), 1.0)


def with_best_of_all(rows: Sequence[Row]) -> list[Row]:
    """The rows of one problem, each valid plan measured against the best of them all."""
    rivals = sorted(filter(can_set_best_known, rows), key=lambda row: row["excess_energy_mj"])
    return [
        row if row["charged_energy_mj"] is None else _against(row, rivals[:_MOST_RIVALS])
        for row in rows
    ]


def _against(row: Row, rivals: Sequence[Row]) -> Row:
    charged_mj, record_mj = row["charged_energy_mj"], row["record_energy_mj"]
    best_mj = min([row["best_known_energy_mj"], *(_rival_mj(rival, row) for rival in rivals)])
    changes = excess_columns(charged_mj, best_mj)
    if record_mj is not None:
        beats = can_set_best_known(row) and is_clearly_below(charged_mj, record_mj)
        changes["beats_record"] = beats
        if beats:
            changes["excess_note"] = f"beats the record by {record_mj - charged_mj:.3f} MJ"
    return row | changes


def _rival_mj(rival: Row, row: Row) -> float:
    """What the rival's plan, or its reference if that is better, would use at the row's times."""
    times = [train["running_time_s"] for train in row["trains"]]
    lead_mj = max(-rival["excess_energy_mj"], 0.0)
    known: Reference = {
        "energy_mj": rival["best_known_energy_mj"] - lead_mj,
        "running_time_s": [train["running_time_s"] for train in rival["trains"]],
        "second_worth_mj": [train["second_worth_mj"] for train in row["trains"]],
    }
    if is_near(known, times):
        return energy_at_mj(known, times)
    if not is_within_reach(known["running_time_s"], times):
        return row["best_known_energy_mj"]
    # A plan must not escape a better one by arriving a little late. So the rival keeps its lead
    # over the reference, though never more than the first-order correction would give it.
    return max(row["best_known_energy_mj"] - lead_mj, energy_at_mj(known, times))
