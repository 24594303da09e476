"""Like trains that do not meet are planned once, and only those that meet are planned together."""

import numpy as np
import pytest

from railbench.benchmark import referee
from railbench.benchmark.bounds import lower_bound_mj, relaxation
from railbench.problems import InfeasibleError, check_feasible, trains_ahead
from railbench.problems.like_trains import first_like, loosest
from railbench.problems.physics.running_time import timed_flat_out
from railbench.solvers import UnsupportedError
from railbench.solvers.convex import Convex
from railbench.solvers.cruise import Cruise
from railbench.solvers.direct import GreedyDirect, SimultaneousDirect
from railbench.solvers.dp import GreedyDp
from railbench.solvers.evolution import Evolution
from railbench.solvers.milp import SimultaneousMilp
from railbench.solvers.nlp.optimiser import Optimiser
from railbench.solvers.planning import lone_runs
from railbench.solvers.pseudospectral import SimultaneousPseudospectral
from support.builders import with_train
from support.marks import thorough
from support.services import SIGNALLING, metro_service


def distinct_controls(plan):
    return len({control.force_n.tobytes() for control in plan.controls.values()})


def with_stop(problem, index, **changes):
    first, *rest = problem.trains[index].stops
    return with_train(problem, index, stops=(first.model_copy(update=changes), *rest))


def unshared(monkeypatch):
    monkeypatch.setattr(lone_runs, "first_like", lambda trains, _: list(range(len(trains))))


@pytest.mark.parametrize(
    "solver",
    [
        Cruise(),
        Convex(),
        SimultaneousDirect(),
        *thorough(GreedyDp(), Evolution(), SimultaneousMilp(), SimultaneousPseudospectral()),
    ],
    ids=lambda solver: solver.name,
)
def test_each_kind_of_train_is_planned_once(solver):
    problem = metro_service(150 * np.arange(12), "moving-block", 3, ("all", "long"))
    plan = solver.solve(problem)
    assert distinct_controls(plan) == 2
    assert referee(problem, plan).valid


@pytest.mark.parametrize("signalling", [SIGNALLING[0], *thorough(*SIGNALLING[1:4])])
@pytest.mark.parametrize(
    "solver", [GreedyDirect(), *thorough(SimultaneousDirect())], ids=lambda s: s.name
)
def test_a_train_that_is_held_up_gets_the_plan_it_would_get_anyway(solver, signalling, monkeypatch):
    problem = metro_service([0, 200, 400, 900, 1100], signalling, 3, slack=0.4)
    # The second train dwells for so long that the third has to keep back.
    problem = with_stop(problem, 1, dwell_s=190)
    problem = with_train(problem, 1, running_time_s=problem.trains[1].running_time_s + 140)
    shared = referee(problem, plan := solver.solve(problem))
    unshared(monkeypatch)
    assert shared.valid
    assert shared.energy_mj == pytest.approx(
        referee(problem, solver.solve(problem)).energy_mj, 5e-4
    )
    assert plan.controls["t3"] is plan.controls["t4"]
    assert shared.trains[2].energy_mj > 1.002 * shared.trains[0].energy_mj


def test_a_group_takes_in_a_train_that_it_comes_to_meet(monkeypatch):
    problem = metro_service([0, 63, 115, 700], stations=3, slack=0.3)
    problem = with_train(problem, 2, running_time_s=problem.trains[2].running_time_s - 5)
    groups, optimise = [], Optimiser.optimise

    def noting(self, starts, *rest, **keys):
        groups.append(sorted(starts))
        return optimise(self, starts, *rest, **keys)

    monkeypatch.setattr(Optimiser, "optimise", noting)
    verdict = referee(problem, SimultaneousDirect().solve(problem))
    assert [group for group in groups if len(group) > 1] == [[1, 2], [0, 1, 2]]
    assert verdict.valid
    unshared(monkeypatch)
    whole = referee(problem, SimultaneousDirect().solve(problem))
    assert verdict.energy_mj == pytest.approx(whole.energy_mj, rel=5e-4)


def test_convex_still_refuses_the_one_like_train_that_is_too_close():
    with pytest.raises(UnsupportedError, match="'t3' comes too close"):
        Convex().solve(metro_service([0, 150, 300, 330, 600], stations=3))


def test_a_like_train_that_cannot_keep_its_time_is_refused():
    problem = with_train(metro_service([0, 200, 400]), 2, running_time_s=200)
    with pytest.raises(InfeasibleError, match="'t2' has running_time_s = 200"):
        check_feasible(problem)


def test_a_flat_out_run_is_shared_only_where_nothing_but_the_times_differs():
    problem = with_stop(metro_service(100 * np.arange(5)), 1, dwell_s=60)
    problem = with_train(with_train(problem, 2, max_speed_mps=20), 3, final_speed_mps=5)
    runs = [timed_flat_out(route) for route in with_stop(problem, 4, position_m=950).routes()]
    assert [run is runs[0] for run in runs] == [True, True, False, False, False]


def test_trains_are_alike_only_if_all_but_the_name_and_the_departure_agree():
    problem = metro_service(100 * np.arange(7))
    problem = with_stop(with_stop(problem, 1, dwell_s=25.000001), 2, dwell_s=25.001)
    problem = with_stop(with_stop(problem, 3, shared_platform=False), 4, latest_arrival_s=500)
    trains = with_train(problem, 5, max_speed_mps=20).trains
    assert first_like(trains) == [0, 0, 2, 3, 4, 5, 0]
    assert first_like(trains, within_s=0.01) == [0, 0, 0, 3, 4, 5, 0]


def test_rounding_in_a_timetable_costs_no_further_plan_or_proof(monkeypatch):
    problem = metro_service([0, 200, 400], stations=3, slack=0.25)
    for index, error_s in enumerate([0.0, 1e-3, -1e-3]):
        times_s = {"latest_arrival_s": 85 + error_s, "earliest_departure_s": 110 + error_s}
        problem = with_stop(problem, index, **times_s)
    stop = loosest(problem.trains).stops[0]
    assert (stop.latest_arrival_s, stop.earliest_departure_s) == (85.001, 109.999)
    proofs, prove = [], relaxation.linear_bound
    monkeypatch.setattr(relaxation, "linear_bound", lambda *a: proofs.append(a) or prove(*a))
    verdict = referee(problem, plan := Convex().solve(problem))
    bound_mj = lower_bound_mj(problem, [train.running_time_s for train in verdict.trains])
    assert (verdict.valid, distinct_controls(plan), len(proofs)) == (True, 1, 1)
    assert 0.995 * verdict.energy_mj < bound_mj < verdict.energy_mj


def test_only_the_last_train_of_each_kind_restricts_a_follower():
    routes = metro_service(150 * np.arange(30), kinds=("all", "short", "joining")).routes()
    assert max(len(trains_ahead(routes, index)) for index in range(30)) <= 3
