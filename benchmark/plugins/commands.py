"""The commands that the `[[solver]]` tables of a TOML file declare."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from ...problems import InputError
from ...problems.readers.text import read_toml
from ...problems.readers.validation import Source
from ..isolation.programs import PLACEHOLDERS
from ..results.rows import value_text
from .data_files import declared_files
from .outside import OutsideMethod, Programs
from .solver_table import SolverTable


def every_choice(values: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Each way to choose one of the values for every key."""
    return [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]


@dataclass(frozen=True)
class DeclaredCommand:
    """The table with a `command` that is number `index` among the solvers of a file."""

    table: SolverTable
    file: Source
    index: int

    def methods(self, choices: Sequence[Mapping[str, Any]]) -> list[OutsideMethod]:
        """One method for each choice of options, which fill the command's placeholders."""
        table, folder = self.table, Path(self.file.name).parent.resolve()
        assert table.command is not None
        for key in dict.fromkeys(key for options in choices for key in options):
            if key in PLACEHOLDERS:
                cause = f"{{{key}}} is filled in by railbench, so no option can have that name"
                raise self.error("options", cause)
            if not any(f"{{{key}}}" in word for word in table.command):
                cause = f"the command has no {{{key}}}, so this option would have no effect"
                raise self.error("options", cause)
        programs, methods = Programs(folder), []
        for options in choices:
            command = list(table.command)
            for key, value in options.items():
                command = [word.replace(f"{{{key}}}", value_text(value)) for word in command]
            try:
                listed = declared_files(table.files, folder, options)
            except InputError as error:
                raise self.error("files", str(error)) from None
            methods.append(programs.method(table, command, listed))
        return methods

    def one_choice(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The options of a single run: those of the table, unless they are `given`."""
        for key, values in self.table.options.items():
            if len(values) > 1 and key not in given:
                cause = (
                    f"{key} has several values; choose one with -o {key}={value_text(values[0])}"
                )
                raise self.error("options", cause)
        return {key: values[0] for key, values in self.table.options.items()} | dict(given)

    def error(self, key: str, cause: str) -> InputError:
        return self.file.error(("solver", self.index, key), cause)


def is_command_file(plugin: object) -> bool:
    return isinstance(plugin, str | Path) and Path(plugin).suffix.lower() == ".toml"


def read_commands(path: str | Path) -> list[DeclaredCommand]:
    """The commands of a suite file, or of a file that has nothing but `[[solver]]` tables."""
    file = Source(str(path), read_toml(Path(path)))
    tables = file.data.get("solver", [])
    if not isinstance(tables, list):
        raise file.error(("solver",), "start each solver with [[solver]], in double brackets")
    solvers = [file.validate(SolverTable, data, ("solver", i)) for i, data in enumerate(tables)]
    if commands := [DeclaredCommand(s, file, i) for i, s in enumerate(solvers) if s.command]:
        return commands
    raise file.error((), "has no [[solver]] with a `command`; a Python solver needs its .py file")
