"""The first guess on the first grid, and the refinement of a solution's grid."""

from math import sqrt

from ...problems import Route, flat_out
from ..toolkit import Profile, paced_profile
from ..toolkit.grids import coarse_grid, graded_grid, refined_grid, required_points_m
from .model import ConeRun

# The first guess is integrated in steps of this length, or in this many if that makes them longer.
_GUESS_STEP_M, _GUESS_STEPS = 100.0, 60
# The usual grid serves up to this elasticity, the per cent of energy that a per cent of running
# time saves. Beyond it the grid is made finer, by this factor at most.
_USUAL_ELASTICITY, _MOST_EXTRA_FINENESS = 3.0, 4.0


def first_guess(route: Route, fineness: float) -> Profile:
    leg_m = (route.destination_m - route.origin_m) / len(route.legs)
    paced = paced_profile(route, flat_out(route, step_m=max(_GUESS_STEP_M, leg_m / _GUESS_STEPS)))
    return paced.resampled(coarse_grid(required_points_m(route), paced, fineness))


def refined(found: ConeRun, fineness: float, regraded: bool = False) -> Profile:
    """The run on a grid that is finer around each switch, and with `regraded` wherever it is steep.

    A grid's errors act like lost time, so it is also finer where time is worth much of the energy.
    """
    profile, allowances = found.profile, found.allowances
    elasticity = abs(float(allowances.prices @ allowances.running_s)) / max(abs(found.cost), 1e-9)
    extra = min(sqrt(max(elasticity / _USUAL_ELASTICITY, 1.0)), _MOST_EXTRA_FINENESS)
    grid = refined_grid(profile, fineness, extra)
    if regraded or extra > 1.2:
        grid = graded_grid(grid, profile, fineness * extra)
    return profile.resampled(grid)
