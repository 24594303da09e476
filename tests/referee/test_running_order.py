"""Trains with different origins and ends are audited by their order on the line."""

from pathlib import Path

import pytest
from referee.hand_made import BLOCKS, MOVING, RUN_OUT_S, STOCK, control, judge, kinds, trapezoid

from railbench.benchmark import referee
from railbench.benchmark.bounds import certify
from railbench.problems import Control, Plan, load_problem, read_plan
from support.builders import problem_of
from support.solving import verdict_of

SAFETY = Path(__file__).parents[1] / "data" / "safety"
AUTHORITY = {"kind": "movement-authority", "braking_mps2": 1}
SYSTEMS = [MOVING, BLOCKS, AUTHORITY, AUTHORITY | {"block_ends_m": [500, 1000, 1500, 2000]}]
ANY_TIME = {"running_time_s": 1e4, "earliest_arrival_s": 1}
# The first train arrives at 1000 m at this time.
ARRIVES_S = trapezoid(20, end=1000)[2]
ARRIVING = ANY_TIME | {"destination_m": 1000}


def listed_backwards(problem):
    return problem.model_copy(update={"trains": problem.trains[::-1]})


def test_a_train_that_drives_into_one_that_starts_where_it_ends_is_not_valid():
    problem = load_problem(SAFETY / "rear-end.toml")
    verdict = referee(problem, read_plan(SAFETY / "rear-end.csv", problem))
    assert "collision" in kinds(verdict)
    assert verdict.least_gap_m == pytest.approx(-171, abs=0.5)


@pytest.mark.parametrize("signalling", SYSTEMS)
@pytest.mark.parametrize("origin_m", [950, 1000, 1060])
@pytest.mark.parametrize("wait_s", [0, 200])
def test_the_order_in_the_file_does_not_matter(signalling, origin_m, wait_s):
    trains = [ARRIVING | {"departure_s": 60, "shared_platform": True}]
    problem = problem_of(None, STOCK, [*trains, ANY_TIME | {"origin_m": origin_m}], signalling)
    leaving = control(20, (origin_m, 2000))
    plan = Plan({"t0": control(10, (0, 1000)), "t1": leaving.with_waits({origin_m: wait_s})})
    verdict, other = referee(problem, plan), referee(listed_backwards(problem), plan)
    assert (verdict.trains, verdict.trimmed) == (other.trains[::-1], other.trimmed[::-1])
    assert [train.name for train in verdict.trains] == list(verdict.trajectories) == ["t0", "t1"]
    assert verdict.valid == (not wait_s)
    if wait_s:
        assert verdict.least_gap_m == pytest.approx(origin_m - 100 - 1000)


@pytest.mark.parametrize("signalling", SYSTEMS)
@pytest.mark.parametrize(("origin_m", "overlaps"), [(1000, True), (1099, True), (1100, False)])
@pytest.mark.parametrize("late_s", [0, 5])
def test_a_train_that_is_due_later_takes_its_place_once_the_other_has_gone(
    signalling, origin_m, overlaps, late_s
):
    arriving = {"destination_m": 1000, "running_time_s": ARRIVES_S}
    trains = [arriving, ANY_TIME | {"origin_m": origin_m, "departure_s": ARRIVES_S}]
    controls = [control(20, (0, 1000)).with_waits({0: late_s}), control(20, (origin_m, 2000))]
    verdict = judge(controls, trains, signalling=signalling, tolerances={"time_s": 10})
    assert verdict.valid == (not (late_s and overlaps))


