"""The signalling rules between two trains in a Program."""

from typing import Any

import casadi as ca
import numpy as np

from ...problems import FixedBlock, MovingBlock, Release, platforms, releases, shared_span_m
from ..toolkit import Array
from ..toolkit.conflicts import crossings_m, peak_gap_speed_mps
from ..toolkit.grids import merge
from ..toolkit.prices import BREACH_PRICE
from ..toolkit.signals import held_until_m
from .program import COST, Indices, Variables
from .train_model import FixedTrain, TrainModel

Ahead = TrainModel | FixedTrain

_AROUND_PEAK_MPS = (-0.3, -0.15, -0.06, -0.02, 0.0, 0.02, 0.06, 0.15, 0.3)


class Coupling:
    """Rules that the reference keeps by more than `reach_s` are left out until they come near."""

    def __init__(self, ahead: Ahead, follower: TrainModel, reach_s: float) -> None:
        self.ahead, self.follower, self.reach_s = ahead, follower, reach_s
        self.program = follower.program
        self.stops_m = np.union1d(ahead.route.halts_m, follower.route.halts_m)

    def _rows(self, count: int, lower: Any = 0.0) -> Indices:
        """Rows with a lower bound, and one steeply priced slack so that a solution always exists."""
        rows = self.program.rows(count, lower)
        if count:
            slack = self.program.variables(0.0, lower=0.0)
            self.program.add_linear(rows, slack)
            self.program.add_linear(COST, slack, BREACH_PRICE)
        return rows

    def _gap_rows(self, position_m: Array, needed_s: Any, leaving: bool) -> Indices:
        rows = self._rows(len(position_m), needed_s)
        self.program.add_linear(rows, self.follower.time_at(position_m, leaving=leaving))
        self.program.add_linear(rows, self.ahead.time_at(position_m, leaving=leaving), -1.0)
        return rows

    def _within_reach(self, position_m: Array, needed_s: Any, leaving: bool) -> Array:
        start, end = shared_span_m(self.ahead.route, self.follower.route)
        gap = self.follower.reference.time_at(position_m, leaving=leaving)
        gap -= self.ahead.reference.time_at(position_m, leaving=leaving)
        near = gap - needed_s < self.reach_s
        return position_m[near & (position_m >= start) & (position_m <= end)]

    def _sides(self) -> list[tuple[Array, bool]]:
        """Every check point on the way in, and each halt once more on the way out."""
        points = np.union1d(self.follower.check_points_m, self.stops_m)
        return [(points, False), (self.stops_m, True)]

    def add_order(self) -> None:
        """[31]"""
        for points, leaving in self._sides():
            self._gap_rows(self._within_reach(points, 0.0, leaving), 0.0, leaving)

    def add_moving_block(self, signalling: MovingBlock) -> None:
        """[40-43], with exact times between the grid points of the train ahead."""
        stock, reference = self.ahead.route.stock, self.follower.reference
        terms = (
            signalling.braking_mps2,
            signalling.clearance_m(stock),
            signalling.run_out_time_s(stock),
        )
        # The gap has a sharp peak at one speed, which the usual check points would straddle.
        peak = peak_gap_speed_mps(signalling, self.ahead.reference)
        at_peak = np.concatenate([crossings_m(reference, peak + step) for step in _AROUND_PEAK_MPS])
        for points, leaving in [*self._sides(), (at_peak, False)]:
            needed = signalling.required_gap_s(stock, reference.speed_at(points))
            near = self._within_reach(points, needed, leaving)
            rows = self._gap_rows(near, signalling.reaction_time_s, leaving)
            self.program.add([rows], _less_the_gap, self.follower.kinetic_at(near), *terms)
        shared = platforms(signalling, self.ahead.route, self.follower.route)
        places = np.array([platform.position_m for platform in shared])
        self._after(places, places, np.array([platform.gap_s for platform in shared]))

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
    """Less [16] and [17]. The kink of the `min` is a peak, so no optimum rests on it."""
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
