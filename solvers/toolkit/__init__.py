"""Building blocks that the bundled solvers share, and that any plugin may use.

The names in `__all__` are stable. The modules beside them can be imported too, but may change.
"""

from ...problems.base import Array
from ...problems.driving import Profile, TrainState, track_profile
from ...problems.limits import MAX_GRID_SIZE
from ...problems.physics.flat_out import interval_times_s, kinetic_ceiling
from ...problems.physics.spacing import subdivide
from .driver import drive
from .pacing import paced_profile
from .simulation import Outcome, Population, Simulator

__all__ = [
    "MAX_GRID_SIZE",
    "Array",
    "Outcome",
    "Population",
    "Profile",
    "Simulator",
    "TrainState",
    "drive",
    "interval_times_s",
    "kinetic_ceiling",
    "paced_profile",
    "subdivide",
    "track_profile",
]
