"""Energy on equal terms."""

import json
from dataclasses import replace

import pytest
from harness.ideal import SETUP, Ideal, measured
from harness.kit import STEADY, UNRULY, write_suite

from railbench.benchmark import run_suite, solve
from railbench.benchmark.execution.outcomes import failed
from railbench.benchmark.execution.references import ReferenceRuns
from railbench.benchmark.isolation.limits import Limits
from railbench.benchmark.plugins.catalog import SolverSetup
from railbench.benchmark.results.best_known import with_best_of_all
from railbench.benchmark.results.excess import with_excess
from railbench.benchmark.results.rows import new_row
from railbench.problems import load_problem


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


def test_runs_near_the_timetable_all_share_its_reference(problem):
    ideal = Ideal(energy_mj=2000.0)
    references = ReferenceRuns(SETUP, Limits(), ideal)
    for time in (60.4, 59.7, 60.03):
        found = references.excess(problem, measured(2010.0, time))
        assert found["best_known_energy_mj"] == pytest.approx(2000 - 2 * (time - 60))
    assert ideal.asked == [60.0]


def test_an_invalid_plan_costs_no_reference(problem):
    ideal, late = Ideal(), measured(15.0, 63.0, ["late: solo"]) | {"valid": False}
    assert excess(problem, ideal, late)["excess_note"] == "none for an invalid plan"
    assert ideal.asked == []


@pytest.mark.parametrize(("energy_mj", "asked"), [(20.005, []), (20.1, [60.0])])
def test_a_plan_at_its_lower_bound_costs_no_reference(problem, energy_mj, asked):
    ideal, proof = Ideal(), [[140.0, -2.0]]
    found = ReferenceRuns(SETUP, Limits(), ideal).excess(problem, measured(energy_mj, 60.0), proof)
    assert (ideal.asked, found["second_worth_mj"]) == (asked, [2.0])


@pytest.mark.parametrize(("binds", "tried"), [(False, ["quick"]), (True, ["quick", "reference"])])
def test_the_full_reference_runs_only_if_the_quick_one_has_no_plan(problem, binds, tried):
    names, quick = [], SolverSetup(replace(SETUP.entry, name="quick"))

    def execute(job):
        names.append(job.setup.entry.name)
        return failed("unsupported", "binds") if binds and job.setup is quick else Ideal()(job)

    references = ReferenceRuns(SETUP, Limits(), execute, quick=quick)
    assert references.excess(problem, measured(21.0, 60.0))["excess_energy_mj"] == pytest.approx(1)
    assert names == tried


def test_a_reference_that_runs_out_of_time_is_not_tried_again_at_other_times(problem):
    limits = []

    def execute(job):
        limits.append(job.limits.time_limit_s)
        return failed("timeout", "no plan in time")

    references = ReferenceRuns(SETUP, Limits(), execute)
    for time in (60.0, 60.2, 60.4):
        assert "ran out of time" in references.excess(problem, measured(21.0, time))["excess_note"]
    assert limits == [60]


def compared(problem, *plans):
    """Rows for these energies and times, each against the ideal reference and then each other."""
    rows = [new_row(**plan) for plan in plans]
    return with_best_of_all([with_excess(row, excess(problem, Ideal(), row)) for row in rows])


def excesses(rows):
    return pytest.approx([row["excess_energy_mj"] for row in rows], abs=1e-9)


def test_a_plan_that_beats_the_reference_sets_the_best_known_in_any_order(problem):
    plans = [measured(19.0, 60.0), measured(20.0, 60.005), measured(25.0, 60.0)]
    assert excesses(compared(problem, *plans)) == [0, 1.01, 6]
    assert excesses(compared(problem, *plans[::-1])) == [6, 1.01, 0]


def test_arriving_late_is_no_escape_from_a_better_plan(problem):
    # The late plan is level with the reference at its own time, and 1 MJ behind the best plan.
    assert excesses(compared(problem, measured(19.0, 60.0), measured(19.2, 60.4))) == [0, 1]


def test_a_wide_tolerance_on_time_is_no_escape_from_a_better_plan(problem):
    # At 63 s the reference needs 14 MJ.
    assert excesses(compared(problem, measured(19.0, 60.0), measured(14.0, 63.0))) == [0, 1]


def test_an_invalid_plan_sets_nothing_and_a_sloppy_one_only_its_charged_energy(problem):
    sly, unsafe = measured(18.0, 60.0), measured(10.0, 60.0) | {"valid": False}
    sly["trains"][0] |= {"trimmed_energy_mj": 18.5, "trimmed_running_time_s": 60.3}
    rows = compared(problem, sly, unsafe, measured(21.0, 60.0))
    assert rows[2]["best_known_energy_mj"] == pytest.approx(18.5 + 2 * 0.3)
    assert (rows[0]["excess_energy_mj"], rows[0]["excess_note"]) == (0, "")
