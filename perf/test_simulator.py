"""The rates of the simulator and the environment, and `evolution` over ten seeds."""

from time import process_time

import numpy as np
import pytest

from railbench.benchmark import referee
from railbench.problems import load_problem
from railbench.solvers.environment import DriveEnv
from railbench.solvers.evolution import Evolution
from railbench.solvers.interface import supervised
from railbench.solvers.toolkit import Simulator
from support.builders import ttobench_problem
from support.simulated_problems import CASES, PROBLEMS, random_plans
from support.solving import verdict_of

ONE_TRAIN = ["flying-start", "neutral-section", "short-ramp", "tractive-effort", "tram-curve"]
REAL_LINES = {
    "yizhuang-0-1": ("CN_Beijing_Subway", "CN_Songjiazhuang_Yizhuang", (0, 1), 164),
    "yizhuang-2-3": ("CN_Beijing_Subway", "CN_Songjiazhuang_Yizhuang", (2, 3), 140),
    "fribourg-bern": ("NL_Intercity_VIRM6", "CH_Fribourg_Bern", (0, 1), 1255),
}


def record_rate(benchmark, work, count, name):
    work()
    started = process_time()
    benchmark.pedantic(work, rounds=5)
    benchmark.extra_info[name] = round(5 * count / (process_time() - started))


@pytest.mark.parametrize("candidates", [100, 1000])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.benchmark(group="population")
def test_population(benchmark, case, candidates):
    simulator = Simulator(case)
    plans = random_plans(simulator.route, candidates)
    record_rate(
        benchmark, lambda: simulator.run(*plans, within_limits=True), candidates, "runs_per_cpu_s"
    )
    assert simulator.run(*plans, within_limits=True).stop_short_m.max() == 0


@pytest.mark.parametrize("lowest", [-1, 1], ids=["random", "full traction"])
@pytest.mark.parametrize("case", [*CASES, "four-stations"])
@pytest.mark.benchmark(group="environment")
def test_environment(benchmark, case, lowest):
    env, endings = DriveEnv(case), []
    actions = np.random.default_rng(0).uniform(lowest, 1, (4000, 1)).astype(np.float32)

    def work():
        for action in actions:
            _, _, over, _, info = env.step(action)
            if over:
                endings.append(info)
                env.reset()

    record_rate(benchmark, work, len(actions), "steps_per_cpu_s")
    assert max(info["headway_shortfall_s"] for info in endings) < 0.1


@pytest.mark.parametrize("case", ["yizhuang-mbs", "hill-and-valley", *ONE_TRAIN, *REAL_LINES])
@pytest.mark.benchmark(group="evolution, ten seeds")
def test_evolution(benchmark, request, tmp_path, case):
    if case in REAL_LINES:
        *line, time_s = REAL_LINES[case]
        folder = request.getfixturevalue("ttobench")
        problem = ttobench_problem(folder, tmp_path, *line, [f"running_time_s = {time_s}"])
    else:
        problem = PROBLEMS[case]() if case in PROBLEMS else load_problem(case)
    best_mj, plans = verdict_of(problem, "greedy-direct").energy_mj, []

    def work():
        with supervised(900, seed=len(plans)):
            plans.append(Evolution().solve(problem))

    started = process_time()
    benchmark.pedantic(work, rounds=10)
    benchmark.extra_info["cpu_time_s"] = round((process_time() - started) / 10, 1)
    verdicts = [referee(problem, plan) for plan in plans]
    excess = [100 * (v.energy_mj - best_mj) / abs(best_mj) for v in verdicts if v.valid]
    benchmark.extra_info |= {"valid": len(excess), "worst_excess_pct": round(max(excess), 2)}
    benchmark.extra_info["worst_off_s"] = round(max(v.end_time_violation_s for v in verdicts), 2)
    assert len(excess) >= 9
    assert max(excess) <= 2
