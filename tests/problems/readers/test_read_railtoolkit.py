import json

import pytest
import yaml

from railbench.problems import InputWarning, minimum_running_time_s

PATH = """\
%YAML 1.2
---
schema: https://railtoolkit.org/schema/running-path.json
schema_version: "2022.05"
paths:
  - name: Up the valley
    id: up
    points_of_interest:
      - [5000, Harbour, front]
      - [5800, distant signal, front]
      - [6500, Mill, front]
    characteristic_sections:
      - [5000, 72, 0]
      - [5400, 72, 8.5]
      - [7e3, 90, 8.5]
      - [8000, 0, 0]
"""
STOCK = """\
schema: https://railtoolkit.org/schema/rolling-stock.json
schema_version: "2022.05"
trains:
  - id: NO
    formation: [loco, 010, 010, long]
vehicles:
  - &wagon
    id: 010
    vehicle_type: freight
    length: 15
    mass: 20
    load_limit: 40
    speed_limit: 90
    base_resistance: 1.5
    rolling_resistance: 0.7
    air_resistance: 4
  - { <<: *wagon, id: long, length: 25 }
  - id: loco
    vehicle_type: traction unit
    length: 18
    mass: 80
    mass_traction: 60
    speed_limit: 120
    base_resistance: 2.5
    rolling_resistance: 1.2
    air_resistance: 6
    tractive_effort: [[0, 200000], [36, 200000], [108, 80000]]
"""
G = 9.80665


@pytest.fixture
def track(load, write):
    return lambda text=PATH, keys="": load(f"file = '{write('path.yaml', text)}'\n{keys}").track


@pytest.fixture
def stock(load, write):
    def read(text=STOCK, keys=""):
        return load(stock=f"file = '{write('train.yml', text)}'\n{keys}").stock["unit"]

    return read


@pytest.mark.filterwarnings("error")
def test_a_path_counts_from_its_start_and_its_points_only_name_stops(track):
    line = track(keys="stops_km = [1.5]")
    assert [(each.from_m, each.limit_mps) for each in line.speed_limits] == [(0, 20), (2000, 25)]
    assert [(each.from_m, each.permille) for each in line.gradients] == [(0, 0), (400, 8.5)]
    assert (line.stops_m, line.stop_names) == ((0, 1500, 3000), ("Harbour", "Mill", ""))


def test_one_of_several_paths_is_chosen_by_its_id(track, refusal):
    two = PATH + "  - id: down\n    characteristic_sections: [[0, 50, 0], [900, 50, 0]]\n"
    assert track(two, "id = 'down'").length_m == 900
    with pytest.warns(InputWarning, match="has 2 entries, and 'up' is used"):
        assert track(two).length_m == 3000
    assert "no entry has the id 'dawn'; did you mean 'down'?" in refusal(track, two, "id = 'dawn'")


@pytest.mark.filterwarnings("error")
def test_a_formation_is_added_up_with_the_defaults_of_trainruns(stock):
    train = stock()
    assert (train.mass_kg, train.length_m, train.max_speed_mps) == (260e3, 73, 25)
    assert train.rotating_mass_factor == pytest.approx((1.09 * 80 + 1.06 * 60) / 140)
    assert train.max_deceleration_mps2 == 0.225
    assert train.traction_limit_n([5, 20, 40]) == pytest.approx([200e3, 140e3, 80e3])


@pytest.mark.parametrize("kmh", [0, 40, 90])
def test_the_resistance_is_that_of_strahl_or_sauthoff(stock, kmh):
    loco = G * (2.5 * 60 + 1.2 * 20 + 6 * 80 * ((kmh + 15) / 100) ** 2)
    strahl = 1.5 + 4 * (kmh / 100) ** 2
    sauthoff = 1.5 + 0.7 * kmh / 100 + 4 * ((kmh + 15) / 100) ** 2
    for kind, permille in (("freight", strahl), ("passenger", sauthoff)):
        a, b, c = stock(STOCK.replace("freight", kind)).resistance_n
        assert a + b * kmh / 3.6 + c * (kmh / 3.6) ** 2 == pytest.approx(loco + 180 * G * permille)


