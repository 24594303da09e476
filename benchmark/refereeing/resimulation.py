"""One train's real run under a control input."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import sqrt
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ...problems.base import SAME_PLACE_M, Array
from ...problems.like_trains import first_like
from ...problems.physics.motion import Motion
from ...problems.plan import Control
from ...problems.progress import report
from ...problems.route import Route
from .integrator import REST_KINETIC, ForceRamp, Integrator, Sample
from .unclipped import UnclippedMotion, most_beyond_effort

Side = Literal["left", "right"]

# No train delivers this; it keeps the slope between two demands finite.
_LARGEST_DEMAND_N = 1e150


@dataclass(frozen=True)
class Arrival:
    """How a train reaches a halt or a waiting place, and the speed that it should have there.

    `short_m` is negative for a true train of the closed loop that ran past the place.
    """

    position_m: float
    short_m: float
    speed_mps: float
    due_speed_mps: float


@dataclass(frozen=True, eq=False)
class RealRun:
    """The integrator's steps, with cubic interpolation between them.

    The run begins when the train leaves its origin. Where it stands, side "left" is the arrival
    and "right" the departure. `arrivals` are at the halts of the timetable, and `waits` wherever
    else the plan holds the train. `finished` is false for a train that came to rest too far from
    any of these, and so stays on the line. `beyond_effort` is by how many newtons, and where, an
    unclipped force was furthest beyond what the train can deliver.
    """

    # Whether the train leaves each halt from rest, and not at the minimum speed
    starts_from_rest: ClassVar[bool] = False

    route: Route
    position_m: Array
    time_s: Array
    kinetic: Array
    acceleration_mps2: Array
    force_n: Array
    energy_j: Array
    arrivals: tuple[Arrival, ...]
    waits: tuple[Arrival, ...]
    finished: bool
    beyond_effort: tuple[float, float] | None = None

    @property
    def start_s(self) -> float:
        return float(self.time_s[0])

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1])

    @property
    def may_leave_s(self) -> float:
        """The earliest time at which the train may leave its origin."""
        return self.route.train.departure_s

    def stood_at_m(self, position_m: Array) -> Array:
        """These places, with each halt replaced by where the train stood for it."""
        return position_m

    def true_m(self, position_m: Array) -> Array:
        """Where the train really was at these positions of the run."""
        return position_m

    def least_dwells_s(self) -> dict[float, float]:
        """By halt, how much of the train's stay there it could not have cut short."""
        return {leg.start_m: leg.dwell_s for leg in self.route.legs}

    @cached_property
    def _pace(self) -> Array:
        return 1 / np.sqrt(2 * np.maximum(self.kinetic, 1e-12))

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
        time = _hermite(self.time_s, self._pace, step, share, length)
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
        """Every step's ends and quarter points, the extremes of speed, and `more_m`."""
        start, length = self.position_m[:-1], np.diff(self.position_m)
        extremes = sign_changes_m(self, self.acceleration_mps2)
        quarters = [start + share * length for share in (0.25, 0.5, 0.75)]
        points = np.concatenate([self.position_m, extremes, *quarters, *more_m])
        return np.unique(np.clip(points, self.position_m[0], self.position_m[-1]))

    def moved_to(self, route: Route) -> Self:
        """The same run, made by a like train that leaves at another time."""
        later_s = route.train.departure_s - self.route.train.departure_s
        return replace(self, route=route, time_s=self.time_s + later_s)

    def refined(self, position_m: Array) -> Self:
        """The same run, with a sample at each of these places too."""
        known = self.position_m
        extra = np.setdiff1d(np.clip(position_m, known[0], known[-1]), known)
        values = {
            "position_m": extra,
            "time_s": self.time_at(extra),
            "kinetic": self.speed_at(extra) ** 2 / 2,
        }
        for name in ("acceleration_mps2", "force_n", "energy_j"):
            values[name] = np.interp(extra, known, getattr(self, name))
        at = np.searchsorted(known, extra)
        columns: dict[str, Any] = {k: np.insert(getattr(self, k), at, v) for k, v in values.items()}
        return replace(self, **columns)


def sign_changes_m(run: RealRun, values: Array) -> Array:
    """Where a quantity that has these values at a run's samples passes through zero."""
    steps = np.flatnonzero(values[:-1] * values[1:] < 0)
    share = values[steps] / (values[steps] - values[steps + 1])
    return run.position_m[steps] + share * np.diff(run.position_m)[steps]


def _hermite(values: Array, slopes: Array, step: np.ndarray, share: Array, length: Array) -> Array:
    rise = values[step + 1] - values[step]
    first, second = slopes[step] * length - rise, rise - slopes[step + 1] * length
    return values[step] + share * (rise + (1 - share) * ((1 - share) * first + share * second))


def resimulate(route: Route, control: Control, stop_tolerance_m: float) -> RealRun:
    """Run from each place where the train stands to the next.

    A train at rest within the tolerance of such a place has reached it.
    """
    if control.unclipped:
        run = _simulate(route, control, stop_tolerance_m, UnclippedMotion(route))
        # Only a run that is invalid for its force is kept, so no valid plan gains by the flag.
        if beyond := most_beyond_effort(route, run.position_m, run.kinetic, run.force_n):
            return replace(run, beyond_effort=beyond)
    return _simulate(route, control, stop_tolerance_m, Motion(route))


