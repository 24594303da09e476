"""The true train against closed forms. Its full effort is 1 m/s², and nothing resists it."""

from math import exp, inf, nan, sqrt

import numpy as np
import pytest
from closed_loop.drivers import UNIT_STOCK, drive, hop, judge, kinds, script
from pytest import approx  # noqa: PT013
from scipy.integrate import solve_ivp

from railbench.problems import Conditions
from railbench.problems.closed_loop.actuator import follow
from railbench.problems.closed_loop.loop import ClosedLoop, replay
from support.builders import line, problem_of


def unit(length_m=1000, stock=None, gradients=(), **train):
    track = line(length_m, gradients=gradients)
    return problem_of(track, UNIT_STOCK | (stock or {}), [{"running_time_s": 110} | train])


def after(seconds, problem=None, command=1.0, **conditions):
    """The true position and speed after a command has been held for some time."""
    problem = problem or unit()
    loop = ClosedLoop(problem, problem.routes()[0], Conditions(**conditions), 0)
    for _ in range(round(seconds / loop.drawn.step_s)):
        loop.step(command)
    return loop.train.state[1:3]


def observed(problem, driver, scenario=0, **conditions):
    seen = []
    (run,) = drive(problem, driver, Conditions(**conditions), scenario, seen)
    return run, seen[0]


@pytest.mark.parametrize("lag_s", [0.05, 0.5])
@pytest.mark.parametrize("fastest", [0.3, 2.0, inf])
@pytest.mark.parametrize(("force", "demand"), [(0.0, 1.0), (0.8, -1.0), (0.5, 0.45)])
def test_the_actuator_solves_its_equation(force, demand, lag_s, fastest):
    def rates(_, state):
        return np.clip((demand - state[0]) / lag_s, -fastest, fastest), state[0] / 0.9

    exact = solve_ivp(rates, (0, 0.9), [force, 0], rtol=1e-9, atol=1e-11).y[:, -1]
    assert follow(force, demand, lag_s, fastest, 0.9) == approx(exact, abs=1e-6)


@pytest.mark.parametrize("step_s", [0.05, 0.2, 1.0])
@pytest.mark.parametrize("dead_s", [0, 0.37, 0.4, 2.0])
def test_a_command_acts_after_the_dead_time(dead_s, step_s):
    moving_s = 10 - dead_s
    assert after(10, dead_time_s=dead_s, step_s=step_s) == approx((moving_s**2 / 2, moving_s))


def test_the_force_lags():
    speed = 10 - 0.5 * (1 - exp(-20))
    position, found = after(10, lag_s=0.5)
    assert (position, found) == (approx(50 - 0.5 * speed, abs=0.002), approx(speed))


def test_the_force_ramps_at_the_limit_on_jerk_whatever_the_mass():
    position, speed = after(4, max_jerk_mps3=0.1, mass_factor=2)
    assert position == approx(0.1 * 4**3 / 6, abs=0.002)
    assert speed == approx(0.1 * 4**2 / 2)


def test_the_mass_factor_is_on_inertia_and_weight():
    problem = unit(gradients=[(0, 10)], stock={"rotating_mass_factor": 1.1})
    assert after(10, problem, mass_factor=1.25)[1] == approx(10 * (1 / 1.25 - 0.0981) / 1.1)


def test_the_resistance_factor_is_on_all_three_coefficients():
    for resistance_n, speed in [
        ([10e3, 0, 0], 20 * (1 - 0.12)),
        ([0, 5e3, 0], (1 - exp(-20 * 0.06)) / 0.06),
        ([0, 0, 300], np.tanh(20 * 0.06) / 0.06),
    ]:
        problem = unit(stock={"resistance_n": resistance_n})
        assert after(20, problem, resistance_factor=1.2)[1] == approx(speed, abs=1e-3)


def test_a_command_is_a_share_of_the_effort_at_the_present_speed():
    problem = unit(stock={"max_traction_power_w": 500e3})
    assert after(30, problem, 0.5)[1] == approx(sqrt(5**2 + 2 * 2.5 * 20), abs=1e-3)
    assert after(2, problem, 7.0) == after(2, problem, inf) == after(2, problem, 1.0)
    with pytest.raises(ValueError, match="NaN"):
        after(1, command=nan)


def test_the_limit_on_acceleration_holds():
    assert after(10, unit(stock={"max_acceleration_mps2": 0.6}))[1] == approx(6)


def test_the_odometer_drifts_from_each_balise():
    run, _ = observed(unit(1250), script(*hop(1250)), odometer_error=0.01)
    balises = np.array([0, 500, 950, 1000, 1150, 1220, 1240, 1250])
    for step in run.steps:
        since_m = step.position_m - balises[balises <= step.position_m].max()
        assert step.measured_position_m == approx(step.position_m + 0.01 * since_m)
        assert step.measured_speed_mps == approx(1.01 * step.speed_mps)


