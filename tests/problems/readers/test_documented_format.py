import re
from pathlib import Path

import pytest

from railbench.problems import Problem, check_feasible, load_problem, read_controls
from railbench.problems.readers.efficiency_table import read_efficiency_map
from railbench.problems.readers.effort_table import EFFORT_KEYS, read_effort_table
from railbench.problems.readers.file_keys import FILE_KEYS
from railbench.problems.readers.track_table import read_track_table

DOCS = Path(__file__).parents[3] / "docs"


def examples(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_every_key_is_documented():
    schema = Problem.model_json_schema()
    keys = {key for model in [schema, *schema["$defs"].values()] for key in model["properties"]}
    keys |= {key for model in FILE_KEYS.values() for key in model.model_fields}
    code = re.findall("`([^`\n]+)`", (DOCS / "problems.md").read_text("utf-8"))
    assert keys - set(re.findall(r"\w+", " ".join(code))) == set()


def test_the_example_problem_can_be_run_with_the_example_train(write):
    whole, *parts = examples("problems.md", "toml")
    [train] = [part for part in parts if part.startswith("[[train]]")]
    problem = load_problem(write("example.toml", whole + train))
    check_feasible(problem)
    assert [len(train.stops) for train in problem.trains] == [1, 1, 1]


def test_the_example_tables_are_read(write):
    track, effort, rows, grid, controls, *_ = examples("input-files.md", "csv")
    assert (
        len(read_effort_table(write("effort.csv", effort), None, "tractive_effort", EFFORT_KEYS))
        == 3
    )
    by_row, by_grid = (read_efficiency_map(write("map.csv", text), None) for text in (rows, grid))
    assert [point | {"regenerative_efficiency": None} for point in by_row] == by_grid
    assert read_track_table(write("track.csv", track)).stops_m == (0, 1250, 3400)
    control = read_controls(write("controls.csv", controls)).controls["leader"]
    assert control.force_n == pytest.approx([222400, 222400, 0, 0])
