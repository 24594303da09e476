"""Reads a speed profile as movements on the line."""

from dataclasses import replace

import numpy as np

from ..base import Array
from ..errors import InputError
from ..fitting import Fit, SpeedLog, distance_m, fit_force
from ..fitting.sampling import (
    AT_REST_MPS,
    LONGEST_SAMPLE_S,
    position_resolution_m,
    rounding_noise,
    speed_resolution_mps,
)
from ..plan_forms import SpeedProfile
from ..route import Route
from .course import Course, Movement, nearest_halt_m
from .parts import SampledPart, parts_by_position, parts_by_time, thinned

# Positions that a plan states, or that its exact speeds add up to, are trusted to this.
_EXACT_M = 0.02
# The first fit finds where the train is at each time, and the second has the right gradients.
_FITS = 2


def course_of_profile(route: Route, profile: SpeedProfile, stop_tolerance_m: float) -> Course:
    timed = profile.time_s is not None
    course = Course(timed, [f"speed against {'time' if timed else 'position'}"])
    speed = np.where(profile.speed_mps > AT_REST_MPS, profile.speed_mps, 0.0)
    if not speed.any():
        raise InputError("has no speed above 0")
    course.doubt_mps = speed_resolution_mps(speed)
    if profile.position_m is not None and profile.position_m[0] > route.origin_m + stop_tolerance_m:
        raise _uncovered(route, *profile.position_m[[0, -1]])
    if profile.time_s is None:
        parts = parts_by_position(route, profile, speed, stop_tolerance_m)
    else:
        parts = parts_by_time(route, SampledPart(profile.time_s, speed, profile.position_m), course)
    _SampleReader(route, course, parts, stop_tolerance_m).read()
    return course


def _uncovered(route: Route, first_m: float, last_m: float) -> InputError:
    return InputError(
        f"covers {first_m:g} m to {last_m:g} m, but the train runs from {route.origin_m:g} m to "
        f"{route.destination_m:g} m"
    )


