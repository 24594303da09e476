import openpyxl
import pytest

from railbench.problems import InputWarning

UNIT = "mass_t = 160\nmax_speed_kmh = 144\nresistance_n = [2100, 25, 5.5]\n"
FORCES = "max_traction_kn = 180\nmax_braking_kn = 140\n"
SHEET = """\
Unit 3, worn wheels
Speed (km/h);Tractive effort (kN);Braking effort (kN)
0;180,5;-140
36;180,5;-140
144;45;-100
"""
ROWS = """\
speed_kmh,load,efficiency
72,1,0.9
0,0.25,0.5
72,0.25,0.8
0,1,0.6
"""
MAP = [(0, 0.25, 0.5), (0, 1, 0.6), (20, 0.25, 0.8), (20, 1, 0.9)]


@pytest.fixture
def efforts(load, write):
    def read(text, keys=("tractive_effort", "braking_effort"), overrides=None):
        write("unit.csv", text)
        named = "".join(f"{key} = 'unit.csv'\n" for key in keys)
        return load(stock=UNIT + FORCES + named, overrides=overrides).stock["unit"]

    return read


@pytest.fixture
def efficiencies(load, write):
    def read(text):
        write("map.csv", text)
        stock = load(stock=f"{UNIT}{FORCES}efficiency_map = 'map.csv'").stock["unit"]
        return [tuple(dict(point).values()) for point in stock.efficiency_map]

    return read


def points(table):
    return [(point.speed_mps, point.force_n) for point in table]


@pytest.mark.filterwarnings("error")
def test_each_key_reads_its_column_of_a_data_sheet(efforts):
    stock = efforts(SHEET, overrides={"stock.unit.tractive_effort.2.force_kn": 50})
    assert points(stock.tractive_effort) == [(0, 180500), (10, 180500), (40, 50000)]
    assert points(stock.braking_effort) == [(0, 140000), (10, 140000), (40, 100000)]


def test_a_column_that_no_key_reads_gets_a_warning(efforts):
    with pytest.warns(InputWarning, match="no effect: 'Braking effort"):
        efforts(SHEET, ["tractive_effort"])


def test_speeds_may_fall(efforts):
    stock = efforts("v [m/s],F [N]\n30,40000\n0,90000", ["regenerative_effort"])
    assert points(stock.regenerative_effort) == [(0, 90000), (30, 40000)]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("36;", "0;", "line 4, column 'Speed (km/h)': speeds must all rise or all fall"),
        ("45", "-45", "line 5, column 'Tractive effort (kN)': must be at least 0, not '-45'"),
        ("-100", "100", "line 3, column 'Braking effort (kN)': must be at least 0"),
        (" (km/h)", "", "column 'Speed': has no unit"),
        ("Tractive", "Adhesive", "the header has no column tractive_effort_kn"),
    ],
)
@pytest.mark.filterwarnings("ignore::railbench.problems.InputWarning")
def test_a_bad_effort_table_is_refused(efforts, refusal, old, new, expected):
    message = refusal(efforts, SHEET.replace(old, new))
    assert expected in message
    assert "line.toml" not in message


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "Speed [m/s];Load [%];Traction efficiency [%]\n0;25;50\n0;100;60\n20;25;80\n20;100;90",
        "speed_kmh,0.25,1.0\n0,0.5,0.6\n72,0.8,0.9",
        "Motor A\nSpeed (km/h) \\ Load (%);100;25\n72;90;80\n0;60;50",
        "speed_kmh,Load 25 %,Load 100 %\n0,0.5,0.6\n72,0.8,0.9",
        "speed_kmh;0,25;1\n0;50 %;60 %\n72;80 %;90 %",
        "load \\ speed (km/h),0,72\n25,0.5,0.8\n100,0.6,0.9",
        "load,0 km/h,72 km/h\n25%,0.5,0.8\n100%,0.6,0.9",
        "load,72 km/h,0 km/h\n100%,0.9,0.6\n25%,0.8,0.5",
        "100 %,25 %,speed_kmh\n0.9,0.8,72\n0.6,0.5,0",
        "speed_kmh,0.25,1,Remarks\n0,0.5,0.6,\n72,0.8,0.9,",
    ],
)
@pytest.mark.filterwarnings("error")
def test_every_form_of_a_map_gives_the_same_points(efficiencies, text):
    assert efficiencies(text) == [(*point, None) for point in MAP]


