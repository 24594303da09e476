"""Fewer samples of a trajectory, with its peaks, jumps and corners kept."""

import numpy as np
from numpy.typing import NDArray

from ..problems import Trajectory
from ..problems.base import Array

# Of each curve's range: less than the width of a drawn line.
_TOLERANCE = 0.0015


def thin(trajectory: Trajectory, most: int) -> Trajectory:
    """At most `most` samples, or the extremes of the curves if those are more."""
    t = trajectory
    optional = [t.signal_cap_mps, t.headway_margin_s]
    curves = [t.time_s, t.speed_mps, t.force_n, t.limit_mps]
    curves += [curve for curve in optional if curve is not None]
    allowed = t.limit_mps if t.signal_cap_mps is None else np.fmin(t.limit_mps, t.signal_cap_mps)
    worst_overspeed = int(np.argmax(t.speed_mps - allowed))
    kept = _kept(t.position_m, np.array([_scaled(c) for c in curves]), worst_overspeed, most)
    cap, margin = (None if curve is None else curve[kept] for curve in optional)
    time, speed, force, limit = (curve[kept] for curve in curves[:4])
    return Trajectory(t.position_m[kept], time, speed, force, limit, cap, margin)


def _scaled(curve: Array) -> Array:
    """From 0 to 1. A gap lies at 0.5 above that, which makes its edges jumps."""
    known = np.isfinite(curve)
    if not known.any():
        return np.zeros(len(curve))
    low, high = curve[known].min(), curve[known].max()
    return np.where(known, (curve - low) / max(high - low, 1e-9), 1.5)


def _kept(position: Array, curves: Array, required: int, most: int) -> NDArray[np.intp]:
    """Douglas and Peucker's method, splitting every segment that is too far off in each round."""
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
        # Small errors wait, so that a tight budget goes to the large ones.
        candidates = np.flatnonzero(
            (error == worst[segment]) & (error > max(_TOLERANCE, worst.max() / 4))
        )
        if not len(candidates):
            break
        candidates = candidates[np.unique(segment[candidates], return_index=True)[1]]
        kept = np.union1d(kept, candidates[np.argsort(-error[candidates])][: most - len(kept)])
    return kept
