"""The energy of a real run from its log, against simulations that share no code with the fit."""

from functools import cache

import numpy as np
import pytest

from railbench.problems import InputError, load_problem
from railbench.problems.measurement import Recording, measure, summed
from support.builders import line, problem_of
from support.recorders import driven_run, record_runs, recorded, refereed_run

METRO, TRAM = "metro-02-humped", "tram-02-old-town"
RECORDERS = {
    "whole km/h with noise, 1 % low": {},
    "whole km/h, 2 % high": {"noise_kmh": 0, "wheel": 1.02},
    "twice the noise": {"noise_kmh": 1, "wheel": 1.01},
    "every 2 s with jitter": {"step_s": 2, "jitter": 0.3},
    "every 5 s": {"step_s": 5},
    "at 5 Hz": {"step_s": 0.2},
    "to 0.1 km/h": {"noise_kmh": 0.1, "whole_kmh": 0.1},
    "with gaps": {"gaps_s": (8, 15, 25)},
}
USUAL = next(iter(RECORDERS))
DRIVERS = ("optimal", "notches", "restless", "hunting")


@cache
def route_of(name, regenerates=True):
    problem = load_problem(name)
    if not regenerates:
        ((key, stock),) = problem.stock.items()
        brakes = stock.max_braking_n + stock.max_regenerative_n
        keys = {
            "max_regenerative_n": 0.0,
            "max_regenerative_power_w": None,
            "max_braking_n": brakes,
        }
        problem = problem.model_copy(update={"stock": {key: stock.model_copy(update=keys)}})
    return problem.routes()[0]


@cache
def true_run(name, driver, regenerates=True, seed=0, **more):
    route = route_of(name, regenerates)
    if driver == "optimal":
        return refereed_run(record_runs(name).trajectories[route.train.name])
    return driven_run(route, driver, seed, **more)


def error_and_width(name, run, log, regenerates=True):
    """Both as shares of the true energy, and the measured run."""
    found, true_mj = measure(route_of(name, regenerates), Recording(*log)), run.energy_mj[-1]
    width_mj = summed(section.uncertainty for section in found.sections).half_width_mj
    return found.energy_mj / true_mj - 1, width_mj / true_mj, found


def test_a_run_at_constant_rates_has_the_energy_of_the_closed_form():
    stock = {"resistance_n": [2000, 0, 0], "rotating_mass_factor": 1.0}
    route = problem_of(line(1800, [(0, 25)]), stock, [{"running_time_s": 200}]).routes()[0]
    time = np.arange(-5.3, 130)
    speed = np.round(np.interp(time, [0, 30, 90, 120], [0, 20, 20, 0]) * 1.01 * 3.6) / 3.6
    found = measure(route, Recording(time, speed))
    # The model's train has its minimum speed of 1 m/s for nothing, 1.5 s after it moves off.
    assert found.energy_mj == pytest.approx((200e3 * 399 / 2 + 2000 * 1500) / 1e6, rel=5e-3)
    assert found.running_time_s == pytest.approx(117, abs=0.3)
    assert found.wheel_error == pytest.approx(0.01, abs=3e-3)


@pytest.mark.parametrize(
    ("name", "driver", "regenerates"),
    [(METRO, "optimal", True), (METRO, "restless", False), (TRAM, "notches", True)],
)
def test_a_usual_log_gives_the_energy_within_3_per_cent(name, driver, regenerates):
    run = true_run(name, driver, regenerates)
    error, width, found = error_and_width(name, run, recorded(run, 1), regenerates)
    assert abs(error) < min(width, 0.03)
    assert width < (0.04 if regenerates else 0.1)
    assert found.wheel_error == pytest.approx(-0.01, abs=3e-3)
    assert found.recorder.noise_mps == pytest.approx(np.hypot(0.5, 12**-0.5) / 3.6, rel=0.2)


def test_signal_stops_long_dwells_and_noise_at_rest_are_told_apart():
    run = true_run(METRO, "notches", signals_m=(1050, 1700), dwell_s=400)
    time, speed = recorded(run, 2)
    speed[speed == 0] = (
        np.random.default_rng(0).normal(0, 0.6, sum(speed == 0)).round().clip(0) / 3.6
    )
    error, _, found = error_and_width(METRO, run, (time + 1.7e9, speed))
    assert abs(error) < 0.03
    assert [section.to_m for section in found.sections] == [1130, 2260, 3300]
    assert [s.standing_s for s in found.sections] == pytest.approx([402, 402, 0], abs=3)
    assert [s.dwell_s for s in found.sections] == pytest.approx([0, 402, 402], abs=3)


