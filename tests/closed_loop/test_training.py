"""`railbench/Drive-v1` is the benchmark's own loop, and ranks episodes as the leaderboard does."""

from dataclasses import asdict
from random import Random

import gymnasium
import numpy as np
import pytest

from railbench.benchmark import referee, solve
from railbench.benchmark.refereeing.true_motion import referee_true_runs
from railbench.problems import Conditions, InputError, load_conditions, load_problem
from railbench.problems.closed_loop.conditions import with_time_tolerance
from railbench.problems.closed_loop.loop import drive_in_turn
from railbench.problems.closed_loop.scenarios import FIRST_TRAINING_SCENARIO, LAST_SCENARIO, draw
from railbench.problems.readers.problem_file import standard_problems
from railbench.solvers.cruise import Cruise
from railbench.solvers.environment import LOOP_OBSERVATIONS, PolicyController
from railbench.solvers.feedback.reserves import with_reserves
from railbench.solvers.feedback.tracker import Tracker
from support.builders import ELECTRIC, line, problem_of, with_supplement, with_train
from support.marks import thorough

TYPICAL = load_conditions("typical")
TRAM = load_problem("tram-01-hop", {"train.tram.running_time_s": 66})
SHORT_LINE = line(700, [(0, 14), (450, 9)], [(0, 0), (200, 8), (400, -8)])
STOP = {"position_m": 250, "dwell_s": 10, "latest_arrival_s": 45}
CALLING = problem_of(
    SHORT_LINE,
    ELECTRIC | {"length_m": 30},
    [{"running_time_s": 130, "stops": [STOP]}],
)
CONVOY = problem_of(
    line(600, [(0, 14)]),
    {"length_m": 30},
    [{"running_time_s": 95}, {"running_time_s": 88, "departure_s": 25}],
    {"kind": "movement-authority"},
)


class Coaster(PolicyController):
    """Pulls while coasting would be too late. Its options take it to the edge of each rule."""

    name = "coaster"

    spare: float = 0.0
    braking: float = 0.8
    margin: float = 0.3
    pull: float = 1.0
    beyond_m: float = 0.0

    def step(self, observation):
        if observation.next_halt_m - observation.position_m < 150:
            observation = observation._replace(position_m=observation.position_m - self.beyond_m)
        return super().step(observation)

    def act(self, observation):
        seen = dict(zip(LOOP_OBSERVATIONS, observation.tolist(), strict=True))
        needed = max(seen["halt_braking"], seen["limit_braking"])
        if needed > (self.braking if seen["command"] > -0.3 else 0.3):
            return -needed
        if seen["limit_braking"] > 0.3:
            return 0.0
        if seen["speed_margin"] < self.margin:
            return 2 * min(seen["speed_margin"] - self.margin + 0.15, 0)
        return self.pull if seen["coasting_slack"] < self.spare or seen["speed"] < 0.2 else 0.0


def make(problem=TRAM, **more):
    return gymnasium.make("railbench/Drive-v1", problem=problem, **more)


def episode(env, policy, seed=0):
    (observation, _), total, over, seen = env.reset(seed=seed), 0.0, False, []
    while not over:
        seen.append(observation)
        observation, reward, over, truncated, info = env.step(policy(observation))
        assert not truncated
        total += reward
    assert np.isfinite([*seen, observation]).all()
    return total, info, np.array(seen)


def repeating(run):
    commands = iter(run.commands)
    return lambda _: next(commands)


def benchmark_runs(problem, controller, scenario, conditions=TYPICAL):
    """The controller, if any, drives the last train, and the tracked `cruise` the others."""
    problem = with_time_tolerance(problem, conditions)

    def start(route):
        if controller is None or route.train != problem.trains[-1]:
            model = with_reserves(problem, conditions)
            planned = referee(model, Cruise().solve(model)).trajectories[route.train.name]
            return Tracker(route, conditions, planned).step
        controller.start(problem, route, conditions)
        return controller.step

    runs = drive_in_turn(problem, conditions, scenario, start)
    return runs, referee_true_runs(problem, runs)


def test_a_seed_fixes_the_scenarios_and_none_is_a_suite_s():
    def scenarios(seed):
        env = make()
        return [env.reset(seed=None if count else seed)[1]["scenario"] for count in range(20)]

    assert scenarios(1) == scenarios(1)
    drawn = {*scenarios(0), *scenarios(1), *scenarios(None)}
    assert len(drawn) == 60
    assert FIRST_TRAINING_SCENARIO <= min(drawn) <= max(drawn) <= LAST_SCENARIO


