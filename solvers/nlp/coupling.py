"""The signalling constraints between two trains, as rows of a Program."""

from typing import Any

import casadi as ca
import numpy as np

from ...problems import Release
from ...problems.driving import opening_times_s, release_times_s
from ...problems.physics.spacing import merge
from ...problems.signalling.constraints import Constraints, Gate, Headway, braking_and_clearing_s
from ..planning.prices import BREACH_PRICE
from ..toolkit import Array
from ..toolkit.headways import HeadwayRows, crossings_m, headway_rows
from ..toolkit.signals import held_until_m
from .program import Indices
from .train_model import FixedTrain, TrainModel
from .transcription import ContinuationStep

Ahead = TrainModel | FixedTrain

# A train that passes the peak speed more gently than this would move its place without bound.
_GENTLEST_MPS2 = 0.3
# A train that follows a supervised braking curve stays this far under it, in J/kg.
_UNDER_CURVE = 0.05
_NEVER = 1e9  # the term of a `min` that is not to count


class Coupling:
    def __init__(self, ahead: Ahead, follower: TrainModel, step: ContinuationStep) -> None:
        self.ahead, self.follower, self.step = ahead, follower, step
        self.program = follower.program
        self.is_linearised = False

    def add(self, constraints: Constraints) -> None:
        releases, headways, gates = constraints
        for headway in headways:
            self._add_headway(headway)
        for passing in (False, True):
            self._add_gates([gate for gate in gates if gate.passing == passing], passing)
        if releases and self.step.fade_s:
            self._add_fading_releases(releases, self.step.fade_s)
        elif releases:
            self._add_releases(releases)

    def _rows(self, count: int, lower: Any = 0.0) -> Indices:
        """Rows with a lower bound that can be missed at a steep price, so a solution exists."""
        rows = self.program.rows(count, lower)
        self.program.penalised(rows, 1.0, BREACH_PRICE)
        return rows

    def _after(
        self, own_m: Array, own_leaving: bool, ahead_m: Array, ahead_leaving: bool, gap_s: Any
    ) -> Indices:
        """Rows that keep the follower's time at some places `gap_s` after the other's at others."""
        rows = self._rows(len(own_m), gap_s)
        self.program.add_linear(rows, self.follower.time_at(own_m, leaving=own_leaving))
        self.program.add_linear(rows, self.ahead.time_at(ahead_m, leaving=ahead_leaving), -1.0)
        return rows

    def _add_gates(self, gates: list[Gate], passing: bool) -> None:
        own_m, ahead_m, gap_s = np.reshape(
            [(g.position_m, g.ahead_m, g.gap_s) for g in gates], (-1, 3)
        ).T
        spare_s = self.follower.reference.time_at(own_m, leaving=passing)
        near = spare_s - opening_times_s(gates, self.ahead.reference) < self.step.reach_s
        if near.any():
            self._after(own_m[near], passing, ahead_m[near], True, gap_s[near])

    def _add_headway(self, headway: Headway) -> None:
        """[40-43], at each check point on the way in and at each halt on the way out.

        The `min` in the gap makes a sharp peak at one speed, which an optimiser learns to pass
        between two check points. So unless it is `searching`, each point keeps the term that the
        reference has there, which is never less than the `min`, and the peak's place keeps both.
        """
        halts = np.union1d(self.ahead.route.halts_m, self.follower.route.halts_m)
        reached = np.union1d(self.follower.check_points_m, [*halts, headway.end_m])
        self._keep_headway(headway, reached, False)
        self._keep_headway(headway, np.union1d(halts, headway.start_m), True)
        at_peak = crossings_m(self.follower.reference, headway.peak_speed_mps)
        if self.step.searching:
            self._add_moving_peak(headway, at_peak)
        else:
            for slow in (True, False):
                self._keep_headway(headway, at_peak, False, slow)

    def _near(self, headway: Headway, position_m: Array, leaving: bool) -> HeadwayRows:
        runs = self.ahead.reference, self.follower.reference
        return headway_rows(headway, *runs, position_m, leaving, self.step.reach_s)

    def _keep_headway(
        self, headway: Headway, position_m: Array, leaving: bool, slow: Any = None
    ) -> None:
        points, ahead_m, expected, pace, delay = self._near(headway, position_m, leaving)
        if not len(points):
            return
        rows = self._after(points, leaving, ahead_m, leaving, headway.fixed_s - delay * expected)
        self.follower.shifts.add(rows, points, -pace)
        if headway.stopping:
            self.program.add_linear(rows, self.follower.kinetic_at(points), -delay)
            self.is_linearised = True
        if headway.gap_varies:
            terms: Any = headway.clearance_m, headway.run_out_s
            if not self.step.searching:
                slow = expected < headway.peak_speed_mps**2 / 2 if slow is None else slow
                terms = np.where(slow, _NEVER, terms[0]), np.where(slow, terms[1], _NEVER)
            kinetic = self.follower.kinetic_at(points)
            self.program.add([rows], _minus_gap, kinetic, headway.braking_mps2, *terms)

    def _add_moving_peak(self, headway: Headway, position_m: Array) -> None:
        """The gap where the follower passes the peak speed, to first order as that place moves."""
        own, speed_mps = self.follower.reference, headway.peak_speed_mps
        position, ahead_m, *_ = self._near(headway, position_m, False)
        if not len(position):
            return
        slope = (own.kinetic_at(position + 1) - own.kinetic_at(position - 1)) / 2
        slope = np.copysign(np.maximum(abs(slope), _GENTLEST_MPS2), slope)
        gain = (1 / speed_mps - 1 / self.ahead.reference.speed_at(ahead_m)) / slope
        gap_s = headway.gap_s(speed_mps) - gain * speed_mps**2 / 2
        rows = self._after(position, False, ahead_m, False, gap_s)
        self.program.add_linear(rows, self.follower.kinetic_at(position), -gain)

    def _capped_points(self, release: Release, until_m: float) -> Array:
        """The check points up to `until_m` at which the cap is below the line's limit."""
        points, route = self.follower.check_points_m, self.follower.route
        points = merge(points, [*release.corners_m, until_m], 1e-3)
        points = points[slice(*np.searchsorted(points, [release.corners_m[0], until_m + 1e-3]))]
        below = release.cap(points) < route.limit_at(points) ** 2 / 2
        return points[below & ~np.isin(points, route.halts_m)]

    def _add_releases(self, found: list[Release]) -> None:
        """Each cap holds up to where the reference is when it lifts, and the train does not pass
        that place any sooner."""
        places = held_until_m(found, self.ahead.reference, self.follower.reference)
        columns = [np.empty((3, 0))]
        for release, until in zip(found, places, strict=True):
            points = self._capped_points(release, until)
            on_curve = release.supervised & (points < until - 1e-3)
            cap = release.cap(points) - _UNDER_CURVE * on_curve
            cap = np.maximum(cap, self.follower.route.minimum_kinetic)
            columns.append(np.array([points, cap, _cap_slope(release, points)]))
        self.follower.cap_kinetic(*np.concatenate(columns, axis=1))
        waits = places < self.follower.route.destination_m
        ahead_m, delay_s = np.transpose([(r.ahead_m, r.delay_s) for r in found])[:, waits]
        self._after(places[waits], True, ahead_m, True, delay_s)

    def _add_fading_releases(self, found: list[Release], fade_s: float) -> None:
        """Caps that lift smoothly over about `fade_s`, so that the places of release can move."""
        reference, stock = self.follower.reference, self.follower.route.stock
        ahead_m, delay_s = np.transpose([(r.ahead_m, r.delay_s) for r in found])
        columns = []
        for index, time in enumerate(release_times_s(found, self.ahead.reference)):
            release = found[index]
            until = min(float(reference.position_at(time + self.step.reach_s)), release.ahead_m)
            points = self._capped_points(release, until)
            cap = np.sqrt(2 * release.cap(points))
            pull = stock.traction_limit_n(cap) / stock.inertia_kg
            pull = np.minimum(pull, stock.max_acceleration_mps2 or np.inf)
            falls = -_cap_slope(release, points)
            if release.supervised:
                # Its foot is flat, but a train gets there with the speed that it had further up.
                falls[:] = falls.max(initial=0)
            columns.append([points, cap, pull + falls, np.full(len(points), index)])
        points, cap, rate, which = np.concatenate(columns, axis=1)
        lifted = self.ahead.time_at(ahead_m, leaving=True)[which.astype(int)]
        own = self.follower.kinetic_at(points), self.follower.time_at(points)
        rows = self._rows(len(points))
        self.program.add(
            [rows], _under_fading_cap, *own, lifted, delay_s[which.astype(int)], cap, rate, fade_s
        )


def _cap_slope(release: Release, position_m: Array) -> Array:
    """dE/ds of the cap on the way to each position."""
    slopes = np.diff(release.corner_kinetic) / np.diff(release.corners_m)
    return np.pad(slopes, 1)[np.searchsorted(release.corners_m, position_m)]


def _minus_gap(kinetic: Any, braking: Any, clearance: Any, run_out: Any) -> list[Any]:
    """Takes the part of the gap that depends on speed off the time between the two trains."""
    return [-braking_and_clearing_s(ca.sqrt(2 * kinetic), braking, clearance, run_out, ca.fmin)]


def _under_fading_cap(
    kinetic: Any, time: Any, lifted: Any, delay: Any, cap: Any, rate: Any, fade: Any
) -> list[Any]:
    """The speed may exceed the cap by a softplus of the time since the release.

    It rises twice as fast as the train can leave the cap behind (`rate`). The shift of 2 ln 2
    makes it touch the line of a train that does so from the very moment of the release.
    """
    since = (time - lifted - delay) / fade - 2 * np.log(2)
    softplus = ca.fmax(since, 0) + ca.log1p(ca.exp(-ca.fabs(since)))
    return [cap + 2 * rate * fade * softplus - ca.sqrt(2 * kinetic)]
