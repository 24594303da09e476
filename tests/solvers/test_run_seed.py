"""The seed that a solver gets for its run."""

from railbench.solvers.cruise import Cruise
from railbench.solvers.interface import supervised


class Seeded(Cruise):
    seed: int = 5


def test_the_seed_holds_within_the_run_and_leaves_an_option_of_that_name_free():
    solver = Seeded()
    with supervised(60, seed=7):
        assert (solver.run_seed(), solver.seed) == (7, 5)
    assert solver.run_seed() == 0
