"""The places that solvers come from, and how each is imported."""

import sys
from base64 import b64decode, b64encode
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from pickle import PicklingError
from pkgutil import iter_modules
from typing import Literal

import cloudpickle  # type: ignore[import-untyped]

from ..problems import InputError
from .interface import Plugin
from .registry import register, registered

ENTRY_POINT_GROUP = "railbench.solvers"
SOLVERS_PACKAGE = __name__.rpartition(".")[0]
SOLVERS_FOLDER = Path(__file__).resolve().parent


@dataclass(frozen=True)
class SolverSource:
    """Code that registers solvers when it is imported.

    `target` is a module of this package (bundled), a file in `folder` (file), an entry point's
    `module` or `module:Class` (installed), or a pickled class that has no file (session).
    """

    kind: Literal["bundled", "file", "installed", "session"]
    target: str
    folder: str = ""

    @property
    def label(self) -> str:
        if self.kind == "session":
            return "this Python session"
        return f"solvers/{self.target}" if self.kind == "bundled" else self.target


def bundled_sources() -> list[SolverSource]:
    """Every module and package in this folder, whoever put it there."""
    modules = [module.name for module in iter_modules([str(SOLVERS_FOLDER)])]
    return [SolverSource("bundled", name, str(SOLVERS_FOLDER)) for name in modules]


def installed_sources() -> list[SolverSource]:
    values = {entry.value for entry in entry_points(group=ENTRY_POINT_GROUP)}
    return [SolverSource("installed", value) for value in sorted(values)]


def file_source(path: str | Path) -> SolverSource:
    file = Path(path)
    if not file.is_file():
        raise InputError(f"{path}: there is no such plugin file")
    if file.suffix != ".py":
        raise InputError(
            f"{path}: a plugin must be a Python file, with a name that ends in .py; declare any "
            "other program as a `command` in a TOML file, and give that file"
        )
    folder = file.resolve().parent
    if folder == SOLVERS_FOLDER:
        return SolverSource("bundled", file.stem, str(folder))
    return SolverSource("file", file.resolve().name, str(folder))


def class_source(solver: type[Plugin]) -> SolverSource:
    """The source from which another process can import a class that this one holds."""
    module = sys.modules.get(solver.__module__)
    importable = module and solver.__module__ != "__main__" and "<" not in solver.__qualname__
    if importable and _is_bundled(solver):
        return SolverSource("bundled", solver.__module__.split(".")[2], str(SOLVERS_FOLDER))
    if importable and "." in solver.__module__:
        return SolverSource("installed", f"{solver.__module__}:{solver.__qualname__}")
    if importable and solver in registered().values() and (file := getattr(module, "__file__", "")):
        if Path(file).name != "__init__.py":
            return file_source(file)
        return SolverSource("installed", solver.__module__)
    return SolverSource("session", _pickled(solver))


def load(source: SolverSource) -> list[type[Plugin]]:
    """Import a source into this process, which has imported no other, and return its solvers."""
    if source.kind == "bundled":
        folders = sys.modules[SOLVERS_PACKAGE].__path__
        if Path(source.folder) != SOLVERS_FOLDER:
            folders.append(source.folder)
        module = import_module(f"{SOLVERS_PACKAGE}.{source.target}").__name__
        return [s for s in registered().values() if f"{s.__module__}.".startswith(f"{module}.")]
    if source.kind == "session":
        return [register(cloudpickle.loads(b64decode(source.target)))]
    if source.kind == "file":
        _import_file(Path(source.folder, source.target))
    elif isinstance(found := EntryPoint("", source.target, ENTRY_POINT_GROUP).load(), type):
        register(found)
    return [solver for solver in registered().values() if not _is_bundled(solver)]


def _pickled(solver: type[Plugin]) -> str:
    # Pydantic keeps the locals of the function that defined a class, and they may not pickle.
    for base in solver.__mro__:
        if issubclass(base, Plugin) and base.__pydantic_complete__:
            base.__pydantic_parent_namespace__ = None
    try:
        return b64encode(cloudpickle.dumps(solver)).decode()
    except (PicklingError, TypeError) as error:
        cause = f"cannot be sent to the process that would run it ({error})"
        raise InputError(f"{solver.__name__} {cause}; put it in a plugin file") from None


def _is_bundled(solver: type[Plugin]) -> bool:
    return solver.__module__.startswith(f"{SOLVERS_PACKAGE}.")


def _import_file(path: Path) -> None:
    name = path.stem
    if not name.isidentifier() or name in sys.modules or _is_another_module(name, path):
        name = f"railbench_plugin_{name.replace('.', '_')}"
    # The folder goes last, so that the plugin can import files beside it but they hide no library.
    sys.path.append(str(path.parent))
    # Cached bytecode would miss an edit made within the same second that keeps the file's size.
    sys.dont_write_bytecode = True
    spec = spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = module_from_spec(spec)
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))


def _is_another_module(name: str, path: Path) -> bool:
    spec = find_spec(name)
    return spec is not None and spec.origin != str(path)
