"""Solvers by name."""

from typing import TypeVar

from .interface import Solver

SolverType = TypeVar("SolverType", bound=type[Solver])

_registered: dict[str, type[Solver]] = {}


def register(solver: SolverType) -> SolverType:
    _registered[solver.name] = solver
    return solver
