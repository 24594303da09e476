"""Judges a stored plan again when the referee has changed. The stored run itself is left alone."""

import warnings
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path

from ... import problems
from ...problems import InputError, InputWarning
from .. import refereeing
from .excess import excess_over
from .rows import Row, verdict_figures
from .store import Record, Store, digest

JUDGING_CODE = (Path(problems.__file__).parent, Path(refereeing.__file__).parent)

# Only a new reference can price a missed window. A miss up to these, in s and in m/s, is rounding
# and is let pass; a larger one costs the row its excess energy until the suite is run again.
_UNPRICED_S, _UNPRICED_MPS = 0.03, 0.01


@cache
def judge_hash() -> str:
    """Identifies the code that gives verdicts."""
    files = [file for folder in JUDGING_CODE for file in folder.rglob("*.py")]
    return digest(sorted(sha256(file.read_bytes()).hexdigest() for file in files))


def rejudged(store: Store, record: Record, problem_key: str, keep: bool) -> Record:
    """The record with today's verdict. With `keep`, that is stored beside it for the next time."""
    controls = record["row"].get("controls")
    if not controls or record.get("judge") == judge_hash():
        return record
    key = digest([judge_hash(), problem_key, controls])
    if (figures := store.read_verdict(key)) is None:
        try:
            verdict = refereeing.referee(store.read_problem(problem_key), store.read_plan(controls))
        except InputError as error:
            remark = f"a row keeps the verdict of an earlier referee, which may be wrong: {error}"
            warnings.warn(remark, InputWarning, stacklevel=2)
            return record
        figures = verdict_figures(verdict)
        if keep:
            with suppress(OSError):
                store.write_verdict(key, figures)
    row = record["row"] | figures
    if record["row"].get("valid") and not row["valid"]:
        said = [row.get("message"), "an earlier referee called this plan valid"]
        row["message"] = "; ".join(filter(None, said))
    return record | {"row": row, "excess": _recharged(record, row)}


def _recharged(record: Record, row: Row) -> Row | None:
    """The excess energy of the new verdict over the stored reference."""
    stored = record.get("excess")
    if not stored or stored.get("best_known_energy_mj") is None:
        return stored
    changes = [train["easings"] for train in row["trains"]]
    priced = changes == [train.get("easings") for train in record["row"]["trains"]]
    if not priced and any(
        abs(change) > (_UNPRICED_S if key.endswith("_s") else _UNPRICED_MPS)
        for own in changes
        for _, key, change in own
    ):
        note = "the plan misses a window within the tolerance; run the suite again to price that"
        return {"second_worth_mj": stored["second_worth_mj"], "excess_note": note}
    surcharge_mj = stored.get("further_mj", 0.0) if priced else 0.0
    best_mj, marginal_mj = stored["best_known_energy_mj"], stored["second_worth_mj"]
    return stored | excess_over(row, best_mj, marginal_mj, surcharge_mj)
