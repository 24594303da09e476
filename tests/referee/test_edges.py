"""The referee at the very edges of its rules, and where one of several misses is the worst."""

from math import sqrt

import pytest
from referee.hand_made import BLOCKS, MOVING, STOCK, control, judge, kinds, trapezoid

from railbench.benchmark import referee
from railbench.problems import Control, InputError, Plan, Problem
from support.builders import line, problem_of, with_train

AUTHORITY = {"kind": "movement-authority", "braking_mps2": 1}
LAX_MOVING = MOVING | {"braking_mps2": 100, "reaction_time_s": 0, "safety_margin_m": 0}
ANY_TIME = {"running_time_s": 1e4, "earliest_arrival_s": 1}
STEADY = ANY_TIME | {"initial_speed_mps": 10, "final_speed_mps": 10}
COAST = Control([0, 2000], [0, 0])
# This train stands with its front at 1000 m for a long time.
STANDS = ANY_TIME | {"stops": [{"position_m": 1000, "dwell_s": 500}]}
VIA_1000 = control(20, (0, 1000, 2000))
LEAVES_S = trapezoid(20, end=1000)[2] + 500
LATER = ANY_TIME | {"departure_s": 200}


@pytest.mark.parametrize(
    ("signalling", "apart_s", "figures"),
    [
        (AUTHORITY, 14, {"headway_shortfall_s": 5, "braking_shortfall_s": 2, "least_gap_m": 40}),
        (AUTHORITY, 14, {"distance_margin_m": -50}),
        (MOVING | {"braking_mps2": 1}, 20, {"distance_margin_m": 10, "headway_shortfall_s": 4}),
        (BLOCKS, 45, {"red_signal_s": 5, "signal_overspeed_mps": 9}),
    ],
)
def test_the_worst_of_the_trains_ahead_counts(signalling, apart_s, figures):
    trains = [STEADY | {"departure_s": at} for at in (0, 150, 150 + apart_s)]
    last = judge([COAST] * 3, trains, signalling=signalling).trains[2]
    assert {name: getattr(last, name) for name in figures} == pytest.approx(figures, abs=2e-3)
    assert last.violations


def test_the_worst_of_the_halts_and_waits_counts():
    stops = [{"position_m": 500}, {"position_m": 1000}]
    verdict = judge([VIA_1000], [ANY_TIME | {"stops": stops}])
    assert (verdict.arrival_speed_mps, verdict.arrival_overspeed_mps) == pytest.approx((20, 19))
    verdict = judge([VIA_1000.with_waits({1000: 5, 1004: 5})], [ANY_TIME])
    assert "wait: t0 is 2.00 m/s too fast to wait at 1004 m" in verdict.violations
    assert verdict.arrival_overspeed_mps == pytest.approx(2)


@pytest.mark.parametrize(("overlap_m", "collides"), [(0.9, False), (1.1, True)])
def test_an_overlap_of_over_a_metre_is_a_collision_whatever_the_tolerance(overlap_m, collides):
    trains = [STEADY, STEADY | {"departure_s": 10 - overlap_m / 10}]
    verdict = judge([COAST] * 2, trains, signalling=MOVING, tolerances={"headway_s": 1000})
    assert verdict.valid != collides
    assert all(v.startswith("collision: t1 is 1.10 m past") for v in verdict.violations)


def of_lengths(lengths_m, trains, signalling):
    problem = problem_of(None, STOCK, trains, signalling)
    stock = problem.stock["stock"]
    stocks = {f"s{k}": stock.model_copy(update={"length_m": m}) for k, m in enumerate(lengths_m)}
    for k in range(len(trains)):
        problem = with_train(problem, k, stock=f"s{k}")
    return Problem.model_validate(dict(problem) | {"stock": stocks})


@pytest.mark.parametrize("lengths_m", [(300, 100), (100, 300)])
@pytest.mark.parametrize(("ahead_m", "clear"), [(0, True), (-2, False)])
def test_a_platform_of_its_own_is_as_long_as_the_longer_train(lengths_m, ahead_m, clear):
    """The tail of the train ahead stands where that platform begins, or 2 m short of there."""
    front_m = 700 + lengths_m[0] + ahead_m
    ahead = ANY_TIME | {"stops": [{"position_m": front_m, "dwell_s": 500}]}
    own = LATER | {"stops": [{"position_m": 1000, "dwell_s": 900, "shared_platform": False}]}
    blocks = BLOCKS | {"block_ends_m": [2000]}
    plan = Plan({"t0": control(20, (0, front_m, 2000)), "t1": VIA_1000})
    verdict = referee(of_lengths(lengths_m, [ahead, own], blocks), plan)
    assert verdict.least_gap_m == pytest.approx(ahead_m, abs=1e-6)
    assert ("collision" not in kinds(verdict)) == clear == (verdict.braking_shortfall_s < 0.1)


