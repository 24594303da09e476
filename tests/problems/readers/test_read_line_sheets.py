"""Line data with a sheet for each quantity, in rows from one chainage to another."""

import numpy as np
import pytest

from railbench.problems import InputWarning, Track

pytestmark = pytest.mark.filterwarnings("error")

SHEETS = {
    "Cover": [["Valley line"]],
    "Speed limits": [["From (km)", "To (km)", "Limit (km/h)"], [12, 13.2, 72], [13.2, 15, 90]],
    "Gradients": [["From (km)", "To (km)", "Gradient (‰)"], [12, 12.5, 0], [12.5, 15, 4]],
    "Curves": [["From (km)", "To (km)", "Radius (m)"], [12.8, 13, 600]],
    "Tunnels": [["From (km)", "Length (m)", "Area (m²)", "Name"], [14, 300, 45, "Hill"]],
    "Neutral sections": [["km from", "km to"], [13.5, 13.54]],
    "Stations": [["Name", "Chainage (km)"], ["Harbour", 12], ["Mühle", 13.4], ["Peak", 15]],
}
EXPECTED = Track(
    length_m=3000,
    speed_limits=[{"from_m": 0, "limit_mps": 20}, {"from_m": 1200, "limit_mps": 25}],
    gradients=[{"from_m": 0, "permille": 0}, {"from_m": 500, "permille": 4}],
    curves=[{"from_m": 0}, {"from_m": 800, "radius_m": 600}, {"from_m": 1000}],
    tunnels=[{"from_m": 2000, "length_m": 300, "cross_section_m2": 45}],
    neutral_sections=[{"from_m": 1500, "length_m": 40}],
    stops_m=[0, 1400, 3000],
    stop_names=["Harbour", "Mühle", "Peak"],
)
STOCK = """\
mass_t = 200
max_speed_mps = 25
max_traction_kn = 200
max_braking_kn = 180
resistance_n = [2000, 0, 10]
tunnel_resistance = [{ cross_section_m2 = 45, coefficient = 5 }]"""


def rows_of(title, *rows):
    return {title: [SHEETS[title][0], *rows]}


@pytest.fixture
def line(load, workbook):
    def read(changes=None, keys="", sheets=SHEETS):
        workbook("line.xlsx", sheets | (changes or {}))
        return load(f"file = 'line.xlsx'\n{keys}", STOCK)

    return read


@pytest.mark.parametrize(
    "changes",
    [
        {},
        rows_of("Speed limits", [12, 15, 90], [12, 13.2, 72]),
        rows_of("Speed limits", [13.2, 15, 90], [12, 13.199, 72]),
        rows_of("Gradients", [11, 12.499, "level"], [12.5, 14, 4], [13.9, 16, 4]),
        rows_of("Gradients", [15, 12.5, -4], [12.5, 12, 0]),
        rows_of("Curves", ["K12+800", "K13+000", 600], [13, 14, None]),
        {"Speed limits": [["km", "Speed (km/h)"], [12, 72], [13.2, 90]]},
        {"Gradients": [["km", "Value (%)"], [12, 0], [12.5, 0.4], [15, None]]},
        {"Curves": [[None, None, "Radius"], ["From km", "To km"], [12.8, 13, 600]]},
        {
            "Gradients": [],
            "Speed limits": [
                ["from_km", "to_km", "limit_kmh", "gradient_permille"],
                *([12, 12.5, 72, 0], [12.5, 13.2, 72, 4], [13.2, 15, 90, 4]),
            ],
        },
        {"Curves": [], "Sheet3": SHEETS["Curves"]},
        {
            "Stations": [
                ["Station", "Start (m)", "End (m)"],
                *(["Peak", 14_900, 15_100], ["Mühle", 13_300, 13_500], ["Harbour", 11_900, 12_100]),
            ]
        },
    ],
)
def test_each_way_to_list_the_line_gives_the_same_track(line, changes):
    problem = line(changes)
    assert problem.track == EXPECTED
    assert problem.chainage.at_m(1400.0) == 13_400


def test_falling_chainage_runs_down_and_turns_the_sheets_that_rise(line):
    falling = rows_of("Speed limits", [15, 13.2, 90], [13.2, 12, 72])
    with pytest.warns(InputWarning, match="the chainage descends"):
        problem = line(falling)
    backwards = line(keys="from_stop = 2\nto_stop = 0")
    assert (problem.track, problem.chainage) == (backwards.track, backwards.chainage)
    assert problem.track.gradients[0].permille == -4


@pytest.mark.parametrize("direction", [1, -1])
def test_the_limit_at_each_place_is_the_lowest_of_the_rows_that_cover_it(load, write, direction):
    random = np.random.default_rng(0)
    ends = np.sort(random.choice(np.arange(0, 3001, 10), (30, 2)), axis=1)
    rows = [(0, 3000, 25), *zip(*ends.T, random.integers(10, 30, 30), strict=True)]
    lines = [f"{9000 + direction * a},{9000 + direction * b},{limit}" for a, b, limit in rows]
    write("line.csv", "\n".join(["from_m,to_m,limit_mps", *random.permutation(lines)]))
    with pytest.warns(InputWarning, match="has no gradients"):
        limits = load("file = 'line.csv'").track.speed_limits
    for place_m in range(5, 3000, 10):
        lowest = min(limit for start, end, limit in rows if start < place_m < end)
        assert [each for each in limits if each.from_m < place_m][-1].limit_mps == lowest


