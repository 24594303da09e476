"""A planned run: kinetic energy against position, and the times that follow from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...problems import Route
from ...problems.base import Array
from ...problems.physics.flat_out import interval_times_s

# An optimiser leaves waits shorter than this where it means none.
_SHORTEST_WAIT_S = 0.005


@dataclass(frozen=True, eq=False)
class Profile:
    """E = v²/2 at increasing positions, every halt among them, and linear in between.

    `extra_time_s` is what each interval takes beyond that, where E is known to be curved.
    `departures_s` holds the train at the start of each leg until that time.
    """

    route: Route
    position_m: Array
    kinetic: Array
    extra_time_s: Array | float = 0.0
    departures_s: Array | None = None

    def resampled(self, grid_m: Array) -> "Profile":
        return Profile(self.route, grid_m, self.kinetic_at(grid_m), 0.0, self.departures_s)

    @cached_property
    def speed_mps(self) -> Array:
        return np.sqrt(2 * self.kinetic)

    @cached_property
    def durations_s(self) -> Array:
        return interval_times_s(self.position_m, self.kinetic) + self.extra_time_s

    @cached_property
    def moving_time_s(self) -> Array:
        """From the departure to each position, dwells left out."""
        return np.concatenate([[0.0], np.cumsum(self.durations_s)])

    @cached_property
    def _times_s(self) -> tuple[Array, Array]:
        """The absolute times of reaching and of leaving each position."""
        moving = self.moving_time_s
        halts = np.searchsorted(self.position_m, self.route.halts_m)
        reaching, leaving = np.empty_like(moving), np.empty_like(moving)
        reaching[0] = self.route.train.departure_s
        for index, (leg, first, last) in enumerate(
            zip(self.route.legs, halts, halts[1:], strict=False)
        ):
            held = -np.inf if self.departures_s is None else self.departures_s[index]
            leaves = max(leg.leaves_s(reaching[first]), held)
            times = leaves + moving[first : last + 1] - moving[first]
            leaving[first : last + 1], reaching[first + 1 : last + 1] = times, times[1:]
        return reaching, leaving

    @property
    def arrival_s(self) -> float:
        return float(self._times_s[0][-1])

    @property
    def waits(self) -> dict[float, float]:
        """The seconds that a control must wait beyond the dwell, by position."""
        nodes = np.searchsorted(self.position_m, self.route.halts_m[:-1])
        reaching, leaving = (times[nodes].tolist() for times in self._times_s)
        return {
            leg.start_m: left - reached - leg.dwell_s
            for leg, reached, left in zip(self.route.legs, reaching, leaving, strict=True)
            if left > leg.leaves_s(reached) + 1e-6
        }

    def times_between_s(self, grid_m: Array) -> Array:
        """How long the train moves in each interval of a grid made of its own positions."""
        return np.diff(np.interp(grid_m, self.position_m, self.moving_time_s))

    def kinetic_at(self, position_m: ArrayLike) -> Array:
        return np.interp(np.asarray(position_m, dtype=float), self.position_m, self.kinetic)

    def speed_at(self, position_m: ArrayLike) -> Array:
        return np.sqrt(2 * self.kinetic_at(position_m))

    def time_at(self, position_m: ArrayLike, *, leaving: bool = False) -> Array:
        """At a stop, the arrival or else the departure. Beyond either end, the time at that end."""
        nodes = self.position_m
        position = np.clip(np.asarray(position_m, dtype=float), nodes[0], nodes[-1])
        node = np.searchsorted(nodes, position, side="right" if leaving else "left") - 1
        node = np.clip(node, 0, len(nodes) - 2)
        speed = self.speed_mps
        covered = (position - nodes[node]) / (nodes[node + 1] - nodes[node])
        share = covered * (speed[node] + speed[node + 1]) / (speed[node] + self.speed_at(position))
        return self._times_s[1][node] + share * self.durations_s[node]

    def position_at(self, time_s: ArrayLike) -> Array:
        """The origin before the departure, and the destination after the arrival."""
        reaching, leaving = self._times_s
        time = np.asarray(time_s, dtype=float)
        node = np.clip(np.searchsorted(leaving, time, side="right") - 1, 0, len(leaving) - 2)
        share = np.clip((time - leaving[node]) / np.maximum(self.durations_s[node], 1e-12), 0, 1)
        first, last = self.speed_mps[node], self.speed_mps[node + 1]
        covered = share * (2 * first + (last - first) * share) / (first + last)
        start, end = self.position_m[node], self.position_m[node + 1]
        return np.where(time >= reaching[node + 1], end, start + covered * (end - start))


def held_departures_s(route: Route, arrivals_s: ArrayLike, departures_s: ArrayLike) -> Array:
    """An optimiser's times at the ends and starts of legs, as a Profile's `departures_s`."""
    arrivals = [route.train.departure_s, *np.asarray(arrivals_s)[:-1]]
    ready = np.array([leg.leaves_s(at) for leg, at in zip(route.legs, arrivals, strict=True)])
    return np.where(np.asarray(departures_s) > ready + _SHORTEST_WAIT_S, departures_s, -np.inf)
