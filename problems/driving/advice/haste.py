"""A train's haste: the factors on its plan's speeds along the line, and the search for one."""

from collections.abc import Callable
from math import exp, inf, log

from ...route import Leg

# Places in order, each with the factor on the plan's speeds up to it. The last holds on beyond.
Haste = tuple[tuple[float, float], ...]
# At the highest factor, a train runs about flat out.
LOWEST_FACTOR, _HIGHEST_FACTOR = 0.1, 4.0
_MOST_TRIALS = 12


def up_to(haste: Haste, position_m: float, origin_m: float) -> Haste:
    """The part of a haste that lies before a place."""
    if position_m <= origin_m:
        return ()
    last = next((factor for end_m, factor in haste if end_m >= position_m), haste[-1][1])
    return (*(part for part in haste if part[0] < position_m), (position_m, last))


def on_leg(haste: Haste, leg: Leg) -> Haste:
    """The part of a haste that bears on a leg."""
    *within, (_, last) = (part for part in up_to(haste, leg.end_m, -inf) if part[0] > leg.start_m)
    return (*within, (inf, last))


def changed(haste: Haste, from_m: float, change: Callable[[float], float]) -> Haste:
    """A haste with each factor beyond a place changed."""
    before = up_to(haste, from_m, -inf)
    return (*before, *((end_m, change(factor)) for end_m, factor in haste if end_m > from_m))


def least_late(
    late_s: Callable[[float], float], first_factor: float, duration_s: float, near_s: float
) -> tuple[float, float]:
    """The factor that comes nearest to being on time without being late, and how late it is.

    The lateness falls as the factor rises, but in jumps and with plateaus, and the factor that is
    on time may not exist. So the search takes secant steps, and keeps the best that it has tried.
    """
    bounds = log(LOWEST_FACTOR), log(_HIGHEST_FACTOR)
    tried: dict[float, float] = {}
    at, slope = log(first_factor), -0.6 * max(duration_s, 1.0)
    while len(tried) < _MOST_TRIALS and at not in tried:
        before = next(reversed(tried), None)
        tried[at] = miss_s = late_s(exp(at))
        if abs(miss_s) <= near_s:
            break
        if before is not None and miss_s + tried[before] < inf:
            slope = min((miss_s - tried[before]) / (at - before), slope / 8)
        step = -miss_s / slope if miss_s < inf else max(2 * abs(at), 0.02)
        slow = max((x for x, miss in tried.items() if miss > 0), default=None)
        fast = min((x for x, miss in tried.items() if miss < 0), default=None)
        at = min(max(at + step, bounds[0]), bounds[1])
        if slow is not None and fast is not None:
            share = (at - slow) / (fast - slow)
            at = at if 0.03 < share < 0.97 else (slow + fast) / 2
    least_s = min(tried.values())
    if least_s > near_s:
        # Of the runs that are about equally late, the least hasty takes the least energy.
        at = min(x for x, miss in tried.items() if miss <= least_s + near_s)
    else:
        at = min((x for x, miss in tried.items() if miss <= near_s), key=lambda x: abs(tried[x]))
    return exp(at), tried[at]
