"""Reduces a trajectory to fewer samples for drawing, and keeps its peaks, jumps and corners."""

import numpy as np
from numpy.typing import NDArray

from ...problems import Trajectory
from ...problems.base import Array
from ..analysis.selection import sampled_curves, with_samples

# The error allowed, as a share of each curve's range. It is less than the width of a drawn line.
_TOLERANCE = 0.0015


def thin(trajectory: Trajectory, most: int) -> Trajectory:
    """At most `most` samples, or the extremes of the curves if those are more."""
    t = trajectory
    allowed = t.limit_mps if t.signal_cap_mps is None else np.fmin(t.limit_mps, t.signal_cap_mps)
    worst_overspeed = int(np.argmax(t.speed_mps - allowed))
    curves = np.array([_scaled(array) for array in sampled_curves(t).values()])
    kept = _kept(t.position_m, curves, worst_overspeed, most)
    return with_samples(t, kept)


def _scaled(curve: Array) -> Array:
    """The curve scaled from 0 to 1. NaN becomes 1.5, so that the edges of a gap are kept."""
    known = np.isfinite(curve)
    if not known.any():
        return np.zeros(len(curve))
    low, high = curve[known].min(), curve[known].max()
    return np.where(known, (curve - low) / max(high - low, 1e-9), 1.5)


def _kept(position: Array, curves: Array, required: int, most: int) -> NDArray[np.intp]:
    """Douglas and Peucker's method. Each pass splits every segment that is too far off."""
    samples = np.arange(len(position))
    extremes = [*curves.argmin(axis=1), *curves.argmax(axis=1)]
    kept = np.unique([0, len(position) - 1, required, *extremes])
    while len(kept) < min(most, len(position)):
        segment = np.minimum(np.searchsorted(kept, samples, side="right") - 1, len(kept) - 2)
        left, right = kept[segment], kept[segment + 1]
        share = (position - position[left]) / np.maximum(position[right] - position[left], 1e-12)
        start = curves[:, left]
        error = np.abs(start + share * (curves[:, right] - start) - curves).max(axis=0)
        error[kept] = 0
        worst = np.maximum.reduceat(error, kept[:-1])
        # The largest errors are refined first, in case the allowed number of samples runs out.
        candidates = np.flatnonzero(
            (error == worst[segment]) & (error > max(_TOLERANCE, worst.max() / 4))
        )
        if not len(candidates):
            break
        candidates = candidates[np.unique(segment[candidates], return_index=True)[1]]
        kept = np.union1d(kept, candidates[np.argsort(-error[candidates])][: most - len(kept)])
    return kept
