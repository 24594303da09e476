"""Small problems, one for each feature, on which every solver must return a valid plan.

Each leaves enough slack for a driver who holds one speed and obeys the signals.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from ....problems import load_problem
from ...isolation.limits import Limits
from ...isolation.sandbox import Sandbox
from ...plugins.catalog import Catalog, UnknownSolverError
from ...results.rows import Row
from ..jobs import BenchmarkCase, Job, execute_locally, perform


def conformance_cases() -> list[BenchmarkCase]:
    problems = [load_problem(path) for path in sorted(Path(__file__).parent.glob("*.toml"))]
    return [BenchmarkCase(problem, problem.name) for problem in problems]


def run_conformance(
    name: str, option_texts: Mapping[str, str], plugins: Sequence[str | Path], limits: Limits
) -> list[tuple[Row, str]]:
    """The row and the log of each case."""
    with Sandbox(limits) as sandbox:
        try:
            setup = Catalog(sandbox, plugins).setup(name, option_texts, as_text=True)
        except UnknownSolverError as error:
            # The catalog suggests ./NAME.py only if no plugin was given.
            if error.likely_plugin is None:
                raise
            setup = Catalog(sandbox, [error.likely_plugin]).setup(name, option_texts, as_text=True)
        jobs = [Job(case, setup, limits) for case in conformance_cases()]
        outcomes = [perform(job, partial(execute_locally, sandbox)) for job in jobs]
    return [(outcome.row(job), outcome.log) for job, outcome in zip(jobs, outcomes, strict=True)]
