"""Stored results as rows, a DataFrame, results.csv and reports. No plugin is needed here."""

import csv
import io
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...problems import InputWarning, Problem, Trajectory
from ...reports import ReportData, Run, write_reports
from ...reports.cells import spreadsheet_text
from ..refereeing import referee
from .excess import REFERENCE_SOLVER, with_excess
from .rows import (
    EXCESS_FIGURES,
    MODEL_SIZES,
    USAGE_FIGURES,
    VERDICT_FIGURES,
    Row,
    flatten,
    new_row,
)
from .store import Record, Store

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_LISTED = 8


@dataclass(frozen=True)
class StoredResults:
    """The finished runs of the suite that was last run in a folder, in its order."""

    store: Store
    manifest: Record
    rows: list[Row]
    problem_keys: list[str]
    provenance: dict[str, dict[str, None]]

    @property
    def unfinished(self) -> int:
        return len(self.manifest["runs"]) - len(self.rows)


def read_results(folder: str | Path) -> StoredResults:
    store = Store(folder)
    manifest = store.read_manifest()
    results = StoredResults(store, manifest, [], [], defaultdict(dict))
    for entry in manifest["runs"]:
        if record := store.read_run(entry["key"]):
            results.rows.append(stored_row(record, entry["labels"], manifest["excess"]))
            results.problem_keys.append(entry["problem"])
            facts = record["provenance"]
            machine = f"{record['row']['machine']} ({facts['hardware']})"
            found = {"machine": machine, "jobs": facts["jobs"], "day": facts["finished"][:10]}
            for label, value in (found | facts["versions"]).items():
                results.provenance[label][str(value)] = None
    if results.unfinished:
        warnings.warn(
            f"{folder}: {results.unfinished} of {len(manifest['runs'])} runs have no result yet; "
            "run the suite again to finish them",
            InputWarning,
            stacklevel=3,
        )
    return results


def stored_row(record: Record, labels: Row, excess: bool) -> Row:
    row = new_row(**record["row"] | labels)
    return with_excess(row, record.get("excess") if excess else None)


def load_results(folder: str | Path) -> "DataFrame":
    """The finished runs in a results folder, one to a row, with the columns of results.csv."""
    import pandas

    flat = [flatten(row) for row in read_results(folder).rows]
    figures = dict.fromkeys((*VERDICT_FIGURES, *EXCESS_FIGURES, *USAGE_FIGURES), "float64")
    frame = pandas.DataFrame(flat, columns=_columns(flat))
    per_train = [name for name in frame if name.startswith("train") and not name.endswith("_name")]
    figures |= dict.fromkeys(per_train, "float64") | dict.fromkeys(MODEL_SIZES, "Int64")
    return frame.astype(figures | {"valid": "bool"})


def publish(results: StoredResults, on_wait: Callable[[str], None], reports: bool = True) -> None:
    """Write results.csv and the reports."""
    store = results.store
    with store.locked("report", on_wait):
        store.write_text(store.folder / "results.csv", _csv_text(results.rows))
        if reports:
            write_reports(_report_data(results), store.folder)


def _columns(flat: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(key for row in (flatten(new_row()), *flat) for key in row))


def _csv_text(rows: Sequence[Row]) -> str:
    flat = [flatten(row) for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, _columns(flat))
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in flat)
    return text.getvalue()


def _cell(value: Any) -> Any:
    return spreadsheet_text(value) if isinstance(value, str) else value


def _report_data(results: StoredResults) -> ReportData:
    problem = cache(results.store.read_problem)
    runs = [
        Run(row, problem(key), partial(_trajectories, results.store, problem(key), row["controls"]))
        for row, key in zip(results.rows, results.problem_keys, strict=True)
    ]
    return ReportData(results.manifest["title"], runs, _provenance(results))


def _trajectories(store: Store, problem: Problem, controls: str | None) -> Mapping[str, Trajectory]:
    return referee(problem, store.read_plan(controls)).trajectories if controls else {}


def _provenance(results: StoredResults) -> dict[str, str]:
    manifest, limits = results.manifest, results.manifest["limits"]
    found = {label: _listed(list(values)) for label, values in results.provenance.items()}
    facts = {
        "Suite": manifest.get("description", ""),
        "Command": manifest.get("command", ""),
        "Unfinished runs": str(results.unfinished or ""),
        "Date (UTC)": found.pop("day", ""),
        "Machine": found.pop("machine", ""),
        "Jobs at once": found.pop("jobs", ""),
        "Threads per run": str(limits["threads"]),
        "Time limit": f"{limits['time_limit_s']:g} s",
        "Memory limit": f"{limits['memory_limit_mb']:g} MB",
        "Best known energy": f"by {REFERENCE_SOLVER}" if manifest["excess"] else "not computed",
        "Versions": ", ".join(f"{library} {number}" for library, number in found.items()),
    }
    return {label: text for label, text in facts.items() if text}


def _listed(values: Sequence[str]) -> str:
    more = f"; and {len(values) - _MOST_LISTED} more" if len(values) > _MOST_LISTED else ""
    return "; ".join(values[:_MOST_LISTED]) + more
