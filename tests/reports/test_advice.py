"""Driving advice, tested by a driver who follows its printed rows, promptly and late."""

import random
from itertools import pairwise

import numpy as np
import pytest

from railbench.benchmark import referee
from railbench.benchmark.records import FOLDER, plan_file, standard_records
from railbench.benchmark.results.advice import refereed_advice
from railbench.problems import Control, Plan, load_problem, read_controls
from railbench.problems.driving.advice import advise, traffic
from railbench.reports import driving_advice
from railbench.reports.driving.advice import Advice, advice_rows, speed_step_mps
from railbench.reports.driving.tables import records_csv
from railbench.reports.units import shown_in
from railbench.solvers.cruise import Cruise
from railbench.solvers.direct import GreedyDirect
from support.advised_driver import followed, read_advice, unsafe
from support.builders import ELECTRIC, line, problem_of, with_supplement

# What docs/how-to/advice.md promises
REACTION_S, SHORTEST_PHASE_S, MOST_BRAKING_PCT = 1.5, 5.0, 80
NO_RESISTANCE = {"resistance_n": [0, 0, 0], "rotating_mass_factor": 1}


def printed(problem, verdict, units="si"):
    with shown_in(units):
        advised = advise(problem, verdict.trajectories, speed_step_mps())
        assert not advised.reasons
        return read_advice(records_csv(advice_rows(problem, advised), Advice).decode())


def check_by_driving(problem, advice, seeds=(0,), most_braking_pct=MOST_BRAKING_PCT):
    """Returns the verdict on a prompt driver."""
    for rows in advice.values():
        assert all(a["until_m"] == b["position_m"] for a, b in pairwise(rows))
        for row in rows:
            if row["action"] != "wait":
                assert row["until_s"] - row["time_s"] > SHORTEST_PHASE_S - 0.01, row
            if row["action"] == "brake":
                assert row["effort_pct"] <= most_braking_pct
    prompt = followed(problem, advice)
    late = [followed(problem, advice, lateness(seed)) for seed in seeds]
    for verdict in (prompt, *late):
        assert not unsafe(verdict)
        assert verdict.overspeed_mps < 0.01
        assert verdict.arrival_overspeed_mps < 0.05
    for train, real in zip(problem.trains, prompt.trains, strict=True):
        advised_s = advice[train.name][-1]["until_s"] - train.departure_s
        assert real.running_time_s == pytest.approx(advised_s, abs=0.25)
    return prompt


def lateness(seed):
    """Late at some rows and by various times, or with a seed of None fully late at every row."""
    choose = random.Random(seed).choice
    return lambda: REACTION_S if seed is None else choose([0, 0, REACTION_S, REACTION_S, 0.7])


def standard_advice(name, units):
    problem = load_problem(name)
    verdict = referee(problem, read_controls(plan_file(FOLDER, name)))
    return problem, printed(problem, verdict, units)


@pytest.mark.parametrize(("number", "name"), list(enumerate(standard_records())))
def test_the_advice_for_each_standard_problem_is_safe_to_follow(number, name):
    problem, advice = standard_advice(name, ("si", "railway")[number % 2])
    prompt = check_by_driving(problem, advice, [number if number % 3 else None])
    # A train with none ahead is late only if its timetable has hardly any slack.
    slack = 1 - with_supplement(problem).trains[0].running_time_s / problem.trains[0].running_time_s
    assert -0.5 < prompt.trains[0].lateness_s < (0.5 if slack > 0.05 else 6)


@pytest.mark.thorough
@pytest.mark.parametrize(("number", "name"), list(enumerate(standard_records()))[::3])
def test_standard_advice_is_safe_in_the_other_units_and_with_more_late_drivers(number, name):
    check_by_driving(*standard_advice(name, ("railway", "si")[number % 2]), [None, 100, 101])


def test_advice_in_closed_form():
    # The plan pulls at 0.8 m/s² to 15 m/s, and then brakes with all that it has.
    problem = problem_of(line(1000, [(0, 15)]), NO_RESISTANCE, [{"running_time_s": 83}])
    control = Control.steps([0, 140, 860, 1000], [160e3, 0, -160e3])
    advice = driving_advice(problem, referee(problem, Plan({"t0": control})).trajectories)
    assert advice["action"].tolist() == ["pull", "coast", "brake"]
    # A late driver runs on for 1.5 s, and then has 80 % of the brake, of which 1 % is spare.
    braking_m = 1.5 * 15 + 140 / 0.8 / 0.99
    assert advice["position_m"].tolist() == pytest.approx([0, 140, 1000 - braking_m], abs=0.3)
    assert advice["target_speed_mps"].dropna().tolist() == [15, 1]
    assert advice["effort_pct"].dropna().tolist() == [100, 80]
    running_s = 17.5 + (860 - braking_m) / 15 + braking_m / 8
    assert advice["until_s"].iloc[-1] == pytest.approx(running_s, abs=0.05)


