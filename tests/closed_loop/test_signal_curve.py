"""The signal curve keeps a train safe, tells nothing of the future, and wastes little time."""

from dataclasses import replace
from itertools import islice
from math import inf, sqrt
from typing import Literal

import numpy as np
import pytest
from closed_loop.awkward_lines import awkward_problem
from closed_loop.drivers import SAFETY, UNIT_STOCK, drive, hop, kinds, pressing, script

from railbench.benchmark.refereeing.signalling.pair import AUDITS, SIDES, PairAudit, worst
from railbench.benchmark.refereeing.true_motion import referee_true_runs
from railbench.problems import Conditions, load_conditions
from railbench.problems.closed_loop.conditions import with_time_tolerance
from railbench.problems.closed_loop.loop import ClosedLoop
from railbench.problems.closed_loop.observation import signalled_kinetic
from railbench.problems.signalling.constraints import Headway
from railbench.problems.signalling.following import shared_span_m
from railbench.problems.signalling.moving_block import MovingBlock
from support.builders import line, problem_of
from support.congested_problems import congested_problem, mixed_problem
from support.marks import thorough
from support.replay import Replayed, dangers

ANY_TIME = Conditions(time_s=900)
# The driver of these tests can follow a curve closely only if its commands act at once.
UNCERTAIN = Conditions(
    **load_conditions("typical").model_dump(exclude={"dead_time_s", "lag_s", "max_jerk_mps3"})
    | {"time_s": 900}
)


def follow_the_curve(problem, conditions=ANY_TIME, seed=0):
    """The runs of trains that keep just below their curves, and stop anywhere in the tolerance."""
    seen = []
    runs = drive(problem, pressing(0.97, [0, 0.45, -0.45][seed % 3]), conditions, seed, seen)
    return runs, seen


def verdict_on(problem, runs):
    return referee_true_runs(with_time_tolerance(problem, ANY_TIME), runs)


def earlier(run, seconds):
    return replace(run, motion=run.motion - [0, 0, seconds, seconds, 0, 0, 0])


