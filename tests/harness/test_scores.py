"""No choice of arrival time and no use of the tolerances buys a score.

The rows are built by hand, and the reference's energy is a closed form.
"""

from math import sqrt
from pathlib import Path
from random import Random

import numpy as np
import pytest
from harness.ideal import SETUP

from railbench.benchmark import referee
from railbench.benchmark.bounds import Certificate, relaxation
from railbench.benchmark.execution.cache import Cache
from railbench.benchmark.execution.certificates import Certificates
from railbench.benchmark.execution.outcomes import JobOutcome, failed
from railbench.benchmark.execution.references import ReferenceRuns, reference_runs
from railbench.benchmark.execution.retiming import retimed
from railbench.benchmark.isolation.limits import Limits
from railbench.benchmark.plugins.catalog import UnknownSolverError
from railbench.benchmark.records import standard_records
from railbench.benchmark.records.updating import timetable_energy_mj
from railbench.benchmark.results.best_known import has_sure_charge, with_best_of_all
from railbench.benchmark.results.comparison import compare
from railbench.benchmark.results.excess import (
    is_clearly_below,
    is_near,
    over_windows,
    record_as_reference,
    with_excess,
)
from railbench.benchmark.results.optimality import with_bound
from railbench.benchmark.results.reading import StoredResults, stored_row
from railbench.benchmark.results.rejudging import rejudged
from railbench.benchmark.results.rows import new_row, verdict_figures
from railbench.benchmark.results.store import Store
from railbench.problems import load_problem, read_controls
from support.builders import problem_of, with_train

DATA = Path(__file__).parents[1] / "data"
THROUGH = "intercity-05-through"
FIXED = problem_of()
FLYING = problem_of(trains=[{"initial_speed_mps": 15, "departure_s": 10}])


def energy_mj(time_s):
    """50 MJ at 150 s, 48 MJ at the cheapest time of 200 s, and 50 MJ again at 266.7 s."""
    return 4800 / time_s + 0.12 * time_s


def marginal_mj(time_s):
    return 4800 / time_s**2 - 0.12


class Curved:
    """A reference that needs `factor` times `energy_mj` for each train, at its cheapest time.

    A flying start saves 3 MJ for each second by which it departs after 10 s.
    """

    def __init__(self, factor=1.0, fails=lambda train: False):
        self.factor, self.fails, self.asked = factor, fails, []

    def __call__(self, job):
        self.asked.append(trains := job.case.problem.trains)
        if any(map(self.fails, trains)):
            return failed("infeasible", "no plan")
        runs, marginal_j = [], {}
        for train in trains:
            time_s = min(
                max(sqrt(4800 / 0.12), train.shortest_running_time_s), train.running_time_s
            )
            delay_s = train.departure_s - 10 if train.initial_speed_mps else 0
            needed_mj = self.factor * energy_mj(time_s + delay_s) - 3 * delay_s
            runs.append(run(needed_mj, time_s, name=train.name))
            # A solver's marginal energy is never exactly zero.
            marginal_j[train.name] = 1e6 * self.factor * marginal_mj(time_s) or 100.0
        return JobOutcome(row_of(*runs), {"second_worth_j": marginal_j})


def run(energy_mj, time_s, trimmed=(), **more):
    keys = dict(zip(("trimmed_energy_mj", "trimmed_running_time_s"), trimmed, strict=False))
    return {"energy_mj": energy_mj, "running_time_s": time_s, "second_worth_mj": None} | keys | more


def row_of(*runs, **more):
    total_mj = sum(each["energy_mj"] for each in runs)
    known = {"status": "solved", "valid": True, "energy_mj": total_mj, "trains": list(runs)}
    return new_row(**known | more)


def charged(problem, row, reference=None, proof=(), **more):
    """The row against its reference, before it is compared with any plan."""
    references = ReferenceRuns(SETUP, Limits(), reference or Curved())
    return with_excess(row, references.excess(problem, row, proof, **more))


def excesses(rows):
    return [row["excess_energy_mj"] for row in with_best_of_all(rows)]


def near(expected):
    return pytest.approx(expected, abs=1e-4)


def windowed(*windows):
    keys = ("earliest_arrival_s", "running_time_s")
    return problem_of(trains=[dict(zip(keys, window, strict=True)) for window in windows])


