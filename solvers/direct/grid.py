"""The first grid, and its refinement where a solution switches from one regime to another."""

import numpy as np

from ...problems.physics.spacing import merge
from ..nlp.mesh import ROOM_S, Mesh
from ..toolkit import Array, Profile
from ..toolkit.grids import graded_grid, refined_at_gradients, required_points_m
from ..toolkit.regimes import around_switches_m
from ..toolkit.signals import Signals, with_signal_points

_COARSE_GRADIENT_ERROR_SHARE, _GRADIENT_ERROR_SHARE = 0.01, 0.001
_PARTS = 4
_SHORTEST_S = 0.3


def coarse_grid(reference: Profile, fineness: float) -> Array:
    anchors = refined_at_gradients(
        required_points_m(reference.route), reference, _COARSE_GRADIENT_ERROR_SHARE
    )
    return graded_grid(anchors, reference, fineness)


def refined_grid(reference: Profile, fineness: float) -> Array:
    """The reference's own grid, cut finer on both sides of each switch."""
    anchors = refined_at_gradients(
        reference.position_m, reference, _GRADIENT_ERROR_SHARE / fineness
    )
    return merge(anchors, around_switches_m(reference, _PARTS, _SHORTEST_S / fineness))


def with_signals(
    grid_m: Array, reference: Profile, signals: Signals, fade_s: float, moves: bool
) -> Mesh:
    """A node at each signal. Around a release, nodes so close that a fading cap looks smooth, or
    none so that its node has room to move: the force is constant on either side of it."""
    kept, movable = with_signal_points(required_points_m(reference.route), signals, moves)
    if fade_s:
        around = reference.time_at(signals.releases_m)[:, None] + fade_s * np.arange(-8, 9)
        grid_m = merge(grid_m, reference.position_at(around))
    for time in reference.time_at(movable):
        before, after = reference.position_at([time - ROOM_S, time + ROOM_S])
        grid_m = np.append(grid_m[(grid_m < before) | (grid_m > after)], [before, after])
    return Mesh.of(merge(kept, grid_m))._replace(movable_m=movable)
