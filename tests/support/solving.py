"""Bundled solvers, run in the test's own process and refereed."""

from functools import cache

from railbench.benchmark import referee
from railbench.problems import load_problem
from railbench.solvers.cruise import Cruise
from railbench.solvers.direct import GreedyDirect, SimultaneousDirect
from railbench.solvers.dp import GreedyDp
from railbench.solvers.milp import GreedyMilp, SimultaneousMilp
from railbench.solvers.pseudospectral import GreedyPseudospectral, SimultaneousPseudospectral

SOLVERS = {
    solver.name: solver
    for solver in (
        GreedyDirect,
        SimultaneousDirect,
        GreedyMilp,
        SimultaneousMilp,
        GreedyPseudospectral,
        SimultaneousPseudospectral,
        GreedyDp,
        Cruise,
    )
}
GREEDY = [name for name in SOLVERS if not name.startswith("simultaneous")]


def verdict_of(problem, solver, **options):
    return referee(problem, SOLVERS[solver](**options).solve(problem))


@cache
def bundled_verdict(case, solver, **options):
    return verdict_of(load_problem(case), solver, **options)
