"""The run without the tolerances, against closed forms. Nothing resists these trains."""

import pytest
from referee.hand_made import STOCK

from railbench.benchmark import referee
from railbench.problems import Control, Plan
from support.builders import line, problem_of

SPACED = {"kind": "moving-block", "reaction_time_s": 1, "braking_mps2": 1, "safety_margin_m": 30}
# At 20 m/s: 1 s to react, 20 s to brake, and 6.5 s for the margin and the train ahead
HEADWAY_S = 27.5
# A flying start that is early is moved by this much more.
MARGIN_S = 0.005
THROUGH = {"initial_speed_mps": 20, "final_speed_mps": 20, "running_time_s": 100}
COASTING = Control.steps([0, 2000], [0])
AUXILIARY_MW = 0.5


def trimmed(controls, trains, track=None, signalling=None, stock=None, **more):
    """For each train: the energy and the time that trimming adds, and the timetable's changes."""
    stock = STOCK | {"auxiliary_power_w": 1e6 * AUXILIARY_MW} | (stock or {})
    problem = problem_of(track or line(limits=[(0, 25)]), stock, trains, signalling, **more)
    verdict = referee(problem, Plan({f"t{i}": each for i, each in enumerate(controls)}))
    assert verdict.valid, verdict.violations
    return [
        (run.energy_mj - real.energy_mj, run.running_time_s - real.running_time_s, run.easings)
        for run, real in zip(verdict.trimmed, verdict.trains, strict=True)
    ]


def departures_s(found):
    return [
        sum(by for *place, by in changes if place == [0, "departure_s"]) for *_, changes in found
    ]


@pytest.mark.parametrize("miss_s", [0.001, 0.004, 0.09])
def test_a_flying_start_that_is_too_close_needs_a_later_departure(miss_s):
    trains = [THROUGH, THROUGH | {"departure_s": HEADWAY_S - miss_s}]
    ahead, behind = trimmed([COASTING] * 2, trains, signalling=SPACED)
    assert ahead == (0, 0, ())
    assert behind[:2] == (0, pytest.approx(miss_s + MARGIN_S))
    assert behind[2] == ((0, "departure_s", pytest.approx(miss_s + MARGIN_S)),)


def test_a_flying_start_that_only_touches_its_headway_needs_no_change():
    trains = [THROUGH, THROUGH | {"departure_s": HEADWAY_S - 0.0004}]
    assert trimmed([COASTING] * 2, trains, signalling=SPACED)[1] == (0, pytest.approx(4e-4), ())


def test_each_flying_start_inherits_the_delay_of_those_ahead():
    trains = [THROUGH | {"departure_s": k * (HEADWAY_S - 0.09)} for k in range(4)]
    found = trimmed([COASTING] * 4, trains, signalling=SPACED)
    assert departures_s(found) == pytest.approx([k * (0.09 + MARGIN_S) for k in range(4)])


def bump(top_mps):
    """From 20 m/s up to this speed at 1 m/s², and back at the very end."""
    ramp_m = (top_mps**2 - 400) / 2
    return Control.steps([0, ramp_m, 2000 - ramp_m, 2000], [160e3, 0, -160e3])


def test_a_flying_start_inherits_the_time_that_the_train_ahead_gained_by_overspeed():
    trains = [THROUGH | {"max_speed_mps": 20}, THROUGH | {"departure_s": 27.56}]
    found = trimmed([bump(20.08)] * 2, trains, signalling=SPACED)
    gain_s, needed_s = 100 - 2000 / 20.08, 1 + 20.08 + 130 / 20.08
    assert found[0][1] == pytest.approx(gain_s, abs=1e-3)
    assert departures_s(found) == pytest.approx([0, gain_s + needed_s - 27.56 + MARGIN_S], abs=2e-3)
