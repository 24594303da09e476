"""A problem's lower bound, as a certificate that serves for any running times."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import inf, sqrt
from typing import TYPE_CHECKING

import numpy as np

from ...problems import FixedBlock, InputError, Problem, Route, minimum_running_time_s
from ...problems.like_trains import first_like

if TYPE_CHECKING:
    from .relaxation import LinearBound

# The search for the cheapest time in a window ends when it could raise the bound by no more than
# this share, or after this many halvings. Each of them costs one proof.
_SETTLED_SHARE, _MOST_HALVINGS = 1e-4, 12


@dataclass(frozen=True)
class Certificate:
    """Each case is a constant in MJ, and then a slope in MJ/s for each train's running time.

    Every plan that keeps the rules belongs to a case, and uses no less than that case's linear
    function of its running times. That holds at any times, and is tightest near those that the
    certificate was made for.
    """

    cases: tuple[tuple[float, ...], ...]

    def bound_mj(
        self, running_times_s: Sequence[float], windows_s: Sequence[Sequence[float]] = ()
    ) -> float:
        """The bound at these running times, one for each train.

        `windows_s` may give each train an earliest and a latest running time, or none. The bound
        then also holds for every time in that window, and from there to the train's own time.
        """
        windows = windows_s or [()] * len(running_times_s)
        choices = [(1.0,), *((t, *own) for t, own in zip(running_times_s, windows, strict=True))]
        return min(
            sum(min(a * b for b in own) for a, own in zip(case, choices, strict=True))
            for case in self.cases
        )


def certify(
    problem: Problem,
    running_times_s: Sequence[float] | None = None,
    *,
    most_cases: int = 0,
    over_windows: bool = False,
) -> Certificate:
    """The certificate for these running times, one for each train, or else the planned ones.

    Signalling is left out, unless it is fixed block and `most_cases` allows some cases for it.
    With `over_windows`, it is made for the cheapest time of each train that has an arrival window.
    """
    # Reading a stored certificate needs none of SciPy, which is slow to import.
    from .branching import signalled_cases
    from .relaxation import bound_without_signalling

    routes, times = problem.routes(), _checked(problem, running_times_s)
    cases = [(_over_windows if over_windows else bound_without_signalling)(routes, times)]
    if most_cases > 0 and len(routes) > 1 and isinstance(problem.signalling, FixedBlock):
        order = [problem.trains.index(train) for train in problem.in_running_order().trains]
        alone = cases[0]._replace(slopes_w=cases[0].slopes_w[order])
        in_order = [routes[k] for k in order], np.array(times)[order]
        cases = [
            case._replace(slopes_w=case.slopes_w[np.argsort(order)])
            for case in signalled_cases(problem.signalling, *in_order, alone, most_cases)
        ]
    return Certificate(
        tuple((float(case.constant_j) / 1e6, *(case.slopes_w / 1e6).tolist()) for case in cases)
    )


def lower_bound_mj(
    problem: Problem, running_times_s: Sequence[float] | None = None, *, most_cases: int = 0
) -> float:
    """No plan that keeps the rules and has these running times uses less energy."""
    times = _checked(problem, running_times_s)
    return certify(problem, times, most_cases=most_cases).bound_mj(times)


def _over_windows(routes: Sequence[Route], running_times_s: Sequence[float]) -> "LinearBound":
    """The sum of each train's bound alone, at its running time or else over its window."""
    from .relaxation import LinearBound, bound_without_signalling

    free = np.array([route.earliest_arrival_s < route.arrival_s for route in routes])
    constant_j, slopes_w = 0.0, np.zeros(len(routes))
    if fixed := np.flatnonzero(~free).tolist():
        constant_j, slopes_w[fixed] = bound_without_signalling(
            [routes[k] for k in fixed], [running_times_s[k] for k in fixed]
        )
    likes = first_like([route.train for route in routes], within_s=0.0)
    line_of = cache(lambda first: _line_under_window(routes[first]))
    for k in np.flatnonzero(free).tolist():
        own_j, slopes_w[k] = line_of(likes[k])
        constant_j += own_j
    return LinearBound(constant_j, slopes_w)


def _line_under_window(route: Route) -> tuple[float, float]:
    """The constant in J and the slope in W of a bound whose least over the window is highest.

    If the energy falls up to the window's end, or rises from its start, that is the bound made
    there. Otherwise a falling and a rising bound are brought together by bisection. Both hold at
    all times, so no run uses less than the energy at which they cross.
    """
    from .relaxation import bound_without_signalling

    def line_at(time_s: float) -> tuple[float, float]:
        constant_j, (slope_w,) = bound_without_signalling([route], [time_s])
        return constant_j, slope_w

    late_s = route.train.running_time_s
    if (rising := line_at(late_s))[1] <= 0:
        return rising
    early_s = min(max(route.train.shortest_running_time_s, minimum_running_time_s(route)), late_s)
    if (falling := line_at(early_s))[1] >= 0:
        return falling
    for _ in range(_MOST_HALVINGS):
        crossing_j = (falling[0] * rising[1] - rising[0] * falling[1]) / (rising[1] - falling[1])
        at_most_j = min(falling[0] + falling[1] * early_s, rising[0] + rising[1] * late_s)
        if at_most_j - crossing_j <= _SETTLED_SHARE * abs(crossing_j):
            break
        middle_s = sqrt(early_s * late_s)
        if (line := line_at(middle_s))[1] < 0:
            early_s, falling = middle_s, line
        else:
            late_s, rising = middle_s, line
    return crossing_j, 0.0


def _checked(problem: Problem, running_times_s: Sequence[float] | None) -> list[float]:
    planned = [train.running_time_s for train in problem.trains]
    times = planned if running_times_s is None else [float(time) for time in running_times_s]
    if len(times) != len(planned) or not all(0 < time < inf for time in times):
        raise InputError(
            f"running_times_s: needs {len(planned)} positive numbers, one for each train, "
            f"not {times}"
        )
    return times
