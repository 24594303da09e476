"""The commands on solvers: list, new-solver and test-solver."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from .parameters import ChosenConditions, Plugins, SolverOptions, TimeLimit, option_texts
from .terminal import complain, counted, number, say

SolverName = Annotated[str, Argument(metavar="NAME", help="The solver's name.")]


def list_everything(plugin: Plugins = None) -> None:
    """List the solvers and controllers with their options, and the bundled problems and suites."""
    from rich.console import Group

    from ...problems import bundled_problems, load_problem
    from ..plugins.listing import describe_solvers
    from ..suites.suite_file import bundled_suites, load_suite
    from .tables import Cells, grouped, indented, show, styled, table

    solvers, failures = describe_solvers(plugin or ())
    rows: list[tuple[str, Cells]] = [
        (
            "Controllers" if is_controller else "Solvers",
            [name, Group(styled(summary), *map(indented, details))],
        )
        for name, summary, details, is_controller in sorted(solvers, key=lambda s: s.is_controller)
    ]
    rows += [("Problems", [name, load_problem(name).description]) for name in bundled_problems()]
    suites = {name: load_suite(name).table for name in bundled_suites()}
    rows += [("Suites", [name, s.description or s.title or ""]) for name, s in suites.items()]
    show(table(["", ""], rows=grouped(rows)))
    for message in failures:
        complain(f"warning: {message}")


def new_solver(
    name: SolverName,
    out: Annotated[str, Option(metavar="DIR", help="The folder to write NAME.py in.")] = ".",
    controller: Annotated[
        bool, Option("--controller", help="Write a controller for the closed loop, not a planner.")
    ] = False,
) -> None:
    """Write NAME.py, a short working solver or controller to start your own from.

    It never replaces a file.
    """
    from ..plugins.scaffold import write_plugin

    path = write_plugin(name, Path(out), controller)
    plugin = f"--plugin {shlex.quote(str(path))}"
    say(f"Wrote {path}. Try it:")
    problem = "tram-01-hop --conditions typical" if controller else "yizhuang-mbs"
    say(f"  railbench solve {problem} --solver {name} {plugin}")
    say(f"  railbench test-solver {name} {plugin}")


def try_solver(
    name: SolverName,
    option: SolverOptions = None,
    plugin: Plugins = None,
    time_limit: TimeLimit = None,
    conditions: ChosenConditions = None,
) -> None:
    """Try a solver or a controller on a set of small problems, one for each feature.

    With no `--plugin`, a solver that is not otherwise known is looked for in `./NAME.py`.
    Exits 0 if every case that the solver supports gets a valid run, and 1 otherwise.
    """
    from ..execution.conformance import run_conformance
    from ..isolation.limits import Limits, changed_limits
    from .tables import show, styled, table
    from .views import show_log

    limits = changed_limits(Limits(), time_limit_s=time_limit)
    results = run_conformance(name, option_texts(option), plugin or (), limits, conditions)
    grid = table(["case", "energy MJ", "CPU s", "result"], (1, 2))
    colors = {"passed": "green", "failed": "red", "skipped": "yellow"}
    counts = dict.fromkeys(colors, 0)
    for row, _ in results:
        unsupported = row["status"] == "unsupported"
        mark = "passed" if row["valid"] else "skipped" if unsupported else "failed"
        counts[mark] += 1
        cause = "" if row["valid"] else "; ".join(row["violations"]) or row["message"]
        result = styled(f"{mark}: {cause}" if cause else mark, colors[mark])
        grid.add_row(row["problem"], number(row["energy_mj"]), number(row["cpu_time_s"]), result)
    show_log(next((log for row, log in results if row["status"] == "error"), ""))
    show(grid)
    say()
    tally = ", ".join(f"{count} {mark}" for mark, count in counts.items())
    say(f"{counted(len(results), 'case')}: {tally}.")
    raise Exit(1 if counts["failed"] else 0)
