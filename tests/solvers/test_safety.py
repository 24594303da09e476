"""Problems in which a follower must wait, or a timetable is awkward to keep."""

from pathlib import Path

import pytest

from railbench.problems import load_problem
from support.builders import line, problem_of
from support.congested_problems import congested_problem
from support.solving import GREEDY, verdict_of

SAFETY = Path(__file__).parents[1] / "data" / "safety"
# Each file's first line says that a safe plan of this energy exists.
KNOWN_MJ = {
    "close-timing-points": 79.4,
    "into-standing-train": 71.5,
    "long-wait": 51.7,
    "past-red-signal": 55.1,
}
SHARE_ABOVE = {"greedy-milp": 0.02, "greedy-dp": 0.04, "cruise": 0.7}


def safety_verdict(name, solver):
    return verdict_of(load_problem(SAFETY / f"{name}.toml"), solver)


@pytest.mark.parametrize("solver", GREEDY)
@pytest.mark.parametrize("name", KNOWN_MJ)
def test_a_safe_plan_is_found(name, solver):
    verdict = safety_verdict(name, solver)
    assert verdict.violations == ()
    assert verdict.energy_mj <= KNOWN_MJ[name] * (1 + SHARE_ABOVE.get(solver, 0.004))


@pytest.mark.parametrize("solver", [*GREEDY, "simultaneous-milp", "simultaneous-pseudospectral"])
def test_waiting_for_an_earliest_departure_is_free(solver):
    assert safety_verdict("early-at-station", solver).violations == ()


@pytest.mark.parametrize("solver", ["greedy-direct", "cruise"])
def test_a_follower_stays_behind_a_long_train(solver):
    verdict = safety_verdict("long-train-ahead", solver)
    local, goods = verdict.trajectories["local"], verdict.trajectories["goods"]
    goods_leaves_s = goods.time_s[goods.position_m <= 4100].max()
    assert verdict.violations == ()
    assert local.position_m[local.time_s <= goods_leaves_s].max() <= 4100 - 720


def test_the_ordinary_driver_stops_at_a_red_signal():
    run = safety_verdict("long-wait", "cruise").trajectories["follow"]
    at_signal = run.time_s[(run.position_m > 299) & (run.position_m <= 300)]
    assert at_signal.max() - at_signal.min() > 20 * 60


@pytest.mark.parametrize("solver", GREEDY)
@pytest.mark.parametrize(
    "train",
    [
        {"running_time_s": 900},
        {"running_time_s": 700, "timing_points": [{"position_m": 200, "latest_s": 40}]},
        {"running_time_s": 700, "stops": [{"position_m": 200, "latest_departure_s": 60}]},
    ],
    ids=["at the origin", "after a timing point", "after a latest departure"],
)
def test_a_train_waits_where_even_a_crawl_is_too_fast(train, solver):
    assert verdict_of(problem_of(line(500), trains=[train]), solver).violations == ()


@pytest.mark.parametrize("solver", GREEDY)
def test_a_train_that_must_clear_its_origin_waits_at_the_signal(solver):
    blocks = {"kind": "fixed-block", "block_ends_m": [300, 600, 900], "yellow_speed_mps": 11}
    leader = {"running_time_s": 620, "stops": [{"position_m": 850, "dwell_s": 500}]}
    passed = {"position_m": 250, "latest_s": 45}
    follower = {"departure_s": 90, "running_time_s": 620, "timing_points": [passed]}
    problem = problem_of(line(900), trains=[leader, follower], signalling=blocks)
    assert verdict_of(problem, solver).violations == ()


def test_a_platform_is_kept_clear_although_the_train_in_between_does_not_use_it():
    assert verdict_of(congested_problem(25), "cruise").violations == ()
