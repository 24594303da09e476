"""The driving kernel and its braking curve, against closed forms and SciPy's integrator."""

from math import inf, sqrt

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from railbench.benchmark import referee
from railbench.problems import Plan
from railbench.problems.driving import Aim, Demand, DrivenTrain, StepTable
from railbench.problems.physics.full_effort import braking_curve, traction_curve
from support.builders import line, problem_of

# 0.8 m/s² both ways, and no resistance
IDEAL = {"rotating_mass_factor": 1, "resistance_n": [0, 0, 0]}


def train_on(track, stock=IDEAL, **keys):
    problem = problem_of(track, stock, [keys])
    return problem, DrivenTrain(problem.routes()[0], 0.5)


def test_a_controller_may_mix_demands_and_aims_and_the_referee_repeats_its_run():
    problem, train = train_on(line(1000), stops=[{"position_m": 500, "dwell_s": 30}])
    commands = iter(
        [Demand(inf, 10), Demand(0, inf, 450), Aim(500, 0.5), Aim(550, 40.5, leave_s=100)]
    )
    state = train.drive(lambda _: next(commands, None), train.start())
    assert state[:3] == pytest.approx((110, 550, 9))
    state = train.drive(
        lambda now: Aim(950, 40.5) if now.position_m < 950 else Aim(1000, 0.5), state
    )
    run, demand_n, short_m = train.recorded(state)
    control = run.control(train.route, demand_n)
    assert (state.arrived, short_m) == (True, 0)
    assert control.waits == {500: pytest.approx(100 - (20 + 400 / 9) - 30)}
    verdict = referee(problem, Plan({"t0": control})).trains[0]
    assert verdict.running_time_s == pytest.approx(120 + 400 / 9) == state.time_s


def test_an_aim_beyond_the_effort_gets_the_full_effort():
    _, train = train_on(line(1000))
    pulled = train.drive(lambda now: None if now.record else Aim(100, 500), train.start())
    braked = train.drive(lambda now: Aim(150, 0.5) if now is pulled else None, pulled)
    assert (pulled.speed_mps, braked.speed_mps) == pytest.approx((sqrt(161), 9))


@pytest.mark.parametrize("step_s", [0.05, 1.0, 7.0])
def test_steps_in_time_agree_with_scipy_across_the_start_of_a_power_limit(step_s):
    stock = {"max_traction_power_w": 8e5, "resistance_n": [3000, 80, 20]}
    _, train = train_on(line(5000), stock)

    def rates(_, state):
        speed, force = state[1], min(160e3, 8e5 / state[1])
        return speed, (force - 3000 - 80 * speed - 20 * speed**2) / 210e3, force * speed

    expected = solve_ivp(rates, (0, 42), (0, 1, 0), rtol=1e-10, atol=1e-10).y[:, -1]
    state = train.drive(lambda now: Demand(inf, min(now.time_s + step_s, 42)), train.start(), 42)
    assert state[1:4] == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize("step_s", [0.13, 0.3, 1.0, 2.5])
def test_a_train_comes_to_rest_at_the_same_moment_whatever_its_steps(step_s):
    # It rests at 100.625 m, which is within the tolerance of its halt.
    train = DrivenTrain(problem_of(line(100.9), IDEAL).routes()[0], 1.0)
    state = train.drive(lambda _: Demand(inf, 10), train.start(), 10)
    state = train.drive(lambda now: Demand(-inf, now.time_s + step_s), state, 60)
    assert (state.arrived, state.time_s) == (True, pytest.approx(10 + 9 / 0.8))
    assert train.recorded(state)[2] == pytest.approx(0.275)


def test_braking_and_traction_curves_on_a_gradient():
    route = problem_of(line(1000, [(0, 20)], [(0, 10)]), IDEAL).routes()[0]
    position, ceiling = np.linspace(0, 1000, 21), np.r_[0.5, np.full(19, 200.0), 0.5]
    braked, _ = braking_curve(route, position, ceiling, 1e-6)
    pulled, _ = traction_curve(route, position, ceiling, 1e-6)
    assert braked[1:] == pytest.approx(np.minimum(0.5 + 0.8981 * (1000 - position[1:]), 200))
    assert pulled[:-1] == pytest.approx(np.minimum(0.5 + 0.7019 * position[:-1], 200))


def test_look_ups_in_several_runs_at_once_are_those_in_each():
    # Up to 10 m/s in 50 m, a stand of 20 s or 5 s there, and back to rest
    one, other = (
        StepTable.through(*np.array([[0, 50, 50, 100], [0, 10, 10 + s, 20 + s], [0, 10, 10, 0]]))
        for s in (20.0, 5.0)
    )
    columns = "start_m", "end_m", "start_s", "end_s", "start_mps", "end_mps"
    both = StepTable(*(np.vstack([getattr(one, c), getattr(other, c)]) for c in columns))
    assert both.at([12.5, 50, 200])[1] == pytest.approx(np.array([[5, 10, 40], [5, 10, 25]]))
    assert both.at([50], leaving=True)[1] == pytest.approx(np.array([[30], [15]]))
    assert both.position_at([-1, 5, 20, 99]).tolist() == [[0, 12.5, 50, 100], [0, 12.5, 87.5, 100]]
    assert other.position_at(20) == 87.5
    assert both.crossings_m(5).tolist() == [[12.5, 87.5]] * 2
