"""Reads a results folder back, as rows or as a DataFrame. This needs none of its plugins."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...problems import InputWarning
from .best_known import with_best_of_all
from .columns import COLUMNS
from .excess import with_excess
from .optimality import with_bound
from .rejudging import rejudged
from .rows import Row, flat_table, new_row
from .store import Record, Store, digest

if TYPE_CHECKING:
    from pandas import DataFrame

# Whole numbers and booleans need one of pandas' nullable types where a value may be missing.
_NULLABLE_TYPES = {float: "float64", int: "Int64", bool: "boolean"}


@dataclass(frozen=True)
class StoredResults:
    """The finished runs of the suite that was last run in a folder, in the suite's order."""

    store: Store
    manifest: Record
    rows: list[Row]
    problem_keys: list[str]
    provenance: list[Record]

    def tasks(self) -> list[str]:
        """For each row, a key of what it was asked: its problem, conditions and scenario."""
        conditions = self.manifest.get("conditions", {})
        return [
            digest([key, conditions.get(row["conditions"]), row["scenario"]])
            for row, key in zip(self.rows, self.problem_keys, strict=True)
        ]

    @property
    def unfinished(self) -> int:
        return len(self.manifest["runs"]) - len(self.rows)


def read_results(folder: str | Path, keep_verdicts: bool = False) -> StoredResults:
    """Plans that an earlier referee judged are judged again. Only `keep_verdicts` writes."""
    store = Store(folder)
    manifest = store.read_manifest()
    results = StoredResults(store, manifest, [], [], [])
    for entry in manifest["runs"]:
        if record := store.read_run(entry["key"]):
            record = rejudged(store, record, entry["problem"], keep_verdicts)
            results.rows.append(stored_row(record, entry["labels"], manifest["excess"]))
            results.problem_keys.append(entry["problem"])
            results.provenance.append(record["provenance"])
    _compare_plans(results)
    if results.unfinished:
        warnings.warn(
            f"{folder}: {results.unfinished} of {len(manifest['runs'])} runs have no result yet; "
            "run the suite again to finish them",
            InputWarning,
            stacklevel=3,
        )
    return results


def _compare_plans(results: StoredResults) -> None:
    places: dict[str, list[int]] = {}
    for place, key in enumerate(results.tasks()):
        places.setdefault(key, []).append(place)
    for own in places.values():
        compared = with_best_of_all([results.rows[place] for place in own])
        for place, row in zip(own, compared, strict=True):
            results.rows[place] = row


def stored_row(record: Record, labels: Row, excess: bool) -> Row:
    row = new_row(**record["row"] | labels)
    if excess and record.get("excess"):
        row = with_excess(row, record["excess"])
    return with_bound(row, record["bound"]) if excess and record.get("bound") else row


def load_results(folder: str | Path) -> "DataFrame":
    """Read the results of a suite into a table. This needs none of its plugins or problem files.

    Nothing is written to the folder. Plans that another version of the referee judged are judged
    again. If the suite is unfinished, an `InputWarning` says how many runs are missing.

    Args:
        folder: A folder that `railbench run` or `run_suite` wrote.

    Returns:
        A pandas DataFrame with the columns of `results.csv`. It has a row for each finished run of
        the suite that was last run in the folder, in the suite's order.

    Raises:
        InputError: If the folder holds no results, its list of runs is damaged, or it has a format
            that this version does not know.
    """
    import pandas

    names, flat = flat_table(read_results(folder).rows)
    types: dict[str, object] = {
        name: _NULLABLE_TYPES[column.type] if column.default is None else column.type
        for name, column in COLUMNS.items()
        if column.type in _NULLABLE_TYPES
    }
    per_train = [name for name in names if name.startswith("train") and not name.endswith("_name")]
    return pandas.DataFrame(flat, columns=names).astype(dict.fromkeys(per_train, float) | types)
