"""Resimulates a control input and audits it in continuous time."""

from .audit import referee
from .verdict import TrainVerdict, Verdict

__all__ = ["TrainVerdict", "Verdict", "referee"]
