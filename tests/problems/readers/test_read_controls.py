import csv

import numpy as np
import pytest

from railbench.problems import Control, InputError, Plan, read_controls, write_controls

NAMES = [
    *("=1+1", "+41", "-x", "@home", "\t=1", "a;=1+1", "'=1+1", "'t Harde", "007", "1e3", "NA"),
    *("<b>A&B</b> $x_1$ #1 宋家庄", "# 1", 'a, "b"', " padded ", "two\r\nlines", "train", "a\xa0b"),
]
HEADER = "train,position_m,force_n\n"


@pytest.fixture
def plan():
    random = np.random.default_rng(1)
    return Plan(
        {
            name: Control(
                [0, 1e-7, 1.234, 1.234, *np.sort(random.uniform(2, 5000, 4))],
                random.normal(size=8) * 10.0 ** random.integers(-20, 20, 8),
            )
            for name in NAMES
        }
    )


def test_names_and_floats_come_back_exactly(plan, tmp_path):
    write_controls(plan, tmp_path / "controls.csv")
    controls = read_controls(tmp_path / "controls.csv").controls
    assert list(controls) == NAMES
    for name, control in plan.controls.items():
        assert controls[name].position_m.tolist() == control.position_m.tolist()
        assert controls[name].force_n.tolist() == control.force_n.tolist()


def test_no_name_can_become_a_formula(plan, tmp_path):
    write_controls(plan, tmp_path / "controls.csv")
    with (tmp_path / "controls.csv").open(encoding="utf-8", newline="") as file:
        names = {row["train"] for row in csv.DictReader(file)}
    assert len(names) == len(NAMES)
    assert not [name for name in names if name.lstrip().startswith(("=", "+", "-", "@"))]


def test_a_table_from_a_spreadsheet_is_read(write):
    text = "Plan B\r\n\r\nForce [kN];Train;Position (km)\r\n1,5;a;0\r\n9;b;0\r\n-2;a;1,332\r\n9;b;1"
    controls = read_controls(write("plan.csv", text.encode("utf-16"))).controls
    assert controls["a"].position_m.tolist() == [0, 1332]
    assert controls["a"].force_n.tolist() == [1500, -2000]
    assert controls["b"].position_m.tolist() == [0, 1000]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Zürich", "cp1252"), ("Москва", "cp1251"), ("宋家庄", "gbk")]
)
def test_the_problems_names_settle_a_legacy_code_page(write, refusal, name, encoding):
    path = write("plan.csv", f"{HEADER}{name},0,1\n{name},9,1".encode(encoding))
    assert list(read_controls(path, ["other", name]).controls) == [name]
    assert "is not UTF-8" in refusal(read_controls, path)


def test_the_problems_names_restore_leading_zeros(write):
    path = write("plan.csv", f"{HEADER}7,0,1\n7,9,1")
    assert list(read_controls(path, ["007"]).controls) == ["007"]
    assert list(read_controls(path, ["007", "7"]).controls) == ["7"]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a,0,1\na,9,inf", "line 3, column 'force_n': must be a finite number, not 'inf'"),
        ("a,0,1\na,9", "line 3, column 'force_n': is empty"),
        ("a,0,1\n,9,1", "line 3, column 'train': is empty"),
        ("a,0,1\na,9,1\nb,0,1", "line 4, column 'train': 'b' has one row"),
        ("a,0,1\na,9,1\na,8,1", "line 4, column 'position_m': train 'a' goes back from 9 m to 8 m"),
        ("a,0,1,5\na,9,1,5", "line 2: has 4 cells, but the header has 3"),
        ("\n".join(f"t{index},0,1" for index in range(201)), "more trains than the limit of 200"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_controls_are_refused(write, refusal, rows, expected):
    assert expected in refusal(read_controls, write("plan.csv", HEADER + rows))


@pytest.mark.parametrize("mistyped_rows", [1, 2])
def test_a_mistyped_train_is_named_with_its_row(write, refusal, mistyped_rows):
    path = write("plan.csv", HEADER + "leader,0,1\n" + "leadr,9,1\n" * mistyped_rows)
    assert refusal(read_controls, path, ["leader", "follower"]).endswith(
        "plan.csv: the problem has no train 'leadr' (line 3); did you mean 'leader'?"
    )


def test_a_place_that_cannot_be_written_is_refused(plan, tmp_path, refusal):
    assert "cannot be written" in refusal(write_controls, plan, tmp_path / "absent" / "plan.csv")


def test_waits_come_back_and_have_a_column_only_if_there_are_any(tmp_path):
    path, control = tmp_path / "controls.csv", Control([0, 50, 90], [1, 2, 3])
    write_controls(Plan({"a": control}), path)
    assert path.read_text().startswith(HEADER)
    write_controls(Plan({"a": control, "b": control.with_waits({50: 0.1 + 0.2})}), path)
    assert [c.waits for c in read_controls(path).controls.values()] == [{}, {50: 0.1 + 0.2}]


@pytest.mark.parametrize(
    "text",
    [
        "train,position_m,force_n,wait_s\na,0,1,\na,50,2,90\na,90,3\n",
        "train;position_m;force_n;Wait (min)\na;0;1; \na;50;2;1,5\na;90;3;-\n",
    ],
)
def test_a_blank_cell_is_no_wait(tmp_path, text):
    (tmp_path / "controls.csv").write_text(text)
    assert read_controls(tmp_path / "controls.csv").controls["a"].waits == {50: 90}


@pytest.mark.parametrize("wait", ["-1", "1e9", "soon"])
def test_a_wait_that_cannot_be_is_refused_with_its_place(tmp_path, wait):
    (tmp_path / "controls.csv").write_text(f"{HEADER[:-1]},wait_s\na,0,1,0\na,50,2,{wait}\n")
    with pytest.raises(InputError, match="3, column 'wait_s'"):
        read_controls(tmp_path / "controls.csv")
