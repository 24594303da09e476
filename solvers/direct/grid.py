"""The nodes that a grid needs where signals restrict the train."""

import numpy as np

from ...problems.physics.spacing import merge
from ..nlp.mesh import ROOM_S, Mesh
from ..toolkit import Array, Profile
from ..toolkit.grids import required_points_m
from ..toolkit.signals import Signals, with_signal_points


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
