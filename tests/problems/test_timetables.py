"""Minimum running times and headways, and the refusal of what no train could do."""

from math import sqrt
from pathlib import Path

import pytest
from pydantic import ValidationError

from railbench.problems import (
    Control,
    InfeasibleError,
    InputError,
    bundled_problems,
    check_feasible,
    load_problem,
    minimum_running_time_s,
)
from support.builders import line, problem_of, ttobench_problem, with_supplement

SAFETY = Path(__file__).parents[1] / "data" / "safety"
FREE_RUNNING = {"resistance_n": [0, 0, 0], "rotating_mass_factor": 1, "mass_kg": 160e3}


def minimum_s(problem):
    return minimum_running_time_s(problem.routes()[0])


@pytest.mark.parametrize("name", bundled_problems())
def test_bundled_problems_have_slack(name):
    problem = load_problem(name)
    check_feasible(problem)
    assert all(minimum_running_time_s(r) < r.train.running_time_s for r in problem.routes())


def test_minimum_running_times_on_the_yizhuang_track():
    times = [minimum_running_time_s(route) for route in load_problem("yizhuang-fbs").routes()]
    assert times == pytest.approx([133.55, 88.27], abs=0.005)


@pytest.mark.parametrize(
    ("stock", "track", "stops", "time_s"),
    [
        ("CN_Beijing_Subway", "CN_Songjiazhuang_Yizhuang", (0, 1), 149.4),
        ("CN_Beijing_Subway", "CN_Songjiazhuang_Yizhuang", (2, 3), 127.7),
        ("NL_Intercity_VIRM6", "CH_Fribourg_Bern", (0, 1), 1141.2),
    ],
)
def test_minimum_running_times_on_real_lines(ttobench, tmp_path, stock, track, stops, time_s):
    problem = ttobench_problem(ttobench, tmp_path, stock, track, stops)
    assert minimum_s(problem) == pytest.approx(time_s, abs=0.06)


def test_a_run_too_short_to_reach_the_limit():
    problem = problem_of(line(203), FREE_RUNNING)
    assert minimum_s(problem) == pytest.approx(2 * (sqrt(1 + 203) - 1))


@pytest.mark.parametrize("restriction_m", [30, 1, 1e-6])
def test_a_restriction_shorter_than_the_train_holds_for_its_length_too(restriction_m):
    track = line(limits=[(0, 20), (900, 10), (900 + restriction_m, 20)])
    slow_m, ramps_m = restriction_m + 100, 399 + 300
    expected = 2 * 19 + 2 * 10 + slow_m / 10 + (2000 - slow_m - ramps_m) / 20
    assert minimum_s(problem_of(track, FREE_RUNNING)) == pytest.approx(expected)


def test_a_ramp_on_which_the_speed_cannot_be_held():
    track = line(3000, gradients=[(0, 0), (1000, 1500 / 9.81), (1200, 0)])
    top = sqrt(400 - 2 * 0.5 * 200)
    lost_s = (20 - top) * (1 / 0.5 + 1) - (200 + 100) / 20
    assert minimum_s(problem_of(track, FREE_RUNNING)) == pytest.approx(38 + 2601 / 20 + lost_s)


def test_the_minimum_headways_of_the_paper():
    problem = load_problem("yizhuang-fbs")
    metro = problem.stock["metro"]
    assert problem.signalling.fixed_block_headway_s(metro, 22.2) == pytest.approx(99.65, abs=0.005)
    assert problem.signalling.moving_block_headway_s(metro, 22.2) == pytest.approx(69.6, abs=0.05)


def test_a_timetable_just_above_and_just_below_the_minimum():
    problem = problem_of(stock=FREE_RUNNING)
    check_feasible(with_supplement(problem, seconds=0.01))
    with pytest.raises(InfeasibleError, match=r"118\.04, but its minimum .* 118\.05 s"):
        check_feasible(with_supplement(problem, seconds=-0.01))


