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
from ...results.scenario import chosen_scenario
from ..jobs import BenchmarkCase, Job, execute_locally, perform
from ..tracking import Tracking


def conformance_cases() -> list[BenchmarkCase]:
    problems = [load_problem(path) for path in sorted(Path(__file__).parent.glob("*.toml"))]
    return [BenchmarkCase(problem, problem.name) for problem in problems]


def run_conformance(
    name: str,
    option_texts: Mapping[str, str],
    plugins: Sequence[str | Path],
    limits: Limits,
    conditions: str | None = None,
) -> list[tuple[Row, str]]:
    """The row and the log of each case. In the closed loop, each is run in scenario 0."""
    chosen = chosen_scenario(conditions, 0)
    with Sandbox(limits) as sandbox:
        try:
            setup = Catalog(sandbox, plugins).setup(name, option_texts, as_text=True)
        except UnknownSolverError as error:
            # The catalog suggests ./NAME.py only if no plugin was given.
            if error.likely_plugin is None:
                raise
            setup = Catalog(sandbox, [error.likely_plugin]).setup(name, option_texts, as_text=True)
        scenario = chosen if conditions is not None or setup.entry.is_controller else None
        jobs = [Job(case, setup, limits, scenario=scenario) for case in conformance_cases()]
        execute = Tracking(partial(execute_locally, sandbox))
        outcomes = [perform(job, execute) for job in jobs]
    return [(job.row(outcome), outcome.log) for job, outcome in zip(jobs, outcomes, strict=True)]
