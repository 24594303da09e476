"""The pairs of runs that the claims compare, which differ in one respect."""

from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.ranking import RankedCase
from ..analysis.results import APPROACHES, VariantResult
from .published import PublishedRow, published_rows, result_for
from .rule import LARGEST_SHORTFALL_SHARE, MATCHED_VARIANTS, Measures

RowPair = tuple[PublishedRow, PublishedRow]


class RunPair(NamedTuple):
    """The published formulation's results for two of the paper's rows.

    `variant` is the paper's name for the grid of the first, such as "3/40".
    """

    variant: str
    first: VariantResult
    second: VariantResult

    @property
    def measures(self) -> tuple[Measures, Measures] | None:
        """None if the pair is left out."""
        first, second = _measures(self.first), _measures(self.second)
        return (first, second) if first and second else None


def _measures(result: VariantResult) -> Measures | None:
    violation_s, short_m = result.figure("end_time_violation_s"), result.figure("stop_short_m")
    if not result.has_plan or violation_s is None or not result.cpu_s:
        return None
    if (short_m or 0.0) > LARGEST_SHORTFALL_SHARE * result.run.problem.track.length_m:
        return None
    return Measures(result.energy_mj, violation_s, result.cpu_s)


def _rows(problem: str) -> dict[tuple[str, str], PublishedRow]:
    return {(row.solver, row.variant): row for row in published_rows() if row.problem == problem}


def method_pairs(problem: str) -> list[RowPair]:
    """MILP and pseudospectral, under the same approach and at matched variants."""
    rows = _rows(problem)
    return [
        (rows[f"{approach}-milp", milp], rows[f"{approach}-pseudospectral", points])
        for approach in APPROACHES
        for milp, points in MATCHED_VARIANTS
    ]


def approach_pairs(problem: str) -> list[RowPair]:
    """Greedy and simultaneous, of the same method and variant."""
    rows = _rows(problem)
    return [
        (row, rows[solver.replace("greedy", "simultaneous"), variant])
        for (solver, variant), row in rows.items()
        if solver.startswith("greedy")
    ]


def run_pairs(case: RankedCase, pairs: Sequence[RowPair]) -> list[RunPair]:
    """Those of the pairs whose solvers and variants were both run on this case."""
    found = []
    for rows in pairs:
        first, second = (result_for(case, row, "published") for row in rows)
        if first and second:
            found.append(RunPair(rows[0].variant, first, second))
    return found
