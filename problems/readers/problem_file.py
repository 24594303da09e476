"""Problems from TOML."""

import tomllib
from pathlib import Path

from ..problem import Problem

CASES = Path(__file__).parent.parent / "cases"


def bundled_problems() -> list[str]:
    return sorted(path.stem for path in CASES.glob("*.toml"))


def load_problem(source: str | Path) -> Problem:
    """Read a bundled problem by its name, or a TOML file by its path."""
    path = CASES / f"{source}.toml" if source in bundled_problems() else Path(source)
    return Problem.model_validate(tomllib.loads(path.read_text(encoding="utf-8")))
