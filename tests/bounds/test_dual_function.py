"""The whole dual function, with its jumps and its prices on time, against brute force."""

from itertools import product

import numpy as np
import pytest
from bounds.sharp_cases import bracket

from railbench.benchmark.bounds import proof
from railbench.benchmark.bounds.ceiling import KineticLimit, flat_out_limits
from railbench.benchmark.bounds.clocks import Clocks, Precedence
from railbench.benchmark.bounds.grid import CostateGrid, costate_grid
from support.builders import line, problem_of

POINTS = [
    {"position_m": 300, "min_speed_mps": 5, "max_speed_mps": 8},
    {"position_m": 1400, "min_speed_mps": 3},
]


def route_and_grid(**train):
    train |= {"timing_points": POINTS, "stops": [{"position_m": 900}]}
    track = line(limits=[(0, 12), (600, 10)], gradients=[(0, 0), (450, 8), (1700, -5)])
    (route,) = problem_of(track, trains=[train]).routes()
    places = Clocks([route]).places_m[0]
    return route, costate_grid(route, flat_out_limits(route), places, None, 0.1, np.array([777]))


@pytest.mark.parametrize(
    ("ends", "first", "last"),
    [
        ({}, [(0, 1)], [(0, 0), (1, 0)]),
        ({"initial_speed_mps": 6, "final_speed_mps": 7}, [(0, 6)], [(7, 0)]),
    ],
)
def test_the_costate_jumps_between_the_extreme_speeds_that_the_rules_allow(ends, first, last):
    _, grid = route_and_grid(**ends)
    arriving_and_leaving_mps = {
        0: first,
        300: [(5, 5), (8, 8)],
        600: [(0, 0), (10, 10)],
        900: [(0, 1), (1, 1)],
        1400: [(3, 3), (10, 10)],
        2000: last,
    }
    places, _, _, arriving, leaving = grid.junctions
    assert places.tolist() == list(arriving_and_leaving_mps)
    speeds = np.sqrt(2 * np.stack([arriving, leaving], axis=2)).round(9).tolist()
    for found, expected in zip(speeds, arriving_and_leaving_mps.values(), strict=True):
        assert set(map(tuple, found)) == set(expected)


def test_a_jump_on_a_curve_of_traction_or_braking_allows_the_speed_of_that_curve():
    points = [{"position_m": at, "latest_s": 500} for at in (42, 1958)]
    (route,) = problem_of(
        stock={"resistance_n": [0, 0, 0]}, trains=[{"timing_points": points}]
    ).routes()
    grid = CostateGrid(route, flat_out_limits(route), route.edges_m, route.edges_m)
    assert grid.junctions.arriving[1:3, 1] == pytest.approx(0.5 + 42 * 160 / 210)


def test_the_grid_covers_the_route_and_no_interval_crosses_an_edge():
    route, grid = route_and_grid(origin_m=40, destination_m=1900)
    assert grid.position_m[[0, -1]].tolist() == [40, 1900]
    assert np.isin([*route.edges_m, 777], grid.position_m).all()
    assert (route.edges_m[grid.sections] <= grid.position_m[:-1]).all()
    assert (route.edges_m[grid.sections + 1] >= grid.position_m[1:]).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_dual_function_lies_just_below_that_by_brute_force(seed, monkeypatch):
    monkeypatch.setattr(proof, "_BATCH", 2)
    rng = np.random.default_rng(seed)
    train = {"stops": [{"position_m": 60}], "timing_points": [POINTS[0] | {"position_m": 30}]}
    (route,) = problem_of(line(100, [(0, 10)], [(0, 0), (45, 30)]), trains=[train]).routes()
    level = KineticLimit(np.array([0.0, 100]), np.array([50.0, 50]))
    nodes, jumps = np.array([0.0, 30, 45, 60, 85, 100]), np.array([0.0, 30, 60, 100])
    grid = CostateGrid(route, [level], nodes, jumps)
    costate, time_price = rng.uniform(-1, 2, 8), rng.uniform(0, 5, 5)
    kinetic_price = rng.uniform(0, 1, 4)

    # The proof mixes the least values at an interval's ends, which lie below those inside.
    speed, shares = np.linspace(0.01, 10, 2000), np.array([[-1], [0], [1]])
    total = 0.0
    for k, first in enumerate([0, 2, 3, 5, 6]):
        ends, length_m = costate[first : first + 2], nodes[k + 1] - nodes[k]
        slope = (ends[1] - ends[0]) / length_m
        least = [bracket(grid, k, speed, shares, at, slope, time_price[k]).min() for at in ends]
        total += length_m * np.mean(least)
    total -= costate[0] * 0.5 - kinetic_price[0] * 0.5
    total += min((costate[1] - costate[2] + kinetic_price[1]) * v**2 / 2 for v in (5, 8))
    total += min(0, costate[4] * 0.5) + (kinetic_price[2] - costate[5]) * 0.5
    total += min(0, costate[7] * 0.5)
    assert (
        total - 0.01 < proof.least_priced_energy(grid, costate, time_price, kinetic_price) < total
    )