@pytest.mark.parametrize(
    ("gradients", "train", "message"),
    [
        ([(0, 150)], {}, r"cannot climb the slope at 0 m: it needs 235\.4 kN there and has 160\.0"),
        ([(0, 0), (500, 1500 / 9.81)], {}, "cannot climb the slope at 899 m: it needs 240.0 kN"),
        (
            [(0, 0), (1500, -150)],
            {},
            "cannot brake on the descent from 1500 m to 2000 m.* 235.4 kN",
        ),
        ([], {"timing_points": [{"position_m": 1000, "latest_s": 50}]}, "within 50 s.* 59.0"),
        ([], {"timing_points": [{"position_m": 1000, "earliest_s": 100}]}, "159.0.* before 100 s"),
        ([], {"timing_points": [{"position_m": 40, "min_speed_mps": 10}]}, "only 9.00 m/s"),
    ],
)
def test_what_no_train_could_do_is_refused_with_place_and_numbers(gradients, train, message):
    with pytest.raises(InfeasibleError, match=message):
        check_feasible(problem_of(line(gradients=gradients), FREE_RUNNING, [train]))


@pytest.mark.parametrize("trains", [[{"running_time_s": 2500}], [{}, {"departure_s": 15}]])
def test_a_timetable_that_is_kept_by_waiting_is_not_refused(trains):
    problem = problem_of(trains=trains, signalling={"kind": "moving-block"})
    assert check_feasible(problem) is None


@pytest.mark.parametrize("path", sorted(SAFETY.glob("*.toml")), ids=lambda path: path.stem)
def test_only_the_impossible_safety_cases_are_refused(path):
    causes = {
        "impossible-dwell": "= 80 and dwell_s = 25 make 105 s, .* latest_departure_s = 90",
        "overtaking": "'express' .* 'goods' is ahead .* implies overtaking",
    }
    if path.stem in causes:
        with pytest.raises(InfeasibleError, match=causes[path.stem]):
            check_feasible(load_problem(path))
    else:
        assert check_feasible(load_problem(path)) is None


STOP = {"position_m": 1000, "dwell_s": 100}


@pytest.mark.parametrize("kind", ["moving-block", "movement-authority"])
@pytest.mark.parametrize(
    ("trains", "message"),
    [
        # The first is due at 300 s, and the second at 210 s.
        ([{"running_time_s": 300}, {"departure_s": 60}], r"is 240\.00 s, .* 2000 m .* overtaking"),
        ([{"departure_s": 100}, {}], "'t0' is ahead .* overtaking"),
        # The first leaves 1000 m at 68.05 + 100 s, and the second would pass 1500 m 25 s later.
        (
            [
                {"running_time_s": 300, "stops": [STOP]},
                {"running_time_s": 400, "timing_points": [{"position_m": 1500, "latest_s": 150}]},
            ],
            r"must reach 1500 m within 150 s, but needs at least 193\.05 s.* overtaking",
        ),
        (
            [
                {"running_time_s": 300, "stops": [STOP]},
                {"running_time_s": 400, "stops": [{"position_m": 1000, "latest_departure_s": 160}]},
            ],
            r"must leave 1000 m within 160 s, but needs at least 168\.05 s.* overtaking",
        ),
        # The first needs √201 − 1 s to run its own length.
        (
            [{"running_time_s": 120}, {"departure_s": 3, "running_time_s": 125}],
            r"is 128\.23 s, as it cannot leave for 10\.18 s, until train 't0' is out of its way",
        ),
    ],
)
def test_a_timetable_against_the_running_order_is_refused(trains, message, kind):
    with pytest.raises(InfeasibleError, match=message):
        check_feasible(problem_of(None, FREE_RUNNING, trains, {"kind": kind}))
    assert check_feasible(problem_of(None, FREE_RUNNING, trains)) is None


def test_a_latest_departure_that_comes_too_soon_is_named_with_the_dwell():
    train = {"running_time_s": 300, "stops": [STOP | {"latest_departure_s": 150}]}
    message = r"within 50 s, to dwell for 100 s and leave by 150 s, but needs at least 68\.05 s"
    with pytest.raises(InfeasibleError, match=message):
        check_feasible(problem_of(None, FREE_RUNNING, [train]))


def test_problems_are_frozen():
    with pytest.raises(ValidationError, match="frozen"):
        problem_of().trains[0].running_time_s = 1


@pytest.mark.parametrize(
    ("position", "force", "message"),
    [
        ([0, 1], [0], "one force for each position"),
        ([0], [0], "needs 2 to"),
        ([0, 1], [0, float("nan")], "force_n is nan at point 2"),
        ([0, 2, 1], [0, 0, 0], "goes back from 2 to 1 at point 3"),
    ],
)
def test_a_malformed_control_is_refused(position, force, message):
    with pytest.raises(InputError, match=message):
        Control(position, force)
