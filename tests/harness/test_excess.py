"""Energy on equal terms."""

import json

import pytest
from harness.kit import STEADY, UNRULY, write_suite

from railbench.benchmark import run_suite, solve
from railbench.benchmark.execution.jobs import JobOutcome, failed
from railbench.benchmark.execution.references import ReferenceRuns
from railbench.benchmark.isolation.limits import Limits
from railbench.benchmark.plugins.catalog import CatalogEntry, SolverSetup
from railbench.benchmark.plugins.fingerprint import Fingerprint
from railbench.problems import load_problem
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


@pytest.fixture
def problem(here):
    return load_problem("line.toml")


def excess(problem, reference, row):
    return ReferenceRuns(SETUP, Limits(), reference).excess(problem, row)


def test_the_run_and_the_reference_are_both_corrected_to_the_same_time(problem):
    found = excess(problem, Ideal(timing_error_s=0.03), measured(20.0, 60.507))
    assert found["best_known_energy_mj"] == pytest.approx(20 - 2 * 0.507)
    assert found["excess_energy_mj"] == pytest.approx(1.014)
    assert found["excess_energy_pct"] == pytest.approx(100 * 1.014 / 18.986)
    assert (found["second_worth_mj"], found["excess_note"]) == ([2.0], "")


def test_runs_that_arrive_together_share_a_reference(problem):
    ideal = Ideal()
    references = ReferenceRuns(SETUP, Limits(), ideal)
    for time in (60.004, 59.993, 60.0, 60.031):
        references.excess(problem, measured(21.0, time))
    assert ideal.asked == [60.0, 60.04]


def test_a_time_that_rounds_to_below_the_minimum_is_rounded_up_instead(problem):
    ideal = Ideal(shortest_s=55.003)
    assert excess(problem, ideal, measured(31.0, 55.0042))["excess_energy_mj"] > 0
    assert ideal.asked == [55.0, 55.005]


@pytest.mark.parametrize(("energy_mj", "flagged"), [(19.997, False), (19.9, True)])
def test_a_negative_excess_is_flagged_beyond_noise(problem, energy_mj, flagged):
    note = excess(problem, Ideal(), measured(energy_mj, 60.0))["excess_note"]
    assert ("broke a rule, or it beat the reference" in note) == flagged


@pytest.mark.parametrize("best_mj", [0.0, -5.0])
def test_there_is_no_percentage_of_an_energy_near_or_below_zero(problem, best_mj):
    found = excess(problem, Ideal(best_mj), measured(best_mj + 1, 60.0))
    assert (found["excess_energy_mj"], found["excess_energy_pct"]) == (pytest.approx(1), None)


@pytest.mark.parametrize(
    ("reference", "row", "reason"),
    [
        (Ideal(timing_error_s=0.3), measured(20.0, 60.0), "misses them by 0.30 s"),
        (Ideal(), measured(20.0, 40.0), "minimum running time"),
        (Ideal(), measured(1.0, 9.0, ["stalled: solo"]), "stalled"),
        (lambda job: failed("error", "it crashed"), measured(20.0, 60.0), "it crashed"),
    ],
)
def test_without_a_good_reference_there_is_a_reason_and_no_figure(problem, reference, row, reason):
    found = excess(problem, reference, row)
    assert "excess_energy_mj" not in found
    assert reason in found["excess_note"]


def test_a_late_plan_saves_energy_but_no_excess_and_references_are_kept(here):
    suite = write_suite(here, "late_s = [0, 0.4], tag = [0, 1]")
    assert run_suite(suite, "out", excess=False, reports=False)["excess_energy_mj"].isna().all()
    frame = run_suite(suite, "out", reports=False)
    on_time, late = frame.iloc[0], frame.iloc[2]
    saved_mj = on_time["best_known_energy_mj"] - late["best_known_energy_mj"]
    assert saved_mj == pytest.approx(0.4 * on_time["train1_second_worth_mj"], rel=0.1)
    assert late["energy_mj"] < on_time["energy_mj"] - 0.2
    assert late["excess_energy_mj"] == pytest.approx(on_time["excess_energy_mj"], abs=0.05)
    assert on_time["excess_energy_mj"] > 0.1

    def stamps():
        return {path: path.stat().st_ino for path in (here / "out/store/references").iterdir()}

    kept = stamps()
    assert len(kept) == 2
    more = run_suite(write_suite(here, "tag = 2"), "out", reports=False)
    assert stamps() == kept
    assert more["excess_energy_mj"][0] == on_time["excess_energy_mj"]
    alone = solve("line.toml", "steady", plugins=STEADY)
    assert alone.row["excess_energy_mj"] == pytest.approx(on_time["excess_energy_mj"], abs=1e-9)


def test_the_reference_has_no_excess_over_itself(railbench):
    row = json.loads(railbench("solve", "line.toml", "-s", "simultaneous-direct", "--json").out)
    assert row["excess_energy_mj"] == pytest.approx(0, abs=1e-3)
    assert row["trains"][0]["second_worth_mj"] > 0


def test_a_stalled_run_has_no_excess(here):
    row = solve("line.toml", "unruly", {"how": "coast"}, plugins=[UNRULY]).row
    assert row["excess_energy_mj"] is None
    assert "stalled" in row["excess_note"]