def test_a_train_is_in_line_again_as_it_leaves_a_platform_of_its_own():
    own = LATER | {"stops": [{"position_m": 1000, "dwell_s": 10, "shared_platform": False}]}
    assert "collision" in kinds(judge([VIA_1000] * 2, [STANDS, own], signalling=LAX_MOVING))


def test_a_train_that_stalls_at_a_platform_of_its_own_is_still_beside_the_other():
    own = LATER | {"stops": [{"position_m": 1000, "shared_platform": False}]}
    short = Control.steps([0, 199.5, 790, 2000], [160e3, 0, -160e3])
    assert kinds(judge([VIA_1000, short], [STANDS, own], signalling=LAX_MOVING)) == {"stalled"}


@pytest.mark.parametrize(("place_m", "found"), [(850, set()), (950, {"collision"})])
def test_a_stalled_train_stays_in_the_way_however_late_the_follower_comes(place_m, found):
    stalls = Control.steps([0, 199.5, 800, 2000], [160e3, 0, -160e3])
    follower = ANY_TIME | {"departure_s": 900, "destination_m": place_m, "shared_platform": True}
    verdict = judge([stalls, control(10, (0, place_m))], [{}, follower], signalling=LAX_MOVING)
    assert kinds(verdict) == found | {"stalled"}
    assert verdict.least_gap_m == pytest.approx(900 - place_m, abs=1e-3)
    # It needs half a centimetre at its minimum speed, by these lax figures.
    assert verdict.distance_margin_m == pytest.approx(900 - place_m - 0.005, abs=1e-3)


def test_a_stalled_train_is_neither_late_nor_outside_the_windows_that_it_never_reaches():
    stalls = Control.steps([0, 199.5, 800, 2000], [160e3, 0, -160e3])
    points = [{"position_m": 500, "latest_s": 10}, {"position_m": 1500, "earliest_s": 900}]
    verdict = judge([stalls], [{"running_time_s": 1000, "timing_points": points}])
    assert kinds(verdict) == {"stalled", "window"}
    assert verdict.window_time_miss_s == pytest.approx(19 + 300.5 / 20 - 10)


@pytest.mark.parametrize("early_s", [0, 3])
def test_a_train_holds_a_shared_terminal_platform_for_its_dwell(early_s):
    """Braking from 20 m/s, the follower needs the line beyond the tail at 1900 m from 1700 m on."""
    needs_s = 19 + (1700 - 199.5) / 20
    departure_s = trapezoid(20)[2] + 40 - needs_s - early_s
    follower = ANY_TIME | {"departure_s": departure_s, "shared_platform": True}
    signalling = BLOCKS | {"terminal_dwell_s": 40}
    verdict = judge([control(20)] * 2, [ANY_TIME, follower], signalling=signalling)
    assert verdict.braking_shortfall_s == pytest.approx(early_s, abs=1e-3)


@pytest.mark.parametrize(
    ("tail_m", "halt_m", "valid"), [(900, 500, True), (900, 900, False), (900.01, 900, True)]
)
def test_a_block_includes_its_end(tail_m, halt_m, valid):
    """A halt at a block's end needs that block only, and a tail at its end still holds it."""
    ahead = ANY_TIME | {"stops": [{"position_m": tail_m + 100, "dwell_s": 500}]}
    follower = LATER | {"stops": [{"position_m": halt_m, "dwell_s": 900}]}
    controls = [control(20, (0, tail_m + 100, 2000)), control(10, (0, halt_m, 2000))]
    signalling = AUTHORITY | {"block_ends_m": [500, 900, 2000]}
    assert judge(controls, [ahead, follower], signalling=signalling).valid == valid


def test_the_reach_of_a_braking_train_is_furthest_between_two_steps():
    """At 0.5 m/s² to rest at 801 m, s + 6 v + v²/2 + 30 = 831 + 6 v − v²/2 peaks at 6 m/s."""
    follower = Control.steps([0, 49.5, 701, 800, 2000], [160e3, 0, -80e3, 0])
    signalling = AUTHORITY | {"reaction_time_s": 6}
    waits = follower.with_waits({800: 900})
    verdict = judge([VIA_1000, waits], [STANDS, LATER], signalling=signalling)
    assert verdict.distance_margin_m == pytest.approx(900 - 849, abs=2e-4)


