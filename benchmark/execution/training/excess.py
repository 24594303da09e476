"""The excess energy of an episode, by the rules of a suite.

The reference solvers run in this process, as starting another would take longer than the episode.
"""

import warnings
from collections.abc import Sequence

from ....problems import InfeasibleError, Problem
from ....problems.closed_loop.true_run import TrueRun
from ....solvers import Solver, UnsupportedError
from ....solvers.convex import Convex
from ....solvers.direct import SimultaneousDirect
from ....solvers.discovery import SolverSource
from ...isolation.limits import Limits
from ...plugins.catalog import CatalogEntry, SolverSetup
from ...plugins.fingerprint import Fingerprint
from ...refereeing import Verdict, referee
from ...results.rows import Row, verdict_figures
from ...results.scenario import with_drawn
from ..jobs import Job
from ..outcomes import JobOutcome, failed
from ..references import REFERENCE_OPTIONS, REFERENCE_SOLVERS, ReferenceRuns

_SOLVERS: dict[str, Solver] = {
    solver.name: solver.model_validate(REFERENCE_OPTIONS) for solver in (Convex, SimultaneousDirect)
}


def excess_of(problem: Problem, runs: Sequence[TrueRun], verdict: Verdict) -> Row:
    """The excess columns of valid runs. They are missing if no reference is found."""
    drawn = {run.route.train.name: run.drawn._asdict() for run in runs}
    row = with_drawn(verdict_figures(verdict), drawn) | {"conditions": "custom"}
    quick, thorough = map(_setup, REFERENCE_SOLVERS)
    # No two scenarios share a reference, so none is kept from one episode to the next.
    excess = ReferenceRuns(thorough, Limits(), _solve_here, quick=quick).excess(problem, row)
    if "excess_energy_mj" not in excess:
        warnings.warn(f"a valid episode has no excess: {excess['excess_note']}", stacklevel=2)
    return excess


def _setup(name: str) -> SolverSetup:
    source, supports = SolverSource("bundled", name), tuple(_SOLVERS[name].supports)
    return SolverSetup(CatalogEntry(name, source, Fingerprint("", {}), supports=supports))


def _solve_here(job: Job) -> JobOutcome:
    problem = job.case.problem
    try:
        plan = _SOLVERS[job.setup.entry.name].solve(problem)
    except (InfeasibleError, UnsupportedError) as error:
        return failed("infeasible", str(error))
    except Exception as error:
        # One failed reference must not end hours of training.
        return failed("error", f"{type(error).__name__}: {error}")
    figures = verdict_figures(referee(problem, plan)) | {"status": "solved"}
    return JobOutcome(figures, {"second_worth_j": plan.second_worth_j})
