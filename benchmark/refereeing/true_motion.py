"""The referee in the closed loop. It audits what the true trains did, by the rules for any plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...problems.base import Array
from ...problems.closed_loop.true_run import TrueRun
from ...problems.physics.stretches import Stretches
from ...problems.problem import Problem
from .audit import verdict_on
from .resimulation import Arrival, RealRun, Side
from .verdict import Verdict

# Where the acceleration changes by less than this from one stretch to the next, one sample serves
# both. That halves the work of the audit, and puts a speed out by less than 0.005 m/s.
_SMOOTH_MPS2 = 0.2
_ROUNDING_S = 1e-6


def referee_true_runs(problem: Problem, runs: Sequence[TrueRun]) -> Verdict:
    """Check every rule on the true motion, and work out its energy.

    Args:
        problem: The problem with the tolerances that apply, as from `with_time_tolerance`.
        runs: The runs of all its trains, in the running order.
    """
    tolerance_m = problem.tolerances.stop_short_m
    verdict = verdict_on(problem, [_as_real_run(run, tolerance_m) for run in runs])
    by_name = {run.route.train.name: run for run in runs}
    trains = tuple(
        replace(
            train,
            stop_error_m=_stop_error_m(by_name[train.name]),
            rms_jerk_mps3=_rms_jerk_mps3(by_name[train.name]),
        )
        for train in verdict.trains
    )
    return replace(verdict, trains=trains)


@dataclass(frozen=True, eq=False, kw_only=True)
class _TrueMotion(RealRun):
    """A true run as the audits read it, at positions that are aligned with its halts.

    `rests_m` has the aligned place of each arrival, and `places_m` the aligned and the true
    position of each sample.
    """

    starts_from_rest = True

    true: TrueRun
    rests_m: list[float]
    places_m: tuple[Array, Array]

    @property
    def may_leave_s(self) -> float:
        return self.true.may_leave_s

    def stood_at_m(self, position_m: Array) -> Array:
        rests_m = dict(zip(self.route.halts_m[1:].tolist(), self.rests_m, strict=False))
        return np.array([rests_m.get(place_m, place_m) for place_m in position_m.tolist()])

    def true_m(self, position_m: Array) -> Array:
        return np.interp(position_m, *self.places_m)

    def time_at(self, position_m: ArrayLike, side: Side = "left") -> Array:
        """At constant acceleration between two samples, as a cubic cannot start from rest."""
        step, share, _ = self._steps(position_m, side)
        first, last = self.kinetic[step], self.kinetic[step + 1]
        there = np.sqrt(first) + np.sqrt(np.maximum(first + share * (last - first), 0.0))
        moving = share * (np.sqrt(first) + np.sqrt(last)) / np.maximum(there, 1e-300)
        share = np.where(there > 0, moving, share)
        return self.time_s[step] + share * (self.time_s[step + 1] - self.time_s[step])

    def least_dwells_s(self) -> dict[float, float]:
        """Only the time up to the command that starts the train is the controller's to spare.

        The drawn delay is not, nor is the time in which the actuator answers that command.
        """
        true, found = self.true, {}
        steps = np.array([(step.time_s, step.command * step.may_leave) for step in true.steps])
        waiting_s = steps[steps[:, 1] <= 0, 0]
        for leg, rest_m, delay_s in zip(
            self.route.legs[1:], true.arrivals_m, true.drawn.dwell_delay_s, strict=False
        ):
            moves_on = true.motion[:, 1].searchsorted(rest_m, "right")
            arrives_s, leaves_s = true.motion[moves_on - 1, 3], true.motion[moves_on, 2]
            spare_s = waiting_s[waiting_s < leaves_s].max(initial=arrives_s) - arrives_s
            found[leg.start_m] = leaves_s - arrives_s - max(spare_s - leg.dwell_s - delay_s, 0.0)
        return found


def _as_real_run(run: TrueRun, tolerance_m: float) -> RealRun:
    route = run.route
    samples = _samples(run)
    if not run.finished:
        # A train at rest stays where it is until the run is ended.
        samples = np.column_stack([samples, samples[:, -1]])
        samples[1, -1] = samples[1, -1] if samples[2, -1] else run.end_s
    position, time, speed, acceleration, force, energy = samples
    energy += route.stock.auxiliary_power_w * np.maximum(time - run.may_leave_s, 0.0)
    due_mps = np.sqrt(2 * route.halt_kinetic[1:]).tolist()
    ends = position.searchsorted(run.arrivals_m).tolist() + ([] if run.finished else [-1])
    arrivals = tuple(
        Arrival(leg.end_m, leg.end_m - float(position[end]), float(speed[end]), due)
        for leg, end, due in zip(route.legs, ends, due_mps, strict=False)
    )
    aligned = run.aligned_m(position, tolerance_m)
    columns = aligned, time, speed**2 / 2, acceleration, force, energy
    return _TrueMotion(
        route,
        *columns,
        arrivals,
        (),
        run.finished,
        true=run,
        rests_m=aligned[ends].tolist(),
        places_m=(aligned, position),
    )


def _samples(run: TrueRun) -> Array:
    """Rows of position, time, speed, acceleration, force and traction energy."""
    route = run.route
    if not len(run.motion):
        return np.array([[route.origin_m, run.end_s, 0.0, 0.0, 0.0, 0.0]]).T
    position, time, speed = (run.motion[:, k : k + 2].T for k in (0, 2, 4))
    demand, line = run.motion[:, 6], Stretches.of_sections(route)[route.section_at(position[0])]
    resistance, lowest, highest = line.forces_n(speed)
    force = np.clip(demand, lowest, highest)
    acceleration = (force - resistance) / route.stock.inertia_kg
    length = position[1] - position[0]
    used = line.time_and_energy(length, demand, *np.maximum(speed, 1e-9))[1]
    energy = np.cumsum(used) - np.array([used, 0 * used])
    # Each stretch has a sample at its end. It has one at its start unless that would be the same.
    goes_on = np.append(False, time[0, 1:] - time[1, :-1] < _ROUNDING_S)
    goes_on[1:] &= abs(acceleration[0, 1:] - acceleration[1, :-1]) < _SMOOTH_MPS2
    goes_on[1:] &= speed[0, 1:] > 0
    ends = np.array([position, time, speed, acceleration, force, energy])
    shared = np.flatnonzero(goes_on)
    ends[3:5, 1, shared - 1] = (ends[3:5, 1, shared - 1] + ends[3:5, 0, shared]) / 2
    kept = np.array([~goes_on, np.full(len(goes_on), True)])
    return ends.transpose(0, 2, 1)[:, kept.T]


def _stop_error_m(run: TrueRun) -> float | None:
    """The largest distance from a halt at which the train stopped for it; negative if short."""
    route = run.route
    errors = [
        rest_m - leg.end_m
        for leg, rest_m in zip(route.legs, run.arrivals_m, strict=False)
        if route.stops_at(leg.end_m)
    ]
    if not run.finished:
        errors.append(run.steps[-1].position_m - route.legs[len(run.arrivals_m)].end_m)
    return max(errors, key=abs, default=None)


def _rms_jerk_mps3(run: TrueRun) -> float | None:
    """Of the force per kg of inertia, from each step to the next while the train moves."""
    speed, force = np.transpose([(step.speed_mps, step.force_n) for step in run.steps])[:, :-1]
    moving = (speed[:-1] > 0) & (speed[1:] > 0)
    jerk = np.diff(force)[moving] / (run.route.stock.inertia_kg * run.drawn.step_s)
    return float(np.sqrt(np.mean(jerk**2))) if moving.any() else None
