"""Collisions, red signals and movement authority, by amounts worked out by hand."""

from pathlib import Path

import pytest
from referee.hand_made import BLOCKS, MOVING, RUN_OUT_S, control, judge, kinds, trapezoid

from railbench.benchmark import referee
from railbench.problems import Control, Headway, MovingBlock, load_problem, read_controls

SAFETY = Path(__file__).parents[1] / "data" / "safety"
AUTHORITY = {"kind": "movement-authority", "braking_mps2": 1}
IN_BLOCKS = AUTHORITY | {"block_ends_m": [500, 1000, 1500, 2000]}
ANY_TIME = {"running_time_s": 1e4, "earliest_arrival_s": 1}
COAST = Control([0, 2000], [0, 0])
STEADY = ANY_TIME | {"initial_speed_mps": 10, "final_speed_mps": 10}
# This train stands with its front at 1000 m and its tail at 900 m until LEAVES_S.
STANDS = ANY_TIME | {"stops": [{"position_m": 1000, "dwell_s": 500}]}
VIA_1000 = control(20, (0, 1000, 2000))
LEAVES_S = trapezoid(20, end=1000)[2] + 500


def behind_the_standing_train(place_m, until_s, signalling):
    """The follower runs up to a place, stands there until that time, and creeps on from it."""
    edges, forces, time_s = trapezoid(10, end=place_m)
    follower = Control.steps([*edges, 2000], [*forces, 0])
    follower = follower.with_waits({place_m: until_s - 200 - time_s})
    trains = [STANDS, ANY_TIME | {"departure_s": 200}]
    return judge([VIA_1000, follower], trains, signalling=signalling)


@pytest.mark.parametrize(
    ("name", "found", "gap_m"),
    [
        ("into-standing-train", {"collision"}, -84),
        ("past-red-signal", {"collision", "signal"}, -77),
    ],
)
def test_plans_that_the_rules_of_the_paper_let_pass(name, found, gap_m):
    plan = read_controls(SAFETY / f"{name}.unsafe.csv")
    verdict = referee(load_problem(SAFETY / f"{name}.toml"), plan)
    assert (kinds(verdict), verdict.least_gap_m) == (found, pytest.approx(gap_m, abs=0.5))


@pytest.mark.parametrize(
    ("place_m", "until_s", "collides"),
    [(900, LEAVES_S, False), (900, LEAVES_S - 0.04, False), (900, LEAVES_S - 0.2, True),
     (900.05, LEAVES_S + 60, True)],
)  # fmt: skip
def test_a_train_may_touch_a_tail_for_a_moment_only(place_m, until_s, collides):
    verdict = behind_the_standing_train(place_m, until_s, MOVING)
    assert ("collision" in kinds(verdict)) == collides
    overlap_m = place_m - 900 + max(LEAVES_S - until_s, 0)
    assert verdict.least_gap_m == pytest.approx(-overlap_m, abs=1e-3)


@pytest.mark.parametrize("signalling", [MOVING, BLOCKS, AUTHORITY, IN_BLOCKS, None])
def test_no_tolerance_excuses_metres_inside_a_train_unless_there_is_no_signalling(signalling):
    trains = [STEADY, STEADY | {"departure_s": 9.8}]
    verdict = judge([COAST] * 2, trains, signalling=signalling, tolerances={"headway_s": 1000})
    assert ("collision" in kinds(verdict)) == bool(signalling)
    assert verdict.least_gap_m == (pytest.approx(-2) if signalling else None)


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("ends_there", [True, False])
def test_two_trains_stand_side_by_side_only_at_platforms_of_their_own(shared, ends_there):
    stop = {"position_m": 1000, "dwell_s": 500, "shared_platform": shared}
    halt = {"destination_m": 1000, "shared_platform": shared} if ends_there else {"stops": [stop]}
    trains = [STANDS, ANY_TIME | {"departure_s": 100} | halt]
    verdict = judge([VIA_1000] * 2, trains, signalling=MOVING)
    assert (verdict.valid, "collision" in kinds(verdict)) == (not shared, shared)


@pytest.mark.parametrize("signalling", [MOVING, AUTHORITY])
@pytest.mark.parametrize("shared", [True, False])
def test_a_train_that_has_arrived_stays_only_on_a_shared_platform(shared, signalling):
    trains = [ANY_TIME, ANY_TIME | {"departure_s": 50, "shared_platform": shared}]
    verdict = judge([control(20)] * 2, trains, signalling=signalling | {"terminal_dwell_s": 60})
    assert (verdict.valid, "collision" in kinds(verdict)) == (not shared, shared)