def test_a_driver_who_is_later_than_the_reserve_allows_is_found_out():
    problem, advice = standard_advice("metro-01-sprint", "si")
    assert "too fast" in unsafe(followed(problem, advice, lambda: 5.0))[0]


def test_a_long_run_has_a_braking_for_every_limit():
    slow_kmh = {30_000: 40, 70_000: 20, 110_000: 30, 150_000: 10, 180_000: 40}
    ends = [limit for at, kmh in slow_kmh.items() for limit in ((at, kmh), (at + 100, 80))]
    track = line(200_000, [(at, kmh / 3.6) for at, kmh in [(0, 80), *ends]])
    stock = {"mass_kg": 360e3, "resistance_n": [5000, 420, 38], "max_traction_n": 250e3}
    problem = with_supplement(problem_of(track, stock), 0.06)
    verdict = referee(problem, GreedyDirect().solve(problem))
    advice = printed(problem, verdict, "railway")
    brakes = [row for row in advice["t0"] if row["action"] == "brake"]
    assert {row["until_m"]: round(3.6 * row["until_speed_mps"]) for row in brakes[:-1]} == slow_kmh
    assert len(advice["t0"]) < 40
    prompt = check_by_driving(problem, advice, [None])
    assert prompt.valid
    assert prompt.energy_mj == pytest.approx(verdict.energy_mj, rel=0.01)


def stops(*places_m):
    return [{"stops": [{"position_m": at, "dwell_s": 25} for at in places_m]}]


WEAK_FRICTION = ELECTRIC | {"max_braking_n": 30e3, "max_regenerative_power_w": 1.0e6}
KINDS = {
    "metro": problem_of(line(14_300), ELECTRIC, stops(*np.arange(1, 13) * 1100.37)),
    "limits": problem_of(line(4000, [(173.33 * k, 5 + 7 * k % 17) for k in range(22)]), ELECTRIC),
    "descent": problem_of(line(5000, [(0, 24)], [(0, 0), (900, -42), (4000, 3)]), WEAK_FRICTION),
    "neutral": problem_of(
        line(3000, neutral_sections=[{"from_m": 150, "length_m": 200}]), ELECTRIC
    ),
    "flying": problem_of(line(3000), ELECTRIC, [{"initial_speed_mps": 15, "final_speed_mps": 19}]),
    "window": problem_of(
        line(3000), ELECTRIC, [{"timing_points": [{"position_m": 1500, "max_speed_mps": 9}]}]
    ),
}


@pytest.mark.parametrize("solver", [GreedyDirect, pytest.param(Cruise, marks=pytest.mark.thorough)])
@pytest.mark.parametrize("kind", KINDS)
def test_advice_is_safe_and_keeps_a_timetable_with_slack(kind, solver):
    problem = with_supplement(KINDS[kind], 0.14)
    advice = printed(problem, referee(problem, solver().solve(problem)))
    prompt = check_by_driving(problem, advice, [None, 1])
    # On the descent, the speed that the brakes hold with their reserve is too low to be on time.
    assert [text[:4] for text in prompt.violations] == ["late"] * (kind == "descent")
    if kind == "neutral":
        (coast,) = [row for row in advice["t0"] if row["position_m"] <= 150 < row["until_m"]]
        assert coast["action"] == "coast"
        assert coast["position_m"] + REACTION_S * coast["speed_mps"] < 150.2
        assert coast["until_m"] >= 350


@pytest.mark.parametrize(
    ("descent_m", "braking_n", "reserve"), [(300, 50e3, 0.2), (6000, 70e3, 0.1)]
)
def test_a_descent_that_the_brakes_cannot_hold_with_their_reserve(descent_m, braking_n, reserve):
    track = line(descent_m + 1600, gradients=[(0, 0), (500, -35), (500 + descent_m, 0)])
    problem = with_supplement(problem_of(track, {"max_braking_n": braking_n}), 0.2)
    verdict = referee(problem, Cruise().solve(problem))
    advised = advise(problem, verdict.trajectories, 0.01)
    assert advised.advice["t0"].braking_reserve == pytest.approx(reserve)
    check_by_driving(problem, printed(problem, verdict), [None], round(100 * (1 - reserve)))


