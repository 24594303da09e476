"""A fast simulator for plugins: whole populations of plans at once, or one train step by step."""

from .misses import Outcome
from .population import Population
from .simulator import Simulator

__all__ = ["Outcome", "Population", "Simulator"]
