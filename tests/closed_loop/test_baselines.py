"""The standard tracker and `mpc`, on true trains."""

from functools import cache

import numpy as np
import pytest

from railbench.benchmark import referee
from railbench.benchmark.execution.conformance import conformance_cases
from railbench.benchmark.refereeing.true_motion import referee_true_runs
from railbench.benchmark.suites.suite_file import load_suite
from railbench.problems import (
    Conditions,
    Control,
    Plan,
    Problem,
    TimingPoint,
    check_feasible,
    load_conditions,
    load_problem,
)
from railbench.problems.closed_loop.conditions import with_time_tolerance
from railbench.problems.closed_loop.loop import drive_in_turn
from railbench.problems.closed_loop.scenarios import draw, true_problem
from railbench.problems.standard import FAMILIES
from railbench.solvers.convex import Convex
from railbench.solvers.cruise import Cruise
from railbench.solvers.direct import GreedyDirect
from railbench.solvers.feedback.reserves import with_reserves
from railbench.solvers.feedback.tracker import Tracker
from railbench.solvers.mpc import Mpc
from railbench.solvers.mpc.estimator import Estimator
from support.builders import with_train
from support.congested_problems import congested_problem, mixed_problem
from support.marks import thorough

TYPICAL, IDEAL = load_conditions("typical"), Conditions()
SUITE = load_suite("closed-loop").table.problems


def tracking(problem, conditions, solver=GreedyDirect, plan=None):
    model = with_reserves(problem, conditions)
    planned = referee(model, plan or solver().solve(model)).trajectories
    return lambda route: Tracker(route, conditions, planned[route.train.name]).step


def predicting(problem, conditions):
    def start(route):
        controller = Mpc()
        controller.start(with_time_tolerance(problem, conditions), route, conditions)
        return controller.step

    return start


def verdicts(problem, conditions, start, scenarios):
    judged = with_time_tolerance(problem, conditions)
    return [
        referee_true_runs(judged, drive_in_turn(judged, conditions, scenario, start))
        for scenario in scenarios
    ]


@cache
def typical_verdicts(name, method, count):
    problem = load_problem(name)
    return verdicts(problem, TYPICAL, method(problem, TYPICAL), range(100, 100 + count))


def kinds(verdict):
    return {violation.partition(":")[0] for violation in verdict.violations}


@pytest.mark.parametrize("method", [tracking, predicting])
@pytest.mark.parametrize("name", ["loop-metro-sprint", "loop-tram-hill", "loop-metro-yizhuang-fbs"])
def test_the_baselines_are_valid_and_stop_within_30_cm(name, method):
    for verdict in typical_verdicts(name, method, 2):
        assert verdict.valid, verdict
        assert abs(verdict.stop_error_m) <= 0.3


@pytest.mark.thorough
@pytest.mark.parametrize("method", [tracking, predicting])
@pytest.mark.parametrize("name", SUITE)
def test_the_baselines_hold_on_scenarios_outside_the_suite(name, method):
    for verdict in typical_verdicts(name, method, 10):
        assert verdict.valid, verdict
        assert abs(verdict.stop_error_m or 0) <= 0.3


@pytest.mark.parametrize("name", ["loop-metro-sprint", "loop-metro-yizhuang-fbs"])
def test_mpc_uses_less_energy_than_the_tracker_on_the_same_trains(name):
    pairs = zip(*(typical_verdicts(name, m, 2) for m in (predicting, tracking)), strict=True)
    assert all(mpc.energy_mj < 0.97 * tracked.energy_mj for mpc, tracked in pairs)


def test_mpc_is_within_ten_per_cent_of_the_optimum_for_the_true_train():
    problem = load_problem("loop-metro-sprint")
    for scenario, verdict in enumerate(typical_verdicts(problem.name, predicting, 2), start=100):
        true = true_problem(problem, draw(problem, TYPICAL, scenario))
        (train,) = true.trains
        real = {"running_time_s": train.running_time_s + verdict.trains[0].lateness_s}
        true = true.model_copy(update={"trains": (train.model_copy(update=real),)})
        assert 1 < verdict.energy_mj / referee(true, Convex().solve(true)).energy_mj < 1.1


