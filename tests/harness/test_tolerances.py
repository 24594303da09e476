"""Plans that are built to live off each tolerance get no excess below that of an honest one."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from railbench.benchmark import referee
from railbench.benchmark.execution.outcomes import JobOutcome, failed
from railbench.benchmark.execution.references import ReferenceRuns
from railbench.benchmark.isolation.limits import Limits
from railbench.benchmark.isolation.plans import plan_to_json
from railbench.benchmark.plugins.catalog import CatalogEntry, SolverSetup
from railbench.benchmark.plugins.fingerprint import Fingerprint
from railbench.benchmark.results.excess import with_excess
from railbench.benchmark.results.rows import verdict_figures
from railbench.problems import Control, Plan, Problem, load_problem, read_controls
from railbench.solvers.convex import Convex
from railbench.solvers.direct import SimultaneousDirect
from railbench.solvers.discovery import SolverSource
from support.builders import ELECTRIC, line, problem_of, with_supplement, with_train
from support.known_energies import AGREED_MJ
from support.replay import replayed_energy_mj

DATA = Path(__file__).parents[1] / "data"
LEAST_EXCESS_PCT = -0.1
FINENESS = 1.5


@cache
def best_plan(text, solver):
    return solver(fineness=FINENESS).solve(Problem.model_validate_json(text))


def solved(problem, solver=SimultaneousDirect):
    return best_plan(problem.model_dump_json(), solver)


def in_this_process(job):
    """The references as the harness chooses them, but for the cost of a process each."""
    if job.setup.entry.name == "full":
        plan = solved(job.case.problem)
    elif job.case.problem.signalling:
        return failed("unsupported", "the signalling may bind")
    else:
        plan = solved(job.case.problem, Convex)
    figures = verdict_figures(referee(job.case.problem, plan)) | {"status": "solved"}
    return JobOutcome(figures, plan_to_json(plan))


def scored(problem, plan):
    full, quick = (
        SolverSetup(CatalogEntry(name, SolverSource("bundled", name), Fingerprint("", {})))
        for name in ("full", "quick")
    )
    row = verdict_figures(referee(problem, plan))
    assert row["valid"], row["violations"]
    references = ReferenceRuns(full, Limits(), in_this_process, quick=quick)
    return with_excess(row, references.excess(problem, row))


def assert_buys_nothing(problem, plan):
    row = scored(problem, plan)
    assert row["excess_energy_pct"] > LEAST_EXCESS_PCT
    return row


def assert_gains_only_before_the_charge(problem, plan):
    """The plan is as good as can be under looser rules, so it must pay about what it gained."""
    row = assert_buys_nothing(problem, plan)
    gain_mj = row["best_known_energy_mj"] - row["energy_mj"]
    assert gain_mj > 0.0003 * row["energy_mj"]
    assert 0.7 * gain_mj < row["tolerance_charge_mj"] < 2 * gain_mj


def tight(track=None, stock=None, train=None, share=0.03):
    return with_supplement(problem_of(track, stock, [train or {}]), share)


def on_time_for(problem, plan):
    """The problem at the running times of this plan."""
    for index, train in enumerate(referee(problem, plan).trains):
        problem = with_train(problem, index, running_time_s=round(train.running_time_s, 2))
    return problem


def test_a_plan_at_every_tolerance_of_speed():
    plan = read_controls(DATA / "yizhuang-fbs-at-tolerances.csv")
    problem, best_mj = load_problem("yizhuang-fbs"), AGREED_MJ["yizhuang-fbs", "simultaneous"]
    row = assert_buys_nothing(problem, plan)
    assert row["energy_mj"] == pytest.approx(replayed_energy_mj(problem, plan), abs=0.01)
    assert row["best_known_energy_mj"] == pytest.approx(best_mj, abs=0.15)
    assert row["charged_energy_mj"] > best_mj


@pytest.mark.parametrize("stock", [{}, ELECTRIC | {"auxiliary_power_w": 1e5}])
def test_overspeed(stock):
    limits = [(0, 20), (800, 9), (1000, 20)]
    problem = tight(line(limits=limits), stock)
    track = problem_of(line(limits=[(at, limit + 0.09) for at, limit in limits])).track
    assert_gains_only_before_the_charge(
        problem, solved(problem.model_copy(update={"track": track}))
    )


def test_signal_overspeed():
    problem = load_problem("yizhuang-fbs")
    yellow_mps = problem.signalling.yellow_speed_mps + 0.08
    loose = load_problem("yizhuang-fbs", {"signalling.yellow_speed_mps": yellow_mps})
    assert_gains_only_before_the_charge(problem, solved(loose))


def aimed_past(stock, past_m, legs=1, leg_m=2000, share=0.03):
    """A problem of equal legs, and the best plan for halts that each lie this much further on."""
    leg = tight(line(leg_m), stock, share=share)
    best = solved(leg.model_copy(update={"track": problem_of(line(leg_m + past_m)).track}))
    control = best.controls["t0"]
    position = np.append(np.minimum(control.position_m[:-1], leg_m), leg_m)
    starts = leg_m * np.arange(legs)
    plan = Plan(
        {"t0": Control(np.ravel(starts[:, None] + position), np.tile(control.force_n, legs))}
    )
    stops = [{"position_m": float(at), "dwell_s": 10} for at in starts[1:]]
    return on_time_for(problem_of(line(legs * leg_m), stock, [{"stops": stops}]), plan), plan


@pytest.mark.parametrize("legs", [1, 3])
def test_arrival_speed(legs):
    problem, plan = aimed_past({}, 0.75, legs, leg_m=400)
    assert referee(problem, plan).arrival_overspeed_mps > 0.45
    assert_gains_only_before_the_charge(problem, plan)


@pytest.mark.parametrize(("stock", "share"), [({}, 0.03), ({}, 4), (ELECTRIC, 0.5)])
def test_stopping_short(stock, share):
    problem, plan = aimed_past(stock, 0, legs=3, leg_m=300, share=share)
    rest_m = 0.5 / last_deceleration(problem, plan)
    problem, plan = aimed_past(stock, -rest_m - 0.25, legs=3, leg_m=300, share=share)
    assert referee(problem, plan).stop_short_m > 0.1
    assert_buys_nothing(problem, plan)


def last_deceleration(problem, plan):
    run = referee(problem, plan).trajectories["t0"]
    return (3000 - run.force_n[-1]) / 210e3


@pytest.mark.parametrize(("due_mps", "real_mps"), [(19.4, 18.92), (8, 8.48)])
def test_the_speed_at_an_end_that_the_train_runs_through(due_mps, real_mps):
    problem = tight(train={"final_speed_mps": due_mps})
    plan = solved(with_train(problem, final_speed_mps=real_mps))
    assert_gains_only_before_the_charge(problem, plan)


def test_running_into_the_tail_ahead_for_a_moment():
    problem = load_problem(DATA / "safety/into-standing-train.toml")
    row = assert_buys_nothing(problem, solved(with_train(problem, 1, departure_s=90.07)))
    assert row["tolerance_gain_s"] == pytest.approx(0.07, abs=0.02)


def test_a_flying_start_that_is_early_for_its_authority():
    problem, plan = load_problem(DATA / "flying.toml"), read_controls(DATA / "flying.csv")
    row = scored(problem, plan)
    assert row["energy_mj"] < 0.985 * row["best_known_energy_mj"]
    # This is the charge alone, before the plan could become the best known.
    assert 0 < row["excess_energy_pct"] < 0.1


def test_lateness():
    problem = tight()
    late = with_train(problem, running_time_s=problem.trains[0].running_time_s + 0.48)
    row = assert_buys_nothing(problem, solved(late))
    assert row["energy_mj"] < 0.995 * referee(problem, solved(problem)).energy_mj


@pytest.mark.parametrize(
    "case",
    ["metro-authority-blocks", "close-headway-mbs"],
)
def test_running_too_close(case):
    problem = load_problem(case)
    loose = with_train(problem, 1, departure_s=problem.trains[1].departure_s + 0.07)
    assert assert_buys_nothing(problem, solved(loose))["tolerance_charge_mj"] > 0.005


@pytest.mark.parametrize(
    ("point", "loosened"),
    [
        ({"latest_s": 66}, {"latest_s": 66.48}),
        ({"earliest_s": 85}, {"earliest_s": 84.52}),
        ({"max_speed_mps": 8}, {"max_speed_mps": 8.09}),
        ({"min_speed_mps": 19.5}, {"min_speed_mps": 19.41}),
    ],
)
def test_windows(point, loosened):
    strict, loose = (
        problem_of(trains=[{"timing_points": [{"position_m": 1000} | keys]}])
        for keys in (point, loosened)
    )
    assert_gains_only_before_the_charge(strict, solved(loose))


def test_the_latest_departure_from_a_stop():
    stop = {"position_m": 1000, "dwell_s": 20}
    strict, loose = (
        problem_of(trains=[{"running_time_s": 220, "stops": [stop | {"latest_departure_s": at}]}])
        for at in (96, 96.48)
    )
    assert_gains_only_before_the_charge(strict, solved(loose))


def test_a_wait_as_a_brake_that_takes_no_time():
    problem, plan = aimed_past({}, 0.75, leg_m=400)
    plan = Plan({"t0": plan.controls["t0"].with_waits({399.999: 1e-6})})
    assert referee(problem, plan).arrival_speed_mps < 1
    assert_gains_only_before_the_charge(problem, plan)


def test_a_brief_overshoot_costs_next_to_nothing_more_than_the_energy_that_it_wastes():
    problem = tight(share=0.01)
    honest = solved(problem).controls["t0"]
    holding_n = np.interp(600, honest.position_m, honest.force_n)
    kept = (honest.position_m < 600) | (honest.position_m > 640)
    at = np.searchsorted(honest.position_m[kept], 600)
    # 20 m of this much more force, and then of less, give 0.09 m/s over the limit of 20 m/s.
    bump_n = 210e3 * 20 * 0.09 / 20 * np.array([0, 1, 1, -1, -1, 0])
    position = np.insert(honest.position_m[kept], at, [600, 600, 620, 620, 640, 640])
    plan = Plan({"t0": Control(position, np.insert(honest.force_n[kept], at, holding_n + bump_n))})
    row = assert_buys_nothing(on_time_for(problem, plan), plan)
    assert row["overspeed_mps"] == pytest.approx(0.09, abs=0.005)
    assert row["tolerance_gain_s"] == pytest.approx(40 / 20 * 0.045 / 20, rel=0.1)
    assert row["tolerance_charge_mj"] < 0.01


def test_an_honest_plan_pays_nothing():
    problem = tight()
    assert scored(problem, solved(problem))["tolerance_charge_mj"] < 0.005
