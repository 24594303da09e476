"""The files of `--out` for a run in the closed loop."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import inf
from pathlib import Path

from ...problems.closed_loop.true_run import Step, TrueRun
from ...reports.cells import spreadsheet_text
from ..execution.single import Result
from ..results.rows import Row
from ..results.trajectory_table import write_time_series
from .saving import save_file, save_log, save_motion
from .terminal import complain

_DECIMALS = 6


def save_true_runs(result: Result, folder: Path) -> Row:
    """Write the steps, the true motion and the log, and return the columns that name files."""
    saved = save_log(result, folder)
    if result.verdict is None:
        complain(f"There is no finished run, so {folder / 'steps.csv'} was not written.")
        return saved
    clock = result.problem.has_clock_times
    steps = partial(write_time_series, _step_table(result._true_runs), clock_times=clock)
    saved["controls"] = save_file(folder / "steps.csv", steps)
    save_motion(result.problem, result.verdict, folder)
    return saved


def _step_table(runs: Sequence[TrueRun]) -> Iterator[Sequence[object]]:
    yield ["train", *Step._fields]
    for run in runs:
        name = spreadsheet_text(run.route.train.name)
        yield from ([name, *map(_cell, step)] for step in run.steps)


def _cell(value: float | bool) -> float | None:
    """A truth value is 1 or 0, and an authority that does not end is left empty."""
    if isinstance(value, bool):
        return int(value)
    return None if value == inf else round(float(value), _DECIMALS) + 0.0