def test_mpc_repeats_its_run_exactly():
    problem = load_problem("loop-tram-hop")
    one, other = verdicts(problem, TYPICAL, predicting(problem, TYPICAL), [3, 3])
    assert one.trains == other.trains


@pytest.mark.parametrize("scenario", range(4))
def test_the_estimator_finds_the_true_train(scenario):
    problem, made = load_problem("loop-metro-sprint"), []

    def start(route):
        made.append(estimator := Estimator(route, TYPICAL))

        def pull_coast_brake(seen):
            estimator.observe(seen)
            command = 1.0 if seen.time_s < 20 else 0.0 if seen.time_s < 70 else -1.0
            return estimator.record(command if seen.may_leave else 0.0)

        return pull_coast_brake

    (run,) = drive_in_turn(problem, TYPICAL, scenario, start)
    (found,), true = made, run.drawn
    assert found.mass_factor == pytest.approx(true.mass_factor, abs=0.006)
    assert found.resistance_factor == pytest.approx(true.resistance_factor, abs=0.04)
    assert found.odometer.scale - 1 == pytest.approx(true.odometer_error, abs=5e-4)
    assert found.dead_time_s + found.lag_s == pytest.approx(true.dead_time_s + true.lag_s, abs=0.1)


def _conformance(quick):
    cases = {case.name: case.problem for case in conformance_cases()}
    slow = pytest.mark.thorough
    return [pytest.param(p, id=n, marks=[] if n in quick else slow) for n, p in cases.items()]


@pytest.mark.parametrize("method", [tracking, predicting])
@pytest.mark.parametrize(
    "problem", _conformance({"efficiency-map", "on-the-move", "timing-window", "data-sheet"})
)
def test_the_baselines_keep_the_tolerances_of_a_plan_on_an_ideal_train(problem, method):
    (verdict,) = verdicts(problem, IDEAL, method(problem, IDEAL), [0])
    assert verdict.valid, verdict


def test_the_tracker_drives_an_ideal_train_as_it_was_planned():
    problem = load_problem("loop-metro-sprint")
    model = with_reserves(problem, IDEAL)
    planned = referee(model, plan := Convex().solve(model))
    (true,) = verdicts(problem, IDEAL, tracking(problem, IDEAL, plan=plan), [0])
    places = np.linspace(50, 1100, 22)
    speeds = [
        np.interp(places, run.position_m, run.speed_mps)
        for run in (planned.trajectories["train"], true.trajectories["train"])
    ]
    assert speeds[1] == pytest.approx(speeds[0], rel=0.02)
    assert true.energy_mj == pytest.approx(planned.energy_mj, rel=0.03)


def test_a_plan_that_stops_some_metres_short_is_tracked_to_the_halt():
    problem = load_problem("loop-tram-hop")
    model = with_reserves(problem, TYPICAL)
    good = Convex().solve(model).controls["tram"]
    earlier_m = np.where(good.position_m > 300, good.position_m - 8, good.position_m)
    position = np.append(np.maximum.accumulate(earlier_m), 520)
    short = Plan({"tram": Control(position, np.append(good.force_n, good.force_n[-1]))})
    assert referee(model, short).stop_short_m > 5
    (verdict,) = verdicts(problem, TYPICAL, tracking(problem, TYPICAL, plan=short), [0])
    assert abs(verdict.stop_error_m) <= 0.3


@pytest.mark.parametrize("seed", [2, *thorough(0, 1, 3, 4, 5)])
def test_the_tracker_goes_on_after_waiting_at_signals(seed):
    problem = congested_problem(seed)
    (verdict,) = verdicts(problem, TYPICAL, tracking(problem, TYPICAL, Cruise), [seed])
    assert kinds(verdict) <= {"late"}, verdict