def test_noise_is_on_the_speed_of_a_moving_train_and_the_same_for_every_driver():
    def noise(*phases, scenario=0):
        steps = observed(unit(), script(*phases), scenario, speed_noise_mps=0.03)[0].steps
        return np.array([step.measured_speed_mps - step.speed_mps for step in steps])

    early, late = noise(*hop(1000)), noise((0, 5), *hop(1000))
    assert not late[:26].any()
    assert early[40:500] == approx(late[40:500])
    assert early[40:500].std() == approx(0.03, rel=0.1)
    assert abs(early[40:500].mean()) < 0.005
    assert abs(np.corrcoef(early[40:500], noise(*hop(1000), scenario=1)[40:500])[0, 1]) < 0.15


def test_commands_are_ignored_until_the_train_may_leave():
    assert after(3, departure_delay_s=2.95) == (0, 0)
    assert after(5, departure_delay_s=2.95, dead_time_s=0.5) == approx((1.5**2 / 2, 1.5))


@pytest.mark.parametrize(("earliest_s", "leaves_s"), [(None, 75.0), (80.1, 80.2)])
def test_a_train_dwells_and_starts_again_with_no_force(earliest_s, leaves_s):
    stop = {"position_m": 500, "dwell_s": 10, "earliest_departure_s": earliest_s}
    driver = script(*hop(500), (-1, 1), (1, 40))
    run, seen = observed(unit(stops=[stop]), driver, dwell_delay_s=4, dead_time_s=0.9)
    held = [each.time_s for each in seen if not each.may_leave]
    assert (held[0], held[-1]) == approx((61.0, leaves_s - 0.2))
    assert {each.next_halt_m for each in seen if each.time_s > 60.9} == {1000}
    moved = next(step for step in run.steps if step.time_s > leaves_s + 1.9)
    assert moved.speed_mps == approx(2 - 0.9)


@pytest.mark.parametrize("error_m", [-20.1, -19.9, 19.9, 20.1])
def test_a_train_arrives_by_resting_within_20_m(error_m):
    problem, driver = unit(1000 - error_m), script(*hop(1000))
    (run,), verdict = drive(problem, driver), judge(problem, driver)
    assert run.finished == (abs(error_m) < 20)
    assert verdict.stop_error_m == approx(error_m, abs=0.1)
    assert kinds(verdict) - {"arrival"} == {"overrun" if error_m > 0 else "stalled"}
    assert run.end_s == approx(170 if error_m < -20 else 110, abs=0.5)


def test_a_train_never_rolls_back():
    run, _ = observed(unit(gradients=[(0, 20)]), script((1, 5), (0, 200)))
    speed = 5 * (1 - 0.1962)
    assert run.steps[-1].position_m == approx(speed * 5 / 2 + speed**2 / (2 * 0.1962))
    assert (np.diff([step.position_m for step in run.steps]) >= 0).all()


def test_the_holding_brake_stays_on_for_as_long_as_the_driver_brakes():
    downhill = unit(gradients=[(0, -20)])
    assert after(5, downhill, -0.01, dead_time_s=1) == (0, 0)
    assert after(5, downhill, 0.0, dead_time_s=1)[1] == approx(5 * 0.1962)


def test_a_flying_start_enters_late_and_a_flying_end_is_passed():
    problem = unit(1005, initial_speed_mps=10, final_speed_mps=10, running_time_s=102.5)
    run, seen = observed(problem, script((0, 200)), departure_delay_s=2)
    assert seen[0][:4] == (2, 0, 10, True)
    verdict = judge(problem, script((0, 200)), Conditions(departure_delay_s=2))
    assert (run.finished, verdict.valid, verdict.stop_error_m) == (True, True, None)
    assert verdict.trains[0].running_time_s == approx(102.5)


def test_a_train_that_leaves_the_line_without_its_last_call_has_overrun():
    problem = unit(final_speed_mps=10, stops=[{"position_m": 990}])
    driver = script((1, 10), (0, 200))
    assert drive(problem, driver)[0].end_s == approx(105, abs=0.21)
    assert "overrun" in kinds(judge(problem, driver))


def test_energy_counts_auxiliaries_from_the_time_at_which_the_train_may_leave():
    stock = {"traction_efficiency": 0.8, "max_regenerative_n": 60e3, "max_braking_n": 40e3}
    stock |= {"regenerative_efficiency": 0.5, "auxiliary_power_w": 10e3}
    driver = script((0, 2 + 3), *hop(1000))
    verdict = judge(unit(stock=stock), driver, Conditions(departure_delay_s=2))
    assert verdict.energy_mj == approx(5 / 0.8 - 0.5 * 3 + 0.01 * 113)


def test_jerk_is_the_root_mean_square_while_the_train_moves():
    # The force changes twice by 1 m/s², in the 548 steps between two commands given on the move.
    verdict = judge(unit(), script((0, 4), *hop(1000)))
    assert verdict.rms_jerk_mps3 == approx(sqrt(2 * (1 / 0.2) ** 2 / 548), rel=2e-3)


def test_stored_commands_give_the_same_run():
    problem, conditions = unit(), Conditions(dead_time_s=(0.3, 0.7), lag_s=0.4, speed_noise_mps=1)
    (run,) = drive(problem, script((np.float32(2 / 3), 15), (0, 60)), conditions, 3)
    (again,) = replay(problem, conditions, 3, {"t0": run.commands})
    assert again.steps == run.steps
    assert {type(command) for command in run.commands} == {float}
