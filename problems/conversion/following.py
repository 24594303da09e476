"""Finds the force with which a train follows a course, and how far it falls behind."""

from math import inf, sqrt

import numpy as np

from ..base import Array
from ..physics.formulary import interval_time
from ..physics.motion import Motion
from ..physics.spacing import subdivide
from ..plan import Control
from ..route import Route
from .course import SHORTEST_WAIT_S, Course, Movement

# The force is constant over each step. Shorter steps follow more closely, and take longer.
_LONGEST_STEP_M = 10.0
# To meet the plan's own later speeds, the train may be this much slower than the plan, beside the
# plan's rounding. With less, no sampled curve of full braking could be followed to its end. With
# more, the conversion would start to do the braking that a plan has left out.
_LEEWAY_MPS = 0.05
# A speed of 0 is aimed at as this E, so that the train still gets to the place.
_RESTING_KINETIC = 1e-5
_KINETIC_TOLERANCE = 1e-7
_MOST_CORRECTIONS = 8
# A departure is timed so that the train is on the plan's clock once it has gained this much speed.
_UNDER_WAY_MPS = 2.0
# Smaller deviations from the plan are not worth a sentence.
_NOTABLE_S, _NOTABLE_MPS = 0.1, 0.1


def follow(route: Route, course: Course) -> tuple[Control, str]:
    """The control, and a sentence on how well it keeps to the course."""
    follower = _Follower(route, course)
    for movement in course.movements:
        follower.drive(movement)
    return follower.control(), follower.outcome()


