"""The recipes in the docs run as they are written, and give valid plans."""

import re
from pathlib import Path

import pytest

from railbench.benchmark import referee
from railbench.problems import load_problem
from railbench.solvers import Solver, registry

DOCS = Path(__file__).parents[2] / "docs"


def recipes(page, after):
    text = (DOCS / page).read_text(encoding="utf-8").partition(after)[2]
    return re.findall(r"```python\n(.*?)```", text, re.DOTALL)


RECIPES = recipes("simulation.md", "# ") + recipes("plugins.md", "## Searches and policies")


def test_each_route_has_a_recipe_on_both_pages():
    assert len(RECIPES) == 6


@pytest.mark.parametrize("code", RECIPES, ids=range(len(RECIPES)))
def test_a_recipe_gives_a_valid_plan(code, monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    names = {"__name__": "recipe"}
    exec(code, names)
    problem, verdict = load_problem("yizhuang-mbs"), names.get("verdict")
    if verdict is None:
        (solver,) = registry.registered().values()
        assert issubclass(solver, Solver)
        verdict = referee(problem, solver().solve(problem))
    assert verdict.violations == ()
