"""Finds solvers by name, without importing any of them into this process."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from ...problems import Feature, InputError
from ...problems.errors import did_you_mean
from ...solvers.discovery import (
    SolverSource,
    bundled_sources,
    class_source,
    file_source,
    installed_sources,
)
from ...solvers.registry import DuplicateNameError, registered
from ..isolation.channel import Message
from ..isolation.machine import usable_cores
from ..isolation.sandbox import Sandbox
from .commands import DeclaredCommand, is_command_file, read_commands
from .data_files import content_hash, declared_files, relative_files
from .fingerprint import Fingerprint, fingerprint, own_text
from .outside import OutsideMethod

_REGISTERS = re.compile(r"^\s*@(\w+\.)*register\b|^[^#\n]*(?<!def )\bregister\(", re.MULTILINE)


class UnknownSolverError(InputError):
    """No solver has the name. `likely_plugin` is ./NAME.py, if there is such a file."""

    def __init__(self, message: str, likely_plugin: str | None = None) -> None:
        super().__init__(message)
        self.likely_plugin = likely_plugin


@dataclass(frozen=True)
class SolverFailure:
    message: str
    log: str


@dataclass(frozen=True)
class CatalogEntry:
    """A solver, as described by the process that imported it. With a `failure` it cannot run.

    `folder` holds the file that defines it. `files` are its declarations of data files, each after
    the way from `folder` to that of the class that made it.
    """

    name: str
    source: SolverSource
    fingerprint: Fingerprint
    summary: str = ""
    origin: str = ""
    supports: Sequence[str] = tuple(Feature)
    option_lines: Sequence[str] = ()
    failure: SolverFailure | None = None
    folder: str = ""
    files: Sequence[Sequence[str]] = ()
    is_controller: bool = False


@dataclass(frozen=True)
class SolverSetup:
    """A solver's options: as `given`, as validated (`set`), and with defaults (`effective`).

    `ruled_out` are the features that the solver supports, but not with these options.
    `data` has the hash of each data file that a plugin reads with them, by its declared path.
    `import_files` are the data files that importing the plugin may read, for any of its solvers.
    """

    entry: CatalogEntry | OutsideMethod
    given: Mapping[str, Any] = field(default_factory=dict)
    set: Mapping[str, Any] = field(default_factory=dict)
    effective: Mapping[str, Any] = field(default_factory=dict)
    ruled_out: Sequence[str] = ()
    data: Mapping[str, str] = field(default_factory=dict)
    import_files: Sequence[Path] = ()


class Catalog:
    """Imports are slow, so a name is first looked for in the sources whose text contains it.

    A plugin that is a TOML file adds its `commands`.
    """

    def __init__(self, sandbox: Sandbox, plugins: Iterable[str | Path | SolverSource] = ()) -> None:
        self._sandbox = sandbox
        self.commands: dict[str, DeclaredCommand] = {}
        named = []
        for plugin in plugins:
            if isinstance(plugin, SolverSource):
                named.append(plugin)
            elif is_command_file(plugin):
                self._add_commands(read_commands(plugin))
            else:
                named.append(file_source(plugin))
        self._named = list(dict.fromkeys(named))
        bundled = {source: own_text(source) for source in bundled_sources()}
        self._texts = {s: text for s, text in bundled.items() if _REGISTERS.search(text)}
        self._texts |= {source: own_text(source) for source in (*installed_sources(), *named)}
        self._fingerprints: dict[SolverSource, Fingerprint] = {}
        self._entries: dict[str, CatalogEntry] = {}
        self.failures: dict[SolverSource, SolverFailure] = {}

    def prepare(self, names: Iterable[str]) -> None:
        """Import the user's plugins, and the sources that mention these names, in parallel."""
        self._load([*self._named, *self._sources_naming(names)])
        plugged = [name for name, entry in self._entries.items() if entry.source in self._named]
        self._load(self._sources_naming(plugged))

    def everything(self) -> list[CatalogEntry]:
        self._load(self._texts)
        return sorted(self._entries.values(), key=lambda entry: entry.name)

    def declared(self, name: str) -> CatalogEntry | None:
        """The solver of this name, looking only in the sources whose text contains the name."""
        self.prepare([name])
        return self._entries.get(name)

    def names_in(self, file: str | Path) -> list[str]:
        """The solvers that one of the user's plugins registers. It must register at least one."""
        if is_command_file(file):
            return [command.table.name for command in read_commands(file)]
        plugin = file_source(file)
        self.prepare([])
        if plugin in self.failures:
            raise InputError(self.failures[plugin].message)
        if names := [solver["name"] for solver in self._sandbox.load(plugin)["solvers"]]:
            return names
        raise InputError(_registers_nothing(plugin))

    def find(self, name: str) -> CatalogEntry:
        if self.declared(name) is None and name in registered():
            self._load([class_source(registered()[name])])
        suspects = [source for source in self._sources_naming([name]) if source in self.failures]
        if name not in self._entries:
            self.everything()
        if name in self._entries:
            return self._entries[name]
        if not get_close_matches(name, self._entries, cutoff=0.8):
            suspects += [source for source in self._named if source in self.failures]
        if suspects:
            source = suspects[0]
            return CatalogEntry(
                name, source, self._fingerprints[source], failure=self.failures[source]
            )
        if not self._named and os.path.isfile(file := f"{name}.py"):  # noqa: PTH113, never raises
            message = f"there is no solver {name!r}; if it is in {file}, add --plugin {file}"
            raise UnknownSolverError(message, file)
        notes = [failure.message for failure in self.failures.values()]
        notes += [
            _registers_nothing(source)
            for source in self._named
            if self._sandbox.load(source).get("solvers") == []
        ]
        hint = did_you_mean(name, [*self._entries, *self.commands]) + "".join(
            f" ({note})" for note in notes
        )
        raise UnknownSolverError(f"there is no solver {name!r}; {hint}")

    def setup(self, name: str, options: Mapping[str, Any], as_text: bool = False) -> SolverSetup:
        """The named solver with one choice of options. `as_text` is for those typed after -o."""
        if command := self.command(name):
            return command_setups(command, [command.one_choice(options)])[0]
        return self.configure(self.find(name), [options], as_text)[0]

    def command(self, name: str) -> DeclaredCommand | None:
        """The command of this name, if there is one. No other solver may have the name."""
        command = self.commands.get(name)
        if command and (entry := self.declared(name)):
            raise DuplicateNameError(name, _place(entry), f"the command in {command.file.name}")
        return command

    def configure(
        self, entry: CatalogEntry, choices: Sequence[Mapping[str, Any]], as_text: bool = False
    ) -> list[SolverSetup]:
        """Have the solver check each choice of options. Raises InputError for one it refuses."""
        if entry.failure is None:
            request = {
                "do": "options",
                "solver": entry.name,
                "options": choices,
                "as_text": as_text,
            }
            limits = self._sandbox.import_limits(entry.source)
            reply = self._sandbox.ask(entry.source, request, limits)
            if "refusal" in reply:
                raise InputError(reply["refusal"])
            if "checked" in reply:
                return self._with_data(entry, reply["checked"])
            message = f"{entry.name} failed as it read its options: {reply['failure']}"
            entry = replace(entry, failure=SolverFailure(message, reply.get("log", "")))
        return [SolverSetup(entry, given, given, given) for given in choices]

    def _with_data(self, entry: CatalogEntry, checked: list[Message]) -> list[SolverSetup]:
        """Raises InputError if a data file that the solver declares is missing."""
        import_files = []
        for solver in self._sandbox.load(entry.source)["solvers"]:
            folder = Path(solver["folder"])
            for declared in solver["files"]:
                # What depends on an option is not read at import, and matches nothing here.
                with suppress(InputError):
                    import_files += relative_files(_data_names([declared], folder, {}), folder)
        folder, hash_of, setups = Path(entry.folder), cache(content_hash), []
        for options in checked:
            try:
                names = _data_names(entry.files, folder, options["effective"] | options["set"])
            except InputError as error:
                raise InputError(f"{entry.name}: files: {error}") from None
            data = {name: hash_of(folder / name) for name in names}
            setups.append(SolverSetup(entry, **options, data=data, import_files=import_files))
        return setups

    def _sources_naming(self, names: Iterable[str]) -> list[SolverSource]:
        quoted = [f"{quote}{name}{quote}" for name in names for quote in "'\""]
        return [source for source, text in self._texts.items() if any(q in text for q in quoted)]

    def _load(self, sources: Iterable[SolverSource]) -> None:
        new = [source for source in dict.fromkeys(sources) if source not in self._fingerprints]
        # Hashing comes first, so that a file edited meanwhile causes a rerun, not a stale result.
        self._fingerprints |= {source: fingerprint(source) for source in new}
        pool = ThreadPoolExecutor(usable_cores())
        try:
            replies = list(pool.map(self._sandbox.load, new))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        for source, reply in zip(new, replies, strict=True):
            if "refusal" in reply:
                raise InputError(f"{source.label}: {reply['refusal']}")
            if "failure" in reply:
                message = f"{source.label} failed at import: {reply['failure']}"
                self.failures[source] = SolverFailure(message, reply.get("log", ""))
            for described in reply.get("solvers", []):
                self._add(
                    CatalogEntry(source=source, fingerprint=self._fingerprints[source], **described)
                )

    def _add_commands(self, commands: Iterable[DeclaredCommand]) -> None:
        for command in commands:
            known = self.commands.setdefault(command.table.name, command)
            if known.table.command != command.table.command:
                places = (f"the command in {each.file.name}" for each in (known, command))
                raise DuplicateNameError(command.table.name, *places)

    def _add(self, entry: CatalogEntry) -> None:
        known = self._entries.setdefault(entry.name, entry)
        # One plugin may import another, and so show the same class a second time.
        if known.origin != entry.origin:
            raise DuplicateNameError(entry.name, _place(known), _place(entry))


def command_setups(
    command: DeclaredCommand, choices: Sequence[Mapping[str, Any]]
) -> list[SolverSetup]:
    pairs = zip(command.methods(choices), choices, strict=True)
    return [SolverSetup(method, options, options, options) for method, options in pairs]


def _data_names(
    files: Iterable[Sequence[str]], folder: Path, options: Mapping[str, Any]
) -> list[str]:
    """The data files that a solver's declarations stand for, as they are named from its folder."""
    return [
        str(Path(start, name))
        for start, pattern in files
        for name in declared_files([pattern], folder / start, options)
    ]


def _registers_nothing(source: SolverSource) -> str:
    return f"{source.label} registers no solver: is @register missing?"


def _place(entry: CatalogEntry) -> str:
    return f"the one in {entry.source.label}" if entry.source.kind == "bundled" else entry.origin
