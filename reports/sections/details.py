"""The tables to look things up in: reasons for failure, the spread of repeats, and costs."""

from collections.abc import Sequence

from ..analysis.ranking import RankedCase
from ..analysis.results import CPU, ENERGY, VariantResult
from ..document.blocks import ReportTable, Section, TableColumn, TableRow, Value
from ..document.text import shorten, thousandths, three_digits, whole
from ..units import shown
from .comparison import tone_of

_LONGEST_REASON = 500
_REASON_COLUMNS = (TableColumn("Verdict"), TableColumn("Reason"))
_SPREAD_COLUMNS = (
    *(TableColumn(title, whole, "Repeats") for title in ("All", "Valid")),
    *(TableColumn(title, three_digits, "CPU time [s]") for title in ("Least", "Median", "Most")),
    *(TableColumn(title, thousandths, "Energy [MJ]") for title in ("Least", "Most")),
)
_COST_COLUMNS = {
    "continuous_variables": TableColumn("Continuous", whole, "Variables"),
    "integer_variables": TableColumn("Integer", whole, "Variables"),
    "constraints": TableColumn("Constraints", whole),
    "build_time_s": TableColumn("Build", three_digits, "Time [s]"),
    "solve_time_s": TableColumn("Solve", three_digits, "Time [s]"),
    "wall_time_s": TableColumn("Wall", three_digits, "Time [s]"),
    "peak_memory_mb": TableColumn("Peak memory [MB]", whole),
}
_CAPTIONS = {
    "reasons": (
        "Why a run has no valid plan, or a valid plan has no excess energy. Of several repeats, "
        "the first that failed is shown."
    ),
    "repeats": "The spread over the valid repeats. If there is none, CPU times are those of all.",
    "costs": "Model sizes and costs. Sizes, build time and solve time are as the solver reports.",
}


def details_section(cases: Sequence[RankedCase]) -> Section | None:
    """Each table has a row for every result that has any of its values."""
    tables = []
    for name, columns, values_of in (
        ("reasons", _REASON_COLUMNS, _reason),
        ("repeats", _SPREAD_COLUMNS, _spread),
        ("costs", _COST_COLUMNS.values(), _costs),
    ):
        rows = [
            TableRow([case.name, r.variant.label, *values], tone_of(r), r.variant.look)
            for case in cases
            for r in case.ordered
            if (values := values_of(r)).count(None) < len(values)
        ]
        titles = [TableColumn("Problem"), TableColumn("Solver"), *columns]
        tables.append(ReportTable(name, _CAPTIONS[name], titles, rows, grouped=True))
    blocks = [table.without_empty_columns() for table in tables if table.rows]
    return Section("details", "Details", blocks) if blocks else None


def _reason(result: VariantResult) -> list[Value]:
    row = result.failed_runs[0].row if result.failed_runs else result.row
    parts = [shown().sentence(sentence) for sentence in row.get("violations") or ()]
    if row.get("message") and (row.get("energy_mj") is None or row["status"] != "solved"):
        parts.append(str(row["message"]))
    if result.row.get("excess_note") and result.valid and result.excess_mj is None:
        parts.append(f"no excess energy: {result.row['excess_note']}")
    if not result.failed_runs and not parts:
        return []
    return [result.verdict, shorten("; ".join(parts), _LONGEST_REASON)]


def _spread(result: VariantResult) -> list[Value]:
    """How many repeats there are, and how far their CPU times and energies range."""
    if len(result.repeats) == 1:
        return []
    times, energies = result.values(CPU), result.valid_values(ENERGY)
    quickest, slowest = (min(times), max(times)) if len(times) > 1 else (None, None)
    least, most = (min(energies), max(energies)) if energies else (None, None)
    counts = [len(result.repeats), len(result.valid_runs)]
    return [*counts, quickest, result.cpu_s, slowest, least, most]


def _costs(result: VariantResult) -> list[Value]:
    return [result.median(key) for key in _COST_COLUMNS]
