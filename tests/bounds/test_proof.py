"""Each step of the proof errs downwards, checked against the formulary and the referee."""

import numpy as np
import pytest
from bounds.sharp_cases import bracket

from railbench.benchmark.bounds import proof
from railbench.benchmark.bounds.ceiling import flat_out_limits, lowest_at_ends
from railbench.benchmark.bounds.grid import costate_grid
from railbench.problems import flat_out
from support.awkward_problems import AWKWARD
from support.data_sheet_problems import data_sheet_problem

PROBLEMS = {f"data sheet {seed}": lambda seed=seed: data_sheet_problem(seed) for seed in (1, 2, 12)}
PROBLEMS |= {
    name: AWKWARD[name]
    for name in (
        "descent steeper than the brakes",
        "ramp that needs momentum",
        "curves and a tunnel",
    )
}


@pytest.fixture(scope="module", params=PROBLEMS)
def grid(request):
    route = PROBLEMS[request.param]().routes()[0]
    return costate_grid(route, flat_out_limits(route), route.halts_m, None, 0.2, np.empty(0))


def test_the_ceiling_lies_just_above_the_flat_out_run(grid):
    fastest = flat_out(grid.route, step_m=2.0)
    ceiling = lowest_at_ends(grid.limits, fastest.position_m)[1]
    assert (ceiling >= fastest.kinetic[1:] * (1 - 1e-4) - 1e-3).all()
    assert np.median(ceiling / fastest.kinetic[1:]) < 1.002


def test_the_integrand_lies_below_the_bracket_at_every_force_and_speed(grid):
    rng, count = np.random.default_rng(0), len(grid.length_m)
    costate, prices = rng.uniform(-1, 2.5, grid.values), rng.choice([0, 0.1, 30], count)
    costate[::2] = costate[::2].mean() + 0.01 * costate[::2]
    speeds = proof._speeds_mps(grid)
    integrand = proof._integrand(grid, np.arange(count), speeds, costate, prices[:, None])
    for k in rng.choice(count, 12):
        ends = costate[grid.first[k] : grid.first[k] + 2]
        speed = speeds[-1] * rng.uniform(0, 1, 4000) ** rng.choice([1, 6], 4000) + 1e-9
        shares = np.append(np.linspace(-1, 1, 21), rng.uniform(-1, 1, 10))[:, None]
        for end in (0, 1):
            slope = (ends[1] - ends[0]) / grid.length_m[k]
            true = bracket(grid, k, speed, shares, ends[end], slope, prices[k]).min(axis=0)
            below = np.interp(speed, speeds, integrand[end, k])
            assert (below <= true + 1e-9 * (1 + abs(true))).all()


def test_the_integral_lies_just_below_that_by_dense_sampling(grid):
    rng, count = np.random.default_rng(1), len(grid.length_m)
    costate, price = 1 + np.cumsum(rng.normal(0, 0.03, grid.values)), 3.0
    speeds, batch = proof._speeds_mps(grid), np.arange(count)
    for k in rng.choice(batch, 4):
        integrand = proof._integrand(grid, batch[[k]], speeds, costate, np.array([[price]]))
        proven = proof._integrals(grid, batch[[k]], speeds, integrand).sum()
        ends, along = costate[grid.first[k] : grid.first[k] + 2], np.linspace(0, 1, 81)
        edges = grid.position_m[k] + along * grid.length_m[k]
        top = np.sqrt(2 * lowest_at_ends(grid.limits, edges).max(axis=0))
        speed = top * np.linspace(0.02, 1, 60)[:, None]
        middle = ends[0] + (along[1:] + along[:-1]) / 2 * (ends[1] - ends[0])
        shares, slope = np.linspace(-1, 1, 21)[:, None, None], np.diff(ends) / grid.length_m[k]
        sampled = bracket(grid, k, speed, shares, middle, slope, price).min(axis=(0, 1))
        # The sampling takes the ceiling at its highest on longer steps, which can only lower it.
        lowest_top = np.sqrt(2 * lowest_at_ends(grid.limits, edges).min(axis=0))
        safe = bracket(grid, k, speed * lowest_top / top, shares, middle, slope, price).min(
            axis=(0, 1)
        )
        scale = grid.length_m[k] * (abs(sampled).mean() + 0.1)
        assert -0.05 * scale < proven - grid.length_m[k] * sampled.mean()
        assert proven <= grid.length_m[k] * safe.mean() + 1e-5 * scale