def early_start(needed_mj, miss_s):
    easings = [[0.0, "departure_s", miss_s]]
    return row_of(run(needed_mj, 150.0, (needed_mj, 150 + miss_s), easings=easings))


@pytest.mark.parametrize("miss_s", [0.004, 0.045, 0.09])
def test_a_flying_start_pays_what_its_miss_is_worth_and_harms_nobody(miss_s):
    sly = charged(FLYING, early_start(50 - 3 * miss_s, miss_s))
    assert sly["tolerance_charge_mj"] == pytest.approx(3 * miss_s + miss_s * marginal_mj(150), 1e-2)
    assert excesses([sly, charged(FLYING, row_of(run(50.0, 150.0)))])[1] == near(0)


def test_a_later_departure_leaves_every_other_time_on_the_clock():
    stop = {"position_m": 900, "dwell_s": 20, "earliest_arrival_s": 0, "latest_departure_s": 99}
    point = {"position_m": 1500, "earliest_s": 120, "latest_s": 140, "max_speed_mps": 18}
    keys = {"earliest_arrival_s": 170, "running_time_s": 190, "stops": [stop]}
    problem = problem_of(trains=[{}, keys | {"departure_s": 60, "timing_points": [point]}])
    changes = [[], [[0, "departure_s", 0.25], [1500, "latest_s", 0.5]]]
    first, moved = retimed(problem, [150.5, 180], changes).trains
    assert (first.departure_s, first.shortest_running_time_s) == (0, 150.5)
    assert (
        moved
        == problem_of(
            trains=[
                {},
                {
                    "departure_s": 60.25,
                    "earliest_arrival_s": 169.75,
                    "running_time_s": 189.75,
                    "stops": [stop | {"latest_departure_s": 98.75}],
                    "timing_points": [point | {"earliest_s": 119.75, "latest_s": 140.25}],
                },
            ]
        ).trains[1]
    )


def test_a_miss_that_no_reference_can_price_leaves_the_plan_unranked():
    reference = Curved(fails=lambda train: train.departure_s > 10)
    row = charged(FLYING, early_start(49.0, 0.09), reference)
    assert (row["excess_energy_mj"], row["charged_energy_mj"]) == (None, None)
    assert "no reference" in row["excess_note"]


def test_a_plan_that_has_only_a_lenient_reference_does_not_pass_that_on():
    reference = Curved(fails=lambda train: train.departure_s == 10)
    sly = charged(FLYING, early_start(50 - 3 * 0.04, 0.04), reference)
    assert excesses([sly, charged(FLYING, row_of(run(50.0, 150.0)))]) == near([0.0037, 0])


@pytest.mark.parametrize(
    ("window", "time_s", "best_s"),
    [
        ((130, 160), 130, 160),
        ((130, 160), 129.6, 160),
        ((130, 160), 160.4, 160.4),
        ((0, 5000), 140, 200),
        ((0, 5000), 5000.4, 200),
        ((250, 300), 300.4, 250),
        ((250, 300), 270, 250),
        ((250, 300), 249.6, 249.6),
        ((150, 150), 149.6, 149.6),
    ],
)
def test_the_best_known_is_the_least_over_the_window(window, time_s, best_s):
    reference = Curved()
    row = charged(windowed(window), row_of(run(energy_mj(time_s), time_s)), reference)
    assert row["best_known_energy_mj"] == pytest.approx(energy_mj(best_s), abs=5e-4)
    assert row["trains"][0]["second_worth_mj"] == pytest.approx(marginal_mj(best_s), abs=2e-3)
    assert len(reference.asked) == 1


def test_each_of_several_trains_has_its_own_window():
    problem = windowed((130, 300), (None, 150), (250, 300))
    row = charged(problem, row_of(run(60, 135), run(60, 153), run(60, 290)))
    assert row["best_known_energy_mj"] == near(48 + energy_mj(153) + energy_mj(250))


@pytest.mark.parametrize(("time_s", "paid_s"), [(140, 0), (159.98, 0.02), (160.1, 0.04)])
def test_only_time_gained_outside_the_window_is_charged(time_s, paid_s):
    row = charged(windowed((130, 160)), row_of(run(55, time_s, (55.01, time_s + 0.04))))
    assert row["tolerance_charge_mj"] == near(0.01 + paid_s * marginal_mj(160))


