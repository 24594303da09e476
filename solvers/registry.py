"""The solver classes that this process has imported, by name."""

from collections.abc import Collection
from inspect import isabstract
from typing import TypeVar

from ..problems import Feature, InputError
from ..problems.errors import did_you_mean
from ..problems.limits import MAX_NAME_LENGTH
from .controller import Controller
from .interface import Plugin, Solver

SolverType = TypeVar("SolverType", bound=type[Plugin])

_registered: dict[str, type[Plugin]] = {}


class DuplicateNameError(InputError):
    """Two solvers claim one name."""

    def __init__(self, name: str, first: str, second: str) -> None:
        super().__init__(f"two solvers are named {name!r}: {first} and {second}; rename one")


def register(solver: SolverType) -> SolverType:
    """Make a solver known to commands and suites by its `name`. Use it as a class decorator.

    A class that is defined again, as when a notebook cell runs twice, replaces the earlier one.

    Args:
        solver: A subclass of `Solver` or of `Controller`.

    Returns:
        The same class.

    Raises:
        InputError: If the class lacks `name`, `solve` or `step`, if its `supports` is not a set
            of features, or if another solver has the same name.
    """
    require_complete(solver)
    known = _registered.get(solver.name)
    # A reloaded module or a notebook cell that runs again replaces its own class.
    if known and _title(known) != _title(solver) and known.__module__ != "__main__":
        raise DuplicateNameError(solver.name, _title(known), _title(solver))
    _registered[solver.name] = solver
    return solver


def registered() -> dict[str, type[Plugin]]:
    return dict(_registered)


def require_complete(solver: type[Plugin]) -> None:
    if not (isinstance(solver, type) and issubclass(solver, Solver | Controller)):
        raise InputError(
            f"a solver must be a subclass of Solver or of Controller, which {solver!r} is not"
        )
    title, name = solver.__name__, getattr(solver, "name", None)
    if "name" in solver.model_fields or not isinstance(name, str):
        raise InputError(
            f'{title} needs the line name = "..." in its class, with no type annotation'
        )
    if not 0 < len(name) <= MAX_NAME_LENGTH:
        raise InputError(f"{title}.name must have 1 to {MAX_NAME_LENGTH} characters")
    if isabstract(solver):
        method = "solve(self, problem)" if issubclass(solver, Solver) else "step(self, observation)"
        raise InputError(f"{title} needs a method {method}")
    if "supports" in solver.model_fields:
        raise InputError(f"{title}.supports must have no type annotation, which makes it an option")
    if isinstance(solver.supports, str) or not isinstance(solver.supports, Collection):
        raise InputError(f"{title}.supports must be a set of features, such as {{Feature.STOPS}}")
    for feature in solver.supports:
        if feature not in set(Feature):
            hint = did_you_mean(str(feature), map(str, Feature))
            raise InputError(f"{title}.supports: there is no feature {feature!r}; {hint}")


def _title(solver: type[Plugin]) -> str:
    return f"{solver.__module__}.{solver.__qualname__}"