def test_two_locomotives_both_pull_and_keys_beside_the_file_win(stock):
    train = stock(STOCK.replace("[loco,", "[loco, loco,"), "mass_t = 900")
    assert (train.mass_kg, train.traction_limit_n(20.0)) == (900e3, pytest.approx(280e3))
    assert train.max_braking_n > train.inertia_kg * 0.225


def test_a_locomotive_without_a_table_pulls_at_the_limit_of_adhesion(stock):
    with pytest.warns(InputWarning, match="line 27.*did you mean 'tractive_effort'"):
        train = stock(STOCK.replace("tractive_effort", "tractive_efort"))
    assert train.traction_limit_n([1, 20]) == pytest.approx([0.2 * 60e3 * G] * 2)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"2022.05"', '"2031.01"', "line 2: schema_version: must be '2022.05' or '2024.07'"),
        ("mass: 80", "mass: -80", "line 21: vehicles.2.mass: must be above 0"),
        ("mass: 80", "mass: .nan", "line 21: vehicles.2.mass: must be a number"),
        ("mass: 80", "mass: 50", "line 22: vehicles.2.mass_traction: 60 is above mass = 50"),
        ("mass: 80", "mass: 80\n    mass: 8", "line 22: the key 'mass' is given twice"),
        ("[36,", "[360,", "tractive_effort: the speeds must increase"),
        ("[loco,", "[lcoo,", "no entry has the id 'lcoo'; did you mean 'loco'?"),
        ("[loco,", "[", "line 5: trains.0.formation: has no traction unit"),
        ("    length: 18", "\tlength: 18", "indent with spaces, not tabs"),
        ("vehicles:", "wagons:", "there are no vehicles; list their files too"),
        (STOCK, PATH, "is not railtoolkit rolling stock"),
        ("trains:", "a: &a [*a]\ntrains:", "line 3: the alias 'a' must come after"),
    ],
)
def test_bad_rolling_stock_is_refused(stock, refusal, old, new, expected):
    assert expected in refusal(stock, STOCK.replace(old, new))


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("[5400, 0, 1]", "must be above 0, not 0 (converted to limit_mps)"),
        ("[5400, 72]", "is missing"),
    ],
)
def test_a_bad_section_is_refused_with_its_line(track, refusal, row, expected):
    message = refusal(track, PATH.replace("[5400, 72, 8.5]", row))
    assert "path.yaml, line 14: " in message
    assert expected in message


def aliased(levels, copies):
    lines = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * copies)}]" for n in range(levels)]
    return "\n".join(["a0: &a0 x", *lines])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("paths: " + "[" * 100_000, "nested deeper than the limit of 32"),
        (aliased(levels=40, copies=1), "nested deeper than the limit of 32"),
        (aliased(levels=12, copies=10), "more values than the limit of 1000000"),
        ("paths: !!python/object/apply:print [1]\nschema_version: 2022.05", "must be a table"),
    ],
    ids=["brackets", "chain of aliases", "tree of aliases", "python tag"],
)
def test_yaml_is_only_data_and_stays_within_the_limits(track, refusal, text, expected):
    assert expected in refusal(track, text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("train", "seconds"),
    [
        ("freight", [745.1, 840.8, 750.5]),
        ("local", [391.6, 395.5, 523.3]),
        ("longdistance", [330.7, 331.6, 501.0]),
    ],
)
def test_minimum_running_times_agree_with_trainruns(load, railtoolkit, train, seconds):
    problems = [
        load(
            f"file = '{railtoolkit / path}.yaml'",
            f"file = '{railtoolkit / train}.yaml'",
            overrides={"minimum_speed_mps": 0.4472136},
        )
        for path in ("const", "slope", "speed")
    ]
    found = [minimum_running_time_s(problem.routes()[0]) for problem in problems]
    assert found == pytest.approx(seconds, rel=0.007)


NAMED_ROWS = """\
schema: https://railtoolkit.org/schema/running-path.json
schema_version: "2024.07"
paths:
  - id: up
    description: Up the valley
    points_of_interest:
      - { position: 5000, label: Harbour, measure: middle }
    characteristic_sections:
      - { position: 5000, speed: 72 }
      - { position: 5400, resistance: 8.5 }
      - { position: 7000, speed: 90 }
      - { position: 8000, speed: 90, resistance: 0 }
"""
VEHICLES = STOCK[: STOCK.index("trains:")] + STOCK[STOCK.index("vehicles:") :]