@pytest.mark.parametrize("window", [(130, 160), (130, 400), (250, 300)])
def test_a_better_plan_anywhere_in_the_window_counts_for_all(window):
    plans = [run(45.0, sum(window) / 2), run(47.0, window[0]), run(52.0, window[1])]
    assert excesses([charged(windowed(window), row_of(p)) for p in plans]) == near([0, 2, 7])


def test_a_bound_spares_the_reference_only_if_it_leaves_no_room_anywhere_in_the_window():
    tangent = [[energy_mj(140) + 140 * marginal_mj(140), -marginal_mj(140)]]
    row = charged(windowed((130, 160)), row_of(run(energy_mj(140), 140)), proof=tangent)
    assert row["best_known_energy_mj"] == near(energy_mj(160))
    row = charged(windowed((130, 400)), row_of(run(48.01, 201)), reference := Curved(), [[48, 0]])
    assert (row["best_known_energy_mj"], reference.asked) == (48.01, [])


def test_a_certificate_is_taken_at_its_least_over_each_window():
    certificate = Certificate(((100.0, -2.0, 3.0, -1.0),))
    assert certificate.bound_mj([10, 20, 30], [(5, 15), (18, 25), ()]) == 100 - 30 + 54 - 30
    assert certificate.bound_mj([16, 17, 30], [(5, 15), (18, 25), ()]) == 100 - 32 + 51 - 30


@pytest.mark.parametrize(("window", "best_s"), [((110, 400), 200), ((250, 400), 250)])
def test_the_bound_in_a_row_is_tight_wherever_the_cheapest_time_is(window, best_s, monkeypatch):
    def tangents(routes, times_s):
        constant_mj = sum(energy_mj(time) + time * marginal_mj(time) for time in times_s)
        slopes_w = np.array([-1e6 * marginal_mj(time) for time in times_s])
        return relaxation.LinearBound(1e6 * constant_mj, slopes_w)

    monkeypatch.setattr(relaxation, "bound_without_signalling", tangents)
    problem, row = windowed((None, 150), window), row_of(run(50, 150), run(60, 380))
    bound_mj = with_bound(row, Certificates(Cache()).for_row(problem, row))["lower_bound_mj"]
    assert 0 <= 50 + energy_mj(best_s) - bound_mj + 1e-9 < 0.005


@pytest.fixture(scope="module")
def early():
    """A plan that is the best for the start of its window, and 6.8 % above the record."""
    problem, plan = load_problem(THROUGH), read_controls(DATA / f"{THROUGH}.early.csv")
    return problem, plan, new_row(**verdict_figures(referee(problem, plan)))


def test_the_record_of_a_standard_problem_holds_for_its_whole_window(early):
    problem, plan, row = early
    record, reference = standard_records()[THROUGH], Curved()
    (row,) = with_best_of_all([charged(problem, row, reference)])
    row = with_bound(row, Certificates(Cache()).for_row(problem, row))
    assert (row["record_energy_mj"], row["beats_record"]) == (record.energy_mj, False)
    assert (row["excess_energy_pct"], reference.asked) == (pytest.approx(6.84, abs=0.01), [])
    assert row["lower_bound_mj"] == pytest.approx(record.lower_bound_mj)
    assert row["optimality_gap_pct"] == pytest.approx(6.42, abs=0.01)
    # As a record, it would get no credit for the 20 s that it leaves unused.
    assert timetable_energy_mj(problem, plan, record.second_worth_mj) == near(row["energy_mj"])


def test_a_record_can_be_beaten_at_another_time_in_the_window(early):
    record_mj = standard_records()[THROUGH].energy_mj
    (row,) = with_best_of_all([charged(early[0], row_of(run(record_mj - 1, 715.0)))])
    assert (row["beats_record"], row["excess_note"]) == (True, "beats the record by 1.000 MJ")


def reread(folder, problem, plan, best_mj, marginal_mj):
    """A row that was stored when references knew neither arrival windows nor flying starts."""
    store, figures = Store(folder), verdict_figures(referee(problem, plan))
    with store.writing(print):
        store.write_problem("key", problem)
        trains = [train | {"easings": []} for train in figures["trains"]]
        row = figures | {"controls": store.write_plan(plan), "trains": trains}
    times = [train["running_time_s"] for train in trains]
    constant_mj = best_mj - 1 + sum(w * t for w, t in zip(marginal_mj, times, strict=True))
    record = {
        "row": row,
        "excess": {"best_known_energy_mj": best_mj, "second_worth_mj": marginal_mj},
        "bound": {"cases": [[constant_mj, *(-worth for worth in marginal_mj)]]},
    }
    return stored_row(rejudged(store, record, "key", keep=False), {}, excess=True)


