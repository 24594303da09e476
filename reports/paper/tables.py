"""The paper's Tables 3 and 4 beside this run's figures, and the tables that support the claims."""

from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.ranking import RankedCase
from ..analysis.results import VariantResult, settings_text
from ..document.blocks import ReportTable, TableColumn, TableRow, Value
from ..document.text import hundredths, thousandths, three_digits
from .pairs import RunPair
from .published import FORMULATIONS, Formulation, PublishedRow, other_settings, result_for, rows_for
from .rule import SAVING_CASE

SYSTEMS = {3: "fixed block", 4: "moving block"}

_SIZE_KEYS = ("continuous_variables", "integer_variables", "constraints")
# The paper's three measures: the key in a row, its heading, and the format of our figures
_MEASURES = (
    ("energy_mj", "Energy [MJ]", hundredths),
    ("end_time_violation_s", "End-time violation [s]", thousandths),
    ("cpu_time_s", "CPU time [s]", three_digits),
)


class MatchedRow(NamedTuple):
    """A row of the paper, and this run's result for it in each formulation that the run has."""

    paper: PublishedRow
    results: dict[Formulation, VariantResult | None]


def matched_rows(case: RankedCase) -> list[MatchedRow]:
    """The published formulation comes first. There are no rows if none of them was run."""
    rows = rows_for(case)
    run = [f for f in FORMULATIONS if any(result_for(case, row, f) for row in rows)]
    return [MatchedRow(row, {f: result_for(case, row, f) for f in run}) for row in rows if run]


def paper_table(rows: Sequence[MatchedRow]) -> ReportTable:
    number, (first, *others) = rows[0].paper.table, rows[0].results
    caption = (
        f"The paper's Table {number}, {SYSTEMS[number]}, beside this run's "
        f"{' and '.join([first, *others])} formulation{'s' * len(others)}. A variant is "
        "pieces/intervals, or points. A size is continuous/integer variables/constraints; "
        "L is the leader's and F the follower's, and ours is the sum. "
        f"The verdict is the referee's on the {first} plan, in continuous time."
    )
    ours = first.capitalize()
    columns = [TableColumn("Approach and method"), TableColumn("Variant")]
    for _, heading, show in _MEASURES:
        columns += [TableColumn("Paper", hundredths, heading)]
        columns += [TableColumn(ours, show, heading, csv_title=f"{heading}, Here")]
        columns += [TableColumn(other.capitalize(), show, heading) for other in others]
    columns += [TableColumn("Verdict"), TableColumn("Paper", span="Problem size")]
    columns += [TableColumn(ours, span="Problem size", csv_title="Problem size, Here")]
    table_rows = [_paper_row(row) for row in rows]
    return ReportTable(f"paper-table-{number}", caption, columns, table_rows, grouped=True)


def _paper_row(row: MatchedRow) -> TableRow:
    results = list(row.results.values())
    sizes = [results[0].row.get(key) if results[0] else None for key in _SIZE_KEYS]
    values: list[Value] = [_solver(row.paper), _variant(row)]
    for key, _, _ in _MEASURES:
        values += [getattr(row.paper, key), *(_measure(result, key) for result in results)]
    size = None if None in sizes else "/".join(map(str, sizes))
    verdict = results[0].verdict if results[0] else "not run"
    return TableRow([*values, verdict, row.paper.size, size])


def _solver(row: PublishedRow) -> str:
    return row.solver.replace("-", " ").capitalize().replace("milp", "MILP")


def _variant(row: MatchedRow) -> str:
    improved = row.results.get("improved")
    others = settings_text(other_settings(improved, row.paper)) if improved else ""
    whose = "improved: " if "published" in row.results else ""
    return f"{row.paper.variant} ({whose}{others})" if others else row.paper.variant


def _measure(result: VariantResult | None, key: str) -> float | None:
    if result is None:
        return None
    return result.median(key) if key.endswith("_time_s") else result.figure(key)


def times_table(rows: Sequence[MatchedRow]) -> ReportTable:
    """For rows that have the published formulation."""
    columns = [
        TableColumn("Approach and method"),
        TableColumn("Variant"),
        TableColumn("Build [s]", three_digits, "Published"),
        TableColumn("Solve [s]", three_digits, "Published"),
        TableColumn("Stopped short [m]", hundredths, "Published"),
        TableColumn("Build [s]", three_digits, "Improved"),
        TableColumn("Solve [s]", three_digits, "Improved"),
        TableColumn("Verdict", span="Improved"),
    ]
    table_rows = []
    for row in rows:
        published, improved = (row.results.get(formulation) for formulation in FORMULATIONS)
        values: list[Value] = [f"{_solver(row.paper)}, {SYSTEMS[row.paper.table]}", _variant(row)]
        values += [_measure(published, k) for k in ("build_time_s", "solve_time_s", "stop_short_m")]
        values += [_measure(improved, key) for key in ("build_time_s", "solve_time_s")]
        table_rows.append(TableRow([*values, improved.verdict if improved else None]))
    caption = (
        "The same runs, with the CPU time inside HiGHS or IPOPT (solve) apart from all the rest "
        "(build). A train that stops short has its end-time violation taken where it comes to rest."
    )
    table = ReportTable("paper-times", caption, columns, table_rows, grouped=True)
    return table.without_empty_columns()


def saving_table(pairs: Sequence[RunPair]) -> ReportTable:
    columns = [TableColumn("Method"), TableColumn("Variant")]
    for _, heading, show in _MEASURES:
        columns += [TableColumn(title, show, heading) for title in ("Greedy", "Simultaneous")]
    rows = []
    for variant, greedy, together in pairs:
        figures = [_measure(run, key) for key, _, _ in _MEASURES for run in (greedy, together)]
        method = "MILP" if greedy.variant.method == "milp" else "Pseudospectral"
        rows.append(TableRow([method, variant, *figures]))
    caption = (
        f"The published formulations on {SAVING_CASE}, whose leader has slack. The simultaneous "
        "run neither starts from the greedy plan nor falls back on it."
    )
    return ReportTable("paper-saving", caption, columns, rows, grouped=True)
