"""Every column of a result row, from its declaration or from the verdict's docstrings."""

from dataclasses import fields
from inspect import getdoc

from railbench.benchmark.refereeing import TrainVerdict, Verdict
from railbench.benchmark.results.columns import ADDED_TRAIN_COLUMNS, COLUMNS, ResultColumn

from ._docstrings import Docstring
from ._markdown import table

_INTRODUCTION = """\
# Result columns

Each run of a solver on a problem gives one *result row*. `--json` prints it, `results.csv` has one
on each line, and `load_results` reads them into a DataFrame. This page lists its columns.
A figure that does not exist is null, or an empty cell in the CSV file, and never 0.

[The results folder](../results-format.md#the-row) says how a row is laid out in the CSV file, and
[The model](../model.md#the-referee) explains the rules that the referee checks.
"""
_TRAINS = """\
## Each train

The row's last key, `trains`, is a list with these fields for each train, in the order of the
problem. It is empty if there is no plan. The amount by which a rule is missed is the largest along
the run. It is 0 if the rule is kept, and null if the rule does not apply to the train.
"""
# Each section's heading, its opening text, and the origins of its columns
_SECTIONS = (
    ("Which run it is", "", ("job",)),
    ("How the solver fared", "", ("run", "plan", "size")),
    (
        "What the referee found",
        "These sum up the figures of [each train](#each-train), which are explained below. With no "
        "plan, `valid` is false and the figures are null.",
        ("verdict", "fit"),
    ),
    (
        "How good the plan is",
        "[Excess energy](../excess-energy.md) and [Lower bounds](../bounds.md) explain these. For "
        "a train with an arrival window, each comparison is with the best time in that window.",
        ("excess", "bound"),
    ),
    ("Files", "", ("files",)),
)
_UNITS = {"mj": "MJ", "s": "s", "m": "m", "mps": "m/s", "pct": "%", "mb": "MB", "mps3": "m/s³"}
_KINDS = {str: "text", bool: "true or false", int: "whole number", dict: "table", list: "list"}


def page() -> str:
    places = {origin: title for title, _, origins in _SECTIONS for origin in origins}
    parts = [_INTRODUCTION]
    for title, opening, _ in _SECTIONS:
        rows = [_row(column) for column in COLUMNS.values() if places[column.origin] == title]
        parts += [f"## {title}\n", *[f"{opening}\n"] * bool(opening)]
        parts.append(table(["Column", "Unit or kind", "Meaning"], rows))
    rows = [_row(column) for column in (*_verdict_fields(), *ADDED_TRAIN_COLUMNS.values())]
    return "\n".join([*parts, _TRAINS, table(["Field", "Unit or kind", "Meaning"], rows)])


def _verdict_fields() -> list[ResultColumn]:
    meanings = Docstring.parse(TrainVerdict.__doc__).entries("Attributes")
    kinds: dict[str, type] = {"name": str, "violations": list}
    return [
        ResultColumn(name, kinds.get(name, float), "verdict", meaning=meanings[name])
        for name in (field.name for field in fields(TrainVerdict))
    ]


def _row(column: ResultColumn) -> tuple[str, str, str]:
    meaning = column.meaning
    if not meaning and column.origin == "verdict":
        meaning = getdoc(getattr(Verdict, column.name)) or ""
    if not meaning:
        raise ValueError(f"the result column {column.name!r} has no meaning")
    return f"`{column.name}`", _unit(column), meaning


def _unit(column: ResultColumn) -> str:
    """A column's own unit may go on in words for the terminal, as in "s to build"."""
    if column.type is not float:
        return _KINDS[column.type]
    return column.unit.partition(" ")[0] or _UNITS[column.name.rpartition("_")[2]]
