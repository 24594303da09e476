"""Gradient and curve resistance, at the front of a train or as the mean under it."""

import numpy as np

from ..base import GRAVITY_MPS2, Array
from ..limits import MAX_SECTIONS
from ..stock import Stock
from ..track import Track
from .curves import curve_edges_m, mean_curve_resistance
from .spacing import subdivide

# Under a long train the resistance changes linearly, and is cut into sections of its exact mean.
# E is then exact at their ends, and out by at most this many J/kg inside. Less takes more sections.
_KINETIC_ERROR = 0.005
# Next to a halt E is small and the force to start with matters, so the sections are shorter.
_FROM_A_HALT_M = np.array([0.1, 0.5, 1.5, 3.5, 7.5, 15.0])
# A train shorter than this is a point.
_SHORTEST_TRAIN_M = 0.01


def line_resistance(
    track: Track, stock: Stock, edges_m: Array, halts_m: Array
) -> tuple[Array, Array]:
    """`edges_m` with those that the line adds, and resistance over weight between them."""
    gradient_starts = [gradient.from_m for gradient in track.gradients]
    changes = np.array([*gradient_starts, *curve_edges_m(track)])

    def with_edges(*more_m: Array) -> Array:
        return np.unique(np.clip(np.concatenate([edges_m, *more_m]), edges_m[0], edges_m[-1]))

    if not stock.distributed_mass or stock.length_m < _SHORTEST_TRAIN_M:
        edges = with_edges(changes)
        return edges, _at_the_front(track, stock, edges)

    # A first sliver has the track's first values, which go on behind its start.
    line = np.unique(np.append(changes, [0.0, 1e-3, track.length_m]))
    resistance = _at_the_front(track, stock, line)
    line, resistance = np.append(-stock.length_m, line), np.append(resistance[0], resistance)
    work = np.append(0.0, np.cumsum(resistance * np.diff(line)))

    def under_the_train(front_m: Array) -> Array:
        tail_m = front_m - stock.length_m
        return (np.interp(front_m, line, work) - np.interp(tail_m, line, work)) / stock.length_m

    near_halts = halts_m[:, None] + np.append(-_FROM_A_HALT_M, _FROM_A_HALT_M)
    edges = with_edges(changes, changes + stock.length_m, near_halts.ravel())
    change = GRAVITY_MPS2 * abs(np.diff(under_the_train(edges)))
    parts = np.sqrt(change * np.diff(edges) / (8 * _KINETIC_ERROR))
    parts *= MAX_SECTIONS / max(parts.sum(), MAX_SECTIONS)
    edges = subdivide(edges, np.diff(edges) / np.maximum(parts, 1))
    return edges, under_the_train((edges[1:] + edges[:-1]) / 2)


def _at_the_front(track: Track, stock: Stock, edges_m: Array) -> Array:
    starts = np.array([gradient.from_m for gradient in track.gradients] or [0.0])
    slopes = np.array([gradient.permille / 1000 for gradient in track.gradients] or [0.0])
    slope = slopes[np.searchsorted(starts, edges_m[:-1], side="right") - 1]
    return slope + mean_curve_resistance(track, edges_m, stock.curve_constant)
