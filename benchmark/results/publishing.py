"""Writes results.csv and the reports from the stored runs."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from itertools import starmap
from typing import Any

from ...problems import Conditions, Problem, Trajectory
from ...reports import ReportData, Run, write_reports
from ...reports.cells import spreadsheet_text
from .excess import QUICK_REFERENCE_SOLVER, REFERENCE_SOLVER
from .reading import StoredResults
from .rejudging import stored_verdict
from .rows import Row, flat_table
from .scenario import ChangedPlantError
from .store import Store

_MOST_LISTED = 8
_BEST_KNOWN = (
    "the best of these plans, the bundled record if there is one, and a reference by "
    f"{QUICK_REFERENCE_SOLVER} or {REFERENCE_SOLVER}"
)


def publish(
    results: StoredResults, on_wait: Callable[[str], None], reports: bool = True, units: str = "si"
) -> None:
    store = results.store
    with store.locked("report", on_wait):
        store.write_text(store.folder / "results.csv", _csv_text(results.rows))
        if reports:
            write_reports(report_data(results), store.folder, units=units)


def _csv_text(rows: Sequence[Row]) -> str:
    names, flat = flat_table(rows)
    text = io.StringIO()
    writer = csv.DictWriter(text, names)
    writer.writeheader()
    for row in flat:
        writer.writerow(
            {k: spreadsheet_text(v) if isinstance(v, str) else v for k, v in row.items()}
        )
    return text.getvalue()


def report_data(results: StoredResults) -> ReportData:
    problem = cache(results.store.read_problem)
    runs = [
        Run(row, problem(key), partial(_trajectories, results.store, problem(key), row))
        for row, key in zip(results.rows, results.problem_keys, strict=True)
    ]
    return ReportData(results.manifest["title"], runs, _provenance(results))


def _trajectories(store: Store, problem: Problem, row: Row) -> Mapping[str, Trajectory]:
    try:
        return stored_verdict(store, problem, row).trajectories if row["controls"] else {}
    except ChangedPlantError:
        return {}  # Reading the results has warned of this, and a wrong run must not be drawn.


def _conditions_text(name: str, values: Mapping[str, Any]) -> str:
    """The keys of some conditions that switch an effect on, and the step."""
    ranges = []
    for key, value in Conditions(**values):
        if key == "step_s" or value != Conditions.model_fields[key].default:
            ends = dict.fromkeys(value if isinstance(value, tuple) else [value])
            ranges.append(f"{key} {' to '.join(f'{end:g}' for end in ends)}")
    return f"{name}: {', '.join(ranges)}"


def _provenance(results: StoredResults) -> dict[str, str]:
    """What a reader of the report needs in order to repeat the runs."""
    manifest, limits, runs = results.manifest, results.manifest["limits"], results.provenance
    hosts = zip(results.rows, runs, strict=True)
    versions = {
        library: _listed(run["versions"][library] for run in runs if library in run["versions"])
        for library in dict.fromkeys(library for run in runs for library in run["versions"])
    }
    facts = {
        "Suite": manifest.get("description", ""),
        "Command": manifest.get("command", ""),
        "Conditions": _listed(starmap(_conditions_text, manifest.get("conditions", {}).items())),
        "Unfinished runs": str(results.unfinished or ""),
        "Date (UTC)": _listed(run["finished"][:10] for run in runs),
        "Machine": _listed(f"{row['machine']} ({run['hardware']})" for row, run in hosts),
        "Jobs at once": _listed(run["jobs"] for run in runs),
        "Threads per run": str(limits["threads"]),
        "Time limit": f"{limits['time_limit_s']:g} s",
        "Memory limit": f"{limits['memory_limit_mb']:g} MB",
        "Best known energy": _BEST_KNOWN if manifest["excess"] else "not computed",
        "Versions": ", ".join(f"{library} {number}" for library, number in versions.items()),
    }
    return {label: text for label, text in facts.items() if text}


def _listed(values: Iterable[object]) -> str:
    texts = list(dict.fromkeys(map(str, values)))
    more = f"; and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return "; ".join(texts[:_MOST_LISTED]) + more
