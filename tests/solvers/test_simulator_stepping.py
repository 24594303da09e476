"""Stepwise runs, against closed forms and the referee."""

import pickle
from math import inf, nan

import numpy as np
import pytest

from railbench.benchmark import referee
from railbench.problems import InputError, Plan
from railbench.solvers.toolkit import Simulator
from support.builders import ELECTRIC, line, problem_of
from support.congested_problems import congested_problem
from support.random_problems import random_problem
from support.simulated_problems import PROBLEMS, refereed, simulator_of

# 0.8 m/s² both ways, and no resistance
STOCK = {"rotating_mass_factor": 1, "resistance_n": [0, 0, 0]}
TIMETABLE = {"late", "early", "window"}


def driven(simulator, seed, step_s=1.0, protected=True):
    """A driver who moves the handle at random, but on the whole forwards."""
    rng, state, share = np.random.default_rng(seed), simulator.start(), 1.0
    while not state.arrived and state.time_s < 5000:
        state = simulator.step(state, simulator.effort_n(state, share), step_s, protected=protected)
        share = rng.uniform(-0.8, 1.6) if rng.random() < 0.3 else share
    return state


def kinds(verdict):
    return {violation.split(":")[0] for violation in verdict.violations}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_referee_confirms_a_protected_run_and_finds_it_safe(name):
    simulator = simulator_of(name)
    state = driven(simulator, seed=3, step_s=0.7)
    outcome, verdict = simulator.outcome(state), refereed(simulator, simulator.control(state))
    assert outcome.running_time_s == pytest.approx(verdict.running_time_s, abs=0.005)
    assert state.energy_mj == pytest.approx(verdict.energy_mj, rel=3e-4)
    assert outcome.window_time_miss_s == pytest.approx(verdict.window_time_miss_s or 0, abs=0.005)
    assert kinds(verdict) <= TIMETABLE
    assert max(outcome.signal_overspeed_mps, outcome.headway_shortfall_s) < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_protected_trains_keep_clear_of_each_other_on_a_congested_line(seed):
    problem, controls, ahead = congested_problem(seed), {}, {}
    for train in problem.trains:
        simulator = Simulator(problem, train.name, ahead)
        state = driven(simulator, seed + len(ahead))
        controls[train.name], ahead[train.name] = simulator.control(state), simulator.profile(state)
    assert kinds(referee(problem, Plan(controls))) <= TIMETABLE


@pytest.mark.parametrize("shared", [True, False])
def test_a_protected_train_at_full_traction_gets_as_near_to_a_dwelling_one_as_it_may(shared):
    # The electric brake grows stronger as the train slows, so its braking curve is no line.
    stop = {"position_m": 1000, "dwell_s": 200}
    follower = {"departure_s": 60, "stops": [stop | {"shared_platform": shared}]}
    trains = [{"stops": [stop], "running_time_s": 380}, follower]
    signalling = {"kind": "fixed-block", "block_ends_m": [950, 2000], "yellow_speed_mps": 12}
    simulator = Simulator(problem_of(stock=ELECTRIC, trains=trains, signalling=signalling))
    waiting = simulator.step(simulator.start(), inf, 200, protected=True)
    # The tail ahead is at 900 m. At a platform of its own the train goes on to the red signal.
    limit_m = 900 if shared else 950
    assert waiting.standing
    assert limit_m - 1.5 < waiting.position_m < limit_m
    state = simulator.step(waiting, inf, 1000, protected=True)
    assert kinds(refereed(simulator, simulator.control(state))) <= TIMETABLE


def test_a_protected_train_stays_out_of_an_occupied_platform():
    problem, controls, ahead = random_problem(17), {}, {}
    for train in problem.trains:
        simulator = Simulator(problem, train.name, ahead)
        state = simulator.step(simulator.start(), inf, 5000, protected=True)
        controls[train.name], ahead[train.name] = simulator.control(state), simulator.profile(state)
    assert kinds(referee(problem, Plan(controls))) <= TIMETABLE


def test_without_protection_the_misses_are_the_referee_s():
    simulator = simulator_of("yizhuang-fbs")
    state = simulator.step(simulator.start(), 150e3, 500)
    outcome, verdict = simulator.outcome(state), refereed(simulator, simulator.control(state))
    for kind in ("overspeed_mps", "signal_overspeed_mps", "arrival_overspeed_mps", "lateness_s"):
        assert abs(getattr(verdict, kind)) > 1
        assert getattr(outcome, kind) == pytest.approx(getattr(verdict, kind), abs=0.01)


def test_waits_at_the_origin_on_the_line_and_beyond_a_dwell_are_recorded():
    stop = {"position_m": 500, "dwell_s": 30}
    simulator = Simulator(problem_of(line(1000), STOCK, [{"stops": [stop]}]))
    state = simulator.step(simulator.start(), 0, 4)
    state = simulator.step(simulator.step(state, inf, 10), -inf, 17)
    assert (state.position_m, state.standing) == (pytest.approx(100), True)
    while state.leg == 0:
        state = simulator.step(state, inf, protected=True)
    assert simulator.step(state, inf, 20).position_m == 500
    state = simulator.step(state, -inf, state.ready_s - state.time_s + 5)
    state = simulator.step(state, inf, 1000, protected=True)
    control = simulator.control(state)
    assert list(control.waits.items()) == [pytest.approx(w) for w in [(0, 4), (100, 7), (500, 5)]]
    assert refereed(simulator, control).running_time_s == pytest.approx(state.time_s, abs=1e-3)


def test_a_train_that_rests_within_the_tolerance_of_its_halt_has_arrived():
    simulator = Simulator(problem_of(line(90.4), STOCK, minimum_speed_mps=0.5))
    state = simulator.step(simulator.step(simulator.start(), inf, 10), -inf, 60)
    verdict = refereed(simulator, simulator.control(state))
    assert state.arrived
    assert state.time_s == pytest.approx(20.625) == verdict.running_time_s
    assert simulator.outcome(state).stop_short_m == pytest.approx(0.24375) == verdict.stop_short_m


@pytest.mark.parametrize("pulls_s", [0, 10])
def test_a_run_that_is_given_up_has_stalled_for_the_referee_too(pulls_s):
    simulator = Simulator(problem_of(line(1000), STOCK))
    state = simulator.step(simulator.start(), inf, pulls_s) if pulls_s else simulator.start()
    state = simulator.step(state, -inf, 100)
    assert simulator.outcome(state).stop_short_m == pytest.approx(1000 - 10 * pulls_s)
    assert kinds(refereed(simulator, simulator.control(state))) == {"stalled"}
    with pytest.raises(InputError, match="needs its whole run"):
        simulator.profile(state)


def test_a_look_ahead_leaves_no_trace_and_a_long_run_can_be_copied():
    simulator = simulator_of("yizhuang-mbs")
    state = simulator.start()
    for _ in range(1500):
        state = simulator.step(state, 100e3, 0.01)
    before = simulator.control(state).force_n.tolist()
    simulator.step(state, 50e3, 20)
    assert simulator.control(pickle.loads(pickle.dumps(state))).force_n.tolist() == before


@pytest.mark.parametrize(("force", "duration"), [(nan, 1), (0, 0), (0, inf), (0, nan)])
def test_a_step_needs_numbers(force, duration):
    simulator = simulator_of("yizhuang-mbs")
    with pytest.raises(InputError, match="must be"):
        simulator.step(simulator.start(), force, duration)
