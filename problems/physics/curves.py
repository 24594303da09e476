"""Curve resistance by Röckl's formula or as k/R, clothoids included."""

from math import ceil

import numpy as np

from ..base import Array
from ..track import Track

TIGHT_RADIUS_M = 300.0

# A clothoid is cut into pieces this long, each with its mean resistance.
CLOTHOID_PIECE_M = 5.0
MOST_CLOTHOID_PIECES = 100


def roeckl(curvature: Array) -> Array:
    """Resistance over weight: 650/(R − 55) N/kN from 300 m up, 500/(R − 30) below."""
    bend = np.abs(curvature)
    wide = bend <= 1 / TIGHT_RADIUS_M
    return np.where(wide, 0.65, 0.5) * bend / (1 - np.where(wide, 55, 30) * bend)


def curve_resistance(curvature: Array, curve_constant: float | None) -> Array:
    """Resistance over weight: k/R N/kN with a constant k, and Röckl's without."""
    return roeckl(curvature) if curve_constant is None else curve_constant / 1000 * abs(curvature)


def curve_edges_m(track: Track) -> list[float]:
    """Positions between which the curve resistance is smooth and nearly constant."""
    edges: list[float] = []
    for curve, end in zip(track.curves, _curve_ends_m(track), strict=True):
        edges.append(curve.from_m)
        first, last = curve.curvatures
        if first == last:
            continue
        length = end - curve.from_m
        pieces = min(ceil(length / CLOTHOID_PIECE_M), MOST_CLOTHOID_PIECES)
        kinks = [(k - first) / (last - first) for k in (0, 1 / TIGHT_RADIUS_M, -1 / TIGHT_RADIUS_M)]
        fractions = [piece / pieces for piece in range(pieces)] + kinks
        edges += [curve.from_m + fraction * length for fraction in fractions if 0 < fraction < 1]
    return edges


def mean_curve_resistance(
    track: Track, edges_m: Array, curve_constant: float | None = None
) -> Array:
    """Resistance over weight between `edges_m`, which include `curve_edges_m`."""
    middle, half = (edges_m[1:] + edges_m[:-1]) / 2, np.diff(edges_m) / 2
    if not track.curves:
        return np.zeros_like(middle)
    starts = np.array([curve.from_m for curve in track.curves])
    first, last = np.array([curve.curvatures for curve in track.curves]).T
    change = (last - first) / (np.array(_curve_ends_m(track)) - starts)
    index = np.maximum(np.searchsorted(starts, middle, side="right") - 1, 0)
    centre = first[index] + change[index] * (middle - starts[index])
    gauss_offset = change[index] * half / np.sqrt(3)
    on_curve = middle >= starts[0]
    curvature = on_curve * np.array([centre - gauss_offset, centre + gauss_offset])
    return curve_resistance(curvature, curve_constant).mean(axis=0)


def _curve_ends_m(track: Track) -> list[float]:
    return [*(curve.from_m for curve in track.curves), track.length_m][1:]
