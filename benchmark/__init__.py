"""The referee, suites, runner, result store and command line.

Names load at first use, so that the command line starts without any numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .execution.single import Result, solve
    from .refereeing import Verdict, referee
    from .results.reading import load_results
    from .suites.runner import run_suite

__all__ = ["Result", "Verdict", "load_results", "referee", "run_suite", "solve"]

_HOMES = {
    "Result": "execution.single",
    "Verdict": "refereeing",
    "load_results": "results.reading",
    "referee": "refereeing",
    "run_suite": "suites.runner",
    "solve": "execution.single",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
