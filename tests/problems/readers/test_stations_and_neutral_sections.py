import pytest

from railbench.problems import InputWarning

LINE = """\
length_km = 4
speed_limits = [{ from_m = 0, limit_kmh = 72 }]
stops_km = [1, 2.5, 4]
stop_names = ["Mill", "Market", "Airport"]
neutral_sections = [{ from_m = 900, length_m = 300 }, { from_km = 2, length_km = 0.1 }]
"""
TABLE = "position_m,limit_kmh,gradient_permille,station\n0,72,0,{}\n900,72,0,{}\n2000,,,{}"


@pytest.mark.parametrize(
    ("first", "last", "names", "sections"),
    [
        (0, 1, ("", "Mill"), [(900, 100)]),
        (1, 3, ("Mill", "Market", "Airport"), [(0, 200), (1000, 100)]),
        (3, 1, ("Airport", "Market", "Mill"), [(1900, 100), (2800, 200)]),
        (3, 2, ("Airport", "Market"), []),
    ],
)
def test_both_keep_their_places_on_a_cut_or_reversed_line(load, first, last, names, sections):
    track = load(f"{LINE}from_stop = {first}\nto_stop = {last}").track
    assert track.stop_names == names
    assert [(each.from_m, each.length_m) for each in track.neutral_sections] == sections


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (["Harbour", " Old  Mill ", "宋家庄"], ("Harbour", "Old Mill", "宋家庄")),
        (["", "x", "Airport"], ("", "", "Airport")),
        (["1", "yes", "✓"], ()),
    ],
)
def test_a_tables_station_column_gives_names_but_its_marks_do_not(load, write, cells, names):
    write("line.csv", TABLE.format(*cells))
    track = load("file = 'line.csv'").track
    assert (track.stops_m, track.stop_names) == ((0, 900, 2000), names)


def test_a_name_in_a_legacy_code_page_is_not_guessed(load, write):
    write("line.csv", TABLE.format("Genève", "Nyon", "").encode("cp1252"))
    with pytest.warns(InputWarning, match="save it as UTF-8"):
        assert load("file = 'line.csv'").track.stop_names == ("Gen\ufffdve", "Nyon", "")


@pytest.mark.filterwarnings("error")
def test_a_ttobench_track_has_names_in_either_of_its_forms_or_beside_it(load, write, track_json):
    names = ("A", "B", "C", "")
    write("plain.json", track_json)
    expected = load(f"file = 'plain.json'\nstop_names = {list(names)}").track
    assert expected.stop_names == names
    write("named.json", track_json | {"metadata": {"station names": names}})
    assert load("file = 'named.json'").track == expected
    stops_km = track_json.pop("stops")["values"]
    places = [{"position": at, "name": name} for at, name in zip(stops_km, "ABC", strict=False)]
    track_json["length"] = {"unit": "km", "value": 4}
    track_json["timing points"] = {"units": {"position": "km"}, "values": places}
    write("newer.json", track_json)
    assert load("file = 'newer.json'").track == expected
