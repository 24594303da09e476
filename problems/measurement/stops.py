"""Tells a train's stops at stations from those at signals, by the distances between them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..errors import InputError
from ..route import Route
from .gaps import could_hide_a_stand, gaps_of
from .recording import Recorder, Recording

# A worn wheel errs by a few per cent. A log that errs by more is of another run, or in other units.
_LARGEST_WHEEL_ERROR = 0.1
# A standstill is at a halt if its distance from the last halt is right to within this share, or
# within these metres.
_HALT_SHARE, _HALT_M = 0.03, 30.0


@dataclass(frozen=True, eq=False)
class LoggedSection:
    """The movements from one halt at which the train stood to the next."""

    from_m: float
    to_m: float
    movements: list[Recording]


def sections_of(
    route: Route, movements: list[Recording], recorder: Recorder
) -> list[LoggedSection]:
    """A section spans a halt that the train passed. Raises InputError if the log does not fit."""
    halts = route.scheduled_halts_m
    sections = _matched(halts, movements, recorder)
    # A halt that seems to have been passed may lie in a gap.
    for movement in list(movements):
        for row in gaps_of(movement, recorder):
            if len(sections) < len(halts) - 1 and could_hide_a_stand(movement, row):
                trial = _with_a_stand(movements, float(movement.time_s[row : row + 2].mean()))
                if len(more := _matched(halts, trial, recorder)) > len(sections):
                    movements, sections = trial, more
    length_m, doubt_m = np.sum([_length_m(each, recorder) for each in movements], axis=0)
    due_m = halts[-1] - halts[0]
    if abs(length_m - due_m) > _LARGEST_WHEEL_ERROR * due_m + doubt_m:
        raise InputError(
            f"has speeds that add up to {length_m:.0f} m, but the train runs {due_m:.0f} m; a log "
            "must cover one whole run, so check its gaps and units, and the train's two ends"
        )
    if 2 * len(sections) < len(halts):
        found = np.cumsum([each.length_m for each in movements])[:-1] + halts[0]
        raise InputError(
            f"does not stop where the train does: it stands at {_listed(found.tolist())}, but the "
            f"stops are at {_listed(halts[1:-1])}; check the direction of travel, and any long gaps"
        )
    return sections


def _listed(places_m: list[float]) -> str:
    shown = ", ".join(f"{place:.0f} m" for place in places_m[:6])
    return shown + " and more" * (len(places_m) > 6) or "no place on the way"


def _with_a_stand(movements: list[Recording], time_s: float) -> list[Recording]:
    parts = []
    for movement in movements:
        row = int(np.searchsorted(movement.time_s, time_s))
        stands = movement.with_samples([time_s], 0.0)
        is_inside = 0 < row < len(movement.time_s) and movement.speed_mps[row - 1 : row + 1].all()
        parts += [stands[: row + 1], stands[row:]] if is_inside else [movement]
    return parts


def _length_m(movement: Recording, recorder: Recorder) -> tuple[float, float]:
    """The distance of a movement, and by how much its gaps may make that wrong."""
    rows, speed = gaps_of(movement, recorder), movement.speed_mps
    steps_s, faster = np.diff(movement.time_s), np.maximum(speed[:-1], speed[1:])
    steps_m = steps_s * (speed[:-1] + speed[1:]) / 2
    # A train that was last seen at some speed may have stood for most of the time since.
    at_rest = np.minimum(speed[:-1], speed[1:]) == 0
    doubt_m = np.where(at_rest, steps_m, np.minimum(steps_s**2 / 8, faster * steps_s))
    steps_m = np.where(at_rest, np.minimum(steps_m, faster**2), steps_m)
    return float(steps_m.sum()), float(doubt_m[rows].sum())


def _matched(
    halts: list[float], movements: list[Recording], recorder: Recorder
) -> list[LoggedSection]:
    lengths_m, doubts_m = np.transpose([_length_m(each, recorder) for each in movements])
    wheel = (halts[-1] - halts[0]) / lengths_m.sum()
    # The whole distance gives the wheel's error only as well as the gaps allow.
    wheel_doubt = min(doubts_m.sum() / lengths_m.sum(), _LARGEST_WHEEL_ERROR)
    wheel = np.clip(1.0, wheel - wheel_doubt, wheel + wheel_doubt)
    ends = [(0, halts[0])]
    for halt_m, next_m in pairwise(halts[1:]):
        first, from_m = ends[-1]
        places_m = from_m + wheel * np.cumsum(lengths_m[first:-1])
        allowed_m = max((_HALT_SHARE + wheel_doubt) * (halt_m - from_m), _HALT_M)
        misses_m = abs(places_m - halt_m)
        fits = misses_m <= np.minimum(
            allowed_m + np.cumsum(doubts_m[first:-1]), abs(places_m - next_m)
        )
        if fits.any():
            ends.append((first + 1 + int(np.where(fits, misses_m, np.inf).argmin()), halt_m))
    ends.append((len(movements), halts[-1]))
    return [LoggedSection(a_m, b_m, movements[a:b]) for (a, a_m), (b, b_m) in pairwise(ends)]
