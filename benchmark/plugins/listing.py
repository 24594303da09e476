"""The descriptions of all solvers, remembered between commands, as importing them all is slow."""

import json
import os
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from ... import problems
from ...problems import Feature
from ...solvers.discovery import SOLVERS_FOLDER, installed_sources
from ..isolation.limits import Limits
from ..isolation.sandbox import Sandbox
from ..results.store import replacing
from .catalog import Catalog, CatalogEntry
from .commands import DeclaredCommand
from .fingerprint import own_text, python_files


class SolverDescription(NamedTuple):
    name: str
    summary: str
    details: list[str]
    is_controller: bool


def describe_solvers(plugins: Sequence[str | Path]) -> tuple[list[SolverDescription], list[str]]:
    """Every solver, and a message for each source that failed at import.

    Only a list without plugin files and without failures is remembered.
    """
    state = _state_of_the_code()
    if not plugins:
        with suppress(OSError, RuntimeError, ValueError, TypeError, KeyError):
            remembered = json.loads(_cache_file().read_bytes())[state]
            return [SolverDescription(*each) for each in remembered], []
    with Sandbox(Limits()) as sandbox:
        catalog = Catalog(sandbox, plugins)
        solvers = [_described(entry) for entry in catalog.everything()]
    solvers += map(_described_command, catalog.commands.values())
    if not (plugins or catalog.failures):
        with suppress(OSError, RuntimeError):
            file = _cache_file()
            file.parent.mkdir(parents=True, exist_ok=True)
            with replacing(file, file.parent) as draft:
                draft.write_text(json.dumps({state: solvers}), encoding="utf-8")
    return solvers, [failure.message for failure in catalog.failures.values()]


def _described(entry: CatalogEntry) -> SolverDescription:
    details = [*entry.option_lines, *_unsupported(entry.supports)]
    if entry.source.kind != "bundled":
        details.append(f"from {entry.source.label}")
    return SolverDescription(entry.name, entry.summary, details, entry.is_controller)


def _described_command(command: DeclaredCommand) -> SolverDescription:
    table = command.table
    details = [] if table.supports is None else _unsupported(table.supports)
    summary = f"Runs {shlex.join(table.command or ())}"
    details.append(f"from {command.file.name}")
    return SolverDescription(table.name, summary, details, table.closed_loop)


def _unsupported(supports: Sequence[str]) -> list[str]:
    missing = [feature for feature in Feature if feature not in supports]
    return [f"does not support {', '.join(missing)}"] if missing else []


def _cache_file() -> Path:
    """One for each Python environment."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "railbench")
    return folder / f"solvers-{sha256(os.fsencode(sys.prefix)).hexdigest()[:16]}.json"


def _state_of_the_code() -> str:
    """Changes with railbench's source, an installed solver's, and the installed packages."""
    packages = [module.parent for module in (Path(__file__).parent, Path(problems.__file__))]
    libraries = [Path(folder) for folder in sys.path if folder.endswith("-packages")]
    facts: list[object] = [[source.target, own_text(source)] for source in installed_sources()]
    for path in (*python_files(SOLVERS_FOLDER, *packages), *libraries):
        with suppress(OSError):
            status = path.stat()
            facts.append([str(path), status.st_mtime_ns, status.st_size])
    return sha256(json.dumps(facts).encode()).hexdigest()
