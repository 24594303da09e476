"""A problem's lower bound, as a certificate that serves for any running times."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from ...problems import FixedBlock, InputError, Problem


@dataclass(frozen=True)
class Certificate:
    """Each case is a constant in MJ, and then a slope in MJ/s for each train's running time.

    Every plan that keeps the rules belongs to a case, and uses no less than that case's linear
    function of its running times. That holds at any times, and is tightest near those that the
    certificate was made for.
    """

    cases: tuple[tuple[float, ...], ...]

    def bound_mj(self, running_times_s: Sequence[float]) -> float:
        factors = 1.0, *running_times_s
        return min(sum(a * b for a, b in zip(case, factors, strict=True)) for case in self.cases)


def certify(
    problem: Problem, running_times_s: Sequence[float] | None = None, *, most_cases: int = 0
) -> Certificate:
    """The certificate for these running times, one for each train, or else the planned ones.

    Signalling is left out, unless it is fixed block and `most_cases` allows some cases for it.
    """
    # Reading a stored certificate needs none of SciPy, which is slow to import.
    from .branching import signalled_cases
    from .relaxation import bound_without_signalling

    routes, times = problem.routes(), _checked(problem, running_times_s)
    cases = [bound_without_signalling(routes, times)]
    if most_cases > 0 and len(routes) > 1 and isinstance(problem.signalling, FixedBlock):
        cases = signalled_cases(problem.signalling, routes, np.array(times), cases[0], most_cases)
    return Certificate(
        tuple((float(case.constant_j) / 1e6, *(case.slopes_w / 1e6).tolist()) for case in cases)
    )


def lower_bound_mj(
    problem: Problem, running_times_s: Sequence[float] | None = None, *, most_cases: int = 0
) -> float:
    """No plan that keeps the rules and has these running times uses less energy."""
    times = _checked(problem, running_times_s)
    return certify(problem, times, most_cases=most_cases).bound_mj(times)


def _checked(problem: Problem, running_times_s: Sequence[float] | None) -> list[float]:
    planned = [train.running_time_s for train in problem.trains]
    times = planned if running_times_s is None else [float(time) for time in running_times_s]
    if len(times) != len(planned) or not all(0 < time < inf for time in times):
        raise InputError(
            f"running_times_s: needs {len(planned)} positive numbers, one for each train, "
            f"not {times}"
        )
    return times
