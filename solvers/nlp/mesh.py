"""Where a train's run is cut, and the cuts that the optimiser may move."""

from typing import Any, NamedTuple, Self

import numpy as np

from ..toolkit import Array, Profile
from .ipopt import Solution
from .program import Indices, Program

# The trust region of a movable edge: in running time, and as a share of the next piece.
ROOM_S = 2.0
_MOST_SHRINK = 0.95


class Mesh(NamedTuple):
    """The edges of the pieces, and what the solver's own simulation found wrong with them.

    That is the time by which each piece was too short, and places at which a rule was broken.
    The edges in `movable_m` are the optimiser's to shift. On a `settled` mesh the solution will
    be so near the reference that limits which that is far from can be left out.
    """

    edges_m: Array
    extra_time_s: Array
    breaches_m: Array = np.empty(0)
    movable_m: Array = np.empty(0)
    settled: bool = False

    @classmethod
    def of(cls, edges_m: Array) -> Self:
        return cls(edges_m, np.zeros(len(edges_m) - 1))


class Shifts:
    """How far each movable edge moves. The points of a piece move in proportion with its ends."""

    def __init__(self, program: Program, mesh: Mesh, reference: Profile) -> None:
        self._program, self._edges = program, mesh.edges_m
        self.edge = np.searchsorted(mesh.edges_m, mesh.movable_m)
        self._slot = np.full(len(mesh.edges_m), -1)
        self._slot[self.edge] = np.arange(len(self.edge))
        movable = self._slot >= 0
        # Two movable ends share the room between them.
        room = _MOST_SHRINK * np.diff(mesh.edges_m) / np.maximum(1, 1 * movable[:-1] + movable[1:])
        most = 1.5 * ROOM_S * np.maximum(reference.speed_at(mesh.movable_m), 3.0)
        self._range = -np.minimum(room[self.edge - 1], most), np.minimum(room[self.edge], most)
        self._variables = program.variables(np.zeros(len(self.edge)), *self._range)

    def moves(self, position_m: Array) -> np.ndarray:
        return np.interp(position_m, self._edges, self._slot >= 0) > 0

    def add(self, rows: Indices, position_m: Array, weight: Any) -> None:
        """Add `weight` times the shift of each position to its row."""
        if not len(self.edge):
            return
        piece = np.clip(np.searchsorted(self._edges, position_m) - 1, 0, len(self._edges) - 2)
        share = (position_m - self._edges[piece]) / np.diff(self._edges)[piece]
        for slot, part in ((self._slot[piece], 1 - share), (self._slot[piece + 1], share)):
            used = (slot >= 0) & (part > 0)
            self._program.add_linear(rows[used], self._variables[slot[used]], (weight * part)[used])

    def stretch(self, rows: Indices, start_m: Array, end_m: Array) -> None:
        """Let rows that fix the distance from `start_m` to `end_m` follow those two places."""
        self.add(rows, end_m, -1.0)
        self.add(rows, start_m, 1.0)

    def moved_edges_m(self, solution: Solution) -> Array:
        edges = self._edges.copy()
        edges[self.edge] += solution[self._variables]
        return edges

    def hit_trust_region(self, solution: Solution) -> bool:
        shift, (lower, upper) = solution[self._variables], self._range
        return bool(((shift < 0.98 * lower) | (shift > 0.98 * upper)).any())
