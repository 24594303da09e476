"""A problem's lower bound, as a certificate that serves for any running times."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from ...problems import InputError, Problem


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


def certify(problem: Problem, running_times_s: Sequence[float] | None = None) -> Certificate:
    """The certificate for these running times, one for each train, or else the planned ones."""
    # Reading a stored certificate needs none of SciPy, which is slow to import.
    from .relaxation import bound_without_signalling

    bound = bound_without_signalling(problem.routes(), _checked(problem, running_times_s))
    return Certificate(((bound.constant_j / 1e6, *(bound.slopes_w / 1e6).tolist()),))


def lower_bound_mj(problem: Problem, running_times_s: Sequence[float] | None = None) -> float:
    """No plan that keeps the rules and has these running times uses less energy."""
    times = _checked(problem, running_times_s)
    return certify(problem, times).bound_mj(times)


def _checked(problem: Problem, running_times_s: Sequence[float] | None) -> list[float]:
    planned = [train.running_time_s for train in problem.trains]
    times = planned if running_times_s is None else [float(time) for time in running_times_s]
    if len(times) != len(planned) or not all(0 < time < inf for time in times):
        raise InputError(
            f"running_times_s: needs {len(planned)} positive numbers, one for each train, "
            f"not {times}"
        )
    return times
