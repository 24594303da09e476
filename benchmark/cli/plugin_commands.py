"""The commands on solvers: list, new-solver and test-solver."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from .parameters import Plugins, SolverOptions, TimeLimit, option_texts
from .terminal import complain, counted, indented, number, say, show, styled, table

if TYPE_CHECKING:
    from ..plugins.catalog import CatalogEntry

SolverName = Annotated[str, Argument(metavar="NAME", help="The solver's name.")]


def list_everything(plugin: Plugins = None) -> None:
    """List solvers and their options, problems and suites."""
    from ...problems import bundled_problems, load_problem
    from ..isolation.limits import Limits
    from ..isolation.sandbox import Sandbox
    from ..plugins.catalog import Catalog
    from ..suites.suite_file import bundled_suites, load_suite

    with Sandbox(Limits()) as sandbox:
        catalog = Catalog(sandbox, plugin or ())
        entries = catalog.everything()
    suites = {name: load_suite(name).table for name in bundled_suites()}
    sections = {
        "Solvers": {entry.name: _about(entry) for entry in entries},
        "Problems": {name: [load_problem(name).description] for name in bundled_problems()},
        "Suites": {
            name: [suite.description or suite.title or ""] for name, suite in suites.items()
        },
    }
    grid = table(["", ""])
    for heading, items in sections.items():
        if grid.rows:
            grid.add_row()
        grid.add_row(styled(heading, "bold"))
        for name, (summary, *details) in items.items():
            grid.add_row(indented(name), styled(summary))
            for detail in details:
                grid.add_row("", indented(detail))
    show(grid)
    for failure in catalog.failures.values():
        complain(f"warning: {failure.message}")


def _about(entry: "CatalogEntry") -> list[str]:
    from ...problems import Feature

    lines = [entry.summary]
    for field in entry.fields:
        meaning = f": {field['description']}" if field["description"] else ""
        lines.append(f"{field['name']}={field['default']} ({field['type']}){meaning}")
    if missing := [feature for feature in Feature if feature not in entry.supports]:
        lines.append(f"does not support {', '.join(missing)}")
    return lines if entry.source.kind == "bundled" else [*lines, f"from {entry.source.label}"]


def new_solver(
    name: SolverName,
    out: Annotated[str, Option(metavar="DIR", help="The folder to write NAME.py in.")] = ".",
) -> None:
    """Write NAME.py, a short plugin that works as it is."""
    from ..plugins.scaffold import write_plugin

    path = write_plugin(name, Path(out))
    plugin = f"--plugin {shlex.quote(str(path))}"
    say(f"Wrote {path}. Try it:")
    say(f"  railbench solve yizhuang-mbs --solver {name} {plugin}")
    say(f"  railbench test-solver {name} {plugin}")


def try_solver(
    name: SolverName,
    option: SolverOptions = None,
    plugin: Plugins = None,
    time_limit: TimeLimit = None,
) -> None:
    """Run the conformance cases that every bundled solver passes.

    With no --plugin, a solver that is not otherwise known is looked for in ./NAME.py.
    Exits 0 if every case that the solver supports gets a valid plan, and 1 otherwise.
    """
    from ..execution.conformance import run_conformance
    from ..isolation.limits import Limits, changed_limits
    from .views import show_log

    limits = changed_limits(Limits(), time_limit_s=time_limit)
    results = run_conformance(name, option_texts(option), plugin or (), limits)
    grid = table(["case", "energy MJ", "CPU s", "result"], (1, 2))
    counts = {"passed": 0, "failed": 0, "skipped": 0}
    for row, _ in results:
        mark = (
            "passed" if row["valid"] else "skipped" if row["status"] == "unsupported" else "failed"
        )
        counts[mark] += 1
        cause = "" if row["valid"] else "; ".join(row["violations"]) or row["message"]
        color = {"passed": "green", "failed": "red", "skipped": "yellow"}[mark]
        figures = number(row["energy_mj"]), number(row["cpu_time_s"])
        grid.add_row(row["problem"], *figures, styled(f"{mark}: {cause}" if cause else mark, color))
    show_log(next((log for row, log in results if row["status"] == "error"), ""))
    show(grid)
    say()
    tally = ", ".join(f"{count} {mark}" for mark, count in counts.items())
    say(f"{counted(len(results), 'case')}: {tally}.")
    raise Exit(1 if counts["failed"] else 0)
