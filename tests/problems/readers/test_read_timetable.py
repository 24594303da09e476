"""Clock times, tables of trains and stations, and regular services."""

import datetime

import pytest

from railbench.problems import InputWarning, load_problem

pytestmark = pytest.mark.filterwarnings("error")

HEAD = """\
[track]
length_m = 3000
speed_limits = [{ from_m = 0, limit_mps = 20 }]
stops_m = [0, 1000, 1900, 3000]
stop_names = ["Harbour", "Mühle", "Market", "Peak"]
[stock.unit]
mass_t = 200
max_speed_mps = 25
max_traction_kn = 200
max_braking_kn = 180
resistance_n = [2000, 0, 10]
"""
SECOND_STOCK = HEAD[HEAD.index("[stock") :].replace("unit", "long")
IN_SECONDS = """\
[[train]]
name = "1"
stock = "unit"
departure_s = 86280
running_time_s = 330
stops = [
    { stop = 1, dwell_s = 30, latest_arrival_s = 100, earliest_departure_s = 130 },
    { stop = 2, dwell_s = 20, latest_arrival_s = 210, earliest_departure_s = 230 },
]
[[train]]
name = "2"
stock = "unit"
departure_s = 86520
running_time_s = 240
timing_points = [{ position_m = 1900, earliest_s = 150, latest_s = 150 }]
"""
IN_CLOCK_TIMES = """\
[[train]]
name = "1"
stock = "unit"
departure_s = "23:58"
arrival_s = 00:03:30
stops = [
    { stop = 1, dwell_s = "0:00:30", latest_arrival_s = 23:59:40, earliest_departure_s = 130 },
    { stop = 2, dwell_s = 20, latest_arrival_s = "0:01:30", earliest_departure_s = "24:01:50" },
]
[[train]]
name = "2"
stock = "unit"
departure_s = 00:02:00
running_time_s = 00:04:00
timing_points = [{ position_m = 1900, earliest_s = "0:04:30", latest_s = "12:04:30 AM" }]
"""
TIMES = """\
train,station,arrival,departure
1,Harbour,,23:58:00
1,Mühle,23:59:40,0:00:10
1,Market,0:01:30,0:01:50
1,Peak,0:03:30,
2,Harbour,,0:02:00
2,Mühle,,
2,Market,pass,0:04:30
2,Peak,0:06:00,
"""
ROWS = [line.split(",") for line in TIMES.splitlines()]


@pytest.fixture
def problem(write):
    def read(trains, overrides=None):
        return load_problem(write("line.toml", HEAD + trains), overrides)

    return read


@pytest.fixture
def timetable(write):
    def read(text=TIMES, value="'times.csv'", head=HEAD, overrides=None):
        write("times.csv", text)
        return load_problem(write("line.toml", f"timetable = {value}\n{head}"), overrides)

    return read


def departures(problem):
    return [(train.name, train.departure_s) for train in problem.trains]


def test_clock_times_give_the_problem_and_the_digest_that_seconds_give(problem):
    in_seconds, on_the_clock = problem(IN_SECONDS), problem(IN_CLOCK_TIMES)
    assert on_the_clock.model_dump_json() == in_seconds.model_dump_json()
    assert (on_the_clock.has_clock_times, in_seconds.has_clock_times) == (True, False)


def test_a_moment_stays_on_the_clock_when_the_departure_is_moved(problem):
    train = problem(IN_CLOCK_TIMES, {"train.1.departure_s": 86_290}).trains[0]
    stop = train.stops[0]
    assert (train.running_time_s, stop.latest_arrival_s, stop.earliest_departure_s) == (
        320,
        90,
        130,
    )