class _Follower:
    def __init__(self, route: Route, course: Course) -> None:
        self._route, self._course = route, course
        self._motion = Motion(route, tolerance=1e-5)
        envelope = route.envelope
        self._full_traction_n = envelope.traction.max_force_n
        self._full_braking_n = -envelope.friction.max_force_n - envelope.regenerative.max_force_n
        self._legs = {leg.start_m: leg for leg in route.legs}
        self._leaves_with = dict(zip(self._legs, route.halt_kinetic.tolist(), strict=False))
        self._edges_m, self._forces_n = [route.origin_m], list[float]()
        self._waits: dict[float, float] = {}
        self._clock_s, self._kinetic = route.train.departure_s, route.minimum_kinetic
        self._lag_s = 0.0
        self._stalled_m: float | None = None
        # Each is the largest deviation so far, and its place.
        self._behind_s = self._too_slow_mps = self._too_fast_mps = 0.0, 0.0

    def drive(self, movement: Movement) -> None:
        route, start_m = self._route, self._edges_m[-1]
        end_m = min(movement.position_m[-1], route.destination_m)
        if end_m <= start_m:
            return
        places = np.clip(np.append(movement.position_m, route.edges_m), start_m, end_m)
        grid = subdivide(np.unique(places), _LONGEST_STEP_M)
        planned = movement.speed_at(grid)
        # The model's train leaves at the minimum speed, and holds it until the plan catches up.
        moving_off = np.maximum.accumulate(planned) < route.minimum_speed_mps
        planned[moving_off] = route.minimum_speed_mps
        speed, elapsed_s = self._run(grid, self._targets(grid, planned))

        due_s = movement.time_at(grid)
        under_way = int(np.argmax(planned >= min(planned[0] + _UNDER_WAY_MPS, planned.max())))
        leaves_s = self._leave(start_m, movement, due_s[under_way] - elapsed_s[under_way])
        lag_s = leaves_s + elapsed_s - due_s
        if not self._course.timed:
            gained_s = max(due_s[under_way] - elapsed_s[under_way] - due_s[0], 0.0)
            lag_s = self._lag_s + elapsed_s + gained_s - (due_s - due_s[0])
        self._clock_s, self._lag_s = leaves_s + elapsed_s[-1], lag_s[-1]
        # The train leaves later than a plan from rest, and has made up for that once under way.
        lag_s[:under_way] = 0.0
        self._measure(grid, lag_s, speed, planned)

    def _targets(self, grid: Array, planned_mps: Array) -> list[float]:
        """The plan's E, lowered within the leeway where the brakes need that to meet the next."""
        lowest = np.maximum(planned_mps - _LEEWAY_MPS - self._course.doubt_mps, 0.0) ** 2 / 2
        target: list[float] = np.maximum(planned_mps**2 / 2, _RESTING_KINETIC).tolist()
        sections: list[int] = self._route.section_at(grid[:-1]).tolist()
        lengths: list[float] = np.diff(grid).tolist()
        for k in reversed(range(len(lengths))):
            if target[k + 1] < target[k]:
                braked_from = self._motion.advance(sections[k], target[k + 1], -inf, -lengths[k])
                target[k] = min(target[k], max(braked_from, float(lowest[k]), _RESTING_KINETIC))
        return target

    def _run(self, grid: Array, target: list[float]) -> tuple[Array, Array]:
        """Steer from point to point. Returns the speed at each, and the time since the first."""
        kinetic = min(self._kinetic, self._route.minimum_kinetic)
        places: list[float] = grid.tolist()
        speeds, elapsed_s = [sqrt(2 * self._leaves_with.get(places[0], kinetic))], [0.0]
        for k, section in enumerate(self._route.section_at(grid[:-1]).tolist()):
            start, length = self._leaves_with.get(places[k], kinetic), places[k + 1] - places[k]
            force, kinetic = self._steer(section, start, target[k + 1], length)
            if kinetic <= 0 and force == self._full_traction_n and self._stalled_m is None:
                self._stalled_m = places[k] + length * start / (start - kinetic)
            kinetic = max(kinetic, _RESTING_KINETIC)
            speeds.append(sqrt(2 * kinetic))
            dwell_s = self._legs[places[k]].dwell_s if k and places[k] in self._legs else 0.0
            moving_s = interval_time(length, sqrt(2 * start), speeds[-1])
            elapsed_s.append(elapsed_s[-1] + dwell_s + moving_s)
            if self._forces_n and self._forces_n[-1] == force:
                self._edges_m[-1] = places[k + 1]
            else:
                self._edges_m.append(places[k + 1])
                self._forces_n.append(force)
        self._kinetic = kinetic
        return np.array(speeds), np.array(elapsed_s)

    def _steer(self, section: int, start: float, end: float, length: float) -> tuple[float, float]:
        """The demand that takes E nearest to `end`, and the E that it gives."""
        motion = self._motion
        gain = length / motion.inertia
        force = (end - start) / gain + motion.forces(section, (start + end) / 2, 0.0)[1]
        force = min(max(force, self._full_braking_n), self._full_traction_n)
        reached = motion.advance(section, start, force, length)
        if not motion.delivers(section, start, end, force) or force in self._extremes_n:
            full = self._extremes_n[reached < end]
            furthest = motion.advance(section, start, full, length)
            if (furthest - end) * (reached - end) >= 0:
                return full, furthest
        for _ in range(_MOST_CORRECTIONS):
            if abs(reached - end) <= _KINETIC_TOLERANCE or gain <= 0:
                break
            change, before = (end - reached) / gain, reached
            force += change
            reached = motion.advance(section, start, force, length)
            gain = (reached - before) / change
        return force, reached

    @property
    def _extremes_n(self) -> tuple[float, float]:
        return self._full_braking_n, self._full_traction_n

    def _leave(self, place_m: float, movement: Movement, due_s: float) -> float:
        """Wait until the plan has the train leave, but no less than the timetable asks."""
        leg = self._legs.get(place_m)
        if self._course.timed:
            wait_s = due_s - self._clock_s - (leg.dwell_s if leg else 0.0)
        else:
            wait_s = movement.wait_s + max(due_s - movement.time_s[0], 0.0)
        flying = leg is not None and not self._route.stops_at(place_m)
        if wait_s <= SHORTEST_WAIT_S or (flying and wait_s < _NOTABLE_S):
            # Between halts even the least wait counts, as it lets the train go on from rest.
            wait_s = 0.0 if leg else SHORTEST_WAIT_S
        if wait_s:
            self._waits[place_m] = float(wait_s)
        return leg.leaves_s(self._clock_s, wait_s) if leg else self._clock_s + wait_s

    def _measure(self, grid: Array, lag_s: Array, speed_mps: Array, planned_mps: Array) -> None:
        reached = grid <= (inf if self._stalled_m is None else self._stalled_m)

        def largest(values: Array) -> tuple[float, float]:
            worst = np.argmax(values * reached)
            return float((values * reached)[worst]), float(grid[worst])

        floor = self._route.minimum_speed_mps
        excess_mps = np.maximum(speed_mps, floor) - np.maximum(planned_mps, floor)
        self._behind_s = max(self._behind_s, largest(lag_s))
        self._too_slow_mps = max(self._too_slow_mps, largest(-excess_mps))
        self._too_fast_mps = max(self._too_fast_mps, largest(excess_mps))

    def control(self) -> Control:
        """Where the course ends before the destination, the train is braked to rest there."""
        edges, forces = self._edges_m, self._forces_n
        if edges[-1] < self._route.destination_m:
            edges, forces = [*edges, self._route.destination_m], [*forces, self._full_braking_n]
        control = Control.steps(edges, forces)
        return control.with_waits(self._waits) if self._waits else control

    def outcome(self) -> str:
        notable_mps = _NOTABLE_MPS + self._course.doubt_mps
        deviations = [
            (self._behind_s, _NOTABLE_S, "falls up to {:.2f} s behind (at {:.0f} m)"),
            (self._too_slow_mps, notable_mps, "is up to {:.2f} m/s too slow (at {:.0f} m)"),
            (self._too_fast_mps, notable_mps, "cannot brake away {:.2f} m/s (at {:.0f} m)"),
        ]
        found = [words.format(*worst) for worst, notable, words in deviations if worst[0] > notable]
        if self._stalled_m is not None:
            found.append(f"stalls at {self._stalled_m:.0f} m")
        how = " and ".join(found) or f"keeps within {_NOTABLE_S:g} s of it"
        return f"converted to force against position, with which the train {how}"
