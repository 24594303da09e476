"""A real run as the samples that figures and tables show."""

import numpy as np

from ...problems import Trajectory
from ...problems.base import Array
from .resimulation import RealRun
from .signalling.pair import SIDES, PairAudit


def trajectory_of(run: RealRun, ahead: list[PairAudit]) -> Trajectory:
    """The integrator's steps, with more samples where a signal's cap jumps."""
    changes = np.concatenate([np.empty(0), *(pair.cap_changes_m() for pair in ahead)])
    extra = np.setdiff1d(np.clip(changes, run.position_m[0], run.position_m[-1]), run.position_m)
    extra_s = run.time_at(extra)
    if run.start_s > run.route.train.departure_s:
        extra = np.append(run.route.origin_m, extra)
        extra_s = np.append(run.route.train.departure_s, extra_s)
    at = np.searchsorted(run.position_m, extra)
    position = np.insert(run.position_m, at, extra)
    time = np.insert(run.time_s, at, extra_s)
    speed = np.insert(np.sqrt(2 * run.kinetic), at, run.speed_at(extra))
    force, energy = (
        np.insert(values, at, np.interp(extra, run.position_m, values))
        for values in (run.force_n, run.energy_j)
    )
    energy[time < run.start_s] = 0.0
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
