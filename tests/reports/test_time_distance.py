"""Trains with their length, waits, dwells and blocking times."""

from dataclasses import astuple

import numpy as np
import pytest

from railbench.problems import Trajectory, load_problem
from railbench.reports import plot
from railbench.reports.analysis.occupation import blocking_times, platform_holds_s
from railbench.reports.analysis.standstills import standstills
from railbench.reports.figures.separation import separation_figure

FIXED_BLOCK = load_problem("yizhuang-fbs")


def at_ten_mps(rests=(), departure_s=0.0):
    """A run over the 1,332 m of the Yizhuang line, with rests given as (position, seconds)."""
    position = np.arange(1333.0)
    time = departure_s + position / 10
    for place, seconds in rests:
        after = np.searchsorted(position, place, side="right")
        position, time = np.insert(position, after, place), np.insert(time, after, time[after - 1])
        time[after:] += seconds
    speed = np.full(len(position), 10.0)
    return Trajectory(position, time, speed, 0 * speed, speed + 12)


@pytest.fixture
def with_stop(make):
    leader, follower = (train.model_dump() for train in FIXED_BLOCK.trains)
    stop = {"stops": [{"position_m": 666, "dwell_s": 20}], "running_time_s": 300}
    return make.changed(FIXED_BLOCK, trains=[leader | stop, follower | {"running_time_s": 400}])


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_time_at_a_stop_beyond_its_dwell_is_a_wait(with_stop):
    run = at_ten_mps([(0, 5), (300, 7), (666, 30)])
    assert [astuple(one) for one in standstills(with_stop.trains[0], run)] == [
        (0, 0, 5, False),
        (300, 35, 42, False),
        (666, pytest.approx(78.6), pytest.approx(98.6), True),
        (666, pytest.approx(98.6), pytest.approx(108.6), False),
    ]


def test_a_speed_figure_marks_a_wait_with_its_time_but_not_a_dwell(with_stop):
    figure = plot(with_stop, {"leader": at_ten_mps([(300, 7), (666, 20)])})
    (mark,) = [line for line in figure.axes[0].lines if line.get_marker() == "s"]
    assert mark.get_xydata().tolist() == [[300, 0]]
    assert [text.get_text() for text in figure.axes[0].texts] == ["7.0 s"]
    assert "Wait" in legend(figure)


def test_a_train_is_a_band_of_its_length_from_when_it_leaves(with_stop):
    runs = {"leader": at_ten_mps([(666, 20)]), "follower": at_ten_mps([(0, 50)], departure_s=75)}
    figure = separation_figure(with_stop, runs)
    leader, follower = (band.get_paths()[0] for band in figure.axes[0].collections[:2])
    # The train is 90 m long, and stands at 666 m from 66.6 s to 86.6 s.
    inside = leader.contains_points([(80, 667), (80, 665), (80, 577), (80, 575)])
    assert inside.tolist() == [False, True, True, False]
    assert follower.vertices[:, 0].min() == 125
    assert legend(figure) == ["leader", "follower", "Dwell", "Wait", "Blocking time"]


def test_fixed_block_is_needed_from_the_braking_curve_until_the_front_leaves(with_stop):
    steps = blocking_times(with_stop, with_stop.routes()[0], at_ten_mps([(666, 20)]))
    # Before a red signal, v² falls linearly from 11.1² to 0.2 over the 333 m block.
    # With the overspeed tolerance, 10 m/s is too fast once that curve is at 9.9 m/s.
    brakes_s = 33.3 * (11.1**2 - 9.9**2) / (11.1**2 - 0.2)
    assert [step.block for step in steps] == [0, 1, 2, 3]
    starts = [0, brakes_s, 33.3 + brakes_s, 86.6 + brakes_s]
    assert [step.start_s for step in steps] == pytest.approx(starts, abs=0.1)
    # A train that dwells on a block's end is still in that block.
    assert [step.end_s for step in steps] == pytest.approx([33.3, 86.6, 119.9, 153.2])


@pytest.mark.parametrize(("enforce", "conflict"), [("interval", False), ("grid", True)])
def test_blocking_times_overlap_where_the_referee_finds_a_signal_broken(make, enforce, conflict):
    run = make.refereed("a", FIXED_BLOCK, make.stored_plan(enforce))
    leader, follower = (
        blocking_times(FIXED_BLOCK, route, run.trajectories()[route.train.name])
        for route in FIXED_BLOCK.routes()
    )
    overlaps = [
        ahead.end_s > behind.start_s for ahead, behind in zip(leader, follower, strict=True)
    ]
    assert any(overlaps) == conflict == bool(run.row["violations"])


def under_authority(make, problem, **keys):
    """At 10 m/s the braking reach is 10 m of reaction, 100 m of braking and 30 m of margin."""
    signalling = {"kind": "movement-authority", "braking_mps2": 0.5, "release_time_s": 2, **keys}
    return make.changed(problem, signalling=signalling)


@pytest.mark.parametrize(("shared", "hold_s"), [(True, 25), (False, 0)])
def test_under_authority_a_block_is_needed_from_reach_to_tail(make, with_stop, shared, hold_s):
    leader, follower = (train.model_dump() for train in with_stop.trains)
    problem = make.changed(with_stop, trains=[leader, follower | {"shared_platform": shared}])
    problem = under_authority(make, problem, block_ends_m=[333, 700, 999, 1332])
    routes = problem.routes()
    assert platform_holds_s(problem, routes) == [hold_s, 0]
    steps = blocking_times(problem, routes[0], at_ten_mps([(0, 5), (666, 20)]), hold_s)
    # The stop at 666 m limits the reach, so the block from 700 m is not needed until it leaves.
    starts = [0, (333 - 140) / 10, 86.6, 20 + (999 - 140) / 10]
    ends = [(333 + 90) / 10, 20 + (700 + 90) / 10, 20 + (999 + 90) / 10, 153.2 + hold_s]
    assert [step.start_s - 5 for step in steps] == pytest.approx(starts, abs=0.1)
    assert [step.end_s - 5 - 2 for step in steps] == pytest.approx(ends)


def test_without_blocks_the_followers_reach_is_drawn_against_the_tail_ahead(make):
    runs = {"leader": at_ten_mps(), "follower": at_ten_mps(departure_s=75)}
    figure = separation_figure(under_authority(make, FIXED_BLOCK), runs)
    lines = {line.get_linestyle(): line.get_data() for line in figure.axes[0].lines}
    assert np.interp([75, 125, 194.2, 200], *lines["--"]) == pytest.approx(
        [140, 640, 1332, 1332], abs=3
    )
    assert np.interp(52, *lines[":"]) == pytest.approx(500 - 90)
    assert legend(figure)[2:] == ["Braking reach", "End of authority"]


def test_a_destination_passed_at_speed_does_not_limit_the_reach(make):
    leader, follower = (train.model_dump() for train in FIXED_BLOCK.trains)
    problem = make.changed(FIXED_BLOCK, trains=[leader, follower | {"final_speed_mps": 10}])
    runs = {"leader": at_ten_mps(), "follower": at_ten_mps(departure_s=75)}
    figure = separation_figure(under_authority(make, problem), runs)
    lines = {line.get_linestyle(): line.get_ydata() for line in figure.axes[0].lines}
    assert lines["--"][-1] == pytest.approx(1332 + 140)
