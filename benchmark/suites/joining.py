"""Adds solvers from the command line to a suite."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...problems import InputError
from ..plugins.catalog import Catalog
from ..plugins.solver_table import SolverTable
from .suite_file import Suite, require_few_enough_runs


def with_guests(
    suite: Suite, names: Sequence[str], plugins: Sequence[str | Path], catalog: Catalog
) -> Suite:
    """The suite, in which each named solver also runs every problem at its default options.

    A suite with `plugins_join` also takes every solver that these plugins register.
    """
    for file in plugins if suite.table.plugins_join else ():
        names = [*names, *catalog.names_in(file)]
    outside = {entry.name for entry in suite.table.entries}
    outside |= {solver.name for solver in suite.table.solvers if solver.command}
    for name in names:
        if name in outside:
            raise InputError(
                f"{suite.path}: the solver {name!r} cannot be added, as an entry or a command of "
                "the suite has that name; rename one of them"
            )
        if not catalog.command(name):
            catalog.find(name)
    solvers = [*suite.table.solvers, *(SolverTable(name=name) for name in dict.fromkeys(names))]
    joined = replace(suite, table=suite.table.model_copy(update={"solvers": solvers}))
    require_few_enough_runs(joined)
    return joined
