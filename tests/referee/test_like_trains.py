"""The referee's shortcuts for like trains give what the audit of every train and pair gives."""

from dataclasses import asdict
from functools import cache

import numpy as np
import pytest

from railbench.benchmark import referee
from railbench.benchmark.refereeing import audit, resimulation
from railbench.benchmark.refereeing.signalling.pair import AUDITS, Miss, PairAudit
from railbench.problems import Control, Plan
from railbench.solvers.cruise import Cruise
from support.builders import with_train
from support.marks import thorough
from support.services import SIGNALLING, metro_service

MIXES = [("all",), ("all", "long"), ("all", "short", "joining"), ("aside", "all")]


def in_full(problem, plan):
    runs = [
        resimulation.resimulate(route, plan.controls[route.train.name], 0.5)
        for route in problem.in_running_order().routes()
    ]
    return audit.verdict_on(problem, runs)


@cache
def lone_control(kind):
    return Cruise().solve(metro_service([0], "none", kinds=(kind,))).controls["t0"]


def driven_alone(departures_s, signalling, kinds=("all",)):
    problem = metro_service(departures_s, signalling, kinds=kinds)
    names = [train.name for train in problem.trains]
    return problem, Plan(
        {name: lone_control(kinds[k % len(kinds)]) for k, name in enumerate(names)}
    )


@cache
def least_interval_s(signalling):
    """Within 0.02 s, the shortest interval at which a second train is valid."""
    low, high = 20.0, 180.0
    while high - low > 0.02:
        middle = (low + high) / 2
        valid = referee(*driven_alone([0, middle], signalling)).valid
        low, high = (low, middle) if valid else (middle, high)
    return high


def require_same_verdicts(problem, plan):
    quick, full = referee(problem, plan), in_full(problem, plan)
    # Where a miss is the same at several places, rounding decides which of them is named.
    said = (
        [each.rpartition(" m")[0].rstrip("0123456789") for each in v.violations]
        for v in (quick, full)
    )
    assert next(said) == next(said)
    for own, expected in zip(quick.trains, full.trains, strict=True):
        figures = (asdict(each) | {"violations": None} for each in (own, expected))
        assert next(figures) == pytest.approx(next(figures), abs=1e-5)
    for own, expected in zip(quick.trimmed, full.trimmed, strict=True):
        assert own[:2] == pytest.approx(expected[:2], abs=1e-5)
        assert own.timetable_changes == expected.timetable_changes
    for name, own in quick.trajectories.items():
        expected = full.trajectories[name]
        # The full audit adds samples for signals that a nearer train hides.
        kept = np.abs(expected.time_s[:, None] - own.time_s).argmin(axis=0)
        for key in ("time_s", "position_m", "signal_cap_mps", "headway_margin_s"):
            if (values := getattr(expected, key)) is None:
                assert getattr(own, key) is None
            else:
                once = np.diff(own.time_s, prepend=-1) > 1e-6
                np.testing.assert_allclose(getattr(own, key)[once], values[kept][once], atol=1e-4)
    return quick


@pytest.mark.parametrize("signalling", [*SIGNALLING[:3:2], *thorough(*SIGNALLING[1:4:2])])
def test_trains_that_just_meet_and_just_do_not(signalling):
    least_s = least_interval_s(signalling)
    clear = require_same_verdicts(
        *driven_alone(np.cumsum([0, 30, 0, 0, 0.5]) + np.arange(5) * least_s, signalling)
    )
    assert clear.valid
    assert clear.tolerance_gain_s > 0.001
    intervals_s = least_s + np.array([0, 1, -0.05, 1, -0.05])
    met = require_same_verdicts(*driven_alone(intervals_s.cumsum(), signalling))
    assert [bool(train.violations) for train in met.trains] == [False, False, True, False, True]


@pytest.mark.parametrize("seed", [*range(4), *thorough(*range(4, 40))])
def test_seeded_services(seed):
    """Some trains are far apart, some close, and some run into the train ahead or through it."""
    rng = np.random.default_rng(seed)
    choices_s = [[150, 150, 171.5, 400], [3, 45, 70, 90, 150]][rng.integers(2)]
    departures_s = rng.choice(choices_s, 7).cumsum()
    problem, plan = driven_alone(departures_s, SIGNALLING[seed % 5], MIXES[seed % len(MIXES)])
    if rng.random() < 0.4:
        waiting = plan.controls["t2"]
        waiting = waiting.with_waits({waiting.position_m[0]: rng.uniform(0, 300)})
        plan = Plan(plan.controls | {"t2": waiting})
    require_same_verdicts(problem, plan)


def stalling(control, at_m):
    return Control(control.position_m, np.where(control.position_m > at_m, -1e6, control.force_n))


@pytest.mark.parametrize("signalling", ["movement-authority", "fixed-block"])
@pytest.mark.parametrize("stalled", [["t0"], ["t0", "t1", "t2"]])
def test_a_stalled_train_stays_in_the_way_of_all(signalling, stalled):
    problem, plan = driven_alone([0, 600, 1200, 1800, 2400], signalling)
    controls = plan.controls | dict.fromkeys(stalled, stalling(lone_control("all"), 1400))
    verdict = require_same_verdicts(problem, Plan(controls))
    assert all(train.violations[0].startswith("collision") for train in verdict.trains[1:])


@pytest.fixture
def calls(monkeypatch):
    """The trains that were simulated, and the pairs that were audited."""
    seen = {"resimulate": [], "closest_approach": []}
    for module, name in ((resimulation, "resimulate"), (audit, "closest_approach")):

        def counting(first, *rest, name=name, work=getattr(module, name)):  # noqa: B008
            seen[name].append(first)
            return work(first, *rest)

        monkeypatch.setattr(module, name, counting)
    return seen


def test_a_regular_service_is_simulated_and_audited_once(calls):
    verdict = referee(*driven_alone(120 * np.arange(30), "movement-authority"))
    assert verdict.valid
    assert verdict.trajectories["t29"].time_s[0] == 120 * 29
    assert [len(each) for each in calls.values()] == [1, 1]


def test_only_the_same_control_on_the_same_timetable_is_reused(calls):
    problem, plan = driven_alone(200 * np.arange(6), "none")
    first, *rest = problem.trains[1].stops
    problem = with_train(problem, 1, stops=(first.model_copy(update={"dwell_s": 25.001}), *rest))
    same = lone_control("all")
    controls = {
        "t2": Control(same.position_m, np.nextafter(same.force_n, 0)),
        "t3": same.with_waits({0.0: 1e-3}),
        "t4": Control(same.position_m, same.force_n, unclipped=True),
        "t5": Control(same.position_m.tolist(), same.force_n.tolist()),
    }
    referee(problem, Plan(plan.controls | controls))
    assert [route.train.name for route in calls["resimulate"]] == ["t0", "t1", "t2", "t3", "t4"]


def test_a_system_that_promises_nothing_is_audited_in_full(monkeypatch):
    class Curfew(PairAudit):
        def headway_shortfalls(self):
            pair = self.ahead.route.train.name, self.follower.route.train.name
            return [Miss(9.0 * (pair == ("t0", "t3")), 0.0)]

    monkeypatch.setitem(AUDITS, "movement-authority", Curfew)
    verdict = referee(*driven_alone(1000 * np.arange(5), "movement-authority"))
    assert verdict.violations == ("headway: t3 is 9.00 s too close at 0 m",)
