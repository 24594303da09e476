"""Identifies the code and libraries behind a result, to tell when it is out of date."""

import ast
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from importlib.util import find_spec
from pathlib import Path
from uuid import uuid4

from ...solvers.discovery import SOLVERS_FOLDER, SOLVERS_PACKAGE, SolverSource
from ..results.rejudging import JUDGING_CODE
from ..results.store import digest

_LIBRARIES = ("railbench", "numpy", "scipy", "casadi", "pyomo", "highspy", "pydantic")
_SHARED_SOLVER_CODE = ("interface", "controller", "planning", "toolkit")


@dataclass(frozen=True)
class Fingerprint:
    source_hash: str
    versions: dict[str, str]


def fingerprint(source: SolverSource) -> Fingerprint:
    modules, libraries = _dependencies(source)
    # A class from a notebook has no file to hash, so it gets a new fingerprint every time.
    hashes = [uuid4().hex] if source.kind == "session" else []
    for module in (*modules, *JUDGING_CODE):
        hashes += [
            f"{file.relative_to(module.parent).as_posix()} {sha256(_read(file)).hexdigest()}"
            for file in python_files(module)
        ]
    return Fingerprint(digest(sorted(hashes)), library_versions(libraries))


@cache
def tracker_hash() -> str:
    """Identifies the standard tracker, the reserves of a tracked plan, and all that they use."""
    return fingerprint(SolverSource("bundled", "feedback", str(SOLVERS_FOLDER))).source_hash


def library_versions(imported: frozenset[str] = frozenset()) -> dict[str, str]:
    names = set(_LIBRARIES)
    for module in imported - names - sys.stdlib_module_names:
        names.update(_distributions().get(module, []))
    versions = {name: number for name in sorted(names) if (number := _version(name))}
    return {"python": "{}.{}".format(*sys.version_info), **versions}


def local_files(source: SolverSource) -> list[Path]:
    """The source's own files and the neighbours that they import."""
    modules = _dependencies(source)[0]
    return python_files(*(module for module in modules if module.parent == Path(source.folder)))


def own_text(source: SolverSource) -> str:
    files = python_files(*_own_modules(source))
    return "\n".join(_read(file).decode(errors="replace") for file in files)


def python_files(*modules: Path) -> list[Path]:
    return [file for m in modules for file in (sorted(m.rglob("*.py")) if m.is_dir() else [m])]


def find_module(folder: Path, name: str) -> list[Path]:
    """The package or the file of that name in a folder, if there is one."""
    package, file = folder / name, folder / f"{name}.py"
    if (package / "__init__.py").is_file():
        return [package]
    return [file] if file.is_file() else [package] if package.is_dir() else []


def imported_names(code: Path | bytes) -> set[str]:
    """The top-level modules that a file or a piece of code imports by their absolute names."""
    statements = _import_statements(code if isinstance(code, bytes) else _read(code))
    return {name.partition(".")[0] for level, name in statements if not level}


def _own_modules(source: SolverSource) -> list[Path]:
    if source.kind == "file":
        return [Path(source.folder, source.target)]
    if source.kind == "bundled":
        return find_module(Path(source.folder), source.target)
    if source.kind == "installed":
        with suppress(ImportError, ValueError):
            if spec := find_spec(source.target.partition(":")[0].partition(".")[0].strip()):
                places = spec.submodule_search_locations or [spec.origin or ""]
                return [Path(place) for place in places if place]
    return []


def _dependencies(source: SolverSource) -> tuple[set[Path], frozenset[str]]:
    """The modules and the libraries that a source imports, found by reading it, not running it."""
    waiting = _own_modules(source)
    waiting += [
        found for name in _SHARED_SOLVER_CODE for found in find_module(SOLVERS_FOLDER, name)
    ]
    modules: set[Path] = set()
    libraries: set[str] = set()
    folder = Path(source.folder)
    while waiting:
        if (module := waiting.pop()) in modules:
            continue
        modules.add(module)
        bundled = module.parent == SOLVERS_FOLDER or source.kind == "bundled"
        for name in _imports(module, SOLVERS_PACKAGE.split(".") if bundled else []):
            if name[:2] == SOLVERS_PACKAGE.split(".") and len(name) > 2:
                found = find_module(SOLVERS_FOLDER, name[2])
                waiting += found or (find_module(folder, name[2]) if bundled else [])
            elif source.kind == "file" and not bundled and _is_neighbour(folder, name[0]):
                waiting += find_module(folder, name[0])
            else:
                libraries.add(name[0])
    return modules, frozenset(libraries)


def _is_neighbour(folder: Path, name: str) -> bool:
    return bool(find_module(folder, name)) and name not in {*_LIBRARIES, *sys.stdlib_module_names}


def _imports(module: Path, parent: list[str]) -> Iterator[list[str]]:
    """The absolute name of everything that a module imports, split at the dots."""
    for file in python_files(module):
        package = [*parent, *file.relative_to(module.parent).parts[:-1]]
        for level, name in _import_statements(_read(file)):
            yield (package[: len(package) - level + 1] if level else []) + name.split(".")


@cache
def _import_statements(code: bytes) -> list[tuple[int, str]]:
    found = []
    with suppress(SyntaxError, ValueError, RecursionError):
        for node in _statements(ast.parse(code)):
            if isinstance(node, ast.Import):
                found += [(0, alias.name) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                start = f"{node.module}." if node.module else ""
                found += [(node.level, start + alias.name) for alias in node.names]
    return found


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, but several times faster, as it does not enter expressions."""
    yield node
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield from _statements(child)


def _read(file: Path) -> bytes:
    # A file that cannot be read cannot be imported either, and that is where it is reported.
    with suppress(OSError):
        return file.read_bytes()
    return b""


_distributions = cache(packages_distributions)


def _version(name: str) -> str | None:
    with suppress(PackageNotFoundError):
        return version(name)
    return None
