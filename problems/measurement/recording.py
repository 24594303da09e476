"""A recorder's samples, freed of faults and cut into movements from one standstill to the next."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..base import Array
from ..errors import InputError
from ..fitting.sampling import (
    distance_m,
    hidden_stands,
    rounding_noise,
    scatter_mps,
    spans,
    speed_resolution_mps,
)
from ..route import Route

# Denser samples are averaged over each second. Their errors are seldom independent.
_DENSEST_S = 0.7
# However smooth a log is, the model of the train does not hold more exactly than this.
_LEAST_NOISE_MPS = 0.01
# Samples this far apart scatter as much through the driving as through the noise.
_DRIVING_SHOWS_S = 3.0
# No train changes its speed faster. A log that does so, and soon jumps back, had a fault.
_HARDEST_MPS2, _LONGEST_FAULT_S = 3.0, 60.0
# Next to a standstill, a train is taken to gain or lose speed at a rate between these.
_GENTLEST_MPS2, _BRISKEST_MPS2 = 0.25, 1.3
# Anything less is noise at a standstill, or a train that draws up a little.
_FEWEST_SAMPLES, _SHORTEST_MOVEMENT_M = 2, 5.0


@dataclass(frozen=True, eq=False)
class Recording:
    """Speeds in order of time."""

    time_s: Array
    speed_mps: Array

    def __getitem__(self, rows: slice | np.ndarray) -> "Recording":
        return Recording(self.time_s[rows], self.speed_mps[rows])

    @property
    def length_m(self) -> float:
        """The distance that the speeds add up to."""
        return float(distance_m(self.time_s, self.speed_mps)[-1])

    def with_samples(self, time_s: Array | list[float], speed_mps: Array | float) -> "Recording":
        rows = np.searchsorted(self.time_s, time_s)
        time, speed = self.time_s, self.speed_mps
        return Recording(np.insert(time, rows, time_s), np.insert(speed, rows, speed_mps))


@dataclass(frozen=True)
class Recorder:
    """What a log shows of the device that made it. `faults` counts the samples left out."""

    step_s: float
    noise_mps: float
    faults: int


def cleaned(recording: Recording) -> tuple[Recording, Recorder]:
    """At most about one sample a second, and none that no train could have made."""
    resolution_mps = speed_resolution_mps(recording.speed_mps)
    is_sound = _is_sound(recording)
    recording = _averaged(recording[is_sound])
    time, speed = recording.time_s, recording.speed_mps
    # Noise is cut off at 0, so slow samples would make it seem less than it is.
    under_way = np.where(speed > speed.max() / 10, speed, 0.0)
    if np.count_nonzero(under_way[1:]) < _FEWEST_SAMPLES:
        raise InputError("shows no train on the move")
    step_s = float(np.median(np.diff(time)[under_way[1:] > 0]))
    scatter = scatter_mps(time, under_way) / float(np.hypot(1, step_s / _DRIVING_SHOWS_S))
    noise_mps = max(scatter, rounding_noise(resolution_mps), _LEAST_NOISE_MPS)
    return recording, Recorder(step_s, noise_mps, int(np.count_nonzero(~is_sound)))


def _is_sound(recording: Recording) -> np.ndarray:
    """False while a wheel slips or slides badly, and while the recorder has lost the speed."""
    time, change = recording.time_s, np.diff(recording.speed_mps)
    jumps = np.flatnonzero(abs(change) > _HARDEST_MPS2 * np.maximum(np.diff(time), 1.0))
    is_sound = np.ones(len(time), bool)
    for away, back in pairwise(jumps):
        is_brief = time[back] - time[away] <= _LONGEST_FAULT_S
        if is_sound[away] and is_brief and change[away] * change[back] < 0:
            is_sound[away + 1 : back + 1] = False
    return is_sound


def _averaged(recording: Recording) -> Recording:
    time = recording.time_s - recording.time_s[0]
    is_dense = len(time) > 1 and np.median(np.diff(time)) < _DENSEST_S
    _, slot = np.unique(np.floor(time + 1e-6) if is_dense else time.round(2), return_inverse=True)
    time_s, speed = (
        np.bincount(slot, each) / np.bincount(slot) for each in (time, recording.speed_mps)
    )
    return Recording(recording.time_s[0] + time_s, speed)


def movements_of(route: Route, recording: Recording, recorder: Recorder) -> list[Recording]:
    """Each begins and ends with a sample at rest, unless the route does so on the move."""
    floor, noise = route.minimum_speed_mps, recorder.noise_mps
    slow_mps = max(floor + 2 * noise, 3.5 * noise)
    _require_both_ends(route, recording, slow_mps + _BRISKEST_MPS2 * (recorder.step_s + 1))
    _, stands_s = hidden_stands(recording.time_s, recording.speed_mps, floor)
    recording = recording.with_samples(stands_s, 0.0)
    time, speed, found = recording.time_s, recording.speed_mps, []
    # A slow sample may still belong to the movement, so the standstill may be this far off.
    spare_s = (speed + 2 * noise) / _GENTLEST_MPS2
    for first, beyond in spans(speed > slow_mps):
        before, after, rests_s = max(first - 1, 0), min(beyond, len(time) - 1), []
        if first or route.stops_at(route.origin_m):
            rests_s.append(time[before] - spare_s[before])
        if beyond < len(time) or route.stops_at(route.destination_m):
            rests_s.append(time[after] + spare_s[after])
        moving = recording[first:beyond]
        if beyond - first >= _FEWEST_SAMPLES and moving.length_m >= _SHORTEST_MOVEMENT_M:
            found.append(moving.with_samples(rests_s, 0.0))
    if not found:
        raise InputError("shows no train on the move")
    return found


def _require_both_ends(route: Route, recording: Recording, highest_mps: float) -> None:
    ends = ("begins", "leaves", route.origin_m), ("ends", "reaches", route.destination_m)
    for (verb, passes, halt_m), speed in zip(ends, recording.speed_mps[[0, -1]], strict=True):
        if route.stops_at(halt_m) and speed > highest_mps:
            raise InputError(
                f"{verb} at a speed of {speed:.1f} m/s, but the train {passes} {halt_m:g} m at "
                "rest; a log must cover the whole run"
            )
