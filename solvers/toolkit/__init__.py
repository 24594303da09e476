"""Building blocks that the bundled solvers share, and that any plugin may use."""

from ...problems.base import Array
from ...problems.flat_out import interval_times_s, kinetic_ceiling, subdivide
from ...problems.limits import MAX_GRID_SIZE
from .profile import Profile
from .tracking import track_profile

__all__ = [
    "MAX_GRID_SIZE",
    "Array",
    "Profile",
    "interval_times_s",
    "kinetic_ceiling",
    "subdivide",
    "track_profile",
]
