import warnings
import zipfile

import openpyxl
import pytest
import xlsxwriter

from railbench.problems import InputWarning, Track
from railbench.problems.readers import track_table, workbook
from railbench.problems.readers.track_table import read_track_table

HEADER = "position_m,speed_limit_kmh,gradient_permille,radius_m,stop"
BODY = """
0,54,0,0,Genève
450.5,72,-2.5,1200,
1250,72,4.25,,Nyon
2100,90,4.25,-450,
3400,,,,Morges
"""
CLEAN = HEADER + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = Track.model_validate(
    {
        "length_m": 3400,
        "stops_m": [0, 1250, 3400],
        "stop_names": ["Genève", "Nyon", "Morges"],
        "speed_limits": [
            {"from_m": at, "limit_mps": limit} for at, limit in [(0, 15), (450.5, 20), (2100, 25)]
        ],
        "gradients": [
            {"from_m": at, "permille": slope} for at, slope in [(0, 0), (450.5, -2.5), (1250, 4.25)]
        ],
        "curves": [
            {"from_m": at, "radius_m": radius}
            for at, radius in [(0, 0), (450.5, 1200), (1250, 0), (2100, -450)]
        ],
    }
)


def with_positions(heading, *positions):
    rests = [line.partition(",")[2] for line in CLEAN.splitlines()]
    return "\n".join(f"{at},{rest}" for at, rest in zip([heading, *positions], rests, strict=True))


