"""Fits a force with few changes to sampled speeds, through the equation of motion.

The same fit serves the exact log of a plan and the noisy log of a real train.
"""

from .force_fit import Fit, fit_force
from .sampling import distance_m
from .speed_log import SpeedLog

__all__ = ["Fit", "SpeedLog", "distance_m", "fit_force"]