@pytest.mark.parametrize(("problem", "hold_steps"), [(TRAM, 1), (CALLING, 2), (CONVOY, 3)])
def test_a_policy_sees_and_does_the_same_in_the_benchmark_as_in_training(problem, hold_steps):
    asked = []

    class Recording(Coaster):
        def act(self, observation):
            asked.append(observation)
            return super().act(observation)

    _, info, seen = episode(make(problem, hold_steps=hold_steps), Coaster().act)
    _, verdict = benchmark_runs(problem, Recording(hold_steps=hold_steps), info["scenario"])
    assert np.array_equal(asked, seen)
    assert asdict(verdict.trains[-1]).items() <= info.items()
    assert abs(info["stop_error_m"]) < 2


def test_a_train_ahead_drives_as_if_none_followed():
    alone = CONVOY.model_copy(update={"trains": CONVOY.trains[:1]})
    leading, by_itself = (episode(make(p, train="t0"), Coaster().act) for p in (CONVOY, alone))
    assert leading[:2] == by_itself[:2]


@pytest.mark.parametrize("count", [30, *thorough(400)])
def test_the_figures_are_the_referee_s_on_both_sides_of_each_rule(count):
    random, env, outcomes = Random(0), make(), []
    for seed in range(count):
        edge = [
            {"spare": random.uniform(-0.5, -0.1)},
            {"spare": random.uniform(0.3, 0.6)},
            {"beyond_m": random.uniform(0.3, 0.7)},
            {"beyond_m": -random.uniform(0.3, 0.7)},
            {"spare": 2.0, "braking": 0.42, "margin": random.uniform(-0.25, 0.1)},
        ][seed % 5]
        scenario = env.reset(seed=seed)[1]["scenario"]
        runs, verdict = benchmark_runs(TRAM, Coaster(**edge), scenario)
        total, info, _ = episode(env, repeating(runs[0]), seed)
        assert asdict(verdict.trains[0]).items() <= info.items()
        assert info["valid"] == verdict.valid == (total > 0)
        outcomes.append((seed % 5, [each.partition(":")[0] for each in verdict.violations]))
    for edge, kind in enumerate(["late", "early", "overrun", "stalled", "overspeed"]):
        assert {kind in kinds for own, kinds in outcomes if own == edge} == {True, False}, kind


STYLES = [{"spare": 0.3}, {"spare": 0.05, "braking": 0.7, "pull": 0.85}]


@pytest.mark.parametrize("case", [(TRAM, 0), *thorough((TRAM, 1), (CALLING, 0), (CALLING, 1))])
def test_valid_episodes_rank_by_the_excess_of_a_suite(case):
    problem, seed = case
    ranked = []
    for style in STYLES:
        total, info, _ = episode(make(problem), Coaster(**style).act, seed)
        row = solve(problem, Coaster(**style), conditions="typical", scenario=info["scenario"]).row
        assert (info["valid"], row["valid"]) == (True, True)
        assert info["excess_energy_pct"] == pytest.approx(row["excess_energy_pct"], abs=1e-6)
        assert total == pytest.approx(1 / (1 + row["excess_energy_pct"] / 25))
        ranked.append((total, row["excess_energy_pct"], row["energy_mj"]))
    if problem is TRAM:
        # The run that saves the most energy does so by being late, and is not the best.
        assert min(ranked, key=lambda run: run[2]) != max(ranked)


@pytest.mark.thorough
@pytest.mark.parametrize("problem", [CONVOY, load_problem("loop-metro-yizhuang-mbs")])
def test_behind_other_trains_the_excess_is_that_of_all_trains_in_a_suite(problem):
    env = make(problem)
    scenario = env.reset(seed=0)[1]["scenario"]
    _, info, _ = episode(env, repeating(benchmark_runs(problem, None, scenario)[0][-1]))
    row = solve(problem, "cruise", conditions="typical", scenario=scenario).row
    assert info["valid"] == row["valid"] is True
    assert info["excess_energy_pct"] == pytest.approx(row["excess_energy_pct"], abs=0.01)


