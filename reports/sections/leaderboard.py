"""The opening of a report on the standard problems: new records, and the ranks by family."""

from collections.abc import Sequence

from ...problems.standard import FAMILIES, VERSION, family_of, standard_problems
from ..analysis.leaderboard import LeaderboardEntry, leaderboard, standard_cases
from ..analysis.ranking import ENERGY_NOISE_SHARE, RankedCase
from ..analysis.results import CHARGED_ENERGY
from ..analysis.selection import grouped
from ..document.blocks import Block, Paragraph, ReportTable, Section, TableColumn, TableRow, Value
from ..document.text import count, hundredths, tenths, thousandths, three_digits, whole


def _problems_text(problems: float) -> str:
    """Repeats can make a share of a problem."""
    return tenths(problems).removesuffix(".0")


_COLUMNS = (
    TableColumn("Family"),
    TableColumn("Rank", whole),
    TableColumn("Solver"),
    TableColumn("Solved", _problems_text, "Problems"),
    TableColumn("At best known", _problems_text, "Problems"),
    TableColumn("Of", whole, "Problems"),
    TableColumn("Excess", hundredths, "Mean of those solved [%]"),
    TableColumn("Optimality gap", hundredths, "Mean of those solved [%]"),
    TableColumn("Total CPU [s]", three_digits),
)
_RECORD_COLUMNS = (
    TableColumn("Problem"),
    TableColumn("Solver"),
    *(TableColumn(title, thousandths, "Energy [MJ]") for title in ("Record", "Plan", "Saved")),
)
_CAPTION = (
    "Solvers rank by how many problems they solve with a valid plan, and then by their mean excess "
    f"over the best known energy. Within {100 * ENERGY_NOISE_SHARE:g} % they tie, and a plan "
    "counts as at the best known. A problem that a solver does not support counts as not solved. "
    "Means over different problems cannot be compared. The optimality gap is to the proven lower "
    "bound, which is loose where the signalling binds."
)


def leaderboard_section(cases: Sequence[RankedCase]) -> Section | None:
    if not (cases := standard_cases(cases)):
        return None
    by_family = grouped(cases, lambda case: family_of(case.name))
    groups = {"All families": cases} if len(by_family) > 1 else {}
    groups |= {family: by_family[family] for family in FAMILIES.values() if family in by_family}
    rows = [
        _row(title, rank, entry, len(own))
        for title, own in groups.items()
        for rank, entry in leaderboard(own)
    ]
    table = ReportTable("leaderboard", _CAPTION, _COLUMNS, rows, grouped=True)
    beaten = _record_rows(cases)
    blocks: list[Block] = [Paragraph(f"{_scope(cases)} {_verdict(cases, beaten)}")]
    if beaten:
        caption = "Plans that beat the record. Energies are charged, and at the plan's own times."
        blocks.append(ReportTable("new-records", caption, _RECORD_COLUMNS, beaten))
    return Section("leaderboard", "Leaderboard", [*blocks, table.without_empty_columns()])


def _scope(cases: Sequence[RankedCase]) -> str:
    total = len(standard_problems())
    share = "All" if len(cases) == total else f"Only {len(cases)} of the"
    return f"{share} {total} problems of the standard set, version {VERSION}."


def _verdict(cases: Sequence[RankedCase], beaten: Sequence[TableRow]) -> str:
    if beaten:
        problems = len({row.values[0] for row in beaten})
        return f"A plan beats the record on {count(problems, 'problem')}."
    if any(case.by_excess for case in cases):
        return "No plan beats a record."
    return "There is no excess energy, so no plan was compared with a record or ranked on energy."


def _row(family: str, rank: int, entry: LeaderboardEntry, problems: int) -> TableRow:
    at_best_known = None if entry.mean_excess_pct is None else entry.at_best_known
    values: list[Value] = [family, rank, entry.variant.label, entry.solved, at_best_known, problems]
    values += [entry.mean_excess_pct, entry.mean_gap_pct, entry.cpu_s]
    return TableRow(values, look=entry.variant.look)


def _record_rows(cases: Sequence[RankedCase]) -> list[TableRow]:
    """A row for each variant that beats a record, with the best of its repeats."""
    rows = []
    for case in cases:
        for result in case.ordered:
            energies = [
                (run.row["record_energy_mj"], run.row[CHARGED_ENERGY])
                for run in result.valid_runs
                if run.row.get("beats_record")
            ]
            if energies:
                record_mj, own_mj = max(energies, key=lambda pair: pair[0] - pair[1])
                values = [case.name, result.variant.label, record_mj, own_mj, record_mj - own_mj]
                rows.append(TableRow(values, "good", result.variant.look))
    return rows
