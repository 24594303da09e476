"""The referee in the closed loop. It audits what the true trains did, by the rules for any plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...problems.base import Array
from ...problems.closed_loop.true_run import TrueRun
from ...problems.physics.stretches import Stretches
from ...problems.problem import Problem
from .audit import verdict_on
from .resimulation import Arrival, RealRun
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


def _as_real_run(run: TrueRun, tolerance_m: float) -> RealRun:
    route = run.route
    samples = _samples(run)
    if not run.finished:
        # The train stays where it was until the run is ended.
        samples = np.column_stack([samples, samples[:, -1]])
        samples[1, -1] = samples[1, -1] if samples[2, -1] else run.end_s
    position, time, speed, acceleration, force, energy = samples
    energy += route.stock.auxiliary_power_w * (time - _on_the_line_from_s(run))
    due_mps = np.sqrt(2 * route.halt_kinetic[1:])
    ends_m = [*run.arrivals_m, *([] if run.finished else [position[-1]])]
    arrivals = tuple(
        Arrival(leg.end_m, leg.end_m - end_m, float(speed[position.searchsorted(end_m)]), due)
        for leg, end_m, due in zip(route.legs, ends_m, due_mps.tolist(), strict=False)
    )
    columns = run.aligned_m(position, tolerance_m), time, speed**2 / 2, acceleration, force, energy
    return RealRun(route, *columns, arrivals, (), run.finished, starts_from_rest=True)


def _on_the_line_from_s(run: TrueRun) -> float:
    """A train draws auxiliary power from the time at which it may leave its origin."""
    return run.route.train.departure_s + run.drawn.departure_delay_s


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
    speed, force = np.transpose([(step.speed_mps, step.force_n) for step in run.steps[:-1]])
    moving = (speed[:-1] > 0) & (speed[1:] > 0)
    jerk = np.diff(force)[moving] / (run.route.stock.inertia_kg * run.drawn.step_s)
    return float(np.sqrt(np.mean(jerk**2))) if moving.any() else None