def test_a_train_ahead_that_fails_does_not_spoil_the_episode():
    hurried = with_train(with_train(CONVOY, 0, running_time_s=60), 1, departure_s=60)
    total, info, _ = episode(make(hurried), Coaster().act)
    assert not benchmark_runs(hurried, Coaster(), info["scenario"])[1].valid
    assert info["valid"]
    assert total == pytest.approx(1 / (1 + info["excess_energy_pct"] / 25))


@pytest.mark.parametrize("problem", [TRAM, CALLING])
def test_giving_up_never_pays_and_any_valid_run_beats_every_other(problem):
    position = LOOP_OBSERVATIONS.index("position")

    policies = [
        Coaster().act,
        Coaster(spare=0.1, pull=0.9, braking=0.72).act,
        Coaster(spare=-0.7).act,
        lambda seen: Coaster().act(seen) if seen[position] < 0.8 else -1,
        lambda seen: 1 if seen[position] < 0.02 else -1,
        lambda _: 0,
    ]
    env = make(problem, hold_steps=2)
    totals, infos, _ = zip(*(episode(env, policy) for policy in policies), strict=True)
    assert [info["valid"] for info in infos] == [True, True, False, False, False, False]
    assert min(totals[:2]) > 0 > totals[2] > -1 > totals[3] > totals[4] > totals[5]
    assert totals[-1] == pytest.approx(-2)
    # Running past a halt is the only way to end an episode early.
    assert -2 < episode(env, lambda _: 1)[0] < -1


def test_energy_still_counts_where_the_best_plan_returns_more_than_it_draws():
    descent = problem_of(line(600, [(0, 14)], [(0, -25)]), ELECTRIC, [{"running_time_s": 72}])
    env = make(descent)
    runs = [episode(env, Coaster(spare=0.1, braking=b).act)[:2] for b in (0.8, 0.9)]
    assert [(info["valid"], info["excess_energy_pct"]) for _, info in runs] == [(True, None)] * 2
    (better, first), (worse, second) = sorted(runs, key=lambda run: run[1]["excess_energy_mj"])
    assert first["excess_energy_mj"] < second["excess_energy_mj"]
    assert 1 > better > worse + 0.01 > 0


@pytest.mark.parametrize("mass_factor", [0.92, 1.08])
def test_the_observations_foresee_the_true_train(mass_factor):
    known = {"dead_time_s": 0.5, "lag_s": 0.4, "speed_noise_mps": 0.03, "time_s": 3}
    conditions = Conditions(**known, mass_factor=(0.9, 1.1))
    env = make(conditions=conditions)
    for seed in range(100):
        scenario = env.reset(seed=seed)[1]["scenario"]
        if abs(draw(TRAM, conditions, scenario)["tram"].mass_factor - mass_factor) < 0.01:
            break
    (run,), _ = benchmark_runs(TRAM, Coaster(), scenario, conditions)
    seen = dict(zip(LOOP_OBSERVATIONS, episode(env, Coaster().act, seed)[2].T, strict=True))
    assert 1 + seen["lightness"][-1] / 5 == pytest.approx(1 / run.drawn.mass_factor, rel=0.01)
    times_s, places_m = np.transpose([(step.time_s, step.position_m) for step in run.steps])
    later_m = np.interp(times_s[:-1] + 0.9, times_s, places_m)
    assert 520 * seen["position"] == pytest.approx(later_m, abs=0.15)


@pytest.mark.thorough
@pytest.mark.parametrize("name", standard_problems()[::7])
def test_any_standard_problem_can_be_driven(name):
    problem = with_supplement(load_problem(name), 0.25, 20)
    total, info, _ = episode(make(problem, hold_steps=2), Coaster().act)
    assert -2 <= total <= 1
    assert info["valid"] == (total > 0)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"hold_steps": 0}, "hold_steps must be a whole number"),
        ({"hold_steps": 1.5}, "hold_steps must be a whole number"),
        ({"train": "trem"}, "tram"),
        ({"conditions": "tipical"}, "typical"),
        ({"conditions": None}, "conditions"),
        ({"conditions": {"lag_s": -1}}, "lag_s"),
        ({"problem": 3}, "problem"),
    ],
)
def test_a_bad_argument_is_named(given, cause):
    with pytest.raises(InputError, match=cause):
        make(**given)


def test_it_refuses_a_bad_action_and_a_step_outside_an_episode():
    env = make().unwrapped
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0])
    env.reset()
    with pytest.raises(InputError, match="one number from -1 to 1"):
        env.step([np.nan])
    episode(env, lambda _: 1)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0])
