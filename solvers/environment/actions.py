"""Reads the action of a policy."""

from math import isnan, nan

import numpy as np
from numpy.typing import ArrayLike

from ...problems import InputError


def share_of(action: ArrayLike) -> float:
    """The share of full effort, from −1 to 1."""
    try:
        share = float(np.asarray(action).item())
    except (TypeError, ValueError):
        share = nan
    if isnan(share):
        raise InputError(f"an action must be one number from -1 to 1, not {action!r}")
    return min(max(share, -1.0), 1.0)
