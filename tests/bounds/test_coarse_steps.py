"""The proof must hold however coarse its cells are. On coarse ones, each of its margins counts."""

import numpy as np
import pytest
from bounds.sharp_cases import STOCKS, bracket, hilly_route

from railbench.benchmark.bounds import ceiling, efforts, proof
from railbench.benchmark.bounds.ceiling import KineticLimit, flat_out_limits, lowest_at_ends
from railbench.benchmark.bounds.efforts import driving, effort_range_n, with_corners
from railbench.benchmark.bounds.grid import CostateGrid
from railbench.problems import flat_out
from railbench.problems.physics.stretches import Stretches
from support.builders import line, problem_of
from support.data_sheet_problems import effort_table

COARSE_MPS = np.array([0, 0.5, 0.6, 5, 14, 16, 20])


def within_cells(nodes, count=9):
    """A row of points for each cell, with its ends."""
    return np.linspace(nodes[:-1], nodes[1:], count, axis=1).clip(1e-9)


def test_a_limit_is_linear_between_its_points_jumps_where_one_repeats_and_is_none_outside():
    limit = KineticLimit(np.array([10, 10.5, 20, 20, 30]), np.array([4.0, 8, 8, 2, 7]))
    starts, ends = limit.at_ends(np.array([0, 10, 10.25, 20, 24, 30, 40]))
    assert starts == pytest.approx([np.inf, 4, 6, 2, 4, np.inf])
    assert ends == pytest.approx([np.inf, 6, 8, 4, 7, np.inf])


def test_corners_in_the_first_and_the_last_cell_become_speeds_too():
    table = effort_table([0.2, 19, 30], [100e3, 150e3, 90e3])
    envelope = problem_of(stock={"tractive_effort": table}).routes()[0].envelope
    assert with_corners(np.array([0.0, 10, 15, 20]), envelope).tolist() == [0, 0.2, 10, 15, 19, 20]


@pytest.mark.parametrize("stock", STOCKS)
def test_an_effort_stays_within_its_range_on_each_cell(stock):
    envelope = hilly_route(stock).envelope
    speed = with_corners(COARSE_MPS, envelope)
    for effort in (envelope.traction, envelope.regenerative, envelope.friction):
        least, most = effort_range_n(effort, speed)
        true = effort.limit_n(within_cells(speed))
        assert least == pytest.approx(true.min(axis=1), abs=1e-3)
        assert (most >= true.max(axis=1) - 1e-3).all()


@pytest.mark.parametrize("stock", STOCKS)
def test_no_force_between_two_speeds_beats_the_candidates_at_them(stock, monkeypatch):
    monkeypatch.setattr(efforts, "_MOST_LOADS", 4)
    route = hilly_route(stock)
    sections, stretches = np.arange(len(route.drag)), Stretches.of_sections(route)[:, None]
    costates = np.array([-50, -1, 0, 0.3, 0.5, 0.6, 0.7, 1.15, 1.25, 1.4, 1.7, 2.5, 50])
    costates = costates[:, None, None, None]
    for nodes in (COARSE_MPS, np.linspace(0, 20, 15)):
        nodes = with_corners(nodes, route.envelope)
        acceleration, energy = driving(route, sections, nodes, proven=True)
        inertia = route.stock.inertia_kg
        forces = acceleration + stretches.resistance_n(nodes) / inertia
        at_nodes = (energy - costates * forces).min(axis=1)

        speed = within_cells(nodes, 5).ravel()
        lowest, highest = stretches.force_range_n(speed)
        shares = np.linspace(0, 1, 11)[:, None, None]
        tried = [shares * highest, shares * lowest, -shares * stretches.regenerative_limit_n(speed)]
        force = np.concatenate(tried).clip(lowest, highest)
        true = (stretches.energy_per_metre_j(force, speed) - costates * force).min(axis=1) / inertia
        between = np.apply_along_axis(
            lambda row, v=speed, x=nodes: np.interp(v, x, row), 2, at_nodes
        )
        assert (between <= true + 1e-7).all()


@pytest.mark.parametrize("costates", [(0, 0), (0.8, 0.8), (-3, -3), (1, -2), (-2, 1), (40, 40.1)])
@pytest.mark.parametrize("time_price", [0, 7])
def test_the_integrand_allows_for_all_the_sag_between_two_speeds(costates, time_price):
    route = problem_of(line(40), STOCKS["constant forces"]).routes()[0]
    grid = CostateGrid(route, flat_out_limits(route), route.halts_m, route.halts_m)
    shares, slope = np.array([[-1], [0], [1]]), (costates[1] - costates[0]) / 40
    for nodes in (COARSE_MPS, np.append(0, np.geomspace(0.3, 20, 150))):
        prices, speed = np.array([[time_price]]), within_cells(nodes).ravel()
        integrand = proof._integrand(grid, np.array([0]), nodes, np.array(costates), prices)
        for at_end, costate in zip(integrand[:, 0], costates, strict=True):
            true = bracket(grid, 0, speed, shares, costate, slope, time_price).min(axis=0)
            assert (np.interp(speed, nodes, at_end) <= true + 1e-8).all()


