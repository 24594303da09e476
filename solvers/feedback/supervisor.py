"""Keeps a controller's train within its limits and signals, and stops it at its halts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ...problems import Observation, Route
from ...problems.base import Array
from ...problems.closed_loop.observation import signalled_kinetic
from ...problems.closed_loop.odometer import BALISE_EVERY_M, balises_m
from ...problems.closed_loop.scenarios import scaled_route
from ...problems.driving import PermittedSpeed
from ...problems.physics.formulary import larger, smaller
from ...problems.physics.momentum import least_kinetic
from ...problems.physics.spacing import merge, subdivide
from ...problems.physics.stretches import Stretches
from ...problems.physics.tables import Polyline
from .predictor import Moment, Predictor

# E = v²/2 against position
Curve = Callable[[float], float]

# The stopping phase begins when even braking would bring the train to rest at its halt this soon.
# For a train that is not yet braking at half that rate, it begins at the second time.
_STOPPING_S, _LATEST_STOPPING_S = 5.0, 2.5
# Below this predicted speed the stop can no longer be corrected, and the braking stays as it is.
_LAST_SPEED_MPS = 0.25
# A train stops this far before the end of its authority. It moves off again with this much room.
_BEFORE_SIGNAL_M, _ROOM_TO_MOVE_M = 2.0, 3.0
# Braking curves to a signal use this share of the braking that those to a limit use.
_SIGNAL_BRAKING_SHARE = 0.95
# A train that is to stay at rest brakes at this rate, and with at least this command, which keeps
# the holding brake on at a halt.
_HOLDING_MPS2, STAY = -0.3, -0.01
# Braking curves end at this speed, which stands for rest.
_CREEP_MPS = 0.01
_PAST_M = 1e-6


class Margins(NamedTuple):
    """What a supervisor allows for.

    Its braking curves use `braking_share` of the deceleration of a train with `mass_factor` and
    `resistance_factor`. It stays `speed_mps` below each limit, from `time_s` before that begins
    until as long after it ends. It closes in on a speed with the time constant `approach_s`.
    """

    mass_factor: float
    resistance_factor: float
    braking_share: float
    speed_mps: float
    time_s: float
    approach_s: float


def towards(curve: Curve, at: Moment, approach_s: float) -> float:
    """The acceleration that would bring the train onto a curve `approach_s` from now."""
    length_m = larger(at.speed_mps * approach_s, approach_s * approach_s / 2)
    return (curve(at.position_m + length_m) - at.speed_mps**2 / 2) / length_m


class Supervisor:
    """It turns the acceleration that a controller wants into a command that is safe."""

    def __init__(self, train: Predictor, margins: Margins) -> None:
        self._train, self._stopping_mps2 = train, 0.0
        self._halt_m, end_m = -inf, train.route.destination_m
        self._leg_starts_m = {leg.end_m: leg.start_m for leg in train.route.legs}
        self._passed_m = None if train.route.stops_at(end_m) else end_m
        self.allow_for(margins)

    def allow_for(self, margins: Margins) -> None:
        self._margins = margins
        route = scaled_route(self._train.route, margins.mass_factor, margins.resistance_factor)
        route = _with_margins(route, margins, self._train.odometer.doubt)
        self._highest = PermittedSpeed(route, 1 - margins.braking_share).at
        falls = np.diff(route.limit_mps) < 0
        self._limit_falls_m: list[float] = route.edges_m[1:-1][falls].tolist()
        grid = subdivide(route.edges_m, 20.0)
        self._lowest = Polyline.of(grid, least_kinetic(route, grid)).at
        speeds = np.linspace(0, 1, 9)[:, None] * route.limit_mps
        resistance_n, braking_n, _ = Stretches.of_sections(route).forces_n(speeds)
        rates = ((resistance_n - braking_n).min(axis=0) / route.stock.inertia_kg).clip(1e-3)
        rates *= margins.braking_share * _SIGNAL_BRAKING_SHARE
        self._braking_work = Polyline.of(route.edges_m, route.integral(rates, route.edges_m)).at

    def highest_kinetic(self, seen: Observation, position_m: float) -> float:
        """E at the speed limit with its margins, or on the braking curve if that is lower."""
        if position_m >= seen.next_halt_m and not self._passes(seen):
            return 0.0
        # A train that stopped a little short has nevertheless left that halt's curve behind.
        return self._highest(larger(position_m, self._leg_starts_m[seen.next_halt_m] + _PAST_M))

    def is_stopping(self, seen: Observation) -> bool:
        """Whether the stopping phase for the next halt has begun."""
        return self._halt_m == seen.next_halt_m

    def command(
        self, seen: Observation, at: Moment, wanted_mps2: float, wait_at_m: float = inf
    ) -> float:
        """The command for this step.

        Args:
            seen: This step's observation.
            at: The train when the command takes effect, as from `Predictor.ahead`.
            wanted_mps2: The acceleration that the controller would like.
            wait_at_m: A place that the controller does not yet want to pass.
        """
        train, approach_s = self._train, self._margins.approach_s
        if at.position_m + at.speed_mps * approach_s < seen.next_halt_m or self._passes(seen):
            wanted_mps2 = larger(wanted_mps2, self._at_least(at))
        stopping_mps2 = self._stopping(seen, at, wanted_mps2, wait_at_m)
        if stopping_mps2 is not None:
            acceleration = stopping_mps2
        else:
            doubtful = at._replace(speed_mps=at.speed_mps * (1 + train.odometer.doubt))
            below = self._under(partial(self.highest_kinetic, seen), doubtful)
            acceleration = smaller(wanted_mps2, below - self._gradient_doubt_mps2(at))
        if seen.signal_curve or wait_at_m < inf:
            acceleration = smaller(acceleration, self._within_signals(seen, at, wait_at_m))
        command = train.command_for(acceleration, at)
        if not at.speed_mps and acceleration <= _HOLDING_MPS2:
            command = smaller(command, STAY)
        return train.record(command)

    def _passes(self, seen: Observation) -> bool:
        """Whether the next halt is a destination that the train passes on the move."""
        return seen.next_halt_m == self._passed_m

    def _at_least(self, at: Moment) -> float:
        """The least acceleration that keeps the speed that the train needs for what lies ahead."""
        approach_s = self._margins.approach_s
        needed = self._lowest(at.position_m + at.speed_mps * approach_s)
        if needed <= _CREEP_MPS**2:
            return -inf
        return towards(self._lowest, at, approach_s)

    def _gradient_doubt_mps2(self, at: Moment) -> float:
        """The force cannot jump where the gradient does. So the lower resistance nearby counts."""
        train, (_, position, speed, _) = self._train, at
        reach_m = speed * (train.lag_s + self._margins.time_s)
        nearby_n = [train.resistance_n(position + side * reach_m, speed) for side in (0, -1, 1)]
        return (nearby_n[0] - min(nearby_n)) / train.inertia_kg

    def _under(self, curve: Curve, at: Moment) -> float:
        """The highest acceleration that keeps the train below a curve, here and just ahead."""
        approach_s, here = self._margins.approach_s, curve(at.position_m)
        if here <= 0:
            return smaller(-at.speed_mps / self._train.step_s, _HOLDING_MPS2)
        if here == inf:
            return towards(curve, at, approach_s)
        step_m = larger(at.speed_mps * self._train.step_s, 0.01)
        slope = smaller((curve(at.position_m + step_m) - here) / step_m, 0.0)
        permitted_mps = sqrt(2 * here)
        along = slope * at.speed_mps / permitted_mps + (permitted_mps - at.speed_mps) / approach_s
        return smaller(along, towards(curve, at, approach_s))

    def _stopping(
        self, seen: Observation, at: Moment, wanted_mps2: float, wait_at_m: float
    ) -> float | None:
        """In the stopping phase, the even deceleration that ends at the halt. Otherwise None."""
        to_go_m, speed = seen.next_halt_m - at.position_m, at.speed_mps
        if not self.is_stopping(seen):
            is_braking = -4 * wanted_mps2 * to_go_m > speed * speed
            within_s = _STOPPING_S if is_braking else _LATEST_STOPPING_S
            is_near = 2 * to_go_m < within_s * speed and self._train.now.speed_mps > 0
            if not is_near or self._passes(seen) or smaller(seen.authority_m, wait_at_m) < inf:
                return None
            # Even braking might be too fast for a lower limit on the last metres.
            if any(at.position_m < falls_m < seen.next_halt_m for falls_m in self._limit_falls_m):
                return None
            self._halt_m, self._stopping_mps2 = seen.next_halt_m, _HOLDING_MPS2
        if speed > _LAST_SPEED_MPS:
            self._stopping_mps2 = -speed * speed / (2 * larger(to_go_m, 1e-3))
        elif not speed:
            return smaller(self._stopping_mps2, _HOLDING_MPS2)
        return self._stopping_mps2

    def _within_signals(self, seen: Observation, at: Moment, wait_at_m: float) -> float:
        """The highest acceleration from which the train can still brake for the signal curve."""
        margins, work = self._margins, self._braking_work
        before_m = BALISE_EVERY_M * self._train.odometer.doubt + at.speed_mps * margins.time_s
        # Each point of the curve is a target: the braking work up to its place, plus its E.
        targets = [
            (place_m - before_m, work(place_m - before_m) + speed * speed / 2)
            for place_m, speed in seen.signal_curve
        ]
        end_m = smaller(seen.authority_m - before_m - _BEFORE_SIGNAL_M, wait_at_m)
        if not self._train.now.speed_mps and end_m < at.position_m + _ROOM_TO_MOVE_M:
            return _HOLDING_MPS2

        def highest(position_m: float) -> float:
            if position_m >= end_m:
                return 0.0
            ahead = [target for place_m, target in targets if place_m > position_m]
            least = min(ahead + [work(end_m)] * (end_m < inf), default=inf) - work(position_m)
            return smaller(least, signalled_kinetic(seen.signal_curve, position_m + before_m))

        return self._under(highest, at._replace(speed_mps=at.speed_mps + margins.speed_mps))


def _with_margins(route: Route, margins: Margins, odometer_doubt: float) -> Route:
    """The route with lower and longer speed limits, and with halts at which the train rests."""
    edges, limits = route.edges_m, route.limit_mps
    # A highest speed at a timing point is a limit of no length.
    capped = [window for window in route.windows if window.max_speed_mps < inf]
    starts = np.append(edges[:-1], [window.position_m for window in capped])
    ends = np.append(edges[1:], [window.position_m for window in capped])
    limits = np.append(limits, [window.max_speed_mps for window in capped])
    changes = np.flatnonzero((np.diff(limits, prepend=0) != 0) | (starts == ends))
    starts, ends, limits = starts[changes], np.maximum.reduceat(ends, changes), limits[changes]
    balises = np.array(balises_m(route))

    def doubt_m(places_m: Array) -> Array:
        last = np.maximum(balises.searchsorted(places_m) - 1, 0)
        return limits * margins.time_s + odometer_doubt * (places_m - balises[last])

    starts, ends = starts - doubt_m(starts), ends + doubt_m(ends)
    finer = merge(edges, np.clip(np.append(starts, ends), edges[0], edges[-1]))
    middles = (finer[1:] + finer[:-1]) / 2
    applies = (starts[:, None] < middles) & (middles < ends[:, None])
    lowest = np.where(applies, limits[:, None], inf).min(axis=0)
    section = route.section_at(middles)
    windows = tuple(
        replace(w, min_speed_mps=w.min_speed_mps + margins.speed_mps) if w.min_speed_mps else w
        for w in route.windows
    )
    return replace(
        route,
        minimum_speed_mps=_CREEP_MPS,
        edges_m=finer,
        limit_mps=np.maximum(lowest - margins.speed_mps, lowest / 2),
        line_force_n=route.line_force_n[section],
        drag=route.drag[section],
        powered=route.powered[section],
        windows=windows,
    )
