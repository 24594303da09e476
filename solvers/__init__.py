"""The plugin interface, the registry, and one file or folder for each bundled method."""

from .controller import Controller
from .interface import Solver, UnsupportedError
from .registry import register

__all__ = ["Controller", "Solver", "UnsupportedError", "register"]
