"""The signalling rules between two trains in a Program."""

from typing import Any

import casadi as ca
import numpy as np

from ...problems import FixedBlock, MovingBlock, Release, platforms, releases, shared_span_m
from ..toolkit import Array
from ..toolkit.conflicts import crossings_m
from ..toolkit.grids import merge
from ..toolkit.prices import BREACH_PRICE
from ..toolkit.signals import held_until_m
from .program import Indices, Variables
from .train_model import FixedTrain, TrainModel

Ahead = TrainModel | FixedTrain

_GENTLEST_MPS2 = 0.3
_NEVER = 1e9  # the term of a `min` that is not to count


class Coupling:
    """Rules that the reference keeps by more than `reach_s` are left out until they come near."""

    def __init__(self, ahead: Ahead, follower: TrainModel, reach_s: float) -> None:
        self.ahead, self.follower, self.reach_s = ahead, follower, reach_s
        self.program = follower.program
        self.stops_m = np.union1d(ahead.route.halts_m, follower.route.halts_m)

    def _rows(self, count: int, lower: Any = 0.0) -> Indices:
        """Rows with a lower bound that can be missed at a steep price, so a solution exists."""
        rows = self.program.rows(count, lower)
        self.program.penalised(rows, 1.0, BREACH_PRICE)
        return rows

    def _gap_rows(self, position_m: Array, needed_s: Any, leaving: bool) -> Indices:
        rows = self._rows(len(position_m), needed_s)
        self.program.add_linear(rows, self.follower.time_at(position_m, leaving=leaving))
        self.program.add_linear(rows, self.ahead.time_at(position_m, leaving=leaving), -1.0)
        return rows

    def _within_reach(self, position_m: Array, needed_s: Any, leaving: bool) -> np.ndarray:
        start, end = shared_span_m(self.ahead.route, self.follower.route)
        gap = self.follower.reference.time_at(position_m, leaving=leaving)
        gap -= self.ahead.reference.time_at(position_m, leaving=leaving)
        return (gap - needed_s < self.reach_s) & (position_m >= start) & (position_m <= end)

    def _sides(self) -> list[tuple[Array, bool]]:
        """Every check point on the way in, and each halt once more on the way out."""
        points = np.union1d(self.follower.check_points_m, self.stops_m)
        return [(points, False), (self.stops_m, True)]

    def add_order(self) -> None:
        """[31]"""
        for points, leaving in self._sides():
            self._gap_rows(points[self._within_reach(points, 0.0, leaving)], 0.0, leaving)

    def add_moving_block(self, signalling: MovingBlock, searching: bool) -> None:
        """[40-43], with exact times between the grid points of the train ahead.

        The `min` in the gap makes a sharp peak at one speed, which an optimiser learns to pass
        between two check points. So unless it is `searching`, each point keeps the term that the
        reference has there, which is never less than the `min`, and the peak's place keeps both.
        """
        stock, reference = self.ahead.route.stock, self.follower.reference
        clearance, run_out = signalling.clearance_m(stock), signalling.run_out_time_s(stock)
        peak = signalling.peak_gap_speed_mps(stock)
        at_peak = crossings_m(reference, peak)
        checks = [(at, leaving, reference.speed_at(at) < peak) for at, leaving in self._sides()]
        if searching:
            self._add_moving_peak(at_peak, peak, float(signalling.required_gap_s(stock, peak)))
        else:
            checks += [(at_peak, False, np.full(len(at_peak), slow)) for slow in (True, False)]
        for points, leaving, slow in checks:
            needed = signalling.required_gap_s(stock, reference.speed_at(points))
            near = self._within_reach(points, needed, leaving)
            points, slow = points[near], slow[near]
            terms: Any = clearance, run_out
            if not searching:
                terms = np.where(slow, _NEVER, clearance), np.where(slow, run_out, _NEVER)
            rows = self._gap_rows(points, signalling.reaction_time_s, leaving)
            kinetic = self.follower.kinetic_at(points)
            self.program.add([rows], _less_the_gap, kinetic, signalling.braking_mps2, *terms)
        shared = platforms(signalling, self.ahead.route, self.follower.route)
        places = np.array([platform.position_m for platform in shared])
        self._after(places, places, np.array([platform.gap_s for platform in shared]))

    def _add_moving_peak(self, position_m: Array, speed_mps: float, gap_s: float) -> None:
        """The gap where the follower passes through a speed, to first order as that place moves."""
        own = self.follower.reference
        position = position_m[self._within_reach(position_m, gap_s, False)]
        slope = (own.kinetic_at(position + 1) - own.kinetic_at(position - 1)) / 2
        slope = np.copysign(np.maximum(abs(slope), _GENTLEST_MPS2), slope)
        gain = (1 / speed_mps - 1 / self.ahead.reference.speed_at(position)) / slope
        rows = self._gap_rows(position, gap_s - gain * speed_mps**2 / 2, False)
        self.program.add_linear(rows, self.follower.kinetic_at(position), -gain)

    def _after(self, own_m: Array, ahead_m: Array, gap_s: Any, leaving: bool = False) -> None:
        rows = self._rows(len(own_m), gap_s)
        self.program.add_linear(rows, self.follower.time_at(own_m, leaving=leaving))
        self.program.add_linear(rows, self.ahead.time_at(ahead_m, leaving=True), -1.0)

    def _capped_points(self, release: Release, until_m: float) -> Array:
        """The check points up to `until_m` at which the cap is below the line's limit."""
        points, route = self.follower.check_points_m, self.follower.route
        points = merge(points, [*release.corners_m, until_m], 1e-3)
        points = points[slice(*np.searchsorted(points, [release.corners_m[0], until_m + 1e-3]))]
        below = release.cap(points) < route.limit_at(points) ** 2 / 2
        return points[below & ~np.isin(points, route.halts_m)]

    def add_fixed_block(self, signalling: FixedBlock) -> None:
        """[21-29] up to where the reference is at each release, and not past there any sooner."""
        found = releases(signalling, self.ahead.route, self.follower.route)
        places = held_until_m(found, self.ahead.reference, self.follower.reference)
        columns = [np.empty((3, 0))]
        for release, until in zip(found, places, strict=True):
            points = self._capped_points(release, until)
            columns.append(np.array([points, release.cap(points), _cap_slope(release, points)]))
        self.follower.cap_kinetic(*np.concatenate(columns, axis=1))
        waits = places < self.follower.route.destination_m
        self._after(places[waits], np.array([r.ahead_m for r in found])[waits], 0.0, leaving=True)

    def add_fading_fixed_block(self, signalling: FixedBlock, fade_s: float) -> None:
        """[21-29] with caps that lift smoothly over about `fade_s`, so that releases can move."""
        found = releases(signalling, self.ahead.route, self.follower.route)
        reference, stock = self.follower.reference, self.follower.route.stock
        ahead_m = np.array([release.ahead_m for release in found])
        columns = []
        for index, time in enumerate(self.ahead.reference.time_at(ahead_m, leaving=True)):
            release = found[index]
            until = min(float(reference.position_at(time + self.reach_s)), release.ahead_m)
            points = self._capped_points(release, until)
            cap = np.sqrt(2 * release.cap(points))
            pull = stock.traction_limit_n(cap) / stock.inertia_kg
            pull = np.minimum(pull, stock.max_acceleration_mps2 or np.inf)
            falls = -_cap_slope(release, points)
            columns.append([points, cap, pull + falls, np.full(len(points), index)])
        if columns:
            points, cap, rate, which = np.concatenate(columns, axis=1)
            lifted: Variables = self.ahead.time_at(ahead_m, leaving=True)[which.astype(int)]
            own = self.follower.kinetic_at(points), self.follower.time_at(points)
            self.program.add(
                [self._rows(len(points))], _under_fading_cap, *own, lifted, cap, rate, fade_s
            )


def _cap_slope(release: Release, position_m: Array) -> Array:
    """dE/ds of the cap on the way to each position."""
    slopes = np.diff(release.corner_kinetic) / np.diff(release.corners_m)
    return np.pad(slopes, 1)[np.searchsorted(release.corners_m, position_m)]


def _less_the_gap(kinetic: Any, braking: Any, clearance: Any, run_out: Any) -> list[Any]:
    """Less [16] and [17]."""
    speed = ca.sqrt(2 * kinetic)
    return [-speed / braking - ca.fmin(clearance / speed, run_out)]


def _under_fading_cap(
    kinetic: Any, time: Any, lifted: Any, cap: Any, rate: Any, fade: Any
) -> list[Any]:
    """The speed may exceed the cap by a softplus of the time since the release.

    It rises twice as fast as the train can leave the cap behind (`rate`). The shift of 2 ln 2
    makes it touch the line of a train that does so from the very moment of the release.
    """
    since = (time - lifted) / fade - 2 * np.log(2)
    softplus = ca.fmax(since, 0) + ca.log1p(ca.exp(-ca.fabs(since)))
    return [cap + 2 * rate * fade * softplus - ca.sqrt(2 * kinetic)]
