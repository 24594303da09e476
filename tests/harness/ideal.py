"""A reference solver whose energy is known in closed form, and rows to compare with it."""

from railbench.benchmark.execution.outcomes import JobOutcome, failed
from railbench.benchmark.plugins.catalog import CatalogEntry, SolverSetup
from railbench.benchmark.plugins.fingerprint import Fingerprint
from railbench.solvers.discovery import SolverSource

SETUP = SolverSetup(
    CatalogEntry("reference", SolverSource("bundled", "reference"), Fingerprint("", {}))
)


class Ideal:
    """A reference whose energy falls by 2 MJ a second from `energy_mj` at 60 s."""

    def __init__(self, energy_mj=20.0, timing_error_s=0.0, shortest_s=0.0):
        self.energy_mj, self.timing_error_s, self.shortest_s = energy_mj, timing_error_s, shortest_s
        self.asked = []

    def __call__(self, job):
        self.asked.append(job.case.problem.trains[0].running_time_s)
        if self.asked[-1] < self.shortest_s:
            return failed("infeasible", "too quick")
        time = self.asked[-1] + self.timing_error_s
        figures = measured(self.energy_mj - 2 * (time - 60), time) | {"status": "solved"}
        return JobOutcome(figures, {"second_worth_j": {"solo": 2e6}})


def measured(energy_mj, time_s, violations=()):
    trains = [{"name": "solo", "running_time_s": time_s, "energy_mj": energy_mj}]
    return {"energy_mj": energy_mj, "trains": trains, "valid": True, "violations": violations}