class _SampleReader:
    """Adds a movement to the course for each part, from where the one before it ended."""

    def __init__(
        self, route: Route, course: Course, parts: list[SampledPart], stop_tolerance_m: float
    ) -> None:
        self._route, self._course, self._parts = route, course, parts
        self._stop_tolerance_m = stop_tolerance_m
        logged = [part.position_m for part in parts if part.position_m is not None]
        self._position_step_m = 0.0
        if logged and course.timed:
            self._position_step_m = position_resolution_m(np.concatenate(logged))

    def read(self) -> None:
        route, course = self._route, self._course
        start_m, carried_m, shift_m, is_sampled = route.origin_m, 0.0, 0.0, False
        for part, following in zip(self._parts, [*self._parts[1:], None], strict=True):
            if start_m >= route.destination_m:
                break
            part = thinned(part)
            log = self._log(part, is_last=following is None)
            is_sampled |= not log.is_straight.all()
            movement = self._placed(part, part.time_s, part.speed_mps, start_m)
            for _ in range(_FITS):
                fit = fit_force(
                    route, log, movement.time_s, movement.position_m, movement.speed_mps
                )
                movement = self._placed(part, *self._to_its_end(part, fit), start_m)
                end_m, doubt_m = movement.position_m[-1], carried_m + self._doubt_m(part, movement)
                halt_m = self._halt_reached_m(float(end_m), doubt_m, following)
                if halt_m is not None and halt_m > start_m:
                    movement, doubt_m = _ending_at(movement, halt_m, part), 0.0
            # Only speeds carry their error on, and only until the next halt.
            carried_m = doubt_m if part.position_m is None else 0.0
            shift_m = max(shift_m, abs(movement.position_m[-1] - end_m))
            if movement.position_m[-1] > start_m:
                course.movements.append(movement)
                start_m = float(movement.position_m[-1])
        self._require_an_end(start_m)
        if is_sampled and course.doubt_mps > AT_REST_MPS:
            course.notes.append(
                f"smoothed, as its speeds are rounded to {course.doubt_mps:.2g} m/s"
            )
        if shift_m > _EXACT_M:
            course.notes.append(
                f"stretched or shortened by up to {shift_m:.2f} m to end at its halts"
            )

    def _halt_reached_m(
        self, end_m: float, doubt_m: float, following: SampledPart | None
    ) -> float | None:
        """The halt at which a movement ends, if any. As for the referee, a train that rests just
        short of a stop has reached it, unless it then draws up to it."""
        halt_m = nearest_halt_m(self._route, end_m, doubt_m + self._stop_tolerance_m)
        if halt_m is None or following is None:
            return nearest_halt_m(self._route, end_m, doubt_m)
        onward = following.position_m
        draws_up = onward is not None and abs(onward[-1] - halt_m) < abs(end_m - halt_m)
        return None if draws_up or end_m > halt_m + doubt_m else halt_m

    def _require_an_end(self, end_m: float) -> None:
        """A plan that stops in the wrong place is for the referee. One that breaks off is not."""
        route, movements = self._route, self._course.movements
        missing_m = route.destination_m - end_m
        slow_mps = route.minimum_speed_mps + self._course.doubt_mps + AT_REST_MPS
        breaks_off = not movements or movements[-1].speed_mps[-1] > slow_mps
        if breaks_off and missing_m > self._stop_tolerance_m:
            raise _uncovered(route, route.origin_m, end_m)
        if missing_m > _EXACT_M or (missing_m < -_EXACT_M and route.stops_at(route.destination_m)):
            side = "before" if missing_m > 0 else "beyond"
            self._course.notes.append(f"it ends {abs(missing_m):.2f} m {side} the destination")

    def _log(self, part: SampledPart, is_last: bool) -> SpeedLog:
        steps_s, noise_mps = np.diff(part.time_s), rounding_noise(self._course.doubt_mps)
        is_straight = steps_s > LONGEST_SAMPLE_S
        position_m = part.position_m if self._course.timed else None
        if not self._course.timed:
            is_straight[[0, -1]] |= part.speed_mps[[0, -1]] == 0
        log = SpeedLog.of(part.time_s, part.speed_mps, noise_mps, is_straight, position_m)
        if is_last and self._course.timed and part.speed_mps[-1] and not self._has_arrived(part):
            # The series may have been cut off at its last whole sample.
            step_s = min(1.1 * steps_s[-3:].max(), LONGEST_SAMPLE_S)
            log = replace(log, span_s=(log.span_s[0], log.span_s[1] + step_s))
        return replace(log, from_rest=not self._parts[0].speed_mps[0])

    def _has_arrived(self, part: SampledPart) -> bool:
        if part.position_m is None or self._position_step_m >= _EXACT_M:
            return False
        return bool(part.position_m[-1] >= self._route.destination_m - _EXACT_M)

    def _to_its_end(self, part: SampledPart, fit: Fit) -> tuple[Array, Array]:
        """A plan is carried on beyond its last sample only to rest, or through its destination."""
        route = self._route
        goes_on = fit.speed_mps[-1] <= route.minimum_speed_mps or not route.stops_at(
            route.destination_m
        )
        kept = goes_on | (fit.time_s <= part.time_s[-1])
        return fit.time_s[kept], fit.speed_mps[kept]

    def _placed(self, part: SampledPart, time: Array, speed: Array, start_m: float) -> Movement:
        """These speeds on the line, at the positions that the plan states if it has any."""
        covered = distance_m(time, speed)
        if part.position_m is None:
            return Movement(start_m + covered, speed, time, part.wait_s)
        drift_m = part.position_m - np.interp(part.time_s, time, covered)
        if self._position_step_m > _EXACT_M:
            from scipy.ndimage import uniform_filter1d

            # Taken up by one interval alone, the rounding of a position would distort its speeds.
            samples = 2 * round(10 * self._position_step_m / np.median(np.diff(part.time_s))) + 1
            drift_m = uniform_filter1d(drift_m, samples if len(time) > 2 * samples else 1)
        position = covered + np.interp(time, part.time_s, drift_m)
        end_m = position[-1] if time[-1] > part.time_s[-1] else part.position_m[-1]
        ends_m = min(part.position_m[0], start_m), end_m
        if self._position_step_m > _EXACT_M:
            position += np.interp(covered, covered[[0, -1]], ends_m - position[[0, -1]])
        position[[0, -1]] = ends_m
        position = np.minimum(np.maximum.accumulate(position), position[-1])
        # Rounded speeds may all be too high or too low, which the logged positions show.
        error, most = np.ptp(position) / covered[-1] - 1, self._course.doubt_mps / 2 / speed.max()
        return Movement(position, speed * (1 + np.clip(error, -most, most)), time, part.wait_s)

    def _doubt_m(self, part: SampledPart, movement: Movement) -> float:
        """By how much the end of a movement may be wrong through sampling and rounding alone."""
        time, speed, floor = movement.time_s, movement.speed_mps, self._route.minimum_speed_mps
        if part.position_m is not None:
            guessed_m = movement.position_m[-1] - part.position_m[-1]
            return _EXACT_M + self._position_step_m + abs(guessed_m) / 2
        steps_s = np.diff(part.time_s)
        if not len(steps_s := steps_s[steps_s <= LONGEST_SAMPLE_S]):
            return _EXACT_M
        # A corner within a step h is worth up to Δa h²/8, and a start or a stop counts as one.
        slope = np.diff(np.interp(part.time_s, time, speed)) / np.diff(part.time_s)
        corners_m = abs(np.diff(np.pad(slope.clip(-2, 2), 1))).sum() * steps_s.max() ** 2 / 8
        # The way from and to rest that lies below the minimum speed may have been left out.
        crawled_m = 2 * floor * max(min(steps_s.min(), 1.0), floor) * (0 in part.speed_mps)
        return _EXACT_M + corners_m + crawled_m + self._course.doubt_mps / 2 * steps_s.sum()


def _ending_at(movement: Movement, halt_m: float, part: SampledPart) -> Movement:
    """Stretch a movement to its halt. Speeds that gave its length are scaled with it."""
    start_m, end_m = movement.position_m[[0, -1]]
    scale = (halt_m - start_m) / (end_m - start_m)
    position = np.append(start_m + scale * (movement.position_m[:-1] - start_m), halt_m)
    speed = movement.speed_mps * (scale if part.position_m is None else 1.0)
    return replace(movement, position_m=position, speed_mps=speed)