def test_an_earlier_row_is_measured_over_the_window_or_not_at_all(tmp_path, early):
    problem, plan, _ = early
    row = reread(tmp_path / "standard", problem, plan, 587.4, [2.08])
    assert row["excess_energy_pct"] == pytest.approx(6.84, abs=0.01)
    own = with_train(problem, running_time_s=730.0)
    row = reread(tmp_path / "own", own, plan, 587.4, [2.08])
    assert (row["excess_energy_mj"], row["optimality_gap_pct"] > 6.4) == (None, True)
    assert "run the suite again" in row["excess_note"]
    # If a further second would cost energy, the start of the window was the best time.
    assert reread(tmp_path / "start", own, plan, 587.4, [-2.0])["best_known_energy_mj"] == 587.4


def test_an_earlier_row_is_not_ranked_with_an_unpriced_flying_start(tmp_path):
    problem = with_train(load_problem(DATA / "flying.toml"), 1, departure_s=0.083)
    row = reread(tmp_path, problem, read_controls(DATA / "flying.csv"), 18.42, [0.13, 0.04])
    assert row["headway_shortfall_s"] == pytest.approx(0.004, abs=5e-4)
    assert (row["excess_energy_mj"], row["optimality_gap_pct"]) == (None, None)


def change_between(before, after):
    sides = (StoredResults(None, {}, [row], ["key"], []) for row in (before, after))
    return compare(*sides, 0.1, None)[0]


def test_to_compare_an_early_arrival_in_the_window_is_a_regression():
    problem, early = windowed((130, 160)), row_of(run(energy_mj(140), 140))
    best, said = charged(problem, row_of(run(energy_mj(160), 160))), ("energy +1.886 MJ",)
    assert change_between(best, charged(problem, early)).regressions == said
    assert change_between(best, early).regressions == said
    assert change_between(best, row_of(run(energy_mj(160.4), 160.4))).notes == ()


def test_to_compare_a_miss_is_charged_on_both_sides_or_on_neither():
    sly, clean = early_start(50 - 3 * 0.09, 0.09), charged(FLYING, row_of(run(50.0, 150.0)))
    assert change_between(charged(FLYING, sly), clean).regressions == ()
    same = change_between(sly, charged(FLYING, sly))
    assert (same.notes, same.regressions) == ((), ())
    assert "not charged" in change_between(sly, clean).notes[0]


def test_energy_that_trimming_would_save_is_not_given_back():
    row = charged(FIXED, row_of(run(52.0, 150.0, (51.0, 150.0))))
    assert (row["tolerance_charge_mj"], row["excess_energy_mj"]) == (0, near(2))


SLOPPY = [run(48.9, 150.0, (49.1, 150.0)), run(48.9, 149.9, (49.0, 150.3))]


@pytest.mark.parametrize("sloppy", SLOPPY)
def test_a_sloppier_copy_never_scores_better_than_a_plan_that_beats_the_reference(sloppy):
    rows = [charged(FIXED, row_of(plan)) for plan in (run(49.0, 150.0), sloppy)]
    assert [excesses([row]) for row in rows] == [[0], [0]]
    clean_mj, sloppy_mj = excesses(rows)
    assert clean_mj == 0 < sloppy_mj


def test_a_sloppy_plan_passes_on_its_lead_but_not_the_error_of_its_reference():
    sloppy = charged(FIXED, row_of(run(44.0, 150.0, (44.5, 150.0))), Curved(factor=0.9))
    assert excesses([sloppy, charged(FIXED, row_of(run(50.0, 150.0)))]) == near([0, 0.5])


def test_a_lead_over_a_poor_reference_counts_no_further_than_the_plan_itself():
    late = charged(FIXED, row_of(run(energy_mj(153), 153.0)), Curved(factor=1.2))
    assert excesses([late, charged(FIXED, row_of(run(50.0, 150.0)))])[1] == 0


