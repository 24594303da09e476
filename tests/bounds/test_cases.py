"""Each run that keeps the signals belongs to a case, and coupled trains have their closed form."""

from itertools import count

import numpy as np
import pytest
from scipy.optimize import brentq

from railbench.benchmark.bounds import branching, certify, proposal
from railbench.benchmark.bounds.ceiling import flat_out_limits
from railbench.benchmark.bounds.certificate import Certificate
from railbench.benchmark.bounds.clocks import Clocks, Precedence
from railbench.benchmark.bounds.proposal import MixedRun
from railbench.benchmark.bounds.relaxation import (
    LinearBound,
    bound_without_signalling,
    linear_bound,
)
from railbench.problems import InputError, releases
from support.builders import STOCK, line, problem_of

FREE = {"resistance_n": [0, 0, 0], "rotating_mass_factor": 1, "mass_kg": 160e3}
BLOCKS = {"kind": "fixed-block", "block_ends_m": [500, 900, 1500, 2000], "yellow_speed_mps": 12}
FOLLOWERS = {
    "from a halt": {},
    "on the move": {"initial_speed_mps": 15},
    "on the move just before a signal": {"origin_m": 880, "initial_speed_mps": 13},
    "a part of the line": {"origin_m": 600, "destination_m": 1300},
}


def signalled(follower, permille=0, limit_mps=25):
    track = line(limits=[(0, limit_mps), (1900, 9)], gradients=[(0, permille), (1900, 5)])
    problem = problem_of(track, FREE, [{}, {"departure_s": 60} | FOLLOWERS[follower]], BLOCKS)
    return problem.signalling, problem.routes()


def fastest_run(route, clearing_places_m):
    """Position, E and time of the run that keeps each release's cap up to its place."""
    position = np.arange(route.origin_m, route.destination_m + 0.25, 0.5)
    most = route.limit_at(position) ** 2 / 2
    most[[0, -1]] = route.halt_kinetic
    for release, place_m in clearing_places_m:
        if place_m > route.origin_m:
            most = np.minimum(most, np.where(position <= place_m, release.cap(position), np.inf))
    fall = -route.integral(route.line_force_n, position) / 160e3
    pulled, braked = fall + position, fall - position
    kinetic = np.minimum(
        pulled + np.minimum.accumulate(most - pulled),
        braked + np.minimum.accumulate((most - braked)[::-1])[::-1],
    )
    speed = np.sqrt(2 * kinetic)
    return position, kinetic, np.append(0, np.cumsum(1 / (speed[1:] + speed[:-1])))


def keeps(run, clears_s, limits, precedences):
    """`clears_s` says when the train ahead leaves each of its places."""
    position, kinetic, time = run
    for p in precedences:
        gap_s = p.gap_s + p.per_kinetic * np.interp(p.follower_m, position, kinetic)
        assert (p.ahead, p.follower) == (0, 1)
        assert position[0] <= p.follower_m <= position[-1]
        assert np.isfinite(gap_s)
        if np.interp(p.follower_m, position, time) < clears_s[p.ahead_m] + gap_s - 1e-9:
            return False
    assert all(limit.position_m[-1] <= position[-1] for limit in limits)
    return all((kinetic <= np.interp(position, *at, np.inf, np.inf) + 1e-9).all() for at in limits)


@pytest.mark.parametrize("follower", FOLLOWERS)
@pytest.mark.parametrize(("permille", "limit_mps"), [(0, 25), (-40, 25), (30, 14)])
def test_a_train_that_pulls_away_as_its_signal_clears_keeps_the_constraints_of_its_case(
    follower, permille, limit_mps
):
    signalling, routes = signalled(follower, permille, limit_mps)
    rng = np.random.default_rng(0)
    for whole in branching._all_clearings(signalling, routes):
        for from_m in (whole.from_m, *rng.uniform(whole.from_m, whole.to_m, 5).round()):
            for length_m in (0, 0.5, 4, 60, 2000):
                case = whole._replace(from_m=from_m, to_m=min(from_m + length_m, whole.to_m))
                run = fastest_run(routes[1], [(case.release, from_m)])
                clears_s = {case.release.ahead_m: np.interp(from_m, run[0], run[2])}
                caps = [branching._cap(case)] if branching._has_cap(case, routes) else []
                assert keeps(run, clears_s, caps, branching._precedences(case, routes[1]))


def test_a_train_that_slows_under_full_traction_keeps_the_constraints_of_its_case():
    problem = problem_of(line(gradients=[(0, 120)]), FREE, [{}, {}], BLOCKS)
    routes, rate = problem.routes(), 1 - 0.12 * 9.81
    *_, whole = branching._all_clearings(problem.signalling, routes)
    case = whole._replace(from_m=600, to_m=640)
    kinetic = case.release.cap(600) + rate * np.array([0, 40])
    run = np.array([600, 640]), kinetic, np.sqrt(2 * kinetic) / rate
    assert keeps(run, {2000: run[2][0]}, [], branching._precedences(case, routes[1]))


