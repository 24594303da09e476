"""Reads the table of the standard problems' records, which results are compared with."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ...problems import Problem
from ...problems.standard import standard_name

FOLDER = Path(__file__).parents[1] / "records"


@dataclass(frozen=True)
class StandardRecord:
    """`energy_mj` is charged for the tolerances, and corrected to the timetable's running times.

    `second_worth_mj` has each train's marginal energy of running time. `certificate` has the cases
    of the proof, which give `lower_bound_mj` at the timetable's running times. For a train with an
    arrival window, both energies are for the whole window.
    """

    energy_mj: float
    lower_bound_mj: float
    solver: str
    options: dict[str, Any]
    second_worth_mj: list[float]
    certificate: list[list[float]]


def read_records(folder: Path) -> dict[str, StandardRecord]:
    stored = json.loads(table_file(folder).read_text(encoding="utf-8"))
    return {name: StandardRecord(**fields) for name, fields in stored.items()}


def table_file(folder: Path) -> Path:
    return folder / "records.json"


@cache
def standard_records() -> dict[str, StandardRecord]:
    """The bundled records, by the name of their problem."""
    return read_records(FOLDER)


def record_of(problem: Problem) -> StandardRecord | None:
    return standard_records().get(standard_name(problem) or "")
