"""What the manual and the help say of results and limits, against real runs."""

import json
import re

import pytest
from harness.kit import DOCS, example

from railbench.benchmark.isolation.limits import Limits


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def names_in_tables(text):
    """The names in the first column of the tables."""
    cells = re.findall(r"^\| (`.*?) \|", text, re.MULTILINE)
    return {name for cell in cells for name in re.findall(r"`(\w+)`", cell)}


def test_the_worked_example_of_the_excess_and_the_columns_of_its_row(railbench):
    page = "excess-energy.md"
    exec(example(page, "python"), {})
    row = json.loads(railbench(*example(page, "sh").split()[1:]).out)
    (train,) = row["trains"]
    steps = dict(re.findall(r"\| `(\w+)` \| ([\d.]+) \S+ \|", text_of(page)))
    assert (row["valid"], len(steps)) == (True, 10)
    for name, printed in steps.items():
        assert (train | row)[name] == pytest.approx(float(printed), abs=0.01), name

    more_s = train["trimmed_running_time_s"] - train["running_time_s"]
    charge_mj = train["trimmed_energy_mj"] - train["energy_mj"] + train["second_worth_mj"] * more_s
    assert row["tolerance_charge_mj"] == pytest.approx(charge_mj, abs=0.005)

    of_a_row, _, of_a_train = text_of("reference/result-columns.md").partition("## Each train")
    assert names_in_tables(of_a_row) == row.keys() - {"trains"}
    # Only a train of the closed loop has values that were drawn.
    assert names_in_tables(of_a_train) == {*train, "drawn"}


def test_a_program_is_given_what_the_manual_promises(railbench):
    (route,) = json.loads(railbench("show", "line.toml", "--json").out)["routes"]
    promised = text_of("how-to/other-language.md").partition("| In a route |")[2].partition("##")[0]
    assert {"edges_m"} <= names_in_tables(promised) <= route.keys()


def test_the_help_gives_the_real_default_limits(railbench):
    """The help cannot import them, as it must be quick."""
    said = re.findall(r"sets it, it is (\d+)", " ".join(railbench("solve", "--help").out.split()))
    assert [*map(float, said)] == [Limits().time_limit_s, Limits().memory_limit_mb]