IN_WORDS = "Position [m],Speed limit (km/h),Gradient [‰],Curve radius,Station" + BODY
SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows code page": IN_WORDS.encode("cp1252"),
    "chinese code page": IN_WORDS.replace("Nyon", "宋家庄").encode("gbk"),
    "mac code page": IN_WORDS.replace("\n", "\r").encode("mac_roman"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1250", "1.250").replace("3400", "3.400,0"),
    "thousands spaces": EUROPEAN.replace("1250", "1\u202f250").replace("3400", "3'400"),
    "thousands commas": CLEAN.replace("1250", '"1,250"'),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": 'Line 7, "lake side"\nPosition,as surveyed\n\n' + CLEAN,
    "empty rows and remarks": CLEAN.replace("\n1250", "\n\n,,,,\n# resurveyed\n1250") + ",,,,\n",
    "repeated header": CLEAN.replace("\n1250", f"\n{HEADER}\n1250"),
    "capitals and spaces": CLEAN.upper().replace(",", " , "),
    "units row": "Position,Speed limit,Gradient,Radius,Stop\n[m],km/h,‰,m," + BODY,
    "units in cells": CLEAN.replace(",72,", ",72 km/h,").replace("-2.5", "−2.5‰"),
    "percent": CLEAN.replace("_permille", " (%)").replace("2.5", ".25").replace("4.25", "0.425"),
    "kilometres": with_positions("Position [km]", 12.3, 12.7505, 13.55, 14.4, 15.7),
    "kilometre posts": with_positions("Chainage", "7+000", "7+450.5", "8+250", "9+100", "10+400"),
    "stops as marks": CLEAN.replace(",\n", ",FALSE\n").replace("Nyon", "x").replace("Morges", "0"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_to_save_a_table_gives_the_same_track(write, form):
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*the station name .* is not UTF-8")
        track, _ = read_track_table(write("line.csv", SAVED_AS[form]))
    if "code page" in form or form in ("capitals and spaces", "stops as marks"):
        track = track.model_copy(update={"stop_names": EXPECTED.stop_names})
    assert track == EXPECTED


def test_descending_chainage_runs_from_the_first_row_and_says_so(write):
    path = write("line.csv", with_positions("km", 20, 19.5495, 18.75, 17.9, 16.6))
    with pytest.warns(InputWarning, match="the chainage descends"):
        assert read_track_table(path)[0] == EXPECTED


def test_other_columns_are_named_in_a_warning(write):
    text = CLEAN.replace("\n", ",x,y\n").replace("stop,x,y", "stop,Location,cant_mm")
    with pytest.warns(InputWarning, match="line.csv: .* no effect: 'Location', 'cant_mm'"):
        assert read_track_table(write("line.csv", text))[0] == EXPECTED


REFUSED = {
    "line 4, column 'position_m': '1.250' is ambiguous": (
        "position_m;speed_limit_kmh;gradient_permille\n0;80;0\n900;80;0\n1.250;;"
    ),
    "line 2, column 'km': '12.300' is ambiguous": "km;limit_kmh;slope (‰)\n12.300;80;2,5\n15.700",
    "line 3: has 6 cells, but the header has 5": CLEAN.replace("-2.5", "-2,5"),
    "line 2, column 'speed_limit': has no unit": CLEAN.replace("_kmh", ""),
    "the unit must be one of ‰, %, not 'deg'": CLEAN.replace("_permille", " [deg]"),
    "line 3, column 'speed_limit_kmh': is in mph": CLEAN.replace(",72,-", ",72 mph,-"),
    "line 2: the unit 'km' contradicts": HEADER + "\nkm,km/h,‰,m," + BODY,
    "line 1: the header has no column gradient_permille": CLEAN.replace("gradient", "height"),
    "both 'speed_limit_kmh' and 'speed_limit_mps'": CLEAN.replace("radius_m", "speed_limit_mps"),
    "none of the first 100 rows is a header": BODY,
    "line 1: there is no row below the header": HEADER,
    "needs a further row": HEADER + "\n0,80,0",
    "line 4, column 'position_m': positions must all rise": CLEAN.replace("1250", "400"),
    "line 3, column 'gradient_permille': is empty": CLEAN.replace("-2.5", ""),
    "line 3, column 'gradient_permille': must be a finite": CLEAN.replace("-2.5", "NaN"),
    "line 5, column 'speed_limit_kmh': must be above 0, not -25 (converted to limit_mps)": (
        CLEAN.replace("90", "-90")
    ),
    "line 3, column 'radius_m': a radius must be": CLEAN.replace("1200", "0.3"),
    "line 4, column 'stop': holds the spreadsheet error": CLEAN.replace("Nyon", "#REF!"),
    "cannot tell whether 'nej' is a stop": CLEAN.replace(",\n", ",nej\n"),
    "line 4: is not valid CSV: a quote is opened": CLEAN.replace("Nyon", '"Nyon'),
    "longer than the limit of 5000 km": CLEAN.replace("3400", "1e9"),
    "is an old .xls": b"\xd0\xcf\x11\xe0\0\0",
    "is not a readable xlsx workbook": b"PK\x03\x04 cut short",
}


@pytest.mark.parametrize("expected", REFUSED)
def test_a_bad_or_ambiguous_table_is_refused(write, refusal, expected):
    message = refusal(read_track_table, path := write("line.csv", REFUSED[expected]))
    assert message.startswith(str(path))
    assert expected in message


def test_too_many_rows_are_refused(write, refusal, monkeypatch):
    monkeypatch.setattr(track_table, "MAX_SECTIONS", 3)
    assert "more rows than the limit of 4" in refusal(read_track_table, write("line.csv", CLEAN))


def test_a_table_is_cut_like_any_track_and_can_be_given_tunnels(load, write):
    write("line.csv", CLEAN)
    tunnels = "tunnels = [{ from_m = 2000, length_m = 100, cross_section_m2 = 30 }]"
    with pytest.warns(InputWarning, match="tunnel_resistance"):
        track = load(f'file = "line.csv"\nfrom_stop = 1\n{tunnels}').track
    assert (track.length_m, track.tunnels[0].from_m) == (2150, 750)


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Surveyed in spring"])
    sheet = book.create_sheet("Up")
    for line in CLEAN.splitlines():
        cells = [cell or None for cell in line.split(",")]
        sheet.append([float(c) if c and c[-1].isdigit() else c for c in cells])
    return book


@pytest.fixture
def saved(book, tmp_path):
    def save():
        book.save(tmp_path / "line.xlsx")
        return tmp_path / "line.xlsx"

    return save


def test_a_workbook_is_read_from_the_sheet_with_the_table(saved):
    assert read_track_table(saved())[0] == EXPECTED


def test_one_of_several_tables_must_be_named(book, saved, load, refusal):
    book.copy_worksheet(book["Up"]).title = "Down"
    book["Down"]["A6"] = 5000
    assert "on several sheets ('Up', 'Down')" in refusal(read_track_table, saved())
    assert load('file = "line.xlsx"\nsheet = "Down"').track.length_m == 5000
    assert "has no sheet 'Dawn'; did you mean 'Down'?" in refusal(read_track_table, saved(), "Dawn")


def test_merged_cells_hold_for_all_their_rows(book, saved):
    book["Up"].merge_cells("D3:D4")
    assert [curve.radius_m for curve in read_track_table(saved())[0].curves] == [0, 1200, -450]


def test_a_cell_formatted_as_percent_means_what_it_shows(book, saved):
    book["Up"]["C1"] = "Gradient [%]"
    for [cell] in book["Up"]["C2:C5"]:
        cell.value, cell.number_format = cell.value / 1000, "0.00%"
    assert read_track_table(saved())[0] == EXPECTED


def test_a_formula_without_a_result_is_not_taken_for_an_empty_cell(book, saved, refusal):
    book["Up"]["D3"] = "=600*2"
    expected = "sheet 'Up', row 3, column 'radius_m': '=600*2' is a formula without a saved result"
    assert expected in refusal(read_track_table, saved())


def with_formulas(path, results, mode="auto"):
    """A climb whose gradients are formulas. XlsxWriter stores `results` with them."""
    with xlsxwriter.Workbook(path) as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["position_m", "speed_limit_kmh", "gradient_permille"])
        sheet.write_column(1, 0, [0, 1000, 2000])
        for row, result in enumerate(results, start=1):
            sheet.write_formula(row, 1, "=2*40", None, 80)
            sheet.write_formula(row, 2, f"=A{row + 1}/50", None, result)
    return path


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_formulas_that_were_never_calculated_are_refused(tmp_path, refusal, mode):
    message = refusal(read_track_table, with_formulas(tmp_path / "line.xlsx", [0, 0], mode))
    assert "row 3, column 'gradient_permille': '=A3/50' is a formula without a saved" in message


def test_a_calculated_result_may_be_0(tmp_path):
    track, _ = read_track_table(with_formulas(tmp_path / "given.xlsx", [0, 20]))
    assert [gradient.permille for gradient in track.gradients] == [0, 20]
    # A spreadsheet program clears the request to calculate when it saves the results.
    with (
        zipfile.ZipFile(with_formulas(tmp_path / "written.xlsx", [0, 0])) as written,
        zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved,
    ):
        for name in written.namelist():
            saved.writestr(name, written.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert read_track_table(tmp_path / "saved.xlsx")[0].gradients[0].permille == 0


def test_all_wrong_cells_are_named_at_once(write, refusal):
    text = CLEAN.replace("450.5", "x").replace("-2.5", "").replace("4.25,,", "?,,")
    message = refusal(read_track_table, write("line.csv", text))
    for place in ("3, column 'position_m'", "3, column 'gradient_", "4, column 'gradient_"):
        assert f"line {place}" in message


def test_a_workbook_that_unpacks_hugely_is_refused(saved, refusal, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(path := saved(), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2**20)
    assert "unpacks to more than the limit of 1 MiB" in refusal(read_track_table, path)


@pytest.mark.parametrize(
    ("posts_km", "cut", "start_m", "direction"),
    [
        ((12, 13, 15), "", 12_000, 1),
        ((12, 13, 15), "from_stop = 1", 13_000, 1),
        ((12, 13, 15), "from_stop = 2\nto_stop = 0", 15_000, -1),
        ((15, 14, 12), "from_stop = 1", 14_000, -1),
        ((15, 14, 12), "from_stop = 1\nto_stop = 0", 14_000, 1),
    ],
)
def test_a_problem_knows_the_chainage_of_its_table(load, write, posts_km, cut, start_m, direction):
    rows = "".join(f"{km},80,0,x\n" for km in posts_km)
    write("line.csv", f"km,limit_kmh,gradient_permille,stop\n{rows}")
    problem = load(track=f'file = "line.csv"\n{cut}')
    assert problem.in_running_order().chainage.at_m(100.0) == start_m + 100 * direction
    assert problem.chainage.position_m(start_m + 100.0 * direction) == 100
    assert type(problem).model_validate_json(problem.model_dump_json()) == problem