@pytest.mark.parametrize("stock", STOCKS)
def test_the_speeds_reach_from_rest_to_the_highest_limit(stock):
    route = hilly_route(stock)
    grid = CostateGrid(route, flat_out_limits(route), route.edges_m, route.halts_m)
    speeds = proof._speeds_mps(grid)
    assert (speeds[0], speeds[-1]) == (0, 20)
    assert (np.diff(speeds) > 0).all()
    assert np.array_equal(with_corners(speeds, route.envelope), speeds)


@pytest.mark.parametrize("ceiling_step", [1e-3, 1.0])
@pytest.mark.parametrize("shape", ["falling", "rising", "uneven", "the same at every speed"])
def test_the_integral_takes_the_least_value_under_limits_with_corners_and_jumps(
    shape, ceiling_step, monkeypatch
):
    monkeypatch.setattr(proof, "_CEILING_STEP", ceiling_step)
    rng, route = np.random.default_rng(0), problem_of(line(100)).routes()[0]
    limits = [
        KineticLimit(np.array([0.0, 12, 30, 45, 45, 100]), np.array([0.05, 200, 200, 9, 90, 150])),
        KineticLimit(np.array([55.0, 70, 76, 90]), np.array([140.0, 20, 100, 2])),
    ]
    nodes = np.array([0, 0.5, 20, 60, 80, 100])
    grid, batch = CostateGrid(route, limits, nodes, route.halts_m), np.arange(5)
    values = {
        "falling": -COARSE_MPS * rng.uniform(1, 2, (2, 5, 1)),
        "rising": COARSE_MPS + rng.uniform(-2, 2, (2, 5, 1)),
        "uneven": rng.normal(size=(5, 7)) + rng.uniform(-2, 2, (2, 5, 1)),
        "the same at every speed": 0 * COARSE_MPS + rng.uniform(-2, 2, (2, 5, 1)),
    }[shape]
    for k in batch:
        edges = np.linspace(nodes[k], nodes[k + 1], 801)
        middles = (edges[:-1] + edges[1:]) / 2
        top = np.sqrt(2 * np.min([np.interp(middles, *at, np.inf, np.inf) for at in limits], 0))
        speed, share = np.minimum(COARSE_MPS[:, None], top), (np.arange(800) + 0.5) / 800
        first, last = (np.interp(speed, COARSE_MPS, at_end) for at_end in values[:, k])
        mean = (first + share * (last - first)).min(axis=0).mean()
        alone = np.where(batch[:, None] == k, values, 0)
        for proven in (
            proof._integrals(grid, batch, COARSE_MPS, alone),
            proof._integrals(grid, batch[[k]], COARSE_MPS, values[:, [k]]),
        ):
            assert proven.sum() / grid.length_m[k] <= mean + 1e-4
            if ceiling_step < 1:
                assert proven.sum() / grid.length_m[k] > mean - 0.1


STEEP = {
    "a ramp that slows the train more than its limit on deceleration": lambda: problem_of(
        line(600, gradients=[(0, 0), (500, 150), (580, 0)]),
        {"max_deceleration_mps2": 0.3},
        minimum_speed_mps=0.3,
    ),
    "a long ramp with two balancing speeds": lambda: problem_of(
        line(1500, gradients=[(0, 60), (1300, 0)]),
        {
            "tractive_effort": effort_table(
                [0, 6, 8, 10, 13, 20], [16e4, 6e4, 15e4, 15e4, 4e4, 11e4]
            )
        },
        [{"initial_speed_mps": 19}],
    ),
}


@pytest.mark.parametrize("name", [*(stock for stock in STOCKS if "map" not in stock), *STEEP])
def test_the_flat_out_run_stays_under_a_ceiling_of_few_cells_or_many(name, monkeypatch):
    route = STEEP[name]().routes()[0] if name in STEEP else hilly_route(name)
    fastest = flat_out(route, step_m=2.0)
    for cells, batch in ((3, 400), (17, 2), (150, 7), (4000, 400)):
        monkeypatch.setattr(ceiling, "_CELLS", cells)
        monkeypatch.setattr(ceiling, "_BATCH", batch)
        starts, ends = lowest_at_ends(flat_out_limits(route), fastest.position_m)
        assert (starts >= fastest.kinetic[:-1] * (1 - 1e-4) - 1e-3).all()
        assert (ends >= fastest.kinetic[1:] * (1 - 1e-4) - 1e-3).all()
    assert ends == pytest.approx(fastest.kinetic[1:], abs=0.2)