def resimulate_all(
    routes: Sequence[Route], controls: Sequence[Control], stop_tolerance_m: float
) -> tuple[list[RealRun], list[int]]:
    """Each train's run, and the index of the first run from which it differs only in time.

    A run is reused only for a like train whose control is the same to the last bit.
    """
    likes = first_like([route.train for route in routes])
    firsts: dict[Hashable, int] = {}
    runs: list[RealRun] = []
    motions = []
    for route, control, like in zip(routes, controls, likes, strict=True):
        report("Simulating the plan", len(runs), len(routes))
        key = like, *(np.asarray(column).tobytes() for column in vars(control).values())
        motions.append(first := firsts.setdefault(key, len(runs)))
        is_known = first < len(runs)
        runs.append(
            runs[first].moved_to(route)
            if is_known
            else resimulate(route, control, stop_tolerance_m)
        )
    return runs, motions


def _simulate(route: Route, control: Control, stop_tolerance_m: float, motion: Motion) -> RealRun:
    integrator, stretches = Integrator(motion), _stretches(route, control)
    wait_s = _waits_s(route, control)
    places = np.union1d(route.halts_m, list(wait_s)).tolist()
    bounds = np.searchsorted([stretch.start_m for stretch in stretches], places)
    halt_kinetic = dict(zip(route.halts_m.tolist(), route.halt_kinetic.tolist(), strict=True))
    legs = {leg.start_m: leg for leg in route.legs}
    samples: list[Sample] = []
    arrivals: list[Arrival] = []
    waits: list[Arrival] = []
    state = Sample(route.origin_m, route.train.departure_s, halt_kinetic[route.origin_m], 0, 0, 0)

    def arrival_at(place_m: float, due_kinetic: float) -> Arrival:
        speeds = sqrt(2 * state.kinetic), sqrt(2 * due_kinetic)
        return Arrival(place_m, place_m - state.position_m, *speeds)

    if route.origin_m in wait_s:
        waits.append(arrival_at(route.origin_m, route.minimum_kinetic))
        halt_kinetic[route.origin_m] = route.minimum_kinetic
    for (start_m, end_m), (first, last) in zip(pairwise(places), pairwise(bounds), strict=True):
        ahead = stretches[first:last]
        if start_m in legs:
            leg = legs[start_m]
            leaves_s = leg.leaves_s(state.time_s, wait_s.get(start_m, 0.0))
            state = state._replace(time_s=leaves_s, kinetic=halt_kinetic[start_m])
        else:
            # The train goes on no faster than it came, so that no energy comes of stopping.
            kinetic = max(min(state.kinetic, route.minimum_kinetic), REST_KINETIC)
            state = state._replace(time_s=state.time_s + wait_s[start_m], kinetic=kinetic)
            ahead = _drawing_up(route, state.position_m, ahead[0]) + ahead
        has_stood = start_m > route.origin_m or route.stops_at(start_m) or start_m in wait_s
        if has_stood and not route.can_move_off(state.position_m):
            # A train normally leaves at the minimum speed. If neither its traction nor the
            # gradient can start it here, it gets no such speed and stays at rest.
            state = state._replace(kinetic=REST_KINETIC)
        for stretch in ahead:
            samples += integrator.run(stretch, state)
            state = samples[-1]
            if state.kinetic == 0:
                break
        if end_m - state.position_m > stop_tolerance_m:
            arrivals.append(arrival_at(leg.end_m, halt_kinetic[leg.end_m]))
            break
        if end_m not in halt_kinetic:
            waits.append(arrival_at(end_m, route.minimum_kinetic))
            continue
        arrivals.append(arrival_at(end_m, halt_kinetic[end_m]))
        if state.position_m < end_m < route.destination_m:
            state = state._replace(position_m=end_m)
            samples.append(state)
    position, time, kinetics, acceleration, force, energy = np.array(samples).T.copy()
    energy += route.stock.auxiliary_power_w * (time - route.train.departure_s)
    finished = arrivals[-1].short_m <= stop_tolerance_m
    columns = position, time, kinetics, acceleration, force, energy
    return RealRun(route, *columns, tuple(arrivals), tuple(waits), finished)


def _waits_s(route: Route, control: Control) -> dict[float, float]:
    """The control's waits by place. Those off the route, or at its very end, have no effect."""
    found: dict[float, float] = {}
    halts = route.halts_m
    for position, seconds in control.waits.items():
        halt = float(halts[np.abs(halts - position).argmin()])
        place = halt if abs(halt - position) <= SAME_PLACE_M else position
        if route.origin_m <= place < route.destination_m:
            found[place] = found.get(place, 0.0) + seconds
    return found


def _drawing_up(route: Route, rest_m: float, onward: ForceRamp) -> list[ForceRamp]:
    """The way from where a train rests to its waiting place, under the force that it leaves with.

    It is driven like any other. Were it skipped, a row of waits would move a train for nothing.
    """
    first, last = np.searchsorted(route.edges_m, [rest_m, onward.start_m])
    edges = np.unique([rest_m, *route.edges_m[first:last], onward.start_m]).tolist()
    demand = onward.start_demand_n
    return [ForceRamp(int(route.section_at(a)), a, b, demand, demand) for a, b in pairwise(edges)]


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