def test_a_plan_that_trimming_makes_very_late_does_not_escape_the_record():
    problem, record = load_problem(THROUGH), standard_records()[THROUGH]
    reference = Curved(factor=1.05 * record.energy_mj / energy_mj(709))
    row = charged(problem, row_of(run(560, 729.0, (560, 731.0))), reference)
    assert row["best_known_energy_mj"] == near(record.energy_mj)


def test_every_plan_counts_in_any_order_however_many_there_are():
    # These plans have the greatest leads, but only over poor references.
    crowd = [charged(FIXED, row_of(run(49.5, 150.0)), Curved(factor=1.2))] * 60
    crowd = [row | {"charged_energy_mj": 49.5 + k / 1e3} for k, row in enumerate(crowd)]
    rows = [*crowd, *(charged(FIXED, row_of(plan)) for plan in (run(49.0, 150.0), *SLOPPY))]
    expected = dict(zip(map(id, rows), excesses(rows), strict=True))
    assert (expected[id(crowd[0])], min(expected.values())) == (near(0.5), 0)
    for seed in range(3):
        Random(seed).shuffle(rows)
        assert excesses(rows) == [expected[id(row)] for row in rows]


TWO = windowed((None, 150), (None, 150))
PAIR = {"arrival_windows_s": [[], []], "running_time_s": [150, 150]}


@pytest.mark.parametrize(
    ("energy_mj", "marginal_mj", "times_s", "trusted"),
    [
        (1, [9, 9], [150.009, 149.991], True),
        (100, [1, 1], [150, 150.19], True),
        (-100, [1, 1], [150, 150.19], True),
        (100, [1, 1], [150, 149.79], False),
        (100, [1, -1], [150.11, 150.11], False),
        (100, [0, 0], [150, 150.9], True),
        (100, [0, 0], [150, 151.1], False),
    ],
)
def test_a_correction_is_trusted_only_if_it_is_small(energy_mj, marginal_mj, times_s, trusted):
    reference = PAIR | {"energy_mj": energy_mj, "second_worth_mj": marginal_mj}
    assert is_near(reference, times_s) == trusted


@pytest.mark.parametrize(("other_mj", "noise_mj"), [(1, 0.005), (100, 0.02), (-100, 0.02)])
def test_a_record_is_beaten_only_by_more_than_noise(other_mj, noise_mj):
    assert is_clearly_below(other_mj - 1.1 * noise_mj, other_mj)
    assert not is_clearly_below(other_mj - 0.9 * noise_mj, other_mj)


@pytest.mark.parametrize(
    ("energy_mj", "charge_mj", "gain_s", "sure"),
    [
        (100, 0.19, 0.04, True),
        (-100, 0.19, 0, True),
        (100, 0.21, 0, False),
        (100, 0, 0.06, False),
        (100, 0, -0.06, False),
        (100, None, 0, False),
        (0, 0.0019, 0, True),
        (0, 0.0021, 0, False),
    ],
)
def test_a_record_owes_next_to_nothing_to_the_tolerances(energy_mj, charge_mj, gain_s, sure):
    trains = run(0, 150), run(energy_mj, 150, (energy_mj, 150 + gain_s))
    assert has_sure_charge(row_of(*trains, tolerance_charge_mj=charge_mj)) == sure
    assert not has_sure_charge(row_of(*trains, tolerance_charge_mj=charge_mj, valid=False))


def test_a_marginal_energy_counts_only_at_the_end_of_the_window_that_it_points_to():
    plan = {"running_time_s": [159.9, 150, 130.1, 140], "second_worth_mj": [1, 1, -1, -1]}
    assert over_windows(plan, [(130, 160)] * 4)["second_worth_mj"] == [1, 0, -1, 0]


def test_a_record_is_not_used_if_any_train_is_far_from_its_times():
    problem = load_problem("intercity-08-diverging")
    first_s, second_s = (train.running_time_s for train in problem.trains)
    assert record_as_reference(problem, [first_s, second_s - 0.9])
    assert not record_as_reference(problem, [first_s, second_s - 1.1])


@pytest.mark.parametrize("time_s", [140, 160])
def test_a_reference_that_ran_out_of_time_is_tried_again_if_any_train_is_far_off(time_s):
    def execute(job):
        on_time = job.case.problem.trains[1].running_time_s == 150
        return failed("timeout", "no plan in time") if on_time else Curved()(job)

    row = charged(TWO, row_of(run(50, 150), run(60, time_s)), execute)
    assert row["best_known_energy_mj"] == near(50 + energy_mj(time_s))


