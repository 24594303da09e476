"""The bundled `paper` suite, and options that narrow what a solver supports."""

import tomllib
from itertools import product
from pathlib import Path

from railbench.benchmark import suites
from railbench.reports.paper.published import published_rows

PAPER = Path(suites.__file__).parent / "bundled" / "paper.toml"


def test_the_suite_has_each_row_of_the_paper_in_both_formulations():
    suite, runs = tomllib.loads(PAPER.read_text(encoding="utf-8")), []
    for solver in suite["solver"]:
        options = {
            k: v if isinstance(v, list) else [v] for k, v in solver.get("options", {}).items()
        }
        for problem, *values in product(
            solver.get("problems", suite["problems"]), *options.values()
        ):
            runs.append((problem, solver["name"], dict(zip(options, values, strict=True))))
    for row in published_rows():
        assert (row.problem, row.solver, row.options) in runs
        for problem in (row.problem, "catch-up-fbs"):
            assert (problem, row.solver, row.options | {"formulation": "published"}) in runs


def test_a_problem_beyond_the_published_formulation_gets_an_unsupported_row(railbench):
    solve = "solve", "four-stations", "--solver", "greedy-milp", "--json"
    done = railbench(*solve, "--option", "formulation=published")
    assert '"unsupported"' in done.out
    assert "greedy-milp with formulation=published does not support" in done.out
    assert "stops" in done.out
