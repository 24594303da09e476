"""The best known plan of each standard problem, and the proven bound below it."""

from pathlib import Path

from ..results.record_table import (
    FOLDER,
    StandardRecord,
    read_records,
    standard_records,
    table_file,
)

__all__ = [
    "FOLDER",
    "StandardRecord",
    "plan_file",
    "read_records",
    "standard_records",
    "table_file",
]


def plan_file(folder: Path, name: str) -> Path:
    return folder / "plans" / f"{name}.csv"
