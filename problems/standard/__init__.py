"""The standard problems, which papers cite by version. A published version never changes."""

from functools import cache

from ..problem import Problem
from ..readers.problem_file import load_problem, standard_problems

__all__ = ["FAMILIES", "VERSION", "family_of", "standard_name", "standard_problems"]

VERSION = 1
# A problem's name starts with its family's key.
FAMILIES = {
    "tram": "Tram",
    "metro": "Metro",
    "regional": "Regional",
    "intercity": "Intercity",
    "highspeed": "High speed",
    "freight": "Freight",
}

_frozen_problem = cache(load_problem)


def standard_name(problem: Problem) -> str | None:
    """The name of the standard problem that this is. An edited copy is none, whatever its name."""
    is_standard = problem.name in standard_problems() and problem == _frozen_problem(problem.name)
    return problem.name if is_standard else None


def family_of(name: str) -> str:
    return FAMILIES[name.partition("-")[0]]
