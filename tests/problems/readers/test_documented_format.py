"""The pages on problem files and input files say what the readers really do."""

import re
import warnings
from pathlib import Path

import pytest

from railbench.benchmark import referee
from railbench.problems import (
    InputError,
    InputWarning,
    Plan,
    Problem,
    SpeedProfile,
    check_feasible,
    convert_plan,
    flat_out,
    load_problem,
    read_controls,
)
from railbench.problems.readers.efficiency_table import read_efficiency_map
from railbench.problems.readers.effort_table import EFFORT_KEYS, read_effort_table
from railbench.problems.readers.file_keys import FILE_KEYS, Repeat, TableFile
from railbench.problems.readers.key_units import other_spellings
from railbench.problems.readers.track_table import read_track_table
from railbench.problems.signalling import SYSTEMS, Signalling
from support.fixtures import ttobench  # noqa: F401

DOCS = Path(__file__).parents[3] / "docs"


def examples(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def tables(page):
    """Each table of a page, as its header and its rows of cells."""
    for text in re.findall(r"(?:^\|.*\n)+", (DOCS / page).read_text("utf-8"), re.MULTILINE):
        header, _, *rows = (line[2:-2].split(" | ") for line in text.splitlines())
        yield header, rows


def code(cell):
    return re.findall("`([^`]+)`", cell)


METRO, *PARTS = examples("problems.md", "toml")
LINE_CSV, TIMES_CSV, EFFORT_CSV, MAP_CSV, GRID_CSV, CONTROLS_CSV = examples("input-files.md", "csv")
KEY_TABLES = [
    {tuple(code(keys)): cells for keys, *cells in rows}
    for _, rows in tables("reference/problem-keys.md")
]


def test_each_table_of_a_file_is_in_the_reference_with_all_its_keys_and_spellings():
    schema = Problem.model_json_schema()
    in_files = {model.__name__: keys.model_fields for model, keys in FILE_KEYS.items()}
    accepted = [set(model.model_fields) for model in (TableFile, Repeat, Signalling)]
    for model in [schema, *schema["$defs"].values()]:
        keys = {*model["properties"], *in_files.get(model["title"], ())}
        accepted.append(keys - set(Signalling.model_fields) if "kind" in keys else keys)
    spelt = [sorted({*keys, *other_spellings(keys)}) for keys in accepted if keys]
    assert sorted(sorted(sum(table, ())) for table in KEY_TABLES) == sorted(spelt)


@pytest.mark.parametrize(
    ("key", "value", "default"),
    [
        ("minimum_speed_mps", "number in m/s, from 0.01 to 200", "0.4472136"),
        ("running_time_s", "number in s, above 0 and up to 1,000,000", "required"),
        ("max_traction_power_w", "number in W, above 0", "none"),
        ("max_braking_n", "number in N, at least 0", "required"),
        ("curve_constant", "number, from 0 to 100,000", "none"),
        ("distributed_mass", "true or false", "false"),
        ("stop", "whole number, at least 0", "none"),
        ("stop_names", "list of up to 1,000 entries, each: text, up to 200 characters", "none"),
    ],
)
def test_the_reference_states_type_unit_range_and_default(key, value, default):
    [cells] = [cells for table in KEY_TABLES for keys, cells in table.items() if key in keys]
    assert cells[:2] == [value, default]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.split()[0])
def test_each_example_fits_into_the_example_problem(write, part):
    write("line.csv", LINE_CSV)
    write("motor.csv", MAP_CSV)
    heading = part.split()[0]
    kept = [t for t in METRO.split("\n\n") if heading == "[[train]]" or t.split()[0] != heading]
    problem = load_problem(write("metro.toml", "\n\n".join([*kept, part])))
    check_feasible(problem)
    assert problem != load_problem(write("metro.toml", METRO))


