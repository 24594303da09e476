"""The integrator alone, where only one of its safeguards stands between it and an error."""

from math import sqrt

import pytest
from scipy.integrate import RK45, quad

from railbench.benchmark.refereeing import integrator
from railbench.benchmark.refereeing.integrator import ForceRamp, Integrator, Sample
from railbench.problems.physics.motion import Motion
from support.builders import problem_of
from support.data_sheet_problems import efficiency_map, effort_table

FREE = {"resistance_n": [0, 0, 0], "rotating_mass_factor": 1}


def samples(stock, speed_mps, end_m, first_n, last_n, start_m=0.0):
    motion = Motion(problem_of(stock=FREE | stock).routes()[0])
    start = Sample(start_m, 0.0, speed_mps**2 / 2, 0.0, 0.0, 0.0)
    return Integrator(motion).run(ForceRamp(0, start_m, end_m, first_n, last_n), start)


def test_the_coefficients_are_those_of_dormand_and_prince():
    stages = [*(row[:k] for k, row in enumerate(RK45.A[1:], 1)), RK45.B]
    for own, published in zip(integrator._STAGES, stages, strict=True):
        assert own == pytest.approx(published, rel=1e-12)
    assert pytest.approx([*RK45.C[1:], 1], rel=1e-12) == integrator._NODES
    assert pytest.approx(-RK45.E, rel=1e-12) == integrator._ERROR


def test_a_corner_in_the_efficiency_is_resolved_though_the_motion_is_smooth():
    peaked = efficiency_map(lambda _, load: 0.9 - 1.2 * abs(load - 0.5), loads=(0, 0.5, 1))
    last = samples({"efficiency_map": peaked}, 20, 17, 0, 140e3)[-1]

    def drawn_n(position_m):
        force = 140e3 * position_m / 17
        return force / (0.9 - 1.2 * abs(force / 160e3 - 0.5))

    assert last.energy_j == pytest.approx(quad(drawn_n, 0, 17, points=[17 * 8 / 14])[0], rel=1e-5)


def test_a_corner_in_the_braking_is_resolved_though_it_costs_no_energy_and_little_time():
    last = samples({"braking_effort": effort_table([0, 90], [160e3, 160e3])}, 80, 19, 0, -300e3)[-1]
    corner_m = 19 * 160 / 300
    assert 80**2 / 2 - last.kinetic == pytest.approx(0.8 * (19 - corner_m / 2), abs=1e-5)


def test_a_train_at_rest_moves_off_under_a_slight_pull_and_not_without():
    last = samples({}, 0, 10, 2e3, 2e3)[-1]
    assert last.position_m == 10
    assert last.time_s == pytest.approx(sqrt(2 * 10 / 0.01), abs=1e-3)
    assert samples({}, 0, 10, 0, 0)[-1].position_m == pytest.approx(0, abs=1e-9)


def test_the_last_millimetre_per_second_counts_in_the_place_and_time_of_rest():
    last = samples({}, 0.1, 10, -400, -400)[-1]
    assert (last.position_m, last.time_s, last.kinetic) == pytest.approx((2.5, 50, 0), rel=1e-6)


def test_a_train_that_creeps_up_to_the_end_of_a_stretch_does_not_pass_it():
    assert samples({}, 9e-4, 1e-4, -400, -400)[-1].position_m == 1e-4


def test_the_last_sample_lies_exactly_at_the_end_whatever_the_rounding():
    assert 0.2 + (0.9 - 0.2) < 0.9
    assert samples({}, 10, 0.9, 0, 0, start_m=0.2)[-1].position_m == 0.9