@pytest.mark.parametrize(
    ("first_s", "last_s"),
    [(12, 30), (55, 100), (70, 118), (50, 135), (79.5, 109.5), (95, 140)],
    ids=["end of traction", "braking", "stop", "stop and more", "dwell", "start"],
)
def test_a_gap_may_hide_a_switch_or_a_stop(first_s, last_s):
    run = true_run(METRO, "optimal")
    time, speed = recorded(run, 3)
    kept = (time < first_s) | (time > last_s)
    error, width, found = error_and_width(METRO, run, (time[kept], speed[kept]))
    assert abs(error) < min(width, 0.05)
    assert len(found.sections) == 3
    for section in found.sections[:2]:
        on_it = (section.from_m < run.position_m) & (run.position_m < section.to_m)
        assert (
            abs(section.running_time_s - np.ptp(run.time_s[on_it])) < 2 * section.time_uncertainty_s
        )


def test_a_spike_and_a_dropout_are_left_out():
    run = true_run(METRO, "optimal")
    time, speed = recorded(run, 4)
    speed[45], speed[160:166] = 30, 0
    error, _, found = error_and_width(METRO, run, (time, speed))
    assert abs(error) < 0.03
    assert found.recorder.faults == 7


def test_a_section_spans_a_stop_that_the_train_passed():
    route = route_of(METRO)
    through = route.train.model_copy(update={"stops": route.train.stops[1:]})
    (passing,) = load_problem(METRO).model_copy(update={"trains": (through,)}).routes()
    run = driven_run(passing, "notches", 0)
    error, _, found = error_and_width(METRO, run, recorded(run, 5))
    assert abs(error) < 0.03
    assert found.sections[0].notes == ["the train did not stop at 1130 m"]


@pytest.mark.parametrize(
    ("rows", "scale", "cause"),
    [
        (slice(None), 3.6, r"add up to 1\d{4} m, but the train runs 3300 m"),
        (slice(None, 210), 1, r"add up to 22\d\d m"),
        (slice(40, None), 1, "begins at a speed of 19"),
        (slice(None, -50), 1, "ends at a speed of"),
        (slice(None), 0, "shows no train on the move"),
    ],
)
def test_a_log_of_another_run_is_refused(rows, scale, cause):
    time, speed = recorded(true_run(METRO, "optimal"), 6)
    with pytest.raises(InputError, match=cause):
        measure(route_of(METRO), Recording(time[rows], scale * speed[rows]))


def test_a_log_that_stops_elsewhere_is_refused():
    stops = [{"position_m": 600}, {"position_m": 1700}]
    route = problem_of(line(3300), trains=[{"running_time_s": 600, "stops": stops}]).routes()[0]
    with pytest.raises(
        InputError, match=r"stands at 11\d\d m, 22\d\d m, but the stops are at 600 m"
    ):
        measure(route, Recording(*recorded(true_run(METRO, "optimal"), 6)))


@pytest.mark.thorough
def test_the_interval_holds_the_true_energy_95_times_in_100():
    """With `-s`, this prints the figures of the manual."""
    import pandas

    lines = [(METRO, True), (METRO, False), ("metro-04-interchange", True), (TRAM, True)]
    lines += [("regional-01-branch", True)]
    rows = []
    for name, regenerates in lines:
        for driver in DRIVERS[not regenerates :]:
            run = true_run(name, driver, regenerates, seed=100 + len(rows))
            for recorder in [*RECORDERS, USUAL, USUAL]:
                log = recorded(run, 1000 + len(rows), **RECORDERS[recorder])
                error, width, _ = error_and_width(name, run, log, regenerates)
                rows.append((driver, recorder, 100 * abs(error), 100 * width, abs(error) <= width))
    table = pandas.DataFrame(rows, columns=["driver", "recorder", "error", "width", "holds"])
    figures = {"error": ["median", "max"], "width": "median", "holds": ["sum", "count"]}
    usual = table[table["recorder"] == USUAL]
    for part, key in ((table, "driver"), (table, "recorder"), (usual, "driver")):
        print(part.groupby(key, sort=False).agg(figures).round(2))
    # Of 190 intervals of 95 %, fewer than 91 % hold the truth only once in 100 draws.
    assert table["holds"].mean() >= 0.91
    # Swings that are smaller than the noise cannot be measured, and only widen the interval.
    steady = usual[usual["driver"].isin(DRIVERS[:2])]
    assert (steady["error"] < 3).mean() >= 0.95
    assert steady["width"].median() < 5