@pytest.mark.parametrize(
    ("signalling", "needs_s"), [(AUTHORITY, 81.3), (MOVING | {"braking_mps2": 1}, 100.3 - 24)]
)
def test_the_worst_moment_may_lie_between_the_followers_steps(signalling, needs_s):
    """The train ahead ends its run at 1003 m. The follower needs it gone `needs_s` after it starts.

    At 10 m/s it needs 90 m of authority behind a train of 100 m, or a gap of 24 s.
    """
    follower = STEADY | {"departure_s": trapezoid(10, end=1003)[2] - needs_s - 0.15}
    trains = [ANY_TIME | {"destination_m": 1003}, follower]
    verdict = judge([control(10, (0, 1003)), COAST], trains, signalling=signalling)
    assert verdict.headway_shortfall_s == pytest.approx(0.15, abs=2e-3)


def test_a_creeping_train_passes_a_red_signal_between_two_steps():
    blocks = BLOCKS | {"block_ends_m": [507, 1000, 2000]}
    follower = ANY_TIME | {"departure_s": LEAVES_S - 507.15}
    verdict = judge([VIA_1000, COAST], [STANDS, follower], signalling=blocks)
    assert verdict.red_signal_s == pytest.approx(0.15, abs=2e-3)


def test_the_run_out_time_follows_from_the_start_acceleration():
    """At 1 m/s: a second to react, one to brake, and the run-out time for 190 m."""
    signalling = MOVING | {"braking_mps2": 1, "start_acceleration_mps2": 0.5}
    trains = [ANY_TIME, ANY_TIME | {"departure_s": 20}]
    verdict = judge([control(1)] * 2, trains, signalling=signalling)
    assert verdict.headway_shortfall_s == pytest.approx(2 + sqrt(2 * 190 / 0.5) - 20, abs=1e-3)


@pytest.mark.parametrize(("dwell_s", "early_s"), [(900, 0), (100, None)])
def test_a_stop_at_a_red_signal_is_judged_by_the_departure(dwell_s, early_s):
    follower = LATER | {"stops": [{"position_m": 500, "dwell_s": dwell_s}]}
    verdict = judge([VIA_1000, control(5, (0, 500, 2000))], [STANDS, follower], signalling=BLOCKS)
    if early_s is None:
        early_s = LEAVES_S - 300 - trapezoid(5, end=500)[2]
    assert verdict.red_signal_s == pytest.approx(early_s, abs=1e-3)


def test_a_train_may_end_its_run_at_a_red_signal():
    follower = ANY_TIME | {"departure_s": 40, "destination_m": 500}
    assert judge([VIA_1000, control(1, (0, 500))], [STANDS, follower], signalling=BLOCKS).valid


def test_a_train_that_waits_inside_an_occupied_block_enters_it_as_it_leaves():
    follower = LATER | {"origin_m": 550, "destination_m": 600}
    controls = [VIA_1000, COAST.with_waits({550: LEAVES_S - 200})]
    assert judge(controls, [STANDS, follower], signalling=BLOCKS).red_signal_s < 1e-3


def test_a_control_may_end_half_a_metre_short_and_its_end_values_then_hold():
    forces = [160e3, 160e3, 0, 0, -160e3, -160e3]
    short = Control([0.4, 199.5, 199.5, 1800.5, 1800.5, 1999.6], forces)
    verdict = judge([short], [{"running_time_s": trapezoid(20)[2]}])
    assert verdict.valid
    assert verdict.energy_mj == pytest.approx(0.16 * 199.5)
    for places in ([0.6, 2000], [0, 1999.4]):
        with pytest.raises(InputError, match="covers"):
            judge([Control(places, [0, 0])], [{}])


def test_a_control_counts_only_on_the_route_and_its_ramps_may_be_short():
    ramps = Control([0, 100, 100.25, 101, 700, 2000], [160e3, 0, 160e3, 0, 0, 160e3])
    verdict = judge([ramps], [ANY_TIME | {"origin_m": 100, "destination_m": 600}])
    assert verdict.energy_mj == pytest.approx(0.08)
    assert verdict.trains[0].arrival_speed_mps == pytest.approx(sqrt(2))


def test_a_wait_that_misses_a_stop_by_rounding_is_at_that_stop():
    train = ANY_TIME | {"stops": [{"position_m": 1000, "dwell_s": 30, "earliest_departure_s": 200}]}
    waits = VIA_1000.with_waits({1000 - 1e-7: 60, 1000 + 1e-7: 60})
    running_s = judge([waits], [train]).trains[0].running_time_s
    assert running_s == pytest.approx(2 * trapezoid(20, end=1000)[2] + 150, abs=1e-3)


def test_a_train_may_enter_at_speed_in_a_neutral_section_and_draws_power_from_then_on():
    track = line(neutral_sections=[{"from_m": 0, "length_m": 50}])
    problem = problem_of(track, STOCK | {"auxiliary_power_w": 1e4}, [STEADY | {"departure_s": 70}])
    verdict = referee(problem, Plan({"t0": COAST}))
    assert (verdict.valid, verdict.energy_mj) == (True, pytest.approx(2))
