"""The minimum running time against closed forms, quadrature and an independent integration."""

from math import log

import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from railbench.benchmark import referee
from railbench.problems import InfeasibleError, check_feasible, minimum_running_time_s
from railbench.solvers.cruise import Cruise
from railbench.solvers.direct import GreedyDirect
from support.builders import line, problem_of, with_train
from support.effort_problems import effort_problem, table
from support.fastest_by_scipy import least_time_s

# A tenth of the 0.02 % that the docs promise
EXACT = 2e-5
FREE = {"mass_kg": 1e5, "rotating_mass_factor": 1, "resistance_n": [0, 0, 0], "length_m": 0}


def power_only(force_n=3e5, power_w=3e5):
    """Traction and the only brake have the same force and power."""
    traction = {"max_traction_n": force_n, "max_traction_power_w": power_w}
    brake = {"max_regenerative_n": force_n, "max_regenerative_power_w": power_w}
    return FREE | traction | brake | {"max_braking_n": 0}


def minimum_s(problem):
    return minimum_running_time_s(problem.routes()[0])


@pytest.mark.parametrize("slowest", [0.01, 0.1, 1])
@pytest.mark.parametrize("length_m", [1, 30, 300])
def test_constant_power_has_a_closed_form(length_m, slowest):
    # At 3 W/kg, v³ grows by 9 with each metre, and v² by 6 with each second.
    problem = problem_of(line(length_m), power_only(force_n=1e8), minimum_speed_mps=slowest)
    top = (slowest**3 + 9 * length_m / 2) ** (1 / 3)
    assert minimum_s(problem) == pytest.approx(2 * (top**2 - slowest**2) / 6, rel=EXACT)


@pytest.mark.parametrize("fade_mps", [0.5, 5])
def test_a_brake_that_fades_to_nothing_at_rest_has_a_closed_form(fade_mps):
    # The deceleration is 1 m/s² down to `fade_mps`, and in proportion to the speed below it.
    stock = FREE | {"braking_effort": table([0, fade_mps], [0, 1e5])}
    train = {"initial_speed_mps": 10}
    problem = problem_of(line(200, [(0, 10)]), stock, [train], minimum_speed_mps=0.01)
    braking_m = (100 - fade_mps**2) / 2 + fade_mps * (fade_mps - 0.01)
    braking_s = 10 - fade_mps + fade_mps * log(fade_mps / 0.01)
    assert minimum_s(problem) == pytest.approx((200 - braking_m) / 10 + braking_s, rel=EXACT)


def test_a_narrow_dip_in_an_effort_table_takes_its_time():
    # The acceleration is 1 m/s², but for a dip to 0.01 m/s² that is 0.02 m/s wide.
    stock = FREE | {"tractive_effort": table([0, 8, 8.01, 8.02], [1e5, 1e5, 1e3, 1e5])}
    problem = problem_of(line(200, [(0, 10)]), stock, [{"final_speed_mps": 10}])
    lost_s = 0.02 * log(100) / 0.99 - 0.02
    pulling_s, pulling_m = 9 + lost_s, 99 / 2 + 8.01 * lost_s
    assert minimum_s(problem) == pytest.approx(pulling_s + (200 - pulling_m) / 10, rel=EXACT)


@pytest.mark.parametrize("seed", range(25))
def test_any_effort_curve_agrees_with_scipy_and_settles_which_timetables_are_refused(seed):
    problem = effort_problem(seed)
    if (true_s := least_time_s(problem.routes()[0])) is None:
        with pytest.raises(InfeasibleError, match="cannot"):
            minimum_s(problem)
        return
    assert minimum_s(problem) == pytest.approx(true_s, rel=EXACT)
    check_feasible(with_train(problem, running_time_s=true_s + 1e-3))
    with pytest.raises(InfeasibleError, match="minimum running time"):
        check_feasible(with_train(problem, running_time_s=true_s * (1 - 2e-4) - 1e-3))


def test_a_time_window_is_judged_by_the_same_run():
    def passing_100_m_by(latest_s):
        train = {"timing_points": [{"position_m": 100, "latest_s": latest_s}]}
        return problem_of(line(300), power_only(), [train])

    true_s = (901 ** (2 / 3) - 1) / 6
    check_feasible(passing_100_m_by(true_s))
    with pytest.raises(InfeasibleError, match=f"needs at least {true_s:.2f} s"):
        check_feasible(passing_100_m_by(true_s - 0.005))


@pytest.mark.parametrize("solver", [Cruise, GreedyDirect])
def test_a_timetable_just_above_the_minimum_is_kept_under_a_low_power_limit(solver):
    def over_speed(power, top):
        """The time (power 0) or the distance (power 1) to reach `top` and to brake from it."""

        def rate(v, sign):
            return 1e5 * v**power / (3e5 / v + sign * (675 + 5 * v**2))

        return sum(quad(rate, 1, top, args=(sign,))[0] for sign in (-1, 1))

    stock = power_only() | {"resistance_n": [675, 0, 5]}
    problem = problem_of(line(300), stock, [{"running_time_s": 40.5}])
    true_s = over_speed(0, brentq(lambda top: over_speed(1, top) - 300, 1, 20))
    assert minimum_s(problem) == pytest.approx(true_s, rel=EXACT)
    check_feasible(problem)
    assert referee(problem, solver().solve(problem)).valid