@pytest.mark.parametrize("seed", [*range(2, 6), *thorough(0, 1, *range(6, 24))])
@pytest.mark.parametrize("make", [congested_problem, mixed_problem])
def test_trains_that_keep_below_the_curve_arrive_and_break_no_rule(make, seed):
    problem = make(seed)
    runs, seen = follow_the_curve(problem, UNCERTAIN if seed // 4 % 2 else ANY_TIME, seed)
    verdict = verdict_on(problem, runs)
    assert verdict.violations == ()
    assert max(verdict.headway_shortfall_s, verdict.braking_shortfall_s) < 0.01
    curves = [each.signal_curve for train in seen for each in train if each.signal_curve]
    assert curves
    for curve in curves[::10]:
        places, speeds = np.diff(curve, axis=0).T
        assert (places >= 0).all()
        assert (speeds < 0).all()


@pytest.mark.parametrize("seed", [0, 1, 2, 3, *thorough(*range(4, 16))])
def test_a_train_that_follows_the_curve_could_not_have_been_much_earlier(seed):
    problem = congested_problem(seed)
    problem = problem.model_copy(update={"trains": problem.trains[:2]})
    ahead, follower = follow_the_curve(problem)[0]
    assert kinds(verdict_on(problem, [ahead, earlier(follower, 2.0)])) & SAFETY


@pytest.mark.parametrize("seed", [0, 2, 3, 29, 61, *thorough(*range(4, 29))])
def test_the_curve_is_safe_and_lets_every_train_arrive_on_an_awkward_line(seed):
    problem = awkward_problem(seed)
    runs, _ = follow_the_curve(problem, UNCERTAIN if seed // 4 % 2 else ANY_TIME, seed)
    # A train that is held up may be too slow at a flying end.
    assert kinds(verdict_on(problem, runs)) <= {"arrival"}


def as_replayed(run):
    ends = (run.motion[:, column : column + 2].ravel() for column in (2, 0, 4))
    halts_m, length_m = run.route.halts_m[1:].tolist(), run.route.stock.length_m
    time_s, position_m, speed_mps = ends
    # The driver stops within a few millimetres, and the check knows a halt by its exact place.
    for rest_m, halt_m in zip(run.arrivals_m, halts_m, strict=True):
        position_m[abs(position_m - rest_m) < 0.01] = halt_m
    return Replayed(
        run.route.train, length_m, halts_m, time_s, position_m, speed_mps, 0, 0, 0, True
    )


@pytest.mark.parametrize("seed", [0, 3, *thorough(1, 2, *range(4, 16))])
def test_the_referee_misses_no_danger_that_a_second_check_finds(seed):
    problem = congested_problem(seed)
    problem = problem.model_copy(update={"trains": problem.trains[:2]})
    ahead, follower = follow_the_curve(problem)[0]
    for seconds in (0, 0.5, 1.5, 40):
        runs = [ahead, earlier(follower, seconds)]
        found = dangers(problem, [as_replayed(run) for run in runs], grace_s=0.15)
        assert not found or kinds(verdict_on(problem, runs)) & SAFETY
        assert bool(found) == bool(seconds) or 0 < seconds < 40


class TimeInterval(MovingBlock):
    """The system that docs/development.md adds as an example."""

    kind: Literal["time-interval"] = "time-interval"

    def _rule(self, ahead, follower):
        yield Headway(*shared_span_m(ahead, follower), fixed_s=60)


class TimeIntervalAudit(PairAudit):
    def headway_shortfalls(self):
        points = self.follower.audit_points_m(self.ahead.position_m)
        return [worst(60 - self.time_behind_s(points, side), points) for side in SIDES]


def test_a_new_system_gets_a_curve_from_its_constraints_alone(monkeypatch):
    monkeypatch.setitem(AUDITS, "time-interval", TimeIntervalAudit)
    problem = congested_problem(1).model_copy(update={"signalling": TimeInterval()})
    runs, _ = follow_the_curve(problem, UNCERTAIN, seed=1)
    assert verdict_on(problem, runs).violations == ()
    assert "headway" in kinds(verdict_on(problem, [*runs[:-1], earlier(runs[-1], 2.0)]))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("parts", ["near the stop", *thorough("on the way", "in the dwell")])
def test_a_train_sees_nothing_that_the_train_ahead_has_yet_to_do(seed, parts):
    problem = congested_problem(seed)
    first, second = problem.trains[:2]
    trains = first, second.model_copy(update={"departure_s": 0.07})
    problem, conditions = problem.model_copy(update={"trains": trains}), Conditions(step_s=0.5)
    seen = []
    ahead = drive(problem, pressing(0.5, -0.4), conditions, seen=seen)[0]
    stop_m = first.stops[0].position_m
    place_m = {"on the way": 400, "near the stop": stop_m - 2, "in the dwell": stop_m}[parts]
    same = next(k for k, step in enumerate(ahead.steps) if step.position_m > place_m - 0.41)
    same += 20 * (parts == "in the dwell")

    def then_brakes(_):
        return ahead.commands[:same]

    def for_as_long(loop):
        yield from islice(pressing(0.5, -0.4)(loop), same)

    drive(problem, [then_brakes, for_as_long], conditions, seen=seen)
    assert seen[1][:same] == seen[3][:same]
    assert any(each.signal_curve for each in seen[1][same - 5 : same])


@pytest.mark.parametrize("seed", range(4))
def test_the_curve_tells_nothing_of_the_trains_own_true_values(seed):
    problem, conditions = congested_problem(seed), Conditions(step_s=1, mass_factor=(0.7, 1.3))
    ahead, curves = drive(problem, [pressing()], conditions), []
    for scenario in (0, 1):
        loop = ClosedLoop(problem, problem.routes()[1], conditions, scenario, ahead)
        curves.append([loop.step(-1) or loop.observation.signal_curve for _ in range(150)])
    assert curves[0] == curves[1]
    assert curves[0][0]


def test_the_curve_of_a_red_signal_is_that_of_the_aspects():
    signalling = {"kind": "fixed-block", "yellow_speed_mps": 11, "block_ends_m": [400, 800, 1200]}
    trains = [{"origin_m": 1100, "departure_s": 0}, {"departure_s": 1}]
    problem, seen = problem_of(line(1200, [(0, 25)]), UNIT_STOCK, trains, signalling), []
    drive(problem, [script((0, 10), *hop(100)), script()], seen=seen)
    shown = seen[1][0]
    assert shown.authority_m == pytest.approx(800, abs=0.6)
    for place_m, squared in (0, 25**2), (200, (25**2 + 11**2) / 2), (400, 11**2), (600, 61):
        found = sqrt(2 * signalled_kinetic(shown.signal_curve, place_m))
        assert sqrt(squared) - 0.02 < found <= sqrt(squared)
    assert seen[1][-1][-3:] == (inf, inf, ())


def test_the_work_for_a_train_does_not_grow_with_the_trains_ahead(monkeypatch):
    pairs, constraints = [], MovingBlock.constraints
    monkeypatch.setattr(
        MovingBlock, "constraints", lambda *two: pairs.append(1) or constraints(*two)
    )
    trains = [{"departure_s": 40 * index} for index in range(20)]
    problem = problem_of(line(100), UNIT_STOCK, trains, {"kind": "moving-block"})
    assert all(run.finished for run in drive(problem, script(*hop(100)), Conditions(step_s=2)))
    assert len(pairs) == 19
