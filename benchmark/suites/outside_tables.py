"""Turns a suite's commands and entries into setups that run like any solver's."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...problems import InputError
from ..isolation.programs import PLACEHOLDERS
from ..plugins.catalog import SolverSetup
from ..plugins.data_files import declared_files
from ..plugins.outside import Programs, plan_file
from ..results.rows import value_text
from .suite_file import Suite


def program_setups(
    suite: Suite, index: int, choices: Sequence[Mapping[str, Any]]
) -> list[SolverSetup]:
    """One setup for each choice of options, which fill the command's placeholders."""
    solver, folder = suite.table.solvers[index], suite.path.parent.resolve()
    assert solver.command is not None
    for key in solver.options:
        if key in PLACEHOLDERS:
            cause = f"{{{key}}} is filled in by railbench, so no option can have that name"
            raise suite.file.error(("solver", index, "options"), cause)
        if not any(f"{{{key}}}" in word for word in solver.command):
            cause = f"the command has no {{{key}}}, so this option would have no effect"
            raise suite.file.error(("solver", index, "options"), cause)
    programs, setups = Programs(folder), []
    for options in choices:
        command = list(solver.command)
        for key, value in options.items():
            command = [word.replace(f"{{{key}}}", value_text(value)) for word in command]
        try:
            listed = declared_files(solver.files, folder, options)
        except InputError as error:
            raise suite.file.error(("solver", index, "files"), str(error)) from None
        method = programs.method(solver.name, command, listed, solver.use)
        setups.append(SolverSetup(method, options, options, options))
    return setups


def entry_setup(suite: Suite, index: int) -> SolverSetup:
    entry = suite.table.entries[index]
    path = suite.existing_file(entry.file, ("entry", index, "file"))
    return SolverSetup(plan_file(entry.name, path, entry.file, entry.use, entry.cpu_time_s))
