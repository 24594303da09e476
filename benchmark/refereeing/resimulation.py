"""One train's real run under a control input."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...problems import Control, Motion, Route
from ...problems.base import Array
from .integrator import ForceRamp, Integrator, Sample

Side = Literal["left", "right"]

# No train delivers this; it keeps the slope between two demands finite.
_LARGEST_DEMAND_N = 1e150


@dataclass(frozen=True)
class Arrival:
    position_m: float
    short_m: float
    speed_mps: float


@dataclass(frozen=True, eq=False)
class RealRun:
    """The integrator's steps, with cubic interpolation between them.

    At a stop, side "left" is the arrival and "right" the departure. `finished` is false for a
    train that came to rest too far from a halt, and so stays on the line.
    """

    route: Route
    position_m: Array
    time_s: Array
    kinetic: Array
    acceleration_mps2: Array
    force_n: Array
    energy_j: float
    arrivals: tuple[Arrival, ...]
    finished: bool

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1])

    def _steps(self, position_m: ArrayLike, side: Side) -> tuple[np.ndarray, Array, Array]:
        position = np.asarray(position_m, dtype=float)
        step = np.searchsorted(self.position_m, position, side=side) - 1
        step = np.clip(step, 0, len(self.position_m) - 2)
        length = self.position_m[step + 1] - self.position_m[step]
        share = (position - self.position_m[step]) / np.maximum(length, 1e-300)
        share = np.where(position >= self.position_m[-1], 1.0, np.clip(share, 0, 1))
        return step, share, length

    def speed_at(self, position_m: ArrayLike, side: Side = "left") -> Array:
        step, share, length = self._steps(position_m, side)
        kinetic = _hermite(self.kinetic, self.acceleration_mps2, step, share, length)
        moving = np.minimum(self.kinetic[step], self.kinetic[step + 1]) > 0
        linear = self.kinetic[step] + share * (self.kinetic[step + 1] - self.kinetic[step])
        return np.sqrt(2 * np.maximum(np.where(moving, kinetic, linear), 0))

    def time_at(self, position_m: ArrayLike, side: Side = "left") -> Array:
        step, share, length = self._steps(position_m, side)
        pace = 1 / np.sqrt(2 * np.maximum(self.kinetic, 1e-12))
        time = _hermite(self.time_s, pace, step, share, length)
        return np.clip(time, self.time_s[step], self.time_s[step + 1])

    def position_at(self, time_s: ArrayLike) -> Array:
        time = np.asarray(time_s, dtype=float)
        step = np.clip(np.searchsorted(self.time_s, time) - 1, 0, len(self.time_s) - 2)
        duration = self.time_s[step + 1] - self.time_s[step]
        share = np.clip((time - self.time_s[step]) / np.maximum(duration, 1e-12), 0, 1)
        position = _hermite(self.position_m, np.sqrt(2 * self.kinetic), step, share, duration)
        start, end = self.position_m[step], self.position_m[step + 1]
        # Newton steps make this the exact inverse of `time_at`, lest a cap's last moment be missed.
        for _ in range(3):
            position = np.clip(position, start, end)
            error = (time - self.time_at(position)) * self.speed_at(position)
            position = position + error * ((start < position) & (position < end))
        return np.clip(position, start, end)

    def audit_points_m(self, *more_m: Array) -> Array:
        """Every step's ends and quarter points, the peaks of speed inside steps, and `more_m`."""
        start, length = self.position_m[:-1], np.diff(self.position_m)
        before, after = self.acceleration_mps2[:-1], self.acceleration_mps2[1:]
        turns = (before > 0) & (after < 0)
        peaks = start[turns] + length[turns] * before[turns] / (before - after)[turns]
        quarters = [start + share * length for share in (0.25, 0.5, 0.75)]
        points = np.concatenate([self.position_m, peaks, *quarters, *more_m])
        return np.unique(np.clip(points, self.position_m[0], self.position_m[-1]))


def _hermite(values: Array, slopes: Array, step: np.ndarray, share: Array, length: Array) -> Array:
    rise = values[step + 1] - values[step]
    first, second = slopes[step] * length - rise, rise - slopes[step + 1] * length
    return values[step] + share * (rise + (1 - share) * ((1 - share) * first + share * second))


def resimulate(route: Route, control: Control, stop_tolerance_m: float) -> RealRun:
    """Run leg by leg. A train at rest within the tolerance of a halt has arrived there."""
    integrator = Integrator(Motion(route))
    stretches = _stretches(route, control)
    samples: list[Sample] = []
    arrivals: list[Arrival] = []
    state = Sample(route.origin_m, route.train.departure_s, 0.0, 0.0, 0.0, 0.0)
    bounds = np.searchsorted([stretch.start_m for stretch in stretches], route.halts_m)
    for leg, first, last in zip(route.legs, bounds[:-1], bounds[1:], strict=True):
        state = state._replace(time_s=leg.leaves_s(state.time_s), kinetic=route.minimum_kinetic)
        for stretch in stretches[first:last]:
            samples += integrator.run(stretch, state)
            state = samples[-1]
            if state.kinetic == 0:
                break
        short = leg.end_m - state.position_m
        arrivals.append(Arrival(leg.end_m, short, float(np.sqrt(2 * state.kinetic))))
        if short > stop_tolerance_m:
            break
        if short > 0 and leg is not route.legs[-1]:
            samples.append(state._replace(position_m=leg.end_m))
    position, time, kinetic, acceleration, force, _ = np.array(samples).T.copy()
    finished = arrivals[-1].short_m <= stop_tolerance_m
    return RealRun(
        route,
        position,
        time,
        kinetic,
        acceleration,
        force,
        state.energy_j,
        tuple(arrivals),
        finished,
    )


def _stretches(route: Route, control: Control) -> list[ForceRamp]:
    position = control.position_m
    force = np.clip(control.force_n, -_LARGEST_DEMAND_N, _LARGEST_DEMAND_N)
    edges = np.union1d(route.edges_m, np.clip(position, route.origin_m, route.destination_m))
    starts, ends = edges[:-1], edges[1:]
    row = np.searchsorted(position, starts, side="right") - 1
    low, high = np.clip(row, 0, len(position) - 1), np.clip(row + 1, 0, len(position) - 1)
    slope = (force[high] - force[low]) / np.maximum(position[high] - position[low], 1e-100)
    demands = [force[low] + slope * (edge - position[low]) for edge in (starts, ends)]
    columns = (route.section_at(starts), starts, ends, *demands)
    return [ForceRamp(*values) for values in zip(*(c.tolist() for c in columns), strict=True)]
