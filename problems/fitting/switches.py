"""Finds how a train got from one phase to the next, which happens between two samples."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..base import Array
from .phases import (
    COASTING,
    FULL_BRAKING,
    FULL_TRACTION,
    PHASE_COST,
    REGENERATING,
    FittedPhase,
    Regimes,
)
from .speed_log import LEAST_NOISE_MPS, SpeedLog

# Noise can give a sample to the wrong phase, so a switch is sought this many samples away too.
_REACH = 3
# If its phases have fewer samples on average, an exact log is of a force that is set anew at each.
_STEPWISE_SAMPLES = 3
# The distance of one step, as exact positions give it, is trusted to this.
_EXACT_M = 0.01
_LATE, _EARLY = 1, -1

_Points = tuple[Array, Array]
_Join = tuple[int, int, _Points]


class Switches:
    """Joins phases on a grid of times. A node is an index into that grid."""

    def __init__(self, log: SpeedLog, grid_s: Array, regimes: Regimes) -> None:
        self._log, self._grid_s, self._regimes = log, grid_s, regimes
        self._nodes = np.searchsorted(grid_s, log.time_s)

    def joined(self, phases: list[FittedPhase]) -> _Points:
        """The times and speeds of the whole run."""
        pieces, since = [], 0
        is_exact = self._log.noise_mps <= LEAST_NOISE_MPS
        is_stepwise = is_exact and len(self._nodes) < _STEPWISE_SAMPLES * len(phases)
        phases = [part for phase in phases for part in self._confirmed(phase)]
        for phase, following in pairwise(phases):
            until, resumes, (time, speed) = self._join(phase, following, since, is_stepwise)
            pieces += [self._points(phase, since, until), (time[1:-1], speed[1:-1])]
            since = resumes
        pieces.append(self._points(phases[-1], since, len(self._grid_s) - 1))
        time, speed = np.hstack(pieces)
        rises = np.diff(time, prepend=-np.inf) > 0
        return time[rises], speed[rises]

    def _confirmed(self, phase: FittedPhase) -> list[FittedPhase]:
        """Any two samples fit one force. If their distance does not, each is a phase of its own."""
        rows, steps_m = [phase.first, phase.last], self._log.steps_m
        if steps_m is None or phase.last != phase.first + 1:
            return [phase]
        if _miss_m(self._points(phase, *self._nodes[rows]), steps_m[phase.first]) < 3 * _EXACT_M:
            return [phase]
        levels = self._log.speed_mps[rows] - self._regimes.gain_mps[COASTING, self._nodes[rows]]
        return [FittedPhase(k, k, COASTING, v, 0.0) for k, v in zip(rows, levels, strict=True)]

    def _points(self, phase: FittedPhase, first: int, last: int) -> _Points:
        nodes = slice(first, last + 1)
        return self._grid_s[nodes], phase.speed_mps(self._regimes, nodes)

    def _join(
        self, phase: FittedPhase, following: FittedPhase, since: int, is_stepwise: bool
    ) -> _Join:
        """The last node of one phase, the first of the next, and the run between the two."""
        last, first = self._nodes[[phase.last, following.first]]
        (time, own), (_, other) = (self._points(p, last, first) for p in (phase, following))
        if self._log.is_straight[phase.last]:
            return last, first, (time[[0, -1]], np.array([own[0], other[-1]]))
        gains = self._regimes.gain_mps[:, last : first + 1] - self._regimes.gain_mps[:, [last]]
        misses = abs(own[0] + gains[:, -1] - other[-1])
        if misses[regime := int(misses.argmin())] < LEAST_NOISE_MPS:
            # A method that works in time steps may coast, say, for a single step.
            return last, first, (time, own[0] + gains[regime])
        step = _Step(time, own, other, gains[:, -1])
        logged_m = None if self._log.steps_m is None else float(self._log.steps_m[phase.last])
        if is_stepwise and logged_m is None:
            return last, first, step.with_force(_LATE, 1.0)
        if corner := self._corner(phase, following, since):
            until, resumes, (times, speed) = corner
            if logged_m is None:
                # A peak that no sample shows would cost energy, and might break a speed limit.
                return until, resumes, (times, np.minimum(speed, speed[[0, -1]].max()))
            steady_miss_m = _miss_m(step.with_force(_LATE, 1.0), logged_m)
            if _miss_m((times, speed), logged_m) < min(steady_miss_m, _EXACT_M):
                return corner
        if eased := self._eased(phase, following, since):
            return eased
        coasts = [p.regime == COASTING and p.last > p.first for p in (phase, following)]
        # Of a pulse between two coasts, the distance gives the middle but not the length.
        if logged_m is None or all(coasts):
            return last, first, step.on_the_slow_side(*coasts)
        return last, first, step.covering(logged_m)

    def _around(
        self, phase: FittedPhase, following: FittedPhase, since: int
    ) -> tuple[np.ndarray, int, int]:
        """The samples on either side of a switch, and the first and last node that it may alter."""
        last_row = min(following.first + _REACH, following.last)
        rows = np.arange(max(phase.last - _REACH, phase.first), last_row + 1)
        return rows, max(self._nodes[rows[0]], since), self._nodes[last_row]

    def _eased(self, phase: FittedPhase, following: FittedPhase, since: int) -> _Join | None:
        """Two curves bent towards each other, if noise can explain why they do not meet.

        A step from the one to the other would be a pulse of force that the train never used.
        """
        rows, first, last = self._around(phase, following, since)
        (time, own), (_, other) = (self._points(p, first, last) for p in (phase, following))
        middle_s = self._log.time_s[[phase.last, following.first]].mean()
        if not time[0] < middle_s:
            return None
        step_mps = np.interp(middle_s, time, other - own)
        bend = step_mps * ((time - time[0]) / np.ptp(time) - (time > middle_s))
        if self._log.weight[rows] @ np.interp(self._log.time_s[rows], time, bend) ** 2 > PHASE_COST:
            return None
        return first, last, (time, np.where(time > middle_s, other, own) + bend)

    def _corner(self, phase: FittedPhase, following: FittedPhase, since: int) -> _Join | None:
        """Two curves carried on to where they meet, if that fits the samples."""
        rows, first, last = self._around(phase, following, since)
        (time, own), (_, other) = (self._points(p, first, last) for p in (phase, following))
        apart = own - other
        steps = np.flatnonzero((apart[:-1] > 0) != (apart[1:] > 0))
        if not len(steps):
            return None
        own_misfit, other_misfit = (
            self._log.weight[rows]
            * (self._log.speed_mps[rows] - p.speed_mps(self._regimes, self._nodes[rows])) ** 2
            for p in (phase, following)
        )
        changes_side = (self._nodes[rows] <= first + steps[:, None]) - 1.0 * (rows <= phase.last)
        added = changes_side @ (own_misfit - other_misfit)
        if added.min() > PHASE_COST:
            return None
        step = steps[added.argmin()]
        share = apart[step] / (apart[step] - apart[step + 1])
        time_s, speed = (row[step] + share * (row[step + 1] - row[step]) for row in (time, own))
        until = min(self._nodes[phase.last], first + step)
        resumes = max(self._nodes[following.first], first + step + 1)
        before = self._points(phase, until, first + step)
        after = self._points(following, first + step + 1, resumes)
        times, speeds = np.hstack([before, [[time_s], [speed]], after])
        return until, resumes, (times, speeds)


class _Step(NamedTuple):
    """A step in which a force of its own takes the train from the curve `own` to the curve `other`.

    That force acts for a share of the step, either `_LATE` or `_EARLY` in it. `gains_mps` is the
    speed that each way of driving would gain in the whole step.
    """

    time_s: Array
    own: Array
    other: Array
    gains_mps: Array

    def _kept(self, side: int) -> tuple[Array, float]:
        """The curve that the train is on for the rest of the step, and its miss at the far end."""
        if side == _LATE:
            return self.own, self.other[-1] - self.own[-1]
        return self.other, self.own[0] - self.other[0]

    def with_force(self, side: int, share: float) -> _Points:
        """The share is raised until the train has the force, as a regenerative one if it can."""
        (curve, miss_mps), time = self._kept(side), self.time_s
        full_mps = self.gains_mps[[FULL_TRACTION, REGENERATING, FULL_BRAKING]]
        needed = side * miss_mps / (full_mps - (curve[-1] - curve[0]) + 1e-12)
        share = np.clip(share, max(needed[(needed > 0) & (needed <= 1)], default=1.0), 1.0)
        end_s = time[-1 if side == _LATE else 0]
        begin_s = end_s - side * max(share, 1e-3) * np.ptp(time)
        times = np.union1d(time, np.clip(begin_s, time[0], time[-1]))
        ramp = np.clip((times - begin_s) / (end_s - begin_s), 0, 1)
        return times, np.interp(times, time, curve) + miss_mps * ramp

    def on_the_slow_side(self, coasts_before: bool, coasts_after: bool) -> _Points:
        """Traction after coasting takes the step's late half, and braking before it the early."""
        for side, coasts in ((_LATE, coasts_before), (_EARLY, coasts_after)):
            if coasts and self._kept(side)[1] > 0:
                return self.with_force(side, 0.5)
        return self.with_force(_LATE, 1.0)

    def covering(self, distance_m: float) -> _Points:
        """The gentlest force with which the step has this distance, or else comes nearest to it."""
        ways = [(1.0, _LATE), (1.0, _EARLY)]
        for side in (_LATE, _EARLY):
            curve, miss_mps = self._kept(side)
            added_m = distance_m - float(np.trapezoid(curve, self.time_s))
            ways.append((2 * added_m / (miss_mps * np.ptp(self.time_s) or np.inf), side))
        runs = (self.with_force(side, share) for share, side in sorted(ways, reverse=True))
        return min(runs, key=lambda run: max(_miss_m(run, distance_m), _EXACT_M))


def _miss_m(run: _Points, distance_m: float) -> float:
    return abs(float(np.trapezoid(run[1], run[0])) - distance_m)
