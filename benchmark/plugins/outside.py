"""Methods that are not Python plugins: a program that a command starts, and a plan in a file."""

import os
import re
import shutil
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ...problems import Feature, InputWarning
from ..isolation.channel import Message
from ..results.rejudging import judge_hash
from ..results.store import digest
from .data_files import content_hash, relative_files
from .fingerprint import Fingerprint, library_versions
from .python_modules import command_modules, is_installed, look_up, module_files, unfound_modules
from .solver_table import SolverTable

# MATLAB names a file without its ending, and Python may name a script by its folder.
_ENDINGS = ("", ".m", ".py", "/__main__.py")


@dataclass(frozen=True, eq=False)
class OutsideMethod:
    """It stands in for a CatalogEntry. `request` asks a process with no plugin to run it.

    `files` are those that a Dask worker must be sent to run a program, and `python_path` has the
    folders from which the program imports the Python modules among them.
    """

    name: str
    fingerprint: Fingerprint
    request: Message
    files: tuple[Path, ...] = ()
    python_path: tuple[Path, ...] = ()
    supports: Sequence[str] = tuple(Feature)
    source = None
    failure = None

    @property
    def is_controller(self) -> bool:
        return self.request["do"] == "control-program"


class Programs:
    """Makes the methods of commands that start in one folder, and reads each file only once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self._hash, self._look_up = cache(content_hash), cache(look_up)

    def method(
        self, table: SolverTable, command: Sequence[str], further: Sequence[str]
    ) -> OutsideMethod:
        """The method that runs a command.

        Args:
            table: Its declaration.
            command: Its words, with the options filled in.
            further: The files that the program needs, but its command does not name.
        """
        folder, name, use = self._folder, table.name, table.use
        named = sorted({*_named_files(command, folder), *further})
        modules = command_modules(command, folder, self._look_up)
        if not further and (unfound := unfound_modules(command, folder, self._look_up)):
            warnings.warn(
                f"{name}: the module {unfound[0]!r} is not found, so stored runs would be reused "
                "even after it has changed; add its path to this solver's `files` in the suite",
                InputWarning,
                stacklevel=2,
            )
        installed = None if os.sep in command[0] else shutil.which(command[0])
        hashes = {file: self._hash(folder / file) for file in named}
        # A module counts by its import name, so that a study can be moved without a rerun.
        module_hashes = sorted(
            (file.relative_to(module.parent).as_posix(), self._hash(file))
            for module in modules
            for file in module_files(module)
        )
        program_hash = installed and self._hash(Path(installed))
        identity: list[object] = [list(command), use, hashes, program_hash, module_hashes]
        supports = tuple(Feature if table.supports is None else sorted(table.supports))
        if table.closed_loop or table.supports is not None:
            identity += [table.closed_loop, supports]
        task = "control-program" if table.closed_loop else "program"
        request = {"do": task, "command": list(command), "folder": str(folder), "use": use}

        own = [module for module in modules if not is_installed(module)]
        files = [*relative_files(named, folder), *(f for m in own for f in module_files(m))]
        python_path = tuple(dict.fromkeys(module.parent for module in own))
        return OutsideMethod(
            name, _fingerprint(identity), request, tuple(files), python_path, supports
        )


def plan_file(
    name: str, path: Path, label: str, use: str | None, cpu_time_s: float | None
) -> OutsideMethod:
    stated = {"label": label, "use": use, "cpu_time_s": cpu_time_s}
    request = {"do": "entry", "file": str(path.resolve()), **stated}
    return OutsideMethod(name, _fingerprint([stated, content_hash(path)]), request)


def _fingerprint(identity: object) -> Fingerprint:
    return Fingerprint(digest([judge_hash(), identity]), library_versions())


def _named_files(words: Iterable[str], folder: Path) -> Iterator[str]:
    """Each word, or part of one as in `--data=line.mat` or `ga('{plan}')`, that names a file."""
    for word in words:
        bare = re.sub(r"\{\w+\}", " ", word)
        parts = [word, word.partition("=")[2], *re.findall(r"[\w./+-]+", bare)]
        for name in (part + ending for part in parts if part for ending in _ENDINGS):
            if os.path.isfile(folder / name):  # noqa: PTH113, it never raises
                yield os.path.normpath(name)
