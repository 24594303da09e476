"""A planned run: kinetic energy against position, and the times that follow from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...problems import Route
from ...problems.base import Array
from ...problems.flat_out import interval_times_s


@dataclass(frozen=True, eq=False)
class Profile:
    """E = v²/2 at increasing positions, every halt among them, and linear in between."""

    route: Route
    position_m: Array
    kinetic: Array

    @cached_property
    def _times_s(self) -> tuple[Array, Array]:
        """The absolute times of reaching and of leaving each position."""
        moving = np.concatenate([[0.0], np.cumsum(interval_times_s(self.position_m, self.kinetic))])
        halts = np.searchsorted(self.position_m, self.route.halts_m)
        reaching, leaving = np.empty_like(moving), np.empty_like(moving)
        reaching[0] = self.route.train.departure_s
        for leg, first, last in zip(self.route.legs, halts[:-1], halts[1:], strict=True):
            times = leg.leaves_s(reaching[first]) + moving[first : last + 1] - moving[first]
            leaving[first : last + 1], reaching[first + 1 : last + 1] = times, times[1:]
        return reaching, leaving

    @property
    def arrival_s(self) -> float:
        return float(self._times_s[0][-1])

    def kinetic_at(self, position_m: ArrayLike) -> Array:
        return np.interp(np.asarray(position_m, dtype=float), self.position_m, self.kinetic)

    def time_at(self, position_m: ArrayLike, *, leaving: bool = False) -> Array:
        """At a stop, the arrival or else the departure. Beyond either end, the time at that end."""
        nodes = self.position_m
        position = np.clip(np.asarray(position_m, dtype=float), nodes[0], nodes[-1])
        node = np.searchsorted(nodes, position, side="right" if leaving else "left") - 1
        node = np.clip(node, 0, len(nodes) - 2)
        speeds = np.sqrt(2 * self.kinetic[node]) + np.sqrt(2 * self.kinetic_at(position))
        return self._times_s[1][node] + 2 * (position - nodes[node]) / speeds

    def position_at(self, time_s: ArrayLike) -> Array:
        """The origin before the departure, and the destination after the arrival."""
        reaching, leaving = self._times_s
        time = np.asarray(time_s, dtype=float)
        node = np.clip(np.searchsorted(leaving, time, side="right") - 1, 0, len(leaving) - 2)
        elapsed = np.clip(time, leaving[node], reaching[node + 1]) - leaving[node]
        start, end = self.position_m[node], self.position_m[node + 1]
        acceleration = (self.kinetic[node + 1] - self.kinetic[node]) / (end - start)
        covered = elapsed * (np.sqrt(2 * self.kinetic[node]) + acceleration * elapsed / 2)
        return np.where(time >= reaching[node + 1], end, np.minimum(start + covered, end))
