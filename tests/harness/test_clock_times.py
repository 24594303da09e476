"""What the commands show of a timetable that is written in clock times."""

import csv
import re

from harness.kit import write_files

TIMETABLE = {
    "line.toml": """\
timetable = "times.csv"
[track]
length_m = 1200
speed_limits = [{ from_m = 0, limit_mps = 20 }]
stops_m = [0, 600, 1200]
stop_names = ["Harbour", "Market", "Peak"]
[stock.unit]
mass_t = 200
max_speed_mps = 20
max_traction_kn = 200
max_braking_kn = 200
resistance_n = [0, 0, 0]
auxiliary_power_kw = 300
""",
    "times.csv": """\
train,station,arrival,departure
a,Harbour,,8:15:30
a,Market,8:16:30,8:17:00
a,Peak,8:18:00,
""",
}


def test_show_gives_the_departure_and_the_arrival(railbench, here):
    write_files(here, TIMETABLE)
    assert re.search(r"08:15:30 +08:18:00 +150\.00", railbench("show", "line.toml").out)


def test_a_plan_and_its_files_have_clock_times(railbench, here):
    write_files(here, TIMETABLE)
    done = railbench("solve", "line.toml", "-s", "greedy-direct", "--no-excess", "--out", "out")
    assert re.search(r"a +08:15:30 +08:18:00 +08:1(8:00|7:59)\.\d", done.out)
    tables = {
        name: list(csv.DictReader((here / "out" / f"{name}.csv").read_text().splitlines()))
        for name in ("sections", "advice", "trajectory")
    }
    assert [row["departure_clock"] for row in tables["sections"]] == ["08:15:30", "08:17:00"]
    assert tables["advice"][0]["time_clock"] == "08:15:30"
    clock = {row["time_s"]: row["time_clock"] for row in tables["trajectory"]}
    assert clock["29761.0"] == "08:16:01.00"
    assert "a, due 08:15:30 to 08:18:00" in (here / "out" / "plan.svg").read_text()


def test_a_rising_curve_says_why(railbench, here):
    write_files(here, TIMETABLE)
    done = railbench("tradeoff", "line.toml", "--points", 2, "--supplement", 80, "--out", "out")
    drawn = re.sub("<[^>]*>", " ", (here / "out" / "tradeoff.svg").read_text())
    for text in (" ".join(each.split()) for each in (done.out, drawn)):
        assert "are fixed up to Market, so further time goes to the run after that" in text
        assert "The energy rises beyond 150 s: the auxiliary power of 300 kW" in text
