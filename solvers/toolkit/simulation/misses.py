"""By how much simulated runs miss the limits, the timetable and the signalling."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ....problems import Release, Route, Tolerances
from ....problems.base import Array
from ....problems.signalling.constraints import Gate, Headway
from ..conflicts import (
    ROUNDING_KINETIC,
    Leader,
    earliest_passing_s,
    opening_times_s,
    release_times_s,
)
from ..profile import Profile
from .steps import StepTable

# The places, as shares of a step, that are searched on both sides of the closest approach
_AROUND = np.linspace(0, 1, 5)[1:-1]

# Each kind of miss, and the tolerance that applies to it
_TOLERANCE_OF = {
    "lateness_s": "time_s",
    "overspeed_mps": "overspeed_mps",
    "stop_short_m": "stop_short_m",
    "arrival_overspeed_mps": "arrival_speed_mps",
    "arrival_underspeed_mps": "arrival_speed_mps",
    "window_time_miss_s": "time_s",
    "window_speed_miss_mps": "overspeed_mps",
    "signal_overspeed_mps": "overspeed_mps",
    "headway_shortfall_s": "headway_s",
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """What runs cost and miss: numbers for one run, and arrays for a population.

    The figures are those of the referee's `TrainVerdict`, but 0 where a rule does not apply.
    `headway_shortfall_s` is the time by which the train is too early for any signalling rule: a
    headway, a red signal, its movement authority or the tail ahead.
    """

    tolerances: Tolerances
    energy_mj: Any
    running_time_s: Any
    lateness_s: Any
    overspeed_mps: Any
    stop_short_m: Any
    arrival_overspeed_mps: Any
    arrival_underspeed_mps: Any
    window_time_miss_s: Any
    window_speed_miss_mps: Any
    signal_overspeed_mps: Any
    headway_shortfall_s: Any

    @property
    def misses(self) -> dict[str, Any]:
        """The size of each kind of miss, whether it is within its tolerance or not."""
        return {kind: abs(getattr(self, kind)) for kind in _TOLERANCE_OF}

    @property
    def total_miss(self) -> Any:
        """All misses added up, in s, m and m/s alike, to serve as a penalty."""
        return sum(self.misses.values())

    @property
    def broken(self) -> dict[str, Any]:
        """Whether each kind of miss is beyond its tolerance."""
        return {
            kind: miss > getattr(self.tolerances, _TOLERANCE_OF[kind])
            for kind, miss in self.misses.items()
        }

    @property
    def valid(self) -> Any:
        return sum(self.broken.values()) == 0

    def of(self, candidate: int) -> "Outcome":
        """The numbers of one run of a population."""
        figures = (getattr(self, field.name) for field in fields(Outcome)[1:])
        return Outcome(self.tolerances, *(float(values[candidate]) for values in figures))


def audit(
    route: Route, ahead: Sequence[Leader], steps: StepTable, end_s: Array
) -> dict[str, Array]:
    """The figures of an Outcome that follow from the steps. Places outside them are left out."""
    limit = route.limit_mps[route.section_at(steps.start_m)]
    over = (np.maximum(steps.start_mps, steps.end_mps) - limit) * (steps.end_m > steps.start_m)
    halts = steps.covers(route.halts_m)
    arrival = steps.at(route.halts_m[halts])[0] - np.sqrt(2 * route.halt_kinetic[halts])
    runs_through = halts[-1] and not route.stops_at(route.destination_m)
    on_time_s = np.clip(end_s, route.earliest_arrival_s, route.arrival_s)
    nothing = np.zeros(len(end_s))
    return {
        "running_time_s": end_s - route.train.departure_s,
        "lateness_s": end_s - on_time_s if halts[-1] else nothing,
        "overspeed_mps": _worst(over),
        "arrival_overspeed_mps": _worst(arrival),
        "arrival_underspeed_mps": _worst(-arrival[:, -1:]) if runs_through else nothing,
        **_window_misses(route, steps),
        "signal_overspeed_mps": np.max([nothing, *_over_signal_caps(ahead, steps)], axis=0),
        "headway_shortfall_s": np.max([nothing, *_too_early(route, ahead, steps)], axis=0),
    }


def _worst(amounts: Array) -> Array:
    return amounts.max(axis=1, initial=0.0)


def _window_misses(route: Route, steps: StepTable) -> dict[str, Array]:
    in_time, in_speed = np.zeros((2, len(steps.end_m)))
    windows = [w for w in route.windows if steps.covers(np.array(w.position_m))]
    if windows:
        places, earliest, latest, slowest, fastest = np.transpose(
            [
                (w.position_m, w.earliest_s, w.latest_s, w.min_speed_mps, w.max_speed_mps)
                for w in windows
            ]
        )
        speed, time = steps.at(places)
        in_time = _worst(np.maximum(earliest - time, time - latest))
        in_speed = _worst(np.maximum(slowest - speed, speed - fastest))
    places, latest = np.transpose([(leg.start_m, leg.latest_departure_s) for leg in route.legs])
    if (due := steps.covers(places, leaving=True) & (latest < np.inf)).any():
        in_time = np.maximum(in_time, _worst(steps.at(places[due], leaving=True)[1] - latest[due]))
    return {"window_time_miss_s": in_time, "window_speed_miss_mps": in_speed}


def _caps_in_force(
    ahead: Sequence[Leader], steps: StepTable, supervised: bool
) -> Iterator[tuple[Release, float, Array]]:
    """Each cap that some run meets before it lifts, when it lifts, and where each run is then."""
    for other, (releases, _, _) in ahead:
        if releases := [release for release in releases if release.supervised == supervised]:
            times = release_times_s(releases, other)
            places = np.where(times > steps.start_s[:, :1], steps.position_at(times), -1.0)
            for release, time_s, until in zip(releases, times, places.T, strict=True):
                if until.max() >= release.corners_m[0]:
                    yield release, time_s, until[:, None]


def _over_signal_caps(ahead: Sequence[Leader], steps: StepTable) -> Iterator[Array]:
    for release, _, until in _caps_in_force(ahead, steps, supervised=False):
        near = steps.between(release.corners_m[0], until.max())
        ends = steps.end_m[:, near]
        over = steps.end_mps[:, near] - np.sqrt(2 * release.cap(ends))
        yield _worst(np.where(ends <= until, over, 0.0))
        corners = np.maximum(np.append(release.corners_m, np.inf), steps.start_m[0, 0])
        corners = np.minimum(corners, until)
        yield _worst(steps.at(corners)[0] - np.sqrt(2 * release.cap(corners)))


def _too_early(route: Route, ahead: Sequence[Leader], steps: StepTable) -> Iterator[Array]:
    for other, (_, headways, gates) in ahead:
        yield from _at_gates(gates, other, steps)
        for headway in headways:
            yield from _within_headway(headway, other, route, steps)
    for release, time_s, until in _caps_in_force(ahead, steps, supervised=True):
        yield _past_braking_curve(release, time_s, until, steps)


def _at_gates(gates: list[Gate], ahead: Profile, steps: StepTable) -> Iterator[Array]:
    for passing in (False, True):
        if met := [
            gate
            for gate in gates
            if gate.passing == passing and steps.covers(np.array(gate.position_m), passing)
        ]:
            time = steps.at([gate.position_m for gate in met], leaving=passing)[1]
            yield _worst(opening_times_s(met, ahead) - time)


def _within_headway(
    headway: Headway, ahead: Profile, route: Route, steps: StepTable
) -> Iterator[Array]:
    def early_s(position_m: Array, leaving: bool = False) -> Array:
        speed, time = steps.at(position_m, leaving)
        position = np.broadcast_to(position_m, speed.shape)
        early = earliest_passing_s(headway, ahead, position, speed, leaving) - time
        return _worst(early * steps.covers(position, leaving))

    # Most steps start later than the headway could ask at any speed, and need no closer look.
    top_mps = max(steps.start_mps.max(), steps.end_mps.max())
    longest_gap_s = headway.gap_s([0.0, headway.peak_speed_mps, top_mps]).max()
    furthest = headway.ahead_m(np.minimum(steps.extent_m[1], headway.end_m), top_mps)
    close = steps.start_s < ahead.time_at(furthest, leaving=True) + longest_gap_s
    close &= (steps.end_m >= headway.start_m) & (steps.start_m <= headway.end_m)
    if not close.any():
        return
    yield early_s(np.array([headway.start_m, *route.halts_m, *ahead.route.halts_m]), leaving=True)
    early = np.full(close.shape, -np.inf)
    ends = steps.end_m[close], steps.end_mps[close]
    early[close] = earliest_passing_s(headway, ahead, *ends, False) - steps.end_s[close]
    yield _worst(early)
    rows, closest = np.arange(len(early))[:, None], early.argmax(axis=1)[:, None]
    places = [np.full(rows.shape, headway.end_m)]
    for step in (closest, np.minimum(closest + 1, steps.end_m.shape[1] - 1)):
        start, end = steps.start_m[rows, step], steps.end_m[rows, step]
        places.append(start + _AROUND * (end - start))
    if headway.peak_speed_mps:
        places.append(_crossings_m(steps, headway.peak_speed_mps))
    yield early_s(np.hstack(places))


def _crossings_m(steps: StepTable, speed_mps: float) -> Array:
    """Where each run passes through a speed. Shorter rows are filled up with the runs' start."""
    crosses = (steps.start_mps < speed_mps) != (steps.end_mps < speed_mps)
    rows, columns = found = np.nonzero(crosses)
    first, last = steps.start_mps[found] ** 2, steps.end_mps[found] ** 2
    start, end = steps.start_m[found], steps.end_m[found]
    rank = np.arange(len(columns)) - np.searchsorted(rows, rows)
    places = np.full((len(crosses), rank.max(initial=0) + 1), steps.start_m[0, 0])
    places[rows, rank] = start + (speed_mps**2 - first) / (last - first) * (end - start)
    return places


def _past_braking_curve(release: Release, time_s: float, until: Array, steps: StepTable) -> Array:
    """How long before its release each run first crosses a curve. A Gate guards the curve's end."""
    corners = release.corners_m
    first_m, last_m = max(corners[0], steps.start_m[0, 0]), min(corners[-1], until.max())
    if first_m > last_m:
        return np.zeros(len(until))
    ends = steps.end_m[:, steps.between(first_m, last_m)]
    places = np.hstack([ends, np.broadcast_to(corners, (len(ends), len(corners)))])
    places = np.sort(places.clip(first_m, last_m), axis=1)
    over = steps.at(places, leaving=True)[0] ** 2 / 2 - release.cap(places) - ROUNDING_KINETIC
    rows, after = np.arange(len(over)), (over > 0).argmax(axis=1)
    before = np.maximum(after - 1, 0)
    share = over[rows, after] / np.maximum(over[rows, after] - over[rows, before], 1e-12)
    crossing = places[rows, after] - share * (places[rows, after] - places[rows, before])
    early = time_s - steps.at(crossing[:, None], leaving=True)[1][:, 0]
    return np.where(over[rows, after] > 0, early, 0.0)
