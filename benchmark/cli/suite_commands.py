"""The commands on suites and their results: run, report, compare and ttobench."""

import shlex
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from .parameters import MemoryLimit, NoExcess, Plugins, TimeLimit, Units
from .terminal import complain, counted, say

ResultsFolder = Annotated[str, Argument(metavar="DIR", help="A folder that `run` wrote.")]


def run(
    suite: Annotated[
        str, Argument(metavar="[SUITE]", help="A bundled suite or a TOML file.")
    ] = "paper",
    out: Annotated[
        str | None, Option(metavar="DIR", help="The results folder.", show_default="results/SUITE")
    ] = None,
    jobs: Annotated[
        int | None,
        Option(
            "--jobs",
            "-j",
            metavar="N",
            help="How many runs to work on at once.",
            show_default="usable cores",
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    plugin: Plugins = None,
    solver: Annotated[
        list[str] | None,
        Option("--solver", "-s", metavar="NAME", help="Add this solver to the suite; repeatable."),
    ] = None,
    force: Annotated[bool, Option("--force", help="Run again what is already stored.")] = False,
    time_limit: TimeLimit = None,
    memory_limit: MemoryLimit = None,
    no_excess: NoExcess = False,
    no_reports: Annotated[bool, Option("--no-reports", help="Write only results.csv.")] = False,
    units: Units = "si",
) -> None:
    """Run a suite and write its results and reports.

    Stored runs are reused, so the same command goes on after an interruption.
    Exits 0 once every run has its row, and 2 for bad input.
    """
    from ...reports.units import shown_in
    from ..results.publishing import publish
    from ..suites import runner
    from ..suites.suite_file import load_suite
    from .progress import TerminalProgress
    from .suite_view import show_answer

    command = shlex.join(["railbench", *sys.argv[1:]])
    settings = runner.RunSettings(
        command,
        out,
        jobs,
        scheduler,
        plugin or (),
        force,
        time_limit,
        memory_limit,
        not no_excess,
        solver or (),
    )
    progress = TerminalProgress()
    try:
        with closing(progress):
            loaded = load_suite(suite)
            results = runner.run(loaded, settings, progress)
        # The reports are written even if nobody reads the table, as in `railbench run | head`.
        with suppress(BrokenPipeError), shown_in(units):
            show_answer(results, {solver.name for solver in loaded.table.solvers})
        publish(results, complain, not no_reports, units)
    except (KeyboardInterrupt, OSError):
        if progress.started:
            again = "the same command without --force" if force else "the same command"
            complain(f"Stopped. The finished runs are stored, and {again} goes on from there.")
        raise
    valid = sum(row["valid"] for row in results.rows)
    say()
    say(f"{valid:,} of {counted(len(results.rows), 'run')} gave a valid plan.")
    _say_written(results.store.folder, not no_reports)
    if no_reports and (results.store.folder / "report.html").exists():
        complain("warning: the folder's reports are from earlier; `railbench report` renews them")


def report(folder: ResultsFolder, units: Units = "si") -> None:
    """Rebuild results.csv and the reports, solving nothing."""
    from ...problems import InputError
    from ...reports.units import shown_in
    from ..results.publishing import publish, report_data
    from ..results.reading import read_results
    from .suite_view import show_closed_loop

    results = read_results(folder, keep_verdicts=True)
    if not results.rows:
        raise InputError(f"{folder}: holds no finished run")
    with suppress(BrokenPipeError), shown_in(units):
        show_closed_loop(report_data(results).runs)
    publish(results, complain, units=units)
    _say_written(results.store.folder, True)


def compare(
    before: Annotated[str, Argument(metavar="BEFORE", help="The results to compare against.")],
    after: Annotated[str, Argument(metavar="AFTER", help="The new results.")],
    threshold: Annotated[
        float, Option(metavar="PCT", min=0, help="The rise in energy that is a regression, in %.")
    ] = 0.1,
    cpu_threshold: Annotated[
        float | None,
        Option(
            metavar="PCT",
            min=0,
            help="The rise in CPU time that is a regression, in %.",
            show_default="none",
        ),
    ] = None,
    units: Units = "si",
) -> None:
    """Show what changed in validity, energy and CPU time.

    Exits 1 if a plan is no longer valid or a figure rose past its threshold.
    """
    from math import isnan

    from ...problems import InputError
    from ...reports.units import shown_in
    from ..results import comparison
    from ..results.reading import read_results
    from .views import show_changes

    if isnan(threshold) or isnan(cpu_threshold or 0):
        raise InputError("a threshold must be a number, not nan")
    earlier, later = read_results(before), read_results(after)
    if later.unfinished:
        raise InputError(f"{after}: is unfinished, so a regression could go unseen")
    changes = comparison.compare(earlier, later, threshold, cpu_threshold)
    with shown_in(units):
        show_changes(changes)
    raise Exit(1 if any(change.regressions for change in changes) else 0)


def ttobench(
    folder: Annotated[str, Argument(metavar="FOLDER", help="TTOBench, with tracks/ and trains/.")],
    out: Annotated[str, Option(metavar="DIR", help="Where to write the suite and its problems.")],
    supplement: Annotated[
        list[float] | None,
        Option(metavar="PCT", help="Running time over the minimum; repeatable.", show_default="10"),
    ] = None,
    solver: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="A solver for the suite to run; repeatable.",
            show_default="greedy-direct and cruise",
        ),
    ] = None,
) -> None:
    """Turn a TTOBench folder into a suite."""
    from ...problems.readers.ttobench_suite import write_ttobench_suite

    solvers = solver or ["greedy-direct", "cruise"]
    suite = write_ttobench_suite(Path(folder), Path(out), supplement or [10.0], solvers)
    results = str(Path(out, "results"))
    for reason in suite.skipped:
        complain(f"skipped: {reason}")
    say(f"Wrote {suite.path} with {counted(suite.problems, 'problem')}. To run it:")
    say(f"  railbench run {shlex.quote(str(suite.path))} --out {shlex.quote(results)}")


def _say_written(folder: Path, reports: bool) -> None:
    for name in ("results.csv", "report.html", "report.pdf")[: 3 if reports else 1]:
        say(f"Wrote {folder / name}")
