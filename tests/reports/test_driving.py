"""The table of sections, and the units in which a run is shown."""

from functools import cache

import pytest

from railbench.benchmark import referee
from railbench.problems import Control, InputError, Plan
from railbench.reports import ReportData, plot, section_table
from railbench.reports.contents import build_document
from railbench.reports.units import shown_in
from railbench.solvers.direct import GreedyDirect
from support.builders import ELECTRIC, line, problem_of, with_supplement

NAMES = ["Alpha", "=Beta $x$ 宋家庄", ""]
NO_RESISTANCE = {"resistance_n": [0, 0, 0], "rotating_mass_factor": 1}
STOPPING = problem_of(
    line(2400, gradients=((0, 4), (1500, -6)), stops_m=[0, 1100, 2400], stop_names=NAMES),
    ELECTRIC | {"auxiliary_power_w": 50e3},
    [{"stops": [{"position_m": 1100, "dwell_s": 30}], "departure_s": 60}],
)
TIMED = with_supplement(STOPPING, 0.12)


@cache
def planned():
    plan = GreedyDirect().solve(TIMED)
    return plan, referee(TIMED, plan)


def test_sections_add_up_to_the_referees_totals():
    problem, (_, verdict) = TIMED, planned()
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


def test_railway_units_are_kwh_and_kmh():
    problem, runs = TIMED, planned()[1].trajectories
    si, railway = (section_table(problem, runs, units=units) for units in ("si", "railway"))
    assert railway["drawn_kwh"].tolist() == pytest.approx(si["drawn_mj"] / 3.6)
    assert railway["top_speed_kmh"].tolist() == pytest.approx(si["top_speed_mps"] * 3.6)
    speed = plot(problem, runs, units="railway").axes[0]
    assert (speed.get_ylabel(), speed.lines[1].get_ydata().max()) == ("Speed [km/h]", 72)
    with pytest.raises(InputError, match="did you mean 'railway'"):
        plot(problem, runs, units="rail")


def test_a_report_names_the_stations_and_leaves_no_si_unit_behind(make):
    problem, (plan, verdict) = TIMED, planned()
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