@pytest.mark.parametrize("seed", [2, *thorough(0, 1, 3)])
def test_mpc_is_safe_where_it_cannot_be_punctual(seed):
    problem = mixed_problem(seed)
    (verdict,) = verdicts(problem, TYPICAL, predicting(problem, TYPICAL), [seed])
    assert kinds(verdict) <= {"late"}, verdict


@pytest.mark.parametrize("method", [tracking, predicting])
def test_a_train_waits_on_the_line_where_a_crawl_cannot_lose_the_time(method):
    points = TimingPoint(position_m=150, latest_s=25), TimingPoint(position_m=210, earliest_s=170)
    problem = with_train(load_problem("loop-tram-hop"), 0, running_time_s=215, timing_points=points)
    (verdict,) = verdicts(problem, TYPICAL, method(problem, TYPICAL), [0])
    assert verdict.valid, verdict


@pytest.mark.parametrize("method", [tracking, predicting])
def test_the_stopping_phase_keeps_a_limit_on_the_last_metres(method):
    keys = load_problem("loop-tram-hop", {"train.tram.running_time_s": 75}).model_dump()
    keys["track"]["speed_limits"] += ({"from_m": 514, "limit_mps": 2.0},)
    problem = Problem.model_validate(keys)
    (verdict,) = verdicts(problem, TYPICAL, method(problem, TYPICAL), [0])
    assert verdict.valid, verdict


@pytest.mark.parametrize("method", [tracking, predicting])
@pytest.mark.parametrize("permille", [-12, 12])
def test_a_train_leaves_a_stop_at_which_the_gradient_changes(permille, method):
    keys = load_problem("loop-tram-hop", {"train.tram.running_time_s": 105}).model_dump()
    keys["track"]["gradients"] = [
        {"from_m": 0, "permille": 0},
        {"from_m": 260, "permille": permille},
    ]
    keys["trains"][0]["stops"] = [{"position_m": 260, "dwell_s": 10}]
    problem = Problem.model_validate(keys)
    (verdict,) = verdicts(problem, IDEAL, method(problem, IDEAL), [0])
    assert verdict.valid, verdict


def test_the_reserves_leave_the_heaviest_train_its_planned_acceleration():
    problem = load_problem("loop-metro-interchange")
    model = with_reserves(problem, TYPICAL)
    (own,), (planned,) = problem.routes(), model.routes()
    assert planned.stock.max_traction_n == pytest.approx(own.stock.max_traction_n / 1.1)
    assert planned.stock.max_braking_n == pytest.approx(own.stock.max_braking_n * 0.88 / 1.1)
    assert planned.stock.mass_kg == own.stock.mass_kg
    assert planned.arrival_s == pytest.approx(own.arrival_s)
    # The longest delays are 3 s and 8 s, and the tolerance is 3 s.
    assert 1.5 < planned.train.departure_s - own.train.departure_s < 3 + 2
    assert 8 - 3 < planned.legs[1].dwell_s - own.legs[1].dwell_s < 8 + 2
    assert planned.legs[2].not_before_s == pytest.approx(own.legs[2].not_before_s)


def test_a_tight_timetable_gets_smaller_reserves():
    problem = load_problem("metro-01-sprint")
    model = with_reserves(problem, TYPICAL)
    check_feasible(model)
    weaker = model.routes()[0].stock.max_traction_n / problem.routes()[0].stock.max_traction_n
    assert weaker > 1 / 1.1 + 0.01


def test_the_suite_has_all_families_and_all_kinds_of_signalling():
    problems = [load_problem(name) for name in SUITE]
    assert {problem.name.split("-")[1] for problem in problems} == set(FAMILIES)
    signalled = {problem.signalling.kind for problem in problems if problem.signalling}
    assert signalled == {"fixed-block", "moving-block", "movement-authority"}


@pytest.mark.parametrize("name", SUITE)
def test_the_worst_train_of_the_suite_can_keep_its_timetable(name):
    worst = Conditions(mass_factor=1.1, resistance_factor=1.2, departure_delay_s=3, dwell_delay_s=8)
    problem = load_problem(name)
    check_feasible(true_problem(problem, draw(problem, worst, 0)))
