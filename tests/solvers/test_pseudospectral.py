from math import atan, atanh, exp, log, sinh, sqrt, tanh

import numpy as np
import pytest

from railbench.problems import flat_out, load_problem
from railbench.solvers.nlp import ipopt
from railbench.solvers.nlp.mesh import Mesh
from railbench.solvers.nlp.program import COST, Program, Variables
from railbench.solvers.nlp.transcription import ContinuationStep
from railbench.solvers.pseudospectral import GreedyPseudospectral
from railbench.solvers.pseudospectral.lgl import lobatto
from railbench.solvers.pseudospectral.model import CollocatedModel
from railbench.solvers.toolkit import paced_profile
from railbench.solvers.toolkit.signals import Signals
from support.builders import line, problem_of


def test_five_points_against_the_tables():
    rule = lobatto(4)
    assert 2 * rule.nodes - 1 == pytest.approx([-1, -sqrt(3 / 7), 0, sqrt(3 / 7), 1])
    assert 2 * rule.weights == pytest.approx([1 / 10, 49 / 90, 32 / 45, 49 / 90, 1 / 10])
    assert rule.derivative @ rule.nodes**4 == pytest.approx(4 * rule.nodes**3)
    assert rule.integrals(np.array([0.3])) @ rule.nodes**4 == pytest.approx(0.3**5 / 5)
    assert rule.to_bernstein @ rule.nodes == pytest.approx(np.linspace(0, 1, 5))


def squares(state, control, weight):
    return [weight * (state**2 + control**2)]


def test_spectral_convergence_on_a_smooth_problem():
    """Minimise ∫ x² + u² over [0, 4] with x' = u, x(0) = 1 and x(4) = 0: x is a sinh."""
    errors = []
    for degree in (3, 6, 9, 12):
        rule, program = lobatto(degree), Program()
        state = program.variables(1 - rule.nodes)
        program.lower[[0, -1]] = program.upper[[0, -1]] = 1, 0
        control, rows = program.variables(0 * rule.nodes), program.rows(degree + 1, 0, 0)
        program.add_linear(rows[:, None], Variables(state.index[None]), rule.derivative / 4)
        program.add_linear(rows, control, -1)
        program.add([COST], squares, state, control, 4 * rule.weights)
        solution = ipopt.solve(program, 1e-12, "feasible", 60)
        errors.append(abs(solution[state] - np.sinh(4 - 4 * rule.nodes) / sinh(4)).max())
    assert solution.cost == pytest.approx(1 / tanh(4), abs=1e-10)
    assert max(np.divide(errors[1:], errors[:-1])) < 1 / 30


def test_spectral_convergence_on_a_run_with_knots_at_its_switches():
    """Full traction to 200 m, coasting, full braking: each arc has a closed form."""
    inertia, rolling, drag, force = 210e3, 3000, 100, 160e3
    top, coast, brake = (sqrt(net / drag) for net in (force - rolling, rolling, force + rolling))
    fastest = sqrt(top**2 - (top**2 - 1) * exp(-2 * drag * 200 / inertia))
    braking_from = 0.85 * fastest
    coasting_m = inertia / (2 * drag) * log((coast**2 + fastest**2) / (coast**2 + braking_from**2))
    braking_m = inertia / (2 * drag) * log((brake**2 + braking_from**2) / (brake**2 + 1))
    time_s = (inertia / drag) * (
        (atanh(fastest / top) - atanh(1 / top)) / top
        + (atan(fastest / coast) - atan(braking_from / coast)) / coast
        + (atan(braking_from / brake) - atan(1 / brake)) / brake
    )
    knots = np.cumsum([0, 200, coasting_m, braking_m])
    stock = {"resistance_n": [rolling, 0, drag]}
    route = problem_of(line(knots[-1]), stock, [{"running_time_s": time_s}]).routes()[0]

    errors = []
    for degree in (2, 4, 6, 8):
        program, start = Program(), paced_profile(route, flat_out(route))
        model = CollocatedModel(program, start, Mesh.of(knots), 1.0, np.full(3, degree))
        model.add_timetable()
        model.add_motion()
        errors.append(
            abs(ipopt.solve(program, 1e-10, "feasible", 60).cost * inertia / (force * 200) - 1)
        )
    assert max(np.divide(errors[1:], errors[:-1])) < 1 / 10
    assert errors[-1] < 1e-5


@pytest.mark.parametrize("points", [20, 40, 80, 120])
def test_the_points_are_shared_among_phases_with_knots_at_limits_and_signals(points):
    route = load_problem("hill-and-valley").routes()[0]
    solver, start = GreedyPseudospectral(points=points), paced_profile(route, flat_out(route))
    mesh = solver.mesh(start, Signals(np.array([1000.0]), np.array([1234.5])), ContinuationStep(1))
    assert {350 + 75, 2300, 2750 + 75, 1000, 1234.5} <= set(mesh.edges_m)
    assert len(solver.model(Program(), start, mesh, 1.0).speeds) == points
