"""How closely a planner's own run must keep the timetable and the rules."""

from typing import NamedTuple, Self

import numpy as np

from ...problems import Tolerances
from ...problems.driving import Profile

# However tight the tolerances, solvers aim no finer than this share of their usual accuracy.
_FINEST_SHARE = 0.02


class Accuracy(NamedTuple):
    """How far a plan may drift from its timetable, and break a rule (in s or m/s), uncorrected."""

    timing_s: float = 0.02
    breach: float = 0.025

    @classmethod
    def within(cls, tolerances: Tolerances) -> Self:
        """Tighter in proportion where a problem's tolerances are tighter than the defaults."""
        usual, default = cls(), Tolerances()
        timing = tolerances.time_s / default.time_s
        rules = min(
            tolerances.headway_s / default.headway_s,
            tolerances.overspeed_mps / default.overspeed_mps,
        )
        return cls(*(np.clip([timing, rules], _FINEST_SHARE, 1) * usual).tolist())


def lateness_s(profile: Profile) -> float:
    """By how much a profile misses its arrival and its time windows, early or late, summed."""
    route = profile.route
    places, earliest, latest = route.timed_places
    times = profile.time_at(places)
    missed = np.maximum(np.maximum(times - latest, earliest - times), 0).sum()
    leaves = profile.time_at(route.halts_m[:-1], leaving=True)
    return float(
        missed + np.maximum(leaves - [leg.latest_departure_s for leg in route.legs], 0).sum()
    )
