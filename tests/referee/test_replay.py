"""On congested lines, the referee agrees with a brute-force replay that shares no code with it."""

from functools import cache

import numpy as np
import pytest

from railbench.benchmark import referee
from railbench.problems import Control, Plan
from railbench.solvers.environment import plan_from_policy
from support.congested_problems import FORMS, congested_problem, mixed_problem
from support.replay import TICK_S, dangers, least_gap_m, replay
from support.solving import SOLVERS

# The quick solvers meet each form of signalling. The others share the forms among them.
SEEDS = {
    "cruise": range(28, 28 + len(FORMS)),
    "greedy-direct": (0, 1, 2),
    "simultaneous-direct": (5,),
    "greedy-milp": (10,),
    "simultaneous-milp": (14,),
    "greedy-pseudospectral": (19,),
    "simultaneous-pseudospectral": (22,),
}
RUNS = [(solver, seed) for solver in SOLVERS for seed in SEEDS.get(solver, (24,))]
# The replay's own error in time, beside the tick of its clock
UNSURE_S = TICK_S + 0.02


@cache
def planned(solver, seed):
    problem = congested_problem(seed)
    return problem, SOLVERS[solver]().solve(problem)


def found_by(verdict):
    kinds = {violation.partition(":")[0] for violation in verdict.violations}
    red = any("red signal" in violation for violation in verdict.violations)
    if (verdict.braking_shortfall_s or 0) > 0.1:
        kinds.add("braking")  # It is not named beside a collision.
    return kinds & {"collision", "authority", "braking"} | ({"red signal"} if red else set())


def assert_the_two_agree(problem, plan):
    verdict, runs = referee(problem, plan), replay(problem, plan)
    for train, run in zip(verdict.trains, runs, strict=True):
        running_s = run.time_s[-1] - run.train.departure_s
        assert train.running_time_s == pytest.approx(running_s, abs=0.05)
        assert train.energy_mj == pytest.approx(run.energy_mj, abs=0.01)
        assert train.overspeed_mps == pytest.approx(max(run.overspeed_mps, 0), abs=0.01)
    gap_m = np.inf if verdict.least_gap_m is None else verdict.least_gap_m
    assert gap_m == pytest.approx(least_gap_m(problem, runs), abs=1)
    allowed_s = problem.tolerances.headway_s
    surely, perhaps = (dangers(problem, runs, allowed_s + s) for s in (UNSURE_S, -UNSURE_S))
    assert surely <= found_by(verdict) <= perhaps
    return verdict, runs


@pytest.mark.parametrize(("solver", "seed"), RUNS)
def test_a_valid_plan_is_safe_in_the_replay(solver, seed):
    problem, plan = planned(solver, seed)
    verdict, runs = assert_the_two_agree(problem, plan)
    assert verdict.valid, verdict.violations
    assert all(run.arrived for run in runs)
    assert max(run.fastest_stop_mps for run in runs) < problem.minimum_speed_mps + 0.5
    assert least_gap_m(problem, runs) > -1
    assert 0 <= verdict.tolerance_gain_s < 0.3


@pytest.mark.parametrize("seed", SEEDS["cruise"])
def test_both_find_the_same_dangers_in_unsafe_plans(seed):
    problem, plan = planned("cruise", seed)
    first = plan.controls["t0"]
    stop_m = problem.trains[0].stops[0].position_m
    unsafe = [
        {name: Control(c.position_m, c.force_n) for name, c in plan.controls.items()},
        *({"t0": first.with_waits({stop_m: seconds})} for seconds in (0.4, 8, 150)),
        {"t0": first.with_waits({0: 60})},
    ]
    verdicts = [assert_the_two_agree(problem, Plan(plan.controls | each))[0] for each in unsafe]
    assert sum(bool(found_by(verdict)) for verdict in verdicts) >= 2


@cache
def planned_mixed(solver, seed):
    problem = mixed_problem(seed)
    if solver == "protection":
        return problem, plan_from_policy(problem, lambda _: [1.0])
    return problem, SOLVERS[solver]().solve(problem)


@pytest.mark.parametrize(
    ("solver", "seed"),
    [
        *(("cruise", seed) for seed in (2, 31, 40, 33)),
        *(("protection", seed) for seed in (0, 2, 5, 7, 33)),
        ("greedy-direct", 15),
        ("greedy-milp", 7),
    ],
)
def test_plans_with_weak_brakes_and_flying_ends_are_safe_in_the_replay(solver, seed):
    problem, plan = planned_mixed(solver, seed)
    verdict, runs = assert_the_two_agree(problem, plan)
    assert {violation.partition(":")[0] for violation in verdict.violations} <= {"late", "early"}
    assert not dangers(problem, runs, UNSURE_S)


@pytest.mark.parametrize("seed", [0, 2, 5, 7])
def test_both_find_that_a_follower_cannot_stop_if_the_train_ahead_is_late(seed):
    problem, plan = planned_mixed("protection", seed)
    late = [plan.controls["t0"].with_waits({problem.trains[0].origin_m: s}) for s in (3, 25)]
    plans = [Plan(plan.controls | {"t0": control}) for control in late]
    assert "braking" in set().union(*(found_by(assert_the_two_agree(problem, p)[0]) for p in plans))