@pytest.mark.parametrize("kind", ["noise", "chatter"])
def test_a_restless_force_on_a_fine_grid_gives_few_rows(kind):
    stock = {"resistance_n": [20e3, 0, 0], "rotating_mass_factor": 1}
    problem = problem_of(line(1500), stock, [{"running_time_s": 125}])
    edges = np.arange(0, 1501, 2.0)
    force = np.select(
        [edges[:-1] < 160, edges[:-1] < 900, edges[:-1] < 1430], [160e3, 20e3, 0], -1e5
    )
    shake = np.random.default_rng(1).normal(0, 15e3, 185) if kind == "noise" else np.full(185, 6e4)
    force[80:450] += np.ravel([shake, -shake], "F")
    advice = printed(problem, referee(problem, Plan({"t0": Control.steps(edges, force)})))
    assert [row["action"] for row in advice["t0"]] == ["pull", "hold", "coast", "brake"]
    assert check_by_driving(problem, advice).valid


@pytest.mark.parametrize("running_time_s", [190, 400])
def test_a_plan_that_never_brakes_gets_advice_that_does(running_time_s):
    track = line(2000, [(0, 20), (900, 8), (1000, 20)])
    problem = problem_of(track, trains=[{"running_time_s": running_time_s}])
    verdict = referee(problem, Plan({"t0": Control([0, 2000], [160e3, 160e3])}))
    assert verdict.overspeed_mps > 10
    assert check_by_driving(problem, printed(problem, verdict), [None]).valid


def test_a_hold_on_a_descent_ends_with_its_limit():
    track = line(3000, [(0, 20), (1200, 7), (1300, 22)], [(0, 0), (700, -15), (2000, 10)])
    flying = {"initial_speed_mps": 12, "final_speed_mps": 9}
    problem = with_supplement(problem_of(track, ELECTRIC, [flying]), 0.2)
    force_n = np.random.default_rng(4).normal(50e3, 30e3, 30)
    verdict = referee(problem, Plan({"t0": Control.steps(np.linspace(0, 3000, 31), force_n)}))
    assert check_by_driving(problem, printed(problem, verdict), [None]).valid


def test_a_wait_on_the_open_line_is_kept():
    problem = problem_of(line(2000), NO_RESISTANCE, [{"running_time_s": 220}])
    control = Control.steps([0, 140, 860, 1000, 1140, 1860, 2000], [160e3, 0, -160e3] * 2)
    advice = printed(problem, referee(problem, Plan({"t0": control.with_waits({1000: 50})})))
    (wait,) = [row for row in advice["t0"] if row["action"] == "wait"]
    assert (wait["position_m"], wait["until_s"]) == (1000, pytest.approx(133, abs=0.01))
    assert check_by_driving(problem, advice, [None]).valid


def test_there_is_none_for_a_plan_that_stalls_nor_for_the_train_behind_it():
    problem = problem_of(trains=[{}, {"departure_s": 100}], signalling={"kind": "moving-block"})
    controls = [Control.steps([0, at, 2000], [160e3, -160e3]) for at in (100, 1000)]
    verdict = referee(problem, Plan(dict(zip(["t0", "t1"], controls, strict=True))))
    with pytest.warns(UserWarning, match="No safe advice") as caught:
        advice = driving_advice(problem, verdict.trajectories)
    assert advice.empty
    assert "action" in advice
    assert "t0 comes to rest at 195 m" in str(caught[0].message)
    assert "t1 runs behind t0" in str(caught[1].message)


def test_a_regular_service_is_planned_once(monkeypatch):
    one = with_supplement(problem_of(line(3000), ELECTRIC, stops(1400)), 0.15)
    control = GreedyDirect().solve(one).controls["t0"]
    timetable = stops(1400)[0] | {"running_time_s": one.trains[0].running_time_s}
    trains = [timetable | {"departure_s": 150.5 * k} for k in (0, 1, 2, 3, 4.5)]
    problem = problem_of(line(3000), ELECTRIC, trains, {"kind": "movement-authority"})
    verdict = referee(problem, Plan({train.name: control for train in problem.trains}))
    planned, timing = [], traffic.Timing
    monkeypatch.setattr(traffic, "Timing", lambda *given: planned.append(given) or timing(*given))
    assert check_by_driving(problem, printed(problem, verdict)).valid
    assert len(planned) == 1
    advised, summaries = refereed_advice(problem, verdict)
    assert advised.repeats == {"t2": "t1", "t3": "t1"}
    assert [train.lateness_s for train in summaries] == pytest.approx([0] * 5, abs=0.25)
