"""A real run as the samples that figures and tables show."""

import numpy as np

from ...problems.base import Array
from ...problems.trajectory import Trajectory
from .resimulation import RealRun
from .signalling.pair import SIDES, PairAudit


def trajectory_of(run: RealRun, ahead: list[PairAudit]) -> Trajectory:
    """The integrator's steps, with more samples where a signal's cap jumps."""
    run = run.refined(np.concatenate([np.empty(0), *(pair.cap_changes_m() for pair in ahead)]))
    columns = np.array([run.position_m, run.time_s, run.kinetic, run.force_n, run.energy_j])
    if run.start_s > (due_s := run.may_leave_s):
        columns = np.insert(columns, 0, [run.route.origin_m, due_s, run.kinetic[0], 0, 0], axis=1)
    position, time, kinetic, force, energy = columns
    speed = np.sqrt(2 * kinetic)
    # A train that waits at its origin is not yet on the line, so no rule applies to it.
    on_the_line = time >= run.start_s
    cap = _lowest([pair.signal_cap_mps(position, time) for pair in ahead], on_the_line)
    left, right = (
        _lowest([pair.headway_margin_s(position, side) for pair in ahead], on_the_line)
        for side in SIDES
    )
    leaving = np.diff(position, prepend=np.nan) == 0
    margin = None if left is None or right is None else np.where(leaving, right, left)
    limit = run.route.limit_at(position)
    return Trajectory(position, time, speed, force, limit, cap, margin, energy / 1e6)


def _lowest(rows: list[Array | None], applies: np.ndarray) -> Array | None:
    if not (existing := [row for row in rows if row is not None]):
        return None
    lowest = np.min(existing, axis=0)
    return np.where(np.isfinite(lowest) & applies, lowest, np.nan)
