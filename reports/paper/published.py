"""The paper's Tables 3 and 4, and which results of a run belong beside them."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

from ...problems import Problem, load_problem
from ..analysis.ranking import RankedCase
from ..analysis.results import VariantResult
from .rule import Measures

CITATION = "Wang, De Schutter, van den Boom and Ning, Control Engineering Practice 22 (2014) 44–56"

Formulation = Literal["published", "improved"]
FORMULATIONS: tuple[Formulation, ...] = ("published", "improved")


@dataclass(frozen=True)
class PublishedRow(Measures):
    """`variant` is the paper's: pieces/intervals for MILP, and points for pseudospectral."""

    table: int
    problem: str
    solver: str
    variant: str
    options: Mapping[str, Any]
    size: str


@cache
def published_rows() -> tuple[PublishedRow, ...]:
    lines = Path(__file__).with_suffix(".csv").read_text(encoding="utf-8").splitlines()
    return tuple(map(_parse, csv.DictReader(line for line in lines if not line.startswith("#"))))


def _parse(cells: Mapping[str, str]) -> PublishedRow:
    grid = {key: int(cells[key]) for key in ("pieces", "intervals", "points") if cells[key]}
    return PublishedRow(
        table=int(cells["table"]),
        problem=cells["problem"],
        solver=cells["solver"],
        variant="/".join(map(str, grid.values())),
        options=grid,
        size=cells["size"],
        energy_mj=float(cells["energy_mj"]),
        end_time_violation_s=float(cells["end_time_violation_s"]),
        cpu_time_s=float(cells["cpu_time_s"]),
    )


def is_bundled(case: RankedCase, name: str) -> bool:
    """Whether this is the bundled problem of that name, unchanged."""
    if case.name != name or case.results[0].row.get("sweep"):
        return False
    return _content(case.problem) == _content(load_problem(name))


def _content(problem: Problem) -> dict[str, Any]:
    return problem.model_dump(exclude={"description"})


def rows_for(case: RankedCase) -> list[PublishedRow]:
    """The paper's rows for this problem, provided that it is the bundled case, unchanged."""
    rows = [row for row in published_rows() if row.problem == case.name]
    return rows if rows and is_bundled(case, case.name) else []


def formulation_of(result: VariantResult) -> Formulation:
    """Rows stored before there was a choice have no such option, and are of the improved one."""
    options = result.row.get("options") or {}
    return "published" if options.get("formulation") == "published" else "improved"


def result_for(
    case: RankedCase, row: PublishedRow, formulation: Formulation
) -> VariantResult | None:
    """The result with this row's solver and options, and with the fewest others set."""
    matches = [
        result
        for result in case.results
        if result.variant.solver == row.solver
        and formulation_of(result) == formulation
        and row.options.items() <= (result.row.get("options") or {}).items()
    ]
    return min(matches, key=lambda result: len(other_settings(result, row)), default=None)


def other_settings(result: VariantResult, row: PublishedRow) -> dict[str, Any]:
    """The further options that were set for an improved run. A published run has none."""
    if formulation_of(result) == "published":
        return {}
    settings = result.variant.set_options
    return {key: settings[key] for key in settings if key not in (*row.options, "formulation")}
