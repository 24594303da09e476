"""The tables to look things up in: reasons, costs and the spread of repeats."""

from collections.abc import Callable, Sequence

from ..document import Column, Row, Section, Table, Value
from ..palette import Looks
from ..ranking import Case
from ..results import Result
from ..text import shorten, thousandths, three_digits, whole
from .comparison import tone_of

_LONGEST_REASON = 500


def details_section(cases: Sequence[Case], looks: Looks) -> Section | None:
    tables = [_reasons(cases, looks), _spread(cases, looks), _costs(cases, looks)]
    blocks = [table.without_empty_columns() for table in tables if table.rows]
    return Section("details", "Details", blocks) if blocks else None


def _rows(
    cases: Sequence[Case], looks: Looks, values_of: Callable[[Result], Sequence[Value]]
) -> list[Row]:
    """One for each result that has any of these values."""
    return [
        Row([case.name, result.setup.label, *values], tone_of(result), looks[result.setup.solver])
        for case in cases
        for result in case.ordered
        if (values := values_of(result)).count(None) < len(values)
    ]


def _reason(result: Result) -> list[Value]:
    row = result.row
    parts = list(result.violations)
    if row.get("message") and (not result.has_plan or row["status"] != "solved"):
        parts.append(str(row["message"]))
    if row.get("excess_note") and result.valid and result.excess_mj is None:
        parts.append(f"no excess energy: {row['excess_note']}")
    if result.valid and not parts:
        return []
    return [result.verdict, shorten("; ".join(parts), _LONGEST_REASON)]


def _reasons(cases: Sequence[Case], looks: Looks) -> Table:
    columns = [Column(title) for title in ("Problem", "Solver", "Verdict", "Reason")]
    caption = "Why a run has no valid plan, or a valid plan no excess energy."
    return Table("reasons", caption, columns, _rows(cases, looks, _reason), grouped=True)


def _spread(cases: Sequence[Case], looks: Looks) -> Table:
    def values_of(result: Result) -> list[Value]:
        if len(result.repeats) == 1:
            return []
        valid = sum(bool(run.row.get("valid")) for run in result.repeats)
        quickest, slowest = result.extremes("cpu_time_s") or (None, None)
        energies = result.extremes("energy_mj") or (None, None)
        return [len(result.repeats), valid, quickest, result.cpu_s, slowest, *energies]

    columns = [
        Column("Problem"),
        Column("Solver"),
        *(Column(title, whole, "Repeats") for title in ("All", "Valid")),
        *(Column(title, three_digits, "CPU time [s]") for title in ("Least", "Median", "Most")),
        *(Column(title, thousandths, "Energy [MJ]") for title in ("Least", "Most")),
    ]
    caption = "The spread over repeats."
    return Table("repeats", caption, columns, _rows(cases, looks, values_of), grouped=True)


def _costs(cases: Sequence[Case], looks: Looks) -> Table:
    columns = {
        "continuous_variables": Column("Continuous", whole, "Variables"),
        "integer_variables": Column("Integer", whole, "Variables"),
        "constraints": Column("Constraints", whole),
        "build_time_s": Column("Build", three_digits, "Time [s]"),
        "solve_time_s": Column("Solve", three_digits, "Time [s]"),
        "wall_time_s": Column("Wall", three_digits, "Time [s]"),
        "peak_memory_mb": Column("Peak memory [MB]", whole),
    }
    rows = _rows(cases, looks, lambda result: [result.median(key) for key in columns])
    caption = "Sizes and costs. The sizes and the build and solve times are the solver's own word."
    all_columns = [Column("Problem"), Column("Solver"), *columns.values()]
    return Table("costs", caption, all_columns, rows, grouped=True)
