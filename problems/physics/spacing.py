"""Cutting a line into steps."""

import numpy as np

from ..base import Array


def subdivide(edges_m: Array, longest_m: float | Array) -> Array:
    """Cut each interval into the fewest equal parts that are at most `longest_m` long."""
    lengths = np.diff(edges_m)
    parts = np.maximum(np.ceil(lengths / longest_m - 1e-9), 1).astype(int)
    owner = np.repeat(np.arange(len(parts)), parts)
    within = np.arange(len(owner)) - np.repeat(np.cumsum(parts) - parts, parts)
    return np.append(edges_m[owner] + within * (lengths / parts)[owner], edges_m[-1])