def test_a_duration_of_any_table_may_be_a_clock_time(problem):
    loaded = problem(IN_SECONDS + "[tolerances]\ntime_s = '0:00:02.5'")
    assert (loaded.tolerances.time_s, loaded.has_clock_times) == (2.5, False)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("23:59:40", "23:57:00", "line 18: train.1.stops.0.latest_arrival_s: 23:57:00 is before"),
        ('"23:58"', '"23:78"', "line 15: train.1.departure_s: must be a clock time such as"),
        ('"23:58"', "2025-03-01T23:58:00", "must be a time without a date"),
        ("00:04:00", '"4:00"', 'may be in hours or in minutes; write "4:00:00" or "0:04:00"'),
        ("00:03:30", "00:03:30\nrunning_time_s = 330", "is already set by `arrival_s`"),
    ],
)
def test_a_wrong_clock_time_is_refused(problem, refusal, old, new, expected):
    assert expected in refusal(problem, IN_CLOCK_TIMES.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        TIMES,
        TIMES.encode("cp1252"),
        TIMES.replace(",0:0", ",24:0").replace("Mühle", "MUHLE").replace("Peak", "3"),
        TIMES.replace("\n1,M", "\n,M").replace(",,", ",-,").replace("2,Mühle,-,", ",Mühle,|,|"),
        "\n".join(",".join(ROWS[row]) for row in (0, 1, 2, 5, 3, 4, 7, 8)),
        TIMES.replace(",0:0", ",3/2/25 0:0").replace(",23:", ",3/1/25 23:"),
        TIMES.replace("\n1,", "\n1.0,").replace("departure\n", "departure\n-,,hh:mm:ss,hh:mm:ss\n"),
    ],
    ids=["plain", "code page", "other names", "blanks", "mixed rows", "dates", "units row"],
)
def test_a_table_gives_the_trains_that_the_keys_give(problem, timetable, text):
    assert timetable(text) == problem(IN_SECONDS)
    assert timetable(text).has_clock_times


@pytest.mark.parametrize("number_format", ["h:mm:ss", "[h]:mm:ss", "h:mm AM/PM", "d.m.yy h:mm"])
@pytest.mark.parametrize("next_day", [0, 1])
def test_a_workbook_has_real_time_cells(problem, timetable, workbook, number_format, next_day):
    def cell(text):
        if ":" not in text:
            return int(text) if text.isdigit() else text
        time = datetime.datetime.strptime(text, "%H:%M:%S")
        day = (time.hour * 3600 + time.minute * 60 + time.second) / 86_400
        return day + next_day * (day < 0.5) + 45_000 * ("yy" in number_format), number_format

    header = ["Zug", "Bahnhof", "an", "ab"]
    workbook("times.xlsx", {"Mo": [header, *([*map(cell, row)] for row in ROWS[1:])], "So": ROWS})
    headings = "{ Zug = 'train', Bahnhof = 'station', an = 'arrival', ab = 'departure' }"
    loaded = timetable(value=f"{{ file = 'times.xlsx', sheet = 'Mo', headings = {headings} }}")
    assert loaded == problem(IN_SECONDS)


def test_a_table_in_seconds_says_so_in_its_headings(timetable):
    loaded = timetable("train,station,arrival_s,departure_s\na,Mühle,,60\na,Market,180,")
    [train] = loaded.trains
    assert (train.origin_m, train.destination_m, train.running_time_s) == (1000, 1900, 120)
    assert not loaded.has_clock_times


def test_each_train_has_its_stock_and_runs_in_the_order_of_its_times(timetable):
    text = (
        "train,stock,station,arrival,departure\n"
        "late,long,Harbour,,8:20\nlate,,Peak,8:25,\n"
        "through,unit,Harbour,,8:00\nthrough,unit,Market,8:05,8:06\nthrough,unit,Peak,8:08,\n"
        "joining,unit,Market,,8:03\njoining,unit,Peak,8:05,\n"
    )
    loaded = timetable(text, head=HEAD + SECOND_STOCK, overrides={"train.late.departure_s": 30_060})
    assert departures(loaded) == [("joining", 28_980), ("through", 28_800), ("late", 30_060)]
    assert [train.stock for train in loaded.trains] == ["unit", "unit", "long"]


def test_a_second_group_of_trains_is_on_the_same_day(timetable):
    starts = {"a": "5:00", "b": "23:50", "c": "0:10", "d": "4:50"}
    rows = "".join(f"{name},0,,{at}:00\n{name},1,{at[:-1]}2:00,\n" for name, at in starts.items())
    loaded = timetable(f"train,station,arrival,departure\n{rows}")
    assert departures(loaded) == [("d", 17_400), ("a", 18_000), ("b", 85_800), ("c", 87_000)]


