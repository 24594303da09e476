"""Judges a stored plan again when the referee has changed. The stored run itself is left alone."""

import warnings
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path

from ... import problems
from ...problems import InputError, InputWarning, Problem
from .. import refereeing
from .arrival_windows import windows_of, with_windows
from .excess import (
    energy_at_mj,
    excess_over,
    is_clearly_below,
    over_windows,
    real_times_s,
    record_as_reference,
)
from .rows import Row, verdict_figures
from .scenario import with_drawn
from .store import Record, Store, digest

JUDGING_CODE = (Path(problems.__file__).parent, Path(refereeing.__file__).parent)

# Only a new reference can price a missed window. A miss up to these, in s and in m/s, is rounding
# and is let pass; a larger one costs the row its excess energy until the suite is run again.
# No miss of a flying start is let pass, as 0.03 s of it can be worth half a per cent.
_UNPRICED_S, _UNPRICED_MPS = 0.03, 0.01


@cache
def judge_hash() -> str:
    """Identifies the code that gives verdicts."""
    files = [file for folder in JUDGING_CODE for file in folder.rglob("*.py")]
    return digest(sorted(sha256(file.read_bytes()).hexdigest() for file in files))


def stored_verdict(store: Store, problem: Problem, row: Row) -> refereeing.Verdict:
    """Today's verdict on the plan or the commands of a stored row. It may raise InputError."""
    if row.get("conditions"):
        return store.read_commands(row["controls"]).verdict(problem, row)
    return refereeing.referee(problem, store.read_plan(row["controls"]))


def rejudged(store: Store, record: Record, problem_key: str, keep: bool) -> Record:
    """The record with today's verdict. With `keep`, that is stored beside it for the next time."""
    controls = record["row"].get("controls")
    if not controls or record.get("judge") == judge_hash():
        return record
    key = digest([judge_hash(), problem_key, controls])
    try:
        problem = store.read_problem(problem_key)
        if (figures := store.read_verdict(key)) is None:
            figures = verdict_figures(stored_verdict(store, problem, record["row"]))
            if keep:
                with suppress(OSError):
                    store.write_verdict(key, figures)
    except InputError as error:
        remark = f"a row keeps the verdict of an earlier referee, which may be wrong: {error}"
        warnings.warn(remark, InputWarning, stacklevel=2)
        return record
    row = record["row"] | figures
    if row.get("conditions"):
        row = with_drawn(row, {t["name"]: t["drawn"] for t in record["row"]["trains"]})
    if record["row"].get("valid") and not row["valid"]:
        said = [row.get("message"), "an earlier referee called this plan valid"]
        row["message"] = "; ".join(filter(None, said))
    bound = record.get("bound") and record["bound"] | {"arrival_windows_s": windows_of(problem)}
    return record | {"row": row, "excess": _recharged(problem, record, row), "bound": bound}


def _recharged(problem: Problem, record: Record, row: Row) -> Row | None:
    """The excess energy of the new verdict over the stored reference."""
    stored, windows = record.get("excess"), windows_of(problem)
    if not stored:
        return stored
    knew_windows, stored = "arrival_windows_s" in stored, stored | {"arrival_windows_s": windows}
    if stored.get("best_known_energy_mj") is None:
        return stored
    row = with_windows(row, windows)
    unranked = {key: stored[key] for key in ("second_worth_mj", "arrival_windows_s")}
    if any(windows) and not knew_windows:
        if (best := _best_over_windows(problem, stored, real_times_s(row))) is None:
            cause = "the stored best known energy is for one arrival time, not the whole window"
            return unranked | {"excess_note": f"{cause}; run the suite again"}
        stored |= best
    changes = [train["easings"] for train in row["trains"]]
    priced = changes == [train.get("easings") for train in record["row"]["trains"]]
    if not priced and not all(_is_rounding(key, by) for own in changes for _, key, by in own):
        cause = "the plan misses a window or a flying start, and what it saves by that is not known"
        return unranked | {"excess_note": f"{cause}; run the suite again"}
    surcharge_mj = stored.get("further_mj", 0.0) if priced else 0.0
    best_mj, marginal_mj = stored["best_known_energy_mj"], stored["second_worth_mj"]
    return stored | excess_over(row, best_mj, marginal_mj, surcharge_mj)


def _is_rounding(key: str, change: float) -> bool:
    largest = _UNPRICED_S if key.endswith("_s") else _UNPRICED_MPS
    return key != "departure_s" and abs(change) <= largest


def _best_over_windows(problem: Problem, stored: Row, times_s: list[float]) -> Row | None:
    """What replaces a stored best known energy that was for the plan's own time in each window.

    That is the record, or else the same energy if its marginal energies show that no other time
    in the windows would be clearly cheaper. Otherwise only a new reference can tell.
    """
    if record := record_as_reference(problem, times_s):
        record_mj = energy_at_mj(record, times_s)
        return {
            "best_known_energy_mj": min(record_mj, stored["best_known_energy_mj"]),
            "record_energy_mj": record_mj,
            "second_worth_mj": record["second_worth_mj"],
        }
    own: Row = stored | {"energy_mj": stored["best_known_energy_mj"], "running_time_s": times_s}
    if is_clearly_below(energy_at_mj(own, times_s), own["energy_mj"]):
        return None
    return {"second_worth_mj": over_windows(own, windows_of(problem))["second_worth_mj"]}