def test_the_example_errors_are_those_of_the_example_problem(write, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    write("metro.toml", METRO.replace("mass_kg", "mas_kg").replace("= 120", "= -120"))
    with pytest.raises(InputError) as caught:
        load_problem("metro.toml")
    [printed] = examples("problems.md", "text")
    assert [f"error: {message}" for message in caught.value.messages] == printed.splitlines()


def test_each_example_path_sets_a_number(write):
    file = write("metro.toml", METRO)
    [rows] = [rows for header, rows in tables("problems.md") if header[0] == "Path"]
    for path in code(" ".join(row[0] for row in rows)):
        number = 1 if path.endswith("stop") else 21
        assert load_problem(file, {path: number}) != load_problem(file), path


@pytest.mark.filterwarnings("ignore:.*cannot brake at")
@pytest.mark.parametrize("kind", SYSTEMS)
def test_a_signalling_key_restricts_trains_just_where_the_page_says_so(write, kind):
    trains, blocks = METRO.split('[signalling]\nkind = "fixed-block"\n')
    close_behind = trains.replace("departure_s = 120", "departure_s = 45\nshared_platform = true")
    own_keys = blocks if kind == "fixed-block" else ""
    file = write("metro.toml", f'{close_behind}[signalling]\nkind = "{kind}"\n{own_keys}')
    first_section = {"track.to_stop": 1}
    problem = load_problem(file, first_section)
    run = flat_out(problem.routes()[0], step_m=100)
    fastest = SpeedProfile((2 * run.kinetic) ** 0.5, position_m=run.position_m)
    plan = convert_plan(problem, Plan({"first": fastest, "second": fastest}))

    def seen_by_solvers_and_referee(problem):
        constraints = problem.signalling.constraints(*problem.routes())
        return repr(constraints), repr(referee(problem, plan).trains)

    before = seen_by_solvers_and_referee(problem)
    [(header, rows)] = [table for table in tables("problems.md") if table[0][0] == "Key"]
    stated = {code(row[0])[0]: row[header.index(f'`"{kind}"`')] == "yes" for row in rows}
    assert stated.keys() == Signalling.model_fields.keys() - {"kind"}
    for key, restricts in stated.items():
        tripled = {f"signalling.{key}": 3 * getattr(problem.signalling, key)}
        after = seen_by_solvers_and_referee(load_problem(file, first_section | tripled))
        assert [old != new for old, new in zip(before, after, strict=True)] == [restricts] * 2, key


@pytest.mark.filterwarnings("error")
def test_the_example_timetable_can_be_kept_on_the_example_track(write):
    write("line.csv", LINE_CSV)
    write("times.csv", TIMES_CSV)
    [stock] = [table for table in METRO.split("\n\n") if table.startswith("[stock")]
    text = f"timetable = 'times.csv'\n[track]\nfile = 'line.csv'\n{stock}"
    problem = load_problem(write("metro.toml", text))
    check_feasible(problem)
    assert [train.departure_s for train in problem.trains] == [86_160, 86_460]


def test_the_example_tables_are_read(write):
    effort = read_effort_table(write("e.csv", EFFORT_CSV), None, "tractive_effort", EFFORT_KEYS)
    assert [point["force_n"] for point in effort] == [180e3, 180e3, 54e3]
    by_row, by_grid = (read_efficiency_map(write("m.csv", t), None) for t in (MAP_CSV, GRID_CSV))
    assert [point | {"regenerative_efficiency": None} for point in by_row] == by_grid
    assert read_track_table(write("track.csv", LINE_CSV))[0].stops_m == (0, 1250, 3400)
    control = read_controls(write("controls.csv", CONTROLS_CSV)).controls["leader"]
    assert control.force_n == pytest.approx([222400, 222400, 0, 0])


@pytest.mark.parametrize(("name", "count"), [("TTOBench", 2), ("railtoolkit", 1)])
def test_the_problems_from_public_data_can_be_run(write, request, name, count):
    folder = request.getfixturevalue(name.lower()).as_posix()
    texts = examples(f"how-to/{name.lower()}.md", "toml")
    assert len(texts) == count
    for text in texts:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*ETCS braking data", InputWarning)
            problem = load_problem(write("line.toml", text.replace(f'"{name}/', f'"{folder}/')))
        check_feasible(problem)
        assert problem.trains[0].stops
