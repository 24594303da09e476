"""A root search for the ordinary driver, in place of SciPy's.

Importing `scipy.optimize` takes 0.45 s of CPU, eight times as long as `cruise` needs for the
Yizhuang case, and every run has a process of its own. SciPy's searches also return a point on
either side of the root, where the driver needs the side that keeps the train safe.
"""

from collections.abc import Callable

_MOST_STEPS = 100


def last_not_negative(
    function: Callable[[float], float], good: float, bad: float, tolerance: float
) -> float:
    """The point nearest to a root at which `function` is not negative, as it is not at `good`.

    This is regula falsi in its Illinois form. Every third step bisects, as a function may jump.
    """
    at_good, at_bad, moved = function(good), function(bad), 0
    for step in range(_MOST_STEPS):
        if at_good == 0 or at_bad >= 0 or abs(bad - good) <= tolerance:
            break
        share = at_good / (at_good - at_bad) if step % 3 < 2 else 0.5
        least = tolerance / 2 / abs(bad - good)
        middle = good + min(max(share, least), 1 - least) * (bad - good)
        if (value := function(middle)) >= 0:
            good, at_good, at_bad, moved = middle, value, at_bad / (2 if moved > 0 else 1), 1
        else:
            bad, at_bad, at_good, moved = middle, value, at_good / (2 if moved < 0 else 1), -1
    return good if at_bad < 0 else bad