def as_json(text):
    data = yaml.safe_load(text.replace("7e3", "7000").replace("010", "w").replace("NO", "ore"))
    return json.dumps(data, indent="\t")


@pytest.mark.filterwarnings("error")
def test_both_schemas_give_the_same_track_and_train_in_yaml_and_json(load, write, track, stock):
    assert track(NAMED_ROWS) == track()
    for text in (PATH, NAMED_ROWS):
        assert load(f"file = '{write('path.json', as_json(text))}'").track == track()
    assert load(stock=f"file = '{write('train.json', as_json(STOCK))}'").stock["unit"] == stock()


def test_a_path_of_the_later_schema_may_descend(load, write):
    falling = NAMED_ROWS.replace("5400", "4600").replace("7000", "3000").replace("8000", "2000")
    with pytest.warns(InputWarning, match="the chainage descends"):
        problem = load(f"file = '{write('down.yaml', falling)}'")
    assert problem.track == load(f"file = '{write('up.yaml', NAMED_ROWS)}'").track
    assert problem.chainage.at_m(400.0) == 4600


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("5000, speed: 72", "5000, resistance: 1", "the first section needs a speed"),
        ("resistance: 8.5", "resistance: null", "sections.1: the resistance is missing"),
        ("position: 7000, ", "", "line 11: paths.0.characteristic_sections.2.position: is missing"),
    ],
)
def test_a_bad_named_row_is_refused(track, refusal, old, new, expected):
    assert expected in refusal(track, NAMED_ROWS.replace(old, new))


def test_a_further_key_of_a_row_gets_a_warning(track):
    with pytest.warns(InputWarning, match="line 12.*no effect; did you mean 'resistance'"):
        assert track(NAMED_ROWS.replace("90, resistance", "90, resistence")) == track()


@pytest.fixture
def vehicle_files(write):
    """The locomotive, the wagons and the train of STOCK, each in a file of its own."""
    head, _, _ = STOCK.partition("trains:")
    wagons, loco = VEHICLES.split("  - id: loco")
    write("loco.yaml", f"{head}vehicles:\n  - id: loco{loco}")
    write("wagons.yaml", wagons)
    write("train.yaml", STOCK.partition("vehicles:")[0])


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("vehicle_files")
@pytest.mark.parametrize(
    "keys",
    [
        "file = ['loco.yaml', 'wagons.yaml']\nformation = { loco = 1, 010 = 2, long = 1 }",
        "file = ['loco.yaml', 'wagons.yaml']\nformation = ['loco', '010', '010', 'long']",
        "file = ['loco.yaml', 'train.yaml', 'wagons.yaml']",
    ],
)
def test_a_train_is_formed_of_the_vehicles_of_several_files(load, stock, keys):
    assert load(stock=keys).stock["unit"] == stock()


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("vehicle_files")
def test_a_powered_vehicle_is_a_train_by_itself(load, stock):
    alone = load(stock="file = 'loco.yaml'").stock["unit"]
    assert (alone.mass_kg, alone.length_m) == (80e3, 18)
    assert stock(VEHICLES, "id = 'loco'") == stock(STOCK, "id = 'loco'") == alone


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", "there are the vehicles '010', 'long', 'loco'; choose one with `id`, or list"),
        ("id = 'long'", "stock.unit.id: has no traction unit or multiple unit, and 'long' cannot"),
        ("formation = ['lcoo']", "formation: no entry has the id 'lcoo'; did you mean 'loco'?"),
        ("formation = { loco = 1.5 }", "the number of each vehicle must be whole"),
        ("formation = { loco = 1, long = 1000 }", "than the limit of 1000"),
        ("id = 'loco'\nformation = ['loco']", "is already set by `id`"),
    ],
)
def test_vehicles_that_make_no_train_are_refused(stock, refusal, keys, expected):
    assert expected in refusal(stock, VEHICLES, keys)
