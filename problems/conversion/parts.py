"""Cuts a speed profile into parts, each from one standstill to the next."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..base import Array
from ..errors import InputError
from ..fitting.sampling import AT_REST_MPS, LONGEST_SAMPLE_S, hidden_stands
from ..physics.formulary import interval_time
from ..plan_forms import SpeedProfile
from ..route import Route
from .course import Course, clock_offset_s
from .standstills import slow_at_a_stop, staying_in_place

# Of samples closer than this only one is fitted, which bounds the time that a fit takes.
_SHORTEST_SAMPLE_S = 0.049
# A jump in speed is taken to last this long, so that times always rise.
_JUMP_S = 1e-6


@dataclass(frozen=True, eq=False)
class SampledPart:
    time_s: Array
    speed_mps: Array
    position_m: Array | None
    wait_s: float = 0.0

    def part(self, rows: slice | np.ndarray) -> "SampledPart":
        position = None if self.position_m is None else self.position_m[rows]
        return SampledPart(self.time_s[rows], self.speed_mps[rows], position, self.wait_s)


def _rising(time_s: Array) -> Array:
    spacing = _JUMP_S * np.arange(len(time_s))
    return np.maximum.accumulate(time_s - spacing) + spacing


def _with_hidden_stands(route: Route, samples: SampledPart) -> SampledPart:
    """The samples with one more, at rest, for each stop that was over before the next sample."""
    time, speed, position = samples.time_s, samples.speed_mps, samples.position_m
    rows, stand_s = hidden_stands(time, speed, route.minimum_speed_mps)
    is_sampled = time[rows] - time[rows - 1] <= LONGEST_SAMPLE_S
    rows, stand_s = rows[is_sampled], stand_s[is_sampled]
    if position is not None:
        braked_m = (stand_s - time[rows - 1]) * (speed[rows - 1] + route.minimum_speed_mps) / 2
        position = np.insert(
            position, rows, np.minimum(position[rows - 1] + braked_m, position[rows])
        )
    return SampledPart(np.insert(time, rows, stand_s), np.insert(speed, rows, 0.0), position)


def parts_by_time(route: Route, samples: SampledPart, course: Course) -> list[SampledPart]:
    """Cut a time series wherever the train stands."""
    samples = _with_hidden_stands(route, replace(samples, time_s=_rising(samples.time_s)))
    time, speed = samples.time_s, samples.speed_mps
    slow_mps = route.minimum_speed_mps + course.doubt_mps + AT_REST_MPS
    stands = [(row, row) for row in np.flatnonzero(speed == 0).tolist()]
    stands += slow_at_a_stop(route, time, speed, slow_mps)
    if samples.position_m is not None:
        unmoved = staying_in_place(route, time, samples.position_m)
        stands += [(first, last) for first, last in unmoved if speed[first:last].min() <= slow_mps]
    # The model shows a standing train at its minimum speed. Such a sample is one at rest.
    faster = np.maximum(speed[:-1], speed[1:])
    is_sampled = (np.diff(time) <= LONGEST_SAMPLE_S) & (faster > slow_mps)
    is_sampled, speed = np.pad(is_sampled, 1), speed.copy()
    for first, last in stands:
        speed[first] *= not (first < last and is_sampled[first])
        speed[last] *= not (first < last and is_sampled[last + 1])
    rows, start = [], 0
    for first, last in [*sorted(stands), (len(time) - 1, len(time) - 1)]:
        if first > start and speed[start : first + 1].any():
            rows.append(slice(start, first + 1))
        start = max(start, last)
    if not rows:
        raise InputError("never moves the train")
    offset_s = clock_offset_s(route, time, time[rows[-1].stop - 1], course.notes)
    return [SampledPart(time + offset_s, speed, samples.position_m).part(own) for own in rows]


def parts_by_position(
    route: Route, profile: SpeedProfile, speed: Array, stop_tolerance_m: float
) -> list[SampledPart]:
    """Cut a profile at each wait and each speed of 0, and time it at constant acceleration."""
    assert profile.position_m is not None
    position = profile.position_m
    wait = np.zeros(len(speed)) if profile.wait_s is None else profile.wait_s
    cuts = np.unique([0, len(speed) - 1, *np.flatnonzero((speed == 0) | (wait > 0))]).tolist()
    parts, wait_s = list[SampledPart](), 0.0
    for first, last in pairwise(cuts):
        rows, wait_s = slice(first, last + 1), wait_s + wait[first]
        if position[last] <= max(position[first], route.origin_m):
            continue
        if not speed[rows].any():
            # With no speed the train gets no further, unless the gap is one of rounding.
            if position[last] - position[first] > stop_tolerance_m:
                break
            continue
        duration = interval_time(np.diff(position[rows]), speed[rows][:-1], speed[rows][1:])
        time = _rising(np.append(0.0, np.cumsum(duration)))
        parts.append(SampledPart(time, speed[rows], position[rows], wait_s))
        wait_s = 0.0
    if not parts:
        raise InputError(f"does not move the train from its origin at {route.origin_m:g} m")
    return parts


def thinned(part: SampledPart) -> SampledPart:
    """The first sample in each short slot of time, both ends of a longer step, and the top."""
    kept = np.diff(part.time_s // _SHORTEST_SAMPLE_S, prepend=-np.inf) > 0
    kept[part.speed_mps.argmax()] = True
    return part.part(kept | (np.diff(part.time_s, append=np.inf) > _SHORTEST_SAMPLE_S))
