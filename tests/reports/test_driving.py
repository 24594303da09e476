"""Driving advice, tested by driving it, and the table of sections."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from railbench.benchmark import referee
from railbench.problems import Control, InputError, Plan, load_problem
from railbench.reports import ReportData, driving_advice, plot, section_table
from railbench.reports.contents import build_document
from railbench.reports.units import shown_in
from railbench.solvers.cruise import Cruise
from railbench.solvers.direct import GreedyDirect
from support.advised_driver import drive
from support.builders import ELECTRIC, line, problem_of, with_supplement

NAMES = ["Alpha", "=Beta $x$ 宋家庄", ""]
NO_RESISTANCE = {"resistance_n": [0, 0, 0], "rotating_mass_factor": 1}
STOPPING = problem_of(
    line(2400, gradients=((0, 4), (1500, -6)), stops_m=[0, 1100, 2400], stop_names=NAMES),
    ELECTRIC | {"auxiliary_power_w": 50e3},
    [{"stops": [{"position_m": 1100, "dwell_s": 30}], "departure_s": 60}],
)
PROBLEMS = {
    "stops": with_supplement(STOPPING, 0.12),
    "hills": load_problem("hill-and-valley"),
    "signals": load_problem("yizhuang-fbs"),
    "neutral": with_supplement(
        problem_of(line(3000, neutral_sections=[{"from_m": 150, "length_m": 200}]), ELECTRIC), 0.1
    ),
    "flying": with_supplement(
        problem_of(line(3000), ELECTRIC, [{"initial_speed_mps": 15, "final_speed_mps": 10}]), 0.1
    ),
}


@cache
def planned(name, solver=GreedyDirect):
    plan = solver().solve(PROBLEMS[name])
    return plan, referee(PROBLEMS[name], plan)


def driven(problem, advice):
    rows = {name: list(own.itertuples()) for name, own in advice.groupby("train")}
    controls = {
        route.train.name: drive(route, rows[route.train.name]) for route in problem.routes()
    }
    return referee(problem, Plan(controls))


def test_advice_for_a_run_in_closed_form():
    # At 0.8 m/s², 1 m/s becomes 15 m/s in 140 m and 17.5 s. Half the brake takes twice that.
    problem = problem_of(line(1000), NO_RESISTANCE)
    control = Control.steps([0, 140, 720, 1000], [160e3, 0, -80e3]).with_waits({0: 12})
    advice = driving_advice(problem, referee(problem, Plan({"t0": control})).trajectories)
    assert advice["action"].tolist() == ["wait", "pull", "coast", "brake"]
    assert advice["position_m"].tolist() == pytest.approx([0, 0, 140, 720 - 0.25 * 15], abs=0.1)
    assert advice["time_s"].tolist() == pytest.approx([0, 12, 29.5, 29.25 + 580 / 15], abs=0.02)
    assert advice["until_speed_mps"].tolist() == pytest.approx([0, 15, 15, 1], abs=0.01)
    assert advice["effort_pct"].dropna().tolist() == [100, 50]


@pytest.mark.parametrize(
    ("name", "solver"), [*((name, GreedyDirect) for name in PROBLEMS), ("hills", Cruise)]
)
def test_a_driver_who_follows_the_advice_repeats_the_plan(name, solver):
    problem, (_, verdict) = PROBLEMS[name], planned(name, solver)
    advice = driving_advice(problem, verdict.trajectories)
    assert advice.groupby(["train", "from_stop"]).size().max() <= (9 if name == "hills" else 7)
    followed = driven(problem, advice)
    assert followed.energy_mj == pytest.approx(verdict.energy_mj, rel=0.01)
    assert followed.overspeed_mps < 0.02
    assert followed.stop_short_m < 0.5
    assert followed.arrival_overspeed_mps < 0.5
    for real, advised in zip(followed.trains, verdict.trains, strict=True):
        assert real.running_time_s == pytest.approx(advised.running_time_s, rel=0.01)
        rows = advice[advice["train"] == real.name].itertuples()
        assert all(a.until_s == pytest.approx(b.time_s) for a, b in pairwise(rows))


def test_a_crawl_still_begins_with_a_pull_and_ends_with_a_brake():
    problem = problem_of(line(200), NO_RESISTANCE)
    control = Control.steps([0, 0.5, 199.5, 200], [160e3, 0, -160e3])
    advice = driving_advice(problem, referee(problem, Plan({"t0": control})).trajectories)
    assert advice["action"].tolist() == ["pull", "coast", "brake"]
    assert advice["speed_mps"][1] == pytest.approx(1.8**0.5, abs=0.01)


def test_a_neutral_section_is_coasted_from_end_to_end():
    advice = driving_advice(PROBLEMS["neutral"], planned("neutral")[1].trajectories)
    assert advice["action"][:3].tolist() == ["pull", "coast", "pull"]
    assert advice["position_m"][1] <= 150
    assert advice["until_m"][1] >= 350


@pytest.mark.parametrize("kind", ["noise", "chatter"])
def test_a_restless_force_on_a_fine_grid_gives_the_same_few_rows(kind):
    problem = problem_of(line(1500), {"resistance_n": [20e3, 0, 0], "rotating_mass_factor": 1})
    edges = np.arange(0, 1501, 2.0)
    force = np.select(
        [edges[:-1] < 160, edges[:-1] < 900, edges[:-1] < 1430], [160e3, 20e3, 0], -1e5
    )
    shake = np.random.default_rng(1).normal(0, 15e3, 185) if kind == "noise" else np.full(185, 6e4)
    force[80:450] += np.ravel([shake, -shake], "F")
    verdict = referee(problem, Plan({"t0": Control.steps(edges, force)}))
    advice = driving_advice(problem, verdict.trajectories)
    assert advice["action"].tolist() == ["pull", "hold", "coast", "brake"]
    assert advice["position_m"].tolist() == pytest.approx([0, 160, 900, 1430], abs=8)
    real, advised = driven(problem, advice).trains[0], verdict.trains[0]
    assert real.running_time_s == pytest.approx(advised.running_time_s, rel=0.01)


def test_a_force_without_any_pattern_still_gives_few_rows():
    problem = problem_of(line(1400), NO_RESISTANCE)
    force = np.append(160e3, np.random.default_rng(0).normal(0, 60e3, 59))
    control = Control.steps([0, *np.linspace(200, 1400, 60)], force)
    advice = driving_advice(problem, referee(problem, Plan({"t0": control})).trajectories)
    assert 2 <= len(advice) <= 7


def test_sections_add_up_to_the_referees_totals():
    problem, (_, verdict) = PROBLEMS["stops"], planned("stops")
    table = section_table(problem, verdict.trajectories)
    assert table[["from_stop", "to_stop"]].to_numpy().tolist() == [NAMES[:2], [NAMES[1], "2400 m"]]
    assert table["dwell_s"].tolist() == pytest.approx([0, 30])
    assert table["departure_s"][0] == 60
    total_s = verdict.trains[0].running_time_s
    assert table["running_time_s"].sum() + 30 == pytest.approx(total_s)
    assert table["slack_s"].sum() == pytest.approx(total_s * (1 - 1 / 1.12), abs=0.05)
    assert (table["drawn_mj"] - table["regenerated_mj"]).sum() == pytest.approx(verdict.energy_mj)


@pytest.mark.parametrize(("drawing", "returning"), [(1, 1), (0.8, 0.5)])
def test_energy_drawn_and_regenerated_in_closed_form(drawing, returning):
    stock = {"traction_efficiency": drawing, "regenerative_efficiency": returning}
    stock |= NO_RESISTANCE | {"max_regenerative_n": 160e3, "auxiliary_power_w": 1e5}
    problem = problem_of(line(410), stock, [{"initial_speed_mps": 15, "final_speed_mps": 15}])
    # The force falls through zero in the middle, and each half is a triangle of 10.25 MJ.
    verdict = referee(problem, Plan({"t0": Control([0, 410], [100e3, -100e3])}))
    (row,) = section_table(problem, verdict.trajectories).itertuples()
    assert row.regenerated_mj == pytest.approx(10.25 * returning, abs=1e-3)
    assert row.drawn_mj == pytest.approx(10.25 / drawing + 0.1 * row.running_time_s, abs=1e-3)


@pytest.mark.parametrize("force_n", [[160e3, -160e3], [-160e3, -160e3]])
def test_a_stalled_run_ends_where_it_stalled(force_n):
    verdict = referee(STOPPING, Plan({"t0": Control.steps([0, 100, 2400], force_n)}))
    (row,) = section_table(STOPPING, verdict.trajectories).itertuples()
    assert (row.energy_mj, row.slack_s) == (pytest.approx(verdict.energy_mj), None)
    assert driving_advice(STOPPING, verdict.trajectories)["until_m"].max() < 250


def test_railway_units_are_kwh_and_kmh():
    problem, runs = PROBLEMS["stops"], planned("stops")[1].trajectories
    si, railway = (section_table(problem, runs, units=units) for units in ("si", "railway"))
    assert railway["drawn_kwh"].tolist() == pytest.approx(si["drawn_mj"] / 3.6)
    assert railway["top_speed_kmh"].tolist() == pytest.approx(si["top_speed_mps"] * 3.6)
    speed = plot(problem, runs, units="railway").axes[0]
    assert (speed.get_ylabel(), speed.lines[1].get_ydata().max()) == ("Speed [km/h]", 72)
    with pytest.raises(InputError, match="did you mean 'railway'"):
        plot(problem, runs, units="rail")


def test_a_report_names_the_stations_and_leaves_no_si_unit_behind(make):
    problem, (plan, verdict) = PROBLEMS["stops"], planned("stops")
    runs = [make.refereed("a", problem, plan, excess=excess) for excess in (3.6, 7.2)]
    runs.append(make.run("b", 9, on=problem, violations=["overspeed: t0 is 1.00 m/s over at 9 m"]))
    with shown_in("railway"):
        document = build_document(ReportData("units", runs))
    tables = {table.name: table for table in document.tables}
    assert [row.values[2] for row in tables["sections"].rows] == NAMES[:2]
    assert sum(row.values[-1] for row in tables["sections"].rows) == pytest.approx(
        verdict.energy_mj / 3.6
    )
    assert "3.60 km/h over" in tables["reasons"].rows[0].values[-1]
    drawn = {picture.name: picture.svg for picture in document.pictures}
    assert all("Alpha" in drawn[f"test-{name}"] for name in ("track", "speed-and-force"))
    assert "1.00 kWh above the best" in repr(document)
    assert not [unit for unit in ("MJ", "m/s") if unit in repr(document)]
