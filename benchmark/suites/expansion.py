"""Expands a suite into jobs: problems × sweep points × solvers × options × repeats × scenarios."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, product
from pathlib import Path

from ...problems import InputError, load_problem
from ...problems.readers.problem_file import named_problems, problem_hint
from ...problems.readers.text import shown
from ..execution.jobs import BenchmarkCase, Job
from ..isolation.limits import Limits
from ..plugins.catalog import Catalog, SolverSetup, command_setups
from ..plugins.commands import DeclaredCommand, every_choice
from ..plugins.outside import plan_file
from ..results.scenario import IDEAL_SCENARIO, Scenario
from .suite_file import Suite


def load_cases(suite: Suite) -> dict[str, list[BenchmarkCase]]:
    """Load each problem that some solver runs, at every sweep point, keyed as in `problems`."""
    table = suite.table
    used = {entry for solver in table.solvers for entry in solver.problems or table.problems}
    used |= {entry.problem for entry in table.entries}
    points = list({tuple(point.items()): point for point in every_choice(table.sweep)}.values())
    cases: dict[str, list[BenchmarkCase]] = {}
    by_name: dict[str, list[BenchmarkCase]] = {}
    for index, entry in enumerate(table.problems):
        if entry not in used or entry in cases:
            continue
        source = _locate(suite, entry, index)
        problems = [load_problem(source, point or None) for point in points]
        for name in _names(problems[0].name, Path(entry).stem):
            found = [
                BenchmarkCase(p, name, point) for p, point in zip(problems, points, strict=True)
            ]
            known = by_name.setdefault(name, found)
            if known is found or [case.problem for case in known] == problems:
                cases[entry] = known
                break
    return cases


def expand(
    suite: Suite, cases: Mapping[str, Sequence[BenchmarkCase]], catalog: Catalog, limits: Limits
) -> list[Job]:
    """The jobs in the suite's order. A run that the suite asks for twice appears once."""
    solvers = [
        (set(solver.problems or cases), _setups(suite, index, catalog))
        for index, solver in enumerate(suite.table.solvers)
    ]
    jobs: dict[tuple[str, str], Job] = {}
    scenarios: Sequence[Scenario | None] = suite.scenarios()
    for entry, points in cases.items():
        setups = [setup for wanted, setups in solvers if entry in wanted for setup in setups]
        for case, setup, repeat in product(points, setups, range(suite.table.repeats)):
            seed = case.run_seed(suite.table.seed, repeat)
            for scenario in scenarios or [IDEAL_SCENARIO if setup.entry.is_controller else None]:
                job = Job(case, setup, limits, repeat, seed, scenario)
                jobs.setdefault((case.name, job.key), job)
        for job in _entry_jobs(suite, entry, points, limits):
            jobs.setdefault((job.case.name, job.key), job)
    return list(jobs.values())


def _entry_jobs(
    suite: Suite, problem: str, points: Sequence[BenchmarkCase], limits: Limits
) -> Iterator[Job]:
    """An entry is a plan for the problem as written, and so for no other point of a sweep.

    Several entries of one name on one problem are the repeats of one method.
    """
    own = [(i, entry) for i, entry in enumerate(suite.table.entries) if entry.problem == problem]
    case = points[0]
    if own and case.sweep:
        written = load_problem(_locate(suite, problem, suite.table.problems.index(problem)))
        unswept = BenchmarkCase(written, case.base_name)
        case = next((point for point in points if point.problem == written), unswept)
    repeats: Counter[str] = Counter()
    for index, entry in own:
        path = suite.existing_file(entry.file, ("entry", index, "file"))
        setup = SolverSetup(plan_file(entry.name, path, entry.file, entry.use, entry.cpu_time_s))
        yield Job(case, setup, limits, repeats[entry.name], seed=None)
        repeats[entry.name] += 1


def _setups(suite: Suite, index: int, catalog: Catalog) -> list[SolverSetup]:
    solver = suite.table.solvers[index]
    if solver.command is not None:
        command = DeclaredCommand(solver, suite.file, index)
        return command_setups(command, every_choice(solver.options))
    if guest := catalog.command(solver.name):
        return command_setups(guest, every_choice(guest.table.options | solver.options))
    place = "name"
    try:
        entry = catalog.find(solver.name)
        place = "options" if solver.options else place
        return catalog.configure(entry, every_choice(solver.options))
    except InputError as error:
        raise suite.file.error(("solver", index, place), str(error)) from None


def _locate(suite: Suite, entry: str, index: int) -> str | Path:
    if entry in named_problems():
        return entry
    path = suite.beside(entry)
    try:
        path.stat()
    except (OSError, ValueError):
        beside = [file.name for file in suite.path.parent.glob("*.toml") if file != suite.path]
        hint = problem_hint(entry, beside)
        cause = f"{shown(entry)} is neither a bundled problem nor a file beside the suite; {hint}"
        raise suite.file.error(("problems", index), cause) from None
    return path


def _names(name: str, stem: str) -> Iterator[str]:
    """Names to try in turn, since a copied problem file often keeps the name of its original."""
    yield name
    if stem != name:
        yield f"{name} ({stem})"
    yield from (f"{name} ({number})" for number in count(2))