def test_a_cut_line_takes_its_own_part_and_direction_of_the_timetable(timetable):
    back = "3,Peak,,1:00\n3,Market,1:02,1:03\n3,Mühle,1:05,1:06\n3,Harbour,1:08,"
    head = HEAD.replace("[stock", "from_stop = 2\nto_stop = 0\n[stock")
    with pytest.warns(InputWarning, match="these trains are left out.*: '1', '2';"):
        [train] = timetable(TIMES + back, head=head).trains
    assert (train.running_time_s, train.stops[0].position_m) == (300, 900)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("1,Market", "1,Markt", "line 4, column 'station': the track has no station 'Markt'; did"),
        ("1,Market", "1,Harbour", "line 4, column 'station': train '1' cannot go from 'Mühle' to"),
        ("0:01:50", "0:01:20", "line 4, column 'departure': 24:01:20 must be later than"),
        ("0:01:50", "0.0150", "line 4, column 'departure': must be a clock time"),
        ("2,Peak,0:06:00,", "2,Peak,pass,0:06:00", "must stop where its run on the track"),
        ("2,Peak", "22,Peak", "line 9, column 'train': train '22' has only this row"),
        ("arrival", "Ankunft", "the header has no column arrival"),
    ],
)
def test_a_wrong_table_is_refused(timetable, refusal, old, new, expected):
    assert expected in refusal(timetable, TIMES.replace(old, new))


def test_a_table_needs_its_place_and_its_stock(problem, timetable, refusal):
    assert "must stand at the top of the file" in refusal(problem, "timetable = 'times.csv'")
    assert "is already set by `timetable`" in refusal(timetable, head=HEAD + IN_SECONDS)
    assert "several kinds of stock" in refusal(timetable, head=HEAD + SECOND_STOCK)


SERVICES = """\
[[train]]
name = "local"
stock = "unit"
departure_s = "8:00"
running_time_s = 330
stops = [{ stop = 1, latest_arrival_s = "8:01:40" }]
repeat = { every_s = "0:10:00", count = 3 }
[[train]]
name = "fast"
stock = "unit"
departure_s = "8:05"
running_time_s = 240
repeat = { every_s = 600, count = 2 }
"""


def test_regular_services_are_merged_in_the_order_of_their_departures(problem):
    loaded = problem(SERVICES, {"train.fast.repeat.every_s": 660, "train.local-3.departure_s": 3e4})
    names = ["local-1", "fast-1", "local-2", "fast-2", "local-3"]
    assert departures(loaded) == [*zip(names, [28_800, 29_100, 29_400, 29_760, 3e4], strict=True)]
    assert loaded.trains[2].stops[0].latest_arrival_s == 100


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("count = 2", "count = 198", "line 24: train.fast.repeat: makes 201 trains in all"),
        ("count = 2", "count = 0", "train.fast.repeat.count: must be at least 1"),
        ("= 600", "= 999999", "train.fast-2.departure_s: must be at most"),
        ("= 330", "= -330", "line 16: train.local.running_time_s: must be"),
    ],
)
def test_a_wrong_service_is_refused_once(problem, refusal, old, new, expected):
    message = refusal(problem, SERVICES.replace(old, new))
    assert expected in message
    assert " | " not in message


@pytest.mark.parametrize(
    ("changes", "remarks"),
    [
        ({"arrival_s = 100": "arrival_s = 86380"}, ['since midnight? If so, write "23:59:40"']),
        ({"= 240": "= 2400"}, ["train.2.running_time_s: 2400 s leaves 1,3"]),
        (
            {"= 330": "= 86610", "= 230": "= 86510"},
            ["earliest_departure_s = 86510 at 1900 m counts", 'write arrival_s = "24:03:30"'],
        ),
    ],
)
def test_seconds_since_midnight_and_absurd_slack_get_a_warning(problem, changes, remarks):
    text = IN_SECONDS
    for old, new in changes.items():
        text = text.replace(old, new)
    with pytest.warns(InputWarning) as caught:
        problem(text)
    for remark, warning in zip(remarks, caught, strict=True):
        assert remark in str(warning.message)
