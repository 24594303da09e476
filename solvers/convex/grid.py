"""The first guess on the first grid, and the refinement of a solution's grid."""

from math import ceil, sqrt

from ...problems import Route, flat_out
from ...problems.physics.spacing import merge
from ..toolkit import Profile, paced_profile
from ..toolkit.grids import graded_grid, refined_at_gradients, required_points_m
from ..toolkit.regimes import around_switches_m
from .model import ConeRun

# The first guess is integrated in steps of this length, or in this many if that makes them longer.
_GUESS_STEP_M, _GUESS_STEPS = 100.0, 60
# The share of E by which an interval's mean gradient may mislead, on the first grid and later
_COARSE_GRADIENT_ERROR, _GRADIENT_ERROR = 0.01, 0.001
# Intervals beside a switch are cut into this many parts, of this duration at least.
_PARTS, _SHORTEST_S = 4, 0.3
# The usual grid serves up to this elasticity, the per cent of energy that a per cent of running
# time saves. Beyond it the grid is made finer, by this factor at most.
_USUAL_ELASTICITY, _MOST_EXTRA_FINENESS = 3.0, 4.0


def first_guess(route: Route, fineness: float) -> Profile:
    leg_m = (route.destination_m - route.origin_m) / len(route.legs)
    paced = paced_profile(route, flat_out(route, step_m=max(_GUESS_STEP_M, leg_m / _GUESS_STEPS)))
    anchors = refined_at_gradients(required_points_m(route), paced, _COARSE_GRADIENT_ERROR)
    return paced.resampled(graded_grid(anchors, paced, fineness))


def refined(found: ConeRun, fineness: float, regraded: bool = False) -> Profile:
    """The run on a grid that is finer around each switch, and with `regraded` wherever it is steep.

    A grid's errors act like lost time, so it is also finer where time is worth much of the energy.
    """
    profile, allowances = found.profile, found.allowances
    elasticity = abs(float(allowances.prices @ allowances.running_s)) / max(abs(found.cost), 1e-9)
    extra = min(sqrt(max(elasticity / _USUAL_ELASTICITY, 1.0)), _MOST_EXTRA_FINENESS)
    grid = refined_at_gradients(profile.position_m, profile, _GRADIENT_ERROR / fineness / extra**2)
    fineness *= extra
    grid = merge(grid, around_switches_m(profile, ceil(_PARTS * extra), _SHORTEST_S / fineness))
    if regraded or extra > 1.2:
        grid = graded_grid(grid, profile, fineness)
    return profile.resampled(grid)
