"""The referee's runs as a table in time."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...problems import Trajectory
from ...problems.base import Array
from ...problems.clock import with_clock_columns
from ...reports.cells import spreadsheet_text

_HEADER = ("train", "time_s", "position_m", "speed_mps", "force_n", "energy_mj")
_DECIMALS = (4, 4, 4, 1, 6)
_MOMENT_S = 10.0 ** -_DECIMALS[0]
_SMALLEST_JUMP_N = 1.0


def write_trajectories(
    trajectories: Mapping[str, Trajectory], path: Path, clock_times: bool = False
) -> None:
    runs = ((spreadsheet_text(name), run) for name, run in trajectories.items())
    rows = ((name, *row) for name, run in runs for row in _rows(run))
    write_time_series(chain([_HEADER], rows), path, clock_times)


def write_time_series(table: Iterable[Sequence[Any]], path: Path, clock_times: bool) -> None:
    """Write a header and its rows, with a further column of clock times if that is asked for."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows(with_clock_columns(table, decimals=2) if clock_times else table)


def _rows(run: Trajectory) -> Iterator[list[float]]:
    """The run's own samples and one at each whole second, but only the last of any one moment."""
    assert run.energy_mj is not None
    own = [run.time_s, run.position_m, run.speed_mps, run.force_n, run.energy_mj]
    table = np.hstack([_each_second(run, run.energy_mj), _before_jumps(np.array(own)), own])
    table = table[:, np.argsort(table[0], kind="stable")]
    table = np.array([row.round(n) + 0.0 for row, n in zip(table, _DECIMALS, strict=True)])
    return iter(table[:, np.diff(table[0], append=np.inf) > 0].T.tolist())


def _before_jumps(own: Array) -> Array:
    """A row just before each jump in force. Without it, the table would show a ramp instead."""
    time, force = own[[0, 3]]
    is_jump = (np.diff(time) < _MOMENT_S) & (np.abs(np.diff(force)) > _SMALLEST_JUMP_N)
    rows = own[:, :-1][:, is_jump & (np.diff(time, prepend=np.inf)[:-1] >= _MOMENT_S)]
    rows[0] -= _MOMENT_S
    return rows


def _each_second(run: Trajectory, energy_mj: Array) -> Array:
    """Rows between the samples, at constant acceleration. A standing train exerts no force."""
    time = np.arange(np.floor(run.time_s[0]) + 1, run.time_s[-1])
    step = np.searchsorted(run.time_s, time, side="right") - 1
    elapsed = (time - run.time_s[step]) / np.diff(run.time_s)[step]

    def between(values: Array, share: Array) -> Array:
        return values[step] + share * np.diff(values)[step]

    moving = np.diff(run.position_m)[step] > 0
    speed = between(run.speed_mps, elapsed)
    mean_mps = np.maximum(between(run.speed_mps, np.full(len(time), 0.5)), 1e-9)
    covered = np.where(moving, elapsed * between(run.speed_mps, elapsed / 2) / mean_mps, elapsed)
    position, force = between(run.position_m, covered), between(run.force_n, covered)
    return np.array([time, position, speed * moving, force * moving, between(energy_mj, covered)])
