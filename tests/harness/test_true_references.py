"""The excess in the closed loop, against a reference whose energy is a closed form."""

import pytest
from harness.ideal import SETUP
from harness.test_scores import row_of, run

from railbench.benchmark.execution.outcomes import JobOutcome, failed
from railbench.benchmark.execution.references import ReferenceRuns
from railbench.benchmark.isolation.limits import Limits
from railbench.problems import Conditions
from railbench.problems.closed_loop.scenarios import draw
from support.builders import problem_of

PROBLEM = problem_of(trains=[{"running_time_s": 150}])
STOPPING = problem_of(
    trains=[{"running_time_s": 250, "stops": [{"position_m": 700, "latest_arrival_s": 100}]}]
)
CONDITIONS = Conditions(mass_factor=1.1, departure_delay_s=2)


class Steep:
    """It needs 1000 MJ s over the slack, for the problem's own mass, and slack starts at `least_s`.

    Each second of a latest arrival at a stop saves 1 MJ.
    """

    def __init__(self, least_s):
        self.least_s, self.asked_s = least_s, []

    def energy_mj(self, time_s):
        return 1.1 * 1000 / (time_s - self.least_s)

    def __call__(self, job):
        (train,), (stock,) = job.case.problem.trains, job.case.problem.stock.values()
        assert stock.mass_kg == pytest.approx(1.1 * PROBLEM.routes()[0].stock.mass_kg)
        assert train.departure_s == 2
        self.asked_s.append(time_s := train.running_time_s)
        if time_s <= self.least_s:
            return failed("infeasible", "too quick")
        energy_mj = self.energy_mj(time_s)
        marginal_j = 1e6 * energy_mj / (time_s - self.least_s)
        energy_mj -= sum(stop.latest_arrival_s - 98 for stop in train.stops)
        row = row_of(run(energy_mj, time_s, name=train.name))
        return JobOutcome(row, {"second_worth_j": {train.name: marginal_j}})


def excess_of(references, problem, energy_mj, time_s, **more):
    (drawn,) = draw(problem, CONDITIONS, 0).values()
    own = run(energy_mj, time_s, (energy_mj, time_s), drawn=drawn._asdict(), **more)
    return references.excess(
        problem, row_of(own | {"name": problem.trains[0].name}, conditions="x")
    )


@pytest.mark.parametrize(("least_s", "most_solves"), [(100, 7), (135, 25), (144.4, 90)])
def test_runs_share_references_and_never_gain_by_it(least_s, most_solves):
    """Over 6 s, whole seconds serve a flat curve and quarters a steep one, but not the steepest."""
    reference = Steep(least_s)
    references = ReferenceRuns(SETUP, Limits(), reference)
    for time_s in (147 + 0.093 * step for step in range(65)):
        best_mj = reference.energy_mj(time_s - 2)
        found = excess_of(references, PROBLEM, 1.2 * best_mj, time_s)
        assert 20 - 1e-9 <= found["excess_energy_pct"] < 20.05
    assert len(reference.asked_s) <= most_solves


def test_missing_the_time_at_a_stop_buys_nothing():
    references = ReferenceRuns(SETUP, Limits(), Steep(200))
    punctual = excess_of(references, STOPPING, 30, 250)
    late = excess_of(references, STOPPING, 27.5, 250, easings=[[700, "latest_arrival_s", 2.5]])
    assert late["tolerance_charge_mj"] == pytest.approx(2.5)
    assert late["excess_energy_mj"] == pytest.approx(punctual["excess_energy_mj"])
