"""The plugin interface, the registry, and one file or folder for each bundled method."""

from .interface import Solver, UnsupportedError
from .registry import register

__all__ = ["Solver", "UnsupportedError", "register"]