def test_a_miss_by_one_of_two_trains_is_charged_even_if_the_plan_is_at_its_bound():
    problem = problem_of(trains=[{}, {"initial_speed_mps": 15, "departure_s": 10}])
    row = row_of(run(50.0, 150.0), *early_start(49.88, 0.04)["trains"])
    proof = [[99.88, 0, 0]]
    found = charged(problem, row, proof=proof)
    assert found["best_known_energy_mj"] == near(100)
    assert found["excess_energy_mj"] == near(0.04 * marginal_mj(150))
    assert with_bound(row, {"cases": proof})["optimality_gap_pct"] is None


def test_a_miss_that_saves_nothing_earns_nothing():
    def execute(job):
        return Curved(factor=1.01 if job.case.problem.trains[0].departure_s > 10 else 1)(job)

    row = early_start(52.0, 0.04)
    row["trains"][0]["trimmed_energy_mj"] = 53.0
    assert charged(FLYING, row, execute)["tolerance_charge_mj"] == near(1 + 0.04 * marginal_mj(150))


@pytest.mark.parametrize(("factor", "solves", "share"), [(1.1, True, 0), (0.99, False, 0.01)])
def test_a_miss_is_priced_against_the_record_only_if_the_reference_fails(factor, solves, share):
    problem, record = load_problem(THROUGH), standard_records()[THROUGH]

    def execute(job):
        (train,) = job.case.problem.trains
        if not (solves or train.departure_s):
            return failed("infeasible", "no plan")
        own = run(factor * record.energy_mj, train.running_time_s, name=train.name)
        return JobOutcome(row_of(own), {"second_worth_j": {train.name: 0}})

    row = charged(problem, row_of(run(600, 720, easings=[[0, "departure_s", 0.05]])), execute)
    assert row["tolerance_charge_mj"] == near(share * record.energy_mj)


def test_a_reference_that_is_better_than_the_record_counts_as_it_is():
    hop = load_problem("tram-01-hop")
    late_s = hop.trains[0].running_time_s + 0.4
    row = charged(hop, row_of(run(9, late_s)), Curved(factor=0.01))
    assert row["best_known_energy_mj"] == near(0.01 * energy_mj(late_s))


def test_much_time_gained_is_priced_by_the_curve_and_not_by_its_tangent():
    row = charged(FIXED, row_of(run(55.0, 140.0, (55.0, 150.0))))
    assert row["tolerance_charge_mj"] == near(energy_mj(140) - 50)
    assert row["best_known_energy_mj"] == near(energy_mj(140))


def test_a_plan_is_its_own_reference_only_if_it_is_valid_and_gains_no_time():
    proof = [[40.0, 0.0]]
    gains, invalid = row_of(run(40, 149.9, (40, 150))), row_of(run(40, 150), valid=False)
    for row in (gains, invalid):
        found = charged(FIXED, row, proof=proof, even_if_invalid=True)
        assert found["best_known_energy_mj"] == pytest.approx(50, abs=0.01)
    assert charged(FIXED, row_of(run(-40, 150)), proof=[[-40.01, 0]])["excess_energy_mj"] == 0


def test_only_a_reference_that_crashed_is_tried_again():
    def identity(execute):
        return ReferenceRuns(SETUP, Limits(), execute).excess(FIXED, row_of(run(50, 150)))[
            "identity"
        ]

    assert identity(Curved())
    assert identity(lambda job: failed("error", "it crashed")) is None


def test_without_a_reference_solver_a_row_says_so():
    class Empty:
        def prepare(self, names):
            pass

        def setup(self, name, options):
            raise UnknownSolverError(name)

    references = reference_runs(Empty(), Limits(), Curved(), Cache())
    assert "is not installed" in references.excess(FIXED, row_of(run(50, 150)))["excess_note"]


def test_a_small_energy_has_a_percentage_and_a_negative_one_a_gap():
    assert charged(FIXED, row_of(run(0.6, 150)), Curved(0.01))["excess_energy_pct"] == near(20)
    row = row_of(run(-20, 150), charged_energy_mj=-20)
    assert with_bound(row, {"cases": [[-21, 0]]})["optimality_gap_pct"] == near(5)
    assert with_bound(row, {"cases": []})["lower_bound_mj"] is None