@pytest.mark.parametrize(
    "text",
    [
        "speed_kmh,25 %,100 %,Remarks\n72,80,90,measured\n0,50,60,",
        "Note 1;speed_kmh;0,25;1\n2019 test;0;0,5;0,6\n;72;0,8;0,9\nsee the report;;;",
        "No.,speed_kmh,0.25,Source,1\n1,0,0.5,A,0.6\n2,72,0.8,7,0.9",
    ],
)
def test_a_grid_may_have_columns_of_remarks(efficiencies, text):
    with pytest.warns(InputWarning, match="these columns are not modelled"):
        assert efficiencies(text) == [(*point, None) for point in MAP]


def test_a_map_may_give_the_regenerative_efficiency_too(efficiencies):
    both = ROWS.replace("\n", ",0.4\n").replace("ency,0.4", "ency,regenerative_efficiency")
    assert efficiencies(both) == [(*point, 0.4) for point in MAP]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ROWS.replace("0,1,0.6\n", ""), "line 3, column 'speed_kmh': has no row for the load '1'"),
        (ROWS + "0,1,0.7", "line 6, column 'load': this speed and load already have a row"),
        (ROWS.replace("0.9", "1.2"), "line 2, column 'efficiency': must be above 0 and at most 1"),
        (ROWS.replace("0.9", "90"), "line 3, column 'efficiency': '0.5' may be a fraction or"),
        ("speed_kmh,0.25,1\n0,0.5,\n72,0.8,0.9", "line 2, column '1': is empty"),
        ("speed_kmh,low,1\n0,0.5,0.6\n72,0.8,0.9", "column 'low': must be a finite number"),
        ("speed_kmh,,1\n0,0.5,0.6\n72,0.8,0.9", "line 1, column '': is empty"),
        ("speed_kmh,1,1.0\n0,0.5,0.6\n72,0.8,0.9", "repeats an earlier column"),
        ("load,0,72\n0,0.5,0.8\n1,0.6,0.9", "column '0': needs one of the units m/s, km/h"),
        ("speed_kmh,efficiency\n0,0.5", "the header has no column load"),
    ],
)
def test_a_bad_map_is_refused(efficiencies, refusal, text, expected):
    assert expected in refusal(efficiencies, text)


def test_a_workbook_may_hold_all_tables_of_a_train(load, tmp_path):
    book = openpyxl.Workbook()
    for title, rows in {
        "Traction": [["speed_kmh", "force_kn"], [0, 180], [144, 45]],
        "Brake": [["speed_kmh", "force_kn"], [0, 140], [144, 100]],
        "Motor": [["speed_kmh", 0.25, 1], [0, 0.5, 0.6], [72, 0.8, 0.9]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for row in book["Motor"]["B1:C3"]:
        for cell in row:
            cell.number_format = "0%"
    book.save(tmp_path / "unit.xlsx")
    stock = load(
        stock=UNIT + "tractive_effort = { file = 'unit.xlsx', sheet = 'Traction' }\n"
        "braking_effort = { file = 'unit.xlsx', sheet = 'Brake' }\nefficiency_map = 'unit.xlsx'"
    ).stock["unit"]
    assert points(stock.tractive_effort) == [(0, 180000), (40, 45000)]
    assert points(stock.braking_effort) == [(0, 140000), (40, 100000)]
    assert [tuple(dict(point).values())[:3] for point in stock.efficiency_map] == MAP