@pytest.mark.parametrize("follower", FOLLOWERS)
@pytest.mark.parametrize("most_cases", [1, 2, 25])
def test_the_cases_cover_every_run_that_keeps_the_signals(follower, most_cases, monkeypatch):
    signalling, routes = signalled(follower)
    rng, numbers, constraints = np.random.default_rng(most_cases), count(1), {}

    def numbered_bound(_, limits, precedences, times_s, quick):
        """Its run is too fast for every signal, and meets them at random."""
        constraints[number := next(numbers)] = limits, precedences
        ends = np.array([0.0, 2000])
        ahead = MixedRun(ends, np.full(2, 300), rng.uniform(55, 85) + ends / 25)
        return LinearBound(number, np.zeros(2)), [ahead, ahead._replace(leaving_s=90 + ends / 25)]

    monkeypatch.setattr(branching, "flat_out_limits", lambda route: [])
    monkeypatch.setattr(branching, "Clocks", lambda routes, precedences: precedences)
    monkeypatch.setattr(branching, "linear_bound", numbered_bound)
    alone = LinearBound(0, np.zeros(2))
    bounds = branching.signalled_cases(signalling, routes, np.ones(2), alone, most_cases)
    cases = [constraints[bound.constant_j] for bound in bounds]
    assert min(most_cases, 2) <= len(cases) <= most_cases
    assert not any(limits[0] for limits, _ in cases)

    signals = releases(signalling, *routes)
    for _ in range(40):
        places = [round(rng.uniform(r.corners_m[0] - 50, r.corners_m[-1])) for r in signals]
        run = fastest_run(routes[1], zip(signals, places, strict=True))
        clears_s = {
            signal.ahead_m: np.interp(place, run[0], run[2], right=1e3)
            for signal, place in zip(signals, places, strict=True)
        }
        assert any(keeps(run, clears_s, limits[1], precedences) for limits, precedences in cases)


def least_j(mass_kg, time_s):
    """For 2000 m without resistance: pull with 160 kN, coast, and brake with as much."""
    rate = 160e3 / mass_kg

    def late_s(top):
        return 2 * (top - 1) / rate + (2000 - (top**2 - 1) / rate) / top - time_s

    return mass_kg * (brentq(late_s, 2, 20) ** 2 - 1) / 2


def light_and_heavy(*trains):
    problem = problem_of(stock=FREE)
    stocks = {"stock": STOCK | FREE, "heavy": STOCK | FREE | {"mass_kg": 320e3}}
    defaults = {"stock": "stock", "running_time_s": 170}
    trains = [defaults | {"name": f"t{i}"} | train for i, train in enumerate(trains)]
    data = {"name": "test", "minimum_speed_mps": 1, "track": problem.track, "stock": stocks}
    return problem.model_validate(data | {"train": trains})


@pytest.mark.parametrize(("gap_s", "per_kinetic"), [(30, 0), (10, 40)])
def test_a_light_train_that_is_held_behind_a_heavy_one_has_that_much_less_time(gap_s, per_kinetic):
    routes = light_and_heavy({"stock": "heavy"}, {"departure_s": 5}).routes()
    clocks = Clocks(routes, [Precedence(0, 0, 1, 0, gap_s, per_kinetic)])
    limits, times_s = [flat_out_limits(route) for route in routes], np.array([170, 170])
    bound, _ = linear_bound(routes, limits, clocks, times_s, quick=True)
    best_j = least_j(320e3, 170) + least_j(160e3, 145)
    assert 0.99 * best_j < bound.at(times_s) <= best_j


def test_negative_prices_from_a_poor_solution_cannot_raise_the_bound(monkeypatch):
    solve = proposal.solve_mixtures

    def poorly(*given):
        mixed = solve(*given)
        return mixed._replace(multipliers=mixed.multipliers - 1e-3)

    monkeypatch.setattr(proposal, "solve_mixtures", poorly)
    routes = light_and_heavy({}, {"departure_s": 5000}).routes()
    clocks = Clocks(routes, [Precedence(0, 0, 1, 0, 0.0)])
    limits, times_s = [flat_out_limits(route) for route in routes], np.array([170, 170])
    bound, _ = linear_bound(routes, limits, clocks, times_s, quick=True)
    assert bound.at(times_s) <= 2 * least_j(160e3, 170)


def test_only_trains_with_the_same_stock_and_time_share_a_bound():
    problem = light_and_heavy({"stock": "heavy"}, {}, {"departure_s": 500}, {})
    times_s = [170, 170, 170, 220]
    best_mj = (least_j(320e3, 170) + 2 * least_j(160e3, 170) + least_j(160e3, 220)) / 1e6
    assert 0.995 * best_mj < certify(problem, times_s).bound_mj(times_s) <= best_mj


@pytest.mark.parametrize("signalling", [BLOCKS, {"kind": "moving-block"}])
def test_signalling_that_never_binds_leaves_the_bound_of_the_trains_alone(signalling):
    problem = problem_of(None, FREE, [{}, {"departure_s": 400}], signalling)
    certificate, best_mj = certify(problem, most_cases=3), 2 * least_j(160e3, 150) / 1e6
    assert len(certificate.cases) == 1
    assert 0.995 * best_mj < certificate.bound_mj([150, 150]) <= best_mj


def test_a_certificate_is_the_proven_bound_in_megajoules():
    problem = problem_of(line(200), FREE)
    proven_j = bound_without_signalling(problem.routes(), [40]).at(np.array([41]))
    assert certify(problem, [40]).bound_mj([41]) == pytest.approx(proven_j / 1e6, rel=1e-9)


@pytest.mark.parametrize("times_s", [[150, -1], [np.inf, 150]])
def test_one_bad_running_time_among_good_ones_is_refused(times_s):
    with pytest.raises(InputError, match="needs 2 positive"):
        certify(problem_of(trains=[{}, {}]), times_s)


def test_a_certificate_is_the_least_of_its_cases_and_needs_a_time_for_each_train():
    certificate = Certificate(((50, -0.25, 0), (30, 0, -0.125)))
    assert (certificate.bound_mj([100, 8]), certificate.bound_mj([8, 80])) == (25, 20)
    with pytest.raises(ValueError, match=r"shorter|running_times_s"):
        certificate.bound_mj([100])