def test_a_transition_curve_is_cut_where_the_line_ends(line):
    curves = [["from_km", "to_km", "radius", "end radius"], [11.9, 12.1, 0, 500], [12.1, 13, 500]]
    first, second, _ = line({"Curves": curves}).track.curves
    assert (first.radius_m, first.end_radius_m, second.end_radius_m) == (1000, 500, None)


def test_headings_give_the_meaning_of_words_in_any_language(line):
    sheets = {
        "限速": [["起点里程", "终点里程", "限速（公里/小时）"], [12, 13.2, 72], [13.2, 15, 90]],
        "Neigung": [["von [m]", "bis km", "Neigung [%]"], [12_000, 12.5, 0], [12_500, 15, 0.4]],
        "Neigung Gegengleis": [["von [m]", "bis km", "Neigung [%]"], [12_000, 15, 9]],
        "Станции": [["Название", "км"], *SHEETS["Stations"][1:]],
    }
    keys = """[track.headings]
        "限速" = "speed_limits"
        "起点里程" = "from_km"
        "终点里程" = "to_km"
        Neigung = "gradient_permille"
        "Neigung Gegengleis" = ""
        von = "from"
        bis = "to"
        "Станции" = "stations"
        "Название" = "name"
        "км" = "position_km"
    """
    left_out = dict.fromkeys(["curves", "tunnels", "neutral_sections"], ())
    assert line(keys=keys, sheets=sheets).track == EXPECTED.model_copy(update=left_out)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_csv_file_may_have_from_to_rows_or_its_own_headings(load, write, encoding):
    keys = """file = 'line.csv'
        headings = { von = "from", bis = "to", Ort = "position", "Höchstgeschw." = "limit" }"""
    tail = "Höchstgeschw. [km/h];gradient_permille\n"
    write("line.csv", f"von km;bis km;{tail}12;12,5;72;0\n12,5;15;72;4".encode(encoding))
    spans = load(keys).track
    write("line.csv", f"Ort km;{tail}12;72;0\n12,5;72;4\n15;;".encode(encoding))
    assert load(keys).track.gradients == spans.gradients == EXPECTED.gradients


@pytest.mark.parametrize(
    ("changes", "remark", "key", "values"),
    [
        (
            rows_of("Gradients", [12.5, 14, 4]),
            "no gradient from chainage 12000 m to 12500 m and in 1 more",
            "gradients",
            [(0, 0), (500, 4), (2000, 0)],
        ),
        ({"Gradients": []}, "has no gradients, so the track is level", "gradients", []),
        ({"Tunnels": [["from_km", "to_km"], [14, 15]]}, "have 50 m²", "tunnels", [(2e3, 1e3, 50)]),
        (
            {"Curves": [], "Bögen": [["von", "bis"], [12, 13]]},
            "these sheets are not read and have no effect: 'Bögen'",
            "curves",
            [],
        ),
    ],
)
def test_what_is_assumed_gets_a_warning(line, changes, remark, key, values):
    with pytest.warns(InputWarning, match=remark):
        track = line(changes).track
    assert [tuple(dict(entry).values()) for entry in getattr(track, key)] == values


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            rows_of("Speed limits", [12, 13, 72], [13.2, 15, 90]),
            "row 3, column 'From (km)': there is no speed limit from chainage 13000 m to 13200 m",
        ),
        (
            rows_of("Gradients", [12, 13, 0], [12.5, 15, 4]),
            "row 3, column 'From (km)': overlaps row 2 from chainage 12500 m to 13000 m",
        ),
        (rows_of("Gradients", [12, 13, 0], [15, 13, 4]), "must rise in all rows or fall in all"),
        (rows_of("Speed limits", [12, 15, -72]), "row 2, column 'Limit (km/h)': must be above 0"),
        (rows_of("Gradients", [12, 15, None]), "row 2, column 'Gradient (‰)': is empty"),
        (rows_of("Stations", ["Far", 16]), "is off the line, whose speed limits reach from"),
        ({"Gradients": [["von", "bis", "‰"], [12, 15, 4]]}, "say what other headings mean"),
        ({"Slopes": SHEETS["Gradients"]}, "has gradients on several sheets"),
        ({"Speed limits": []}, "has no speed limits"),
    ],
)
def test_line_data_that_is_in_doubt_is_refused(line, refusal, changes, expected):
    assert expected in refusal(line, changes)


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ("{ von = 'form' }", "track.headings.von: 'form' is not a known name; did you mean 'from"),
        ("{ from = 'von' }", 'write the word of the file first, as in "von" = "from"'),
    ],
)
def test_a_heading_must_map_to_a_known_name(line, refusal, headings, expected):
    assert expected in refusal(line, keys=f"headings = {headings}")
