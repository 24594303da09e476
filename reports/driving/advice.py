"""Driving advice: where and when to pull, hold, coast, brake and wait."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...problems import Problem, Route, Trajectory
from ..analysis.selection import with_samples
from ..analysis.standstills import standstills
from .phases import Action, Phase, fit_phases
from .places import arrival_sample, departure_sample, halts_reached_m, place_name

# A run gets this many rows, and more for each thing on the way that a driver must react to.
# More rows follow a restless plan more closely, but nobody could drive by them.
_ROWS, _ROWS_PER_EVENT, _METRES_PER_FURTHER_ROW = 7, 3, 1500.0
# Braking is advised this much early, which leaves the driver room for the error of the fit.
_BRAKING_LEAD_S = 0.25
# A change of action this close to a change of the limit is taken to be at that change.
_AT_A_LIMIT_S = 2.0


@dataclass(frozen=True)
class Advice:
    """The action begins at a position, time and speed, and lasts until those marked `until`.

    `effort_pct` is the share of what the train can deliver, for a pull or a brake.
    """

    train: str
    from_stop: str
    to_stop: str
    action: Action
    position_m: float
    time_s: float
    speed_mps: float
    until_m: float
    until_s: float
    until_speed_mps: float
    effort_pct: float | None = None


def advice_for(problem: Problem, route: Route, run: Trajectory) -> list[Advice]:
    """A dwell is a wait too, and belongs to the section that follows it."""
    stands_m = {one.position_m for one in standstills(route.train, run)}
    rows = []
    for start_m, end_m in pairwise(halts_reached_m(route.scheduled_halts_m, run)):
        track = problem.track
        names = route.train.name, place_name(track, start_m), place_name(track, end_m)
        places = sorted({start_m, end_m, *(at for at in stands_m if start_m < at < end_m)})
        for here_m, next_m in pairwise(places):
            came, left = arrival_sample(run, here_m), departure_sample(run, here_m)
            if here_m in stands_m:
                came_s, left_s = run.time_s[[came, left]].tolist()
                rows.append(Advice(*names, "wait", here_m, came_s, 0.0, here_m, left_s, 0.0))
            moving = with_samples(run, slice(left, arrival_sample(run, next_m) + 1))
            if len(moving.time_s) > 1 and moving.time_s[-1] > moving.time_s[0]:
                rows += _while_moving(names, route, moving)
    return rows


def _while_moving(names: tuple[str, str, str], route: Route, run: Trajectory) -> Iterator[Advice]:
    end_m = float(run.position_m[-1])
    phases = fit_phases(route, run, _most_rows(route, run))
    phases = [phase for phase in _on_the_safe_side(route, phases) if phase.start_m < end_m]
    phases = _coasting_without_power(route, run, phases)
    places = np.array([*(phase.start_m for phase in phases), end_m])
    times = np.interp(places, run.position_m, run.time_s)
    speeds = np.array([run.speed_mps[0], *(p.speed_mps for p in phases[1:]), run.speed_mps[-1]])
    # A fitted speed may lie a little above the limit, and advice must not.
    speeds = np.minimum(speeds, route.limit_at(places))
    for k, phase in enumerate(phases):
        if phase.action == "hold":
            first, last = route.section_at([places[k], np.nextafter(places[k + 1], 0)])
            held = min(phase.speed_mps, route.limit_mps[first : last + 1].min())
            speeds[k : k + 2] = held
    states = list(zip(map(float, places), map(float, times), map(float, speeds), strict=True))
    for k, phase in enumerate(phases):
        effort = round(100 * phase.effort) if phase.action in ("pull", "brake") else None
        yield Advice(*names, phase.action, *states[k], *states[k + 1], effort)


def _most_rows(route: Route, run: Trajectory) -> int:
    start_m, end_m = run.position_m[[0, -1]]
    windows = [window.position_m for window in route.windows]
    events = np.concatenate([route.limit_changes_m, route.power_changes_m, windows])
    on_the_way = int(np.sum((start_m < events) & (events < end_m)))
    return _ROWS + _ROWS_PER_EVENT * on_the_way + int((end_m - start_m) / _METRES_PER_FURTHER_ROW)


def _on_the_safe_side(route: Route, phases: list[Phase]) -> list[Phase]:
    """Braking begins early and ends by the lower limit, and pulling waits for the higher one."""
    changes = route.limit_changes_m
    rises = route.limit_mps[route.section_at(changes)] > route.limit_at(changes)
    found = phases[:1]
    for phase in phases[1:]:
        before, start_m = found[-1], phase.start_m
        past_s = (start_m - changes) / max(phase.speed_mps, route.minimum_speed_mps)
        near = np.abs(past_s) < _AT_A_LIMIT_S
        if before.action == "brake":
            too_late_or_fast = (past_s > 0) | (phase.speed_mps > route.limit_at(changes))
            start_m = next(iter(changes[near & ~rises & too_late_or_fast].tolist()), start_m)
        elif phase.action == "brake":
            start_m -= _BRAKING_LEAD_S * phase.speed_mps
        if phase.action == "pull" and before.action == "hold":
            start_m = max([start_m, *changes[near & rises].tolist()])
        if start_m <= before.start_m:
            found[-1] = replace(phase, start_m=before.start_m)
        else:
            found.append(replace(phase, start_m=start_m))
    return found


def _coasting_without_power(route: Route, run: Trajectory, phases: list[Phase]) -> list[Phase]:
    """The fit cannot tell a pull from a coast in a neutral section, but a driver must shut off."""
    starts = [phase.start_m for phase in phases]
    edges = [at for at in route.power_changes_m.tolist() if starts[0] < at < run.position_m[-1]]
    found: list[Phase] = []
    before = None
    for place in sorted({*starts, *edges}):
        own = phase = phases[int(np.searchsorted(starts, place, side="right")) - 1]
        if place != own.start_m:
            speed = float(np.interp(place, run.position_m, run.speed_mps))
            phase = replace(own, start_m=place, speed_mps=speed)
        # On a descent, the friction brake can hold a speed without power.
        draws = own.action == "pull" or (
            own.action == "hold" and np.interp(place, run.position_m, run.force_n) >= 0
        )
        if draws and not route.powered[route.section_at(place)]:
            phase = replace(phase, action="coast")
        goes_on = found and found[-1].action == phase.action
        if not (goes_on and (own is before or phase.action == "coast")):
            found.append(phase)
        before = own
    return found