@pytest.mark.parametrize(("departure_s", "ahead"), [(69, "t1"), (70, "t0")])
def test_a_train_is_ahead_if_it_is_due_before_the_other_can_be_there(departure_s, ahead):
    """From 100 m, 1000 m take 40 s at the top speed. The stop on the way takes 30 s."""
    stops = [{"position_m": 500, "dwell_s": 30}, {"position_m": 1100, "dwell_s": 300}]
    joining = {"origin_m": 1100, "departure_s": departure_s + 7}
    first = {"origin_m": 100, "stops": stops, "departure_s": 7}
    problem = problem_of(trains=[first, joining], signalling=MOVING)
    assert problem.in_running_order().trains[0].name == ahead
    without_signalling = problem.model_copy(update={"signalling": None})
    assert without_signalling.in_running_order() is without_signalling


def test_other_trains_keep_their_order():
    trains = [{}, {"departure_s": 20}, {"origin_m": 1500}, {"departure_s": 300}, {"origin_m": 900}]
    in_order = problem_of(trains=trains, signalling=MOVING).in_running_order()
    assert [train.name for train in in_order.trains] == ["t2", "t4", "t0", "t1", "t3"]


@pytest.mark.parametrize("signalling", SYSTEMS)
@pytest.mark.parametrize("departure_s", [30, 100], ids=["ahead", "afterwards"])
def test_solvers_keep_the_order_on_the_line(signalling, departure_s):
    arriving = {"destination_m": 1000, "running_time_s": 150 if departure_s < 100 else 100.4}
    leaving = {"origin_m": 1030, "departure_s": departure_s, "running_time_s": 90}
    problem = problem_of(None, None, [arriving, leaving], signalling)
    assert verdict_of(problem, "cruise").violations == ()


def test_the_bound_under_fixed_block_goes_by_the_order_on_the_line():
    ahead = {"origin_m": 1100, "running_time_s": 90}
    problem = problem_of(None, None, [ahead, {"running_time_s": 135}], BLOCKS)
    [(constant, *slopes)] = certify(problem, most_cases=1).cases
    backwards = certify(listed_backwards(problem), most_cases=1).cases
    assert backwards[0] == pytest.approx((constant, *slopes[::-1]), rel=1e-4)


@pytest.mark.parametrize("early_s", [0, 18])
def test_a_train_that_has_gone_still_counts_behind_a_third(early_s):
    """The middle train ends short of the platform, which the last reaches too soon after the first.

    The gap there is a second to react, 250 s to brake from the top speed, and the run-out time.
    """
    signalling = MOVING | {"braking_mps2": 0.1, "terminal_dwell_s": 0}
    hop_s = trapezoid(10, 600, 1000)[2]
    last = {"origin_m": 600, "destination_m": 1000, "shared_platform": True}
    last["departure_s"] = ARRIVES_S + 251 + RUN_OUT_S - hop_s - early_s
    middle = {"origin_m": 590, "destination_m": 601, "departure_s": ARRIVES_S}
    controls = [control(20, (0, 1000)), Control([0, 2000], [0, 0]), control(10, (600, 1000))]
    verdict = judge(controls, [ARRIVING, ANY_TIME | middle, ANY_TIME | last], signalling=signalling)
    assert last["departure_s"] > ARRIVES_S + 11
    assert verdict.trains[2].headway_shortfall_s == pytest.approx(early_s, abs=1e-3)


@pytest.mark.parametrize(("joins_s", "order"), [(300, "t1 t3 t0 t2"), (90, "t0 t1 t3 t2")])
def test_a_train_is_never_moved_ahead_of_one_that_it_must_follow(joins_s, order):
    """The last train starts where the first ends, and joins the line behind the second.

    If that one starts behind the first, the rules go round in a circle and the list decides.
    """
    second = {"origin_m": 1000} if joins_s > 100 else {"departure_s": 10}
    first = {"destination_m": 1000, "departure_s": 5, "running_time_s": 400}
    third = {"destination_m": 500, "departure_s": 60}
    trains = [first, second, third, {"origin_m": 1000, "departure_s": joins_s}]
    in_order = problem_of(trains=trains, signalling=MOVING).in_running_order()
    assert " ".join(train.name for train in in_order.trains) == order