@pytest.mark.parametrize(("early_s", "caught"), [(0, False), (0.04, False), (0.3, True)])
def test_red_means_stop_even_at_the_minimum_speed(early_s, caught):
    verdict = behind_the_standing_train(500, LEAVES_S - early_s, BLOCKS)
    assert any("passes a red signal" in sentence for sentence in verdict.violations) == caught
    assert verdict.red_signal_s == pytest.approx(early_s, abs=1e-3)


def test_leaving_into_the_block_of_the_train_ahead_is_entering_it():
    trains = [STANDS, ANY_TIME | {"departure_s": 200, "origin_m": 550, "destination_m": 600}]
    verdict = judge([VIA_1000, COAST], trains, signalling=BLOCKS)
    assert (kinds(verdict), verdict.red_signal_s) == ({"signal"}, pytest.approx(LEAVES_S - 200))


@pytest.mark.parametrize(
    ("signalling", "needed_s"),
    [
        # At 10 m/s a train needs 10 + 50 + 30 m, behind a train of 100 m.
        (AUTHORITY, 19),
        (AUTHORITY | {"release_time_s": 4}, 23),
        (IN_BLOCKS, 69),
        (IN_BLOCKS | {"release_time_s": 4}, 73),
    ],
)
@pytest.mark.parametrize("early_s", [-1, 0.05, 2])
def test_authority_between_two_steady_trains(signalling, needed_s, early_s):
    trains = [STEADY, STEADY | {"departure_s": needed_s - early_s}]
    verdict = judge([COAST] * 2, trains, signalling=signalling)
    assert verdict.headway_shortfall_s == pytest.approx(max(early_s, 0), abs=1e-3)
    assert kinds(verdict) == ({"authority"} if early_s > 0.1 else set())
    assert (verdict.distance_margin_m > 0) == (early_s < 0)


@pytest.mark.parametrize(("place_m", "safe"), [(868.4, True), (868.6, False)])
def test_a_hair_beyond_the_authority_is_minutes_too_early(place_m, safe):
    """At 1 m/s the follower needs 31.5 m. It brakes along its curve, which has no reaction time."""
    signalling = AUTHORITY | {"reaction_time_s": 0, "safety_margin_m": 31}
    verdict = behind_the_standing_train(place_m, LEAVES_S + 9, signalling)
    assert verdict.valid == safe
    assert (verdict.headway_shortfall_s > 200) == (not safe)


@pytest.mark.parametrize(("dwell_s", "valid"), [(600, True), (30, False)])
def test_authority_up_to_the_next_halt_is_enough_until_the_train_leaves_it(dwell_s, valid):
    follower = ANY_TIME | {"departure_s": 200, "stops": [{"position_m": 900, "dwell_s": dwell_s}]}
    verdict = judge(
        [VIA_1000, control(20, (0, 900, 2000))], [STANDS, follower], signalling=AUTHORITY
    )
    assert (verdict.valid, "authority" in kinds(verdict)) == (valid, not valid)


@pytest.mark.parametrize("early_s", [0, 2])
def test_the_referee_does_not_share_a_fault_in_the_planners_moving_block(early_s, monkeypatch):
    monkeypatch.setattr(Headway, "gap_s", lambda self, speed: 0 * speed)
    for formula in ("run_out_time_s", "platform_gap_s", "clearance_m", "stopping_distance_m"):
        monkeypatch.setattr(MovingBlock, formula, lambda *_: 0.0)
    # At 10 m/s: 1 s to react, 10 s to brake, and 13 s to cover the margin and the train ahead
    trains = [STEADY, STEADY | {"departure_s": 24 - early_s}]
    verdict = judge([COAST] * 2, trains, signalling=MOVING | {"braking_mps2": 1})
    assert verdict.headway_shortfall_s == pytest.approx(early_s, abs=1e-6)

    # At a shared platform: 1 s to react, 25 s to brake from the top speed, and the run-out time
    arrives_s = trapezoid(20)[2] + 25 + 26 + RUN_OUT_S - early_s
    follower = ANY_TIME | {"departure_s": arrives_s - trapezoid(20)[2], "shared_platform": True}
    verdict = judge(
        [control(20)] * 2, [ANY_TIME, follower], signalling=MOVING | {"braking_mps2": 1}
    )
    assert verdict.headway_shortfall_s == pytest.approx(early_s, abs=1e-3)