def test_a_value_that_is_exact_but_for_rounding_is_rounded_down():
    """With no price on speed or time, only the kinetic energy at the origin is left."""
    (route,) = problem_of(trains=[{"initial_speed_mps": 4}]).routes()
    grid = CostateGrid(route, flat_out_limits(route), route.halts_m, route.halts_m)
    for price in (3.0, 1e-3):
        value = proof.least_priced_energy(grid, np.zeros(2), np.zeros(1), np.array([price, 0]))
        assert 8 * price * (1 - 1e-8) < value < 8 * price


def timetabled_clocks():
    stop = {"position_m": 900, "dwell_s": 30, "earliest_arrival_s": 70, "latest_arrival_s": 95}
    stop |= {"earliest_departure_s": 110, "latest_departure_s": 140}
    point = {"position_m": 400, "earliest_s": 35, "latest_s": 50}
    trains = [
        {"departure_s": 7, "running_time_s": 260, "stops": [stop], "timing_points": [point]},
        {"departure_s": 60, "origin_m": 100, "stops": [{"position_m": 1200, "dwell_s": 9}]},
    ]
    precedences = [
        Precedence(0, 400, 1, 100, 3.0),
        Precedence(0, 1500, 1, 700, -2.0, 0.25),
        Precedence(0, 2000, 1, 700, -1.0, 0.5),
        Precedence(0, 2000, 1, 1200, 4.0),
    ]
    return Clocks(problem_of(trains=trains).routes(), precedences)


def timetable_by_hand(first_s, second_s):
    """The range of each time of reaching and of leaving, and each gap as two times and a length."""
    first, second = 7 + first_s, 60 + second_s
    ranges = [(7, 7), (7, first), (42, 57), (7, first), (77, 102), (117, 147)]
    ranges += [(7, first)] * 2 + [(first, first)] * 2
    ranges += [(60, 60)] + [(60, second)] * 5 + [(second, second)] * 2
    dwells = {4: 30, 14: 9}
    gaps = [(k, k + 1, dwells.get(k, 0)) for k in range(17) if k != 9]
    return ranges, [*gaps, (3, 11, 3), (7, 13, -2), (9, 15, 4)]


@pytest.mark.parametrize("times_s", [(260, 150), (200, 333)])
def test_the_priced_gaps_are_their_least_over_all_times_that_the_timetable_allows(times_s):
    clocks, (ranges, gaps) = timetabled_clocks(), timetable_by_hand(*times_s)
    assert clocks.ranges_s(np.array(times_s)).T.tolist() == [list(each) for each in ranges]
    rng = np.random.default_rng(0)
    for scale, _ in product((0.1, 30), range(10)):
        prices, weights = scale * rng.random(len(gaps)), np.zeros(len(ranges))
        for price, (earlier, later, _) in zip(prices, gaps, strict=True):
            weights[[earlier, later]] += price, -price
        least = (weights[:, None] * ranges).min(axis=1).sum() + prices @ [gap[2] for gap in gaps]
        constant, slopes = clocks.priced(prices)
        assert constant + slopes @ times_s == pytest.approx(least)


def test_the_time_in_motion_counts_in_the_gap_from_leaving_one_place_to_reaching_the_next():
    clocks = timetabled_clocks()
    for train, position_m, leaving in (
        (0, [0, 399, 400, 900, 1499, 1500], [1, 1, 3, 5, 5, 7]),
        (1, [100, 700, 1199, 1200], [11, 13, 13, 15]),
    ):
        gaps = clocks.running[train][clocks.stretch_of(train, np.array(position_m))]
        assert clocks.earlier[gaps].tolist() == leaving


def test_a_gap_grows_with_the_kinetic_energy_of_its_own_follower_at_its_own_place_only():
    clocks, places = timetabled_clocks(), np.array([100.0, 700, 1200])
    gaps, per_kinetic = clocks.growing_with_kinetic(1, places)
    assert per_kinetic.tolist() == [0, 0.25, 0]
    assert clocks.least_s[gaps[1]] == -2
    assert not clocks.growing_with_kinetic(0, places)[1].any()
