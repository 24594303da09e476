"""The files of `--out`. An earlier file of the same name is kept under a number."""

import filecmp
import os
from collections.abc import Callable, Mapping
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from ...problems import InputError, Problem, write_controls
from ..refereeing import Verdict
from ..results.rows import Row
from ..results.store import replacing
from ..results.trajectory_table import write_trajectories
from .terminal import complain

if TYPE_CHECKING:
    from ..execution.single import Result

# Advice belongs to one run, so it is set aside even if the command that replaces the run has none.
_OUTDATED_WITH = {"sections.csv": ("advice.csv", "advice-summary.csv")}


def require_folder(out: str) -> Path:
    """Check the folder now, so that a long solve is not lost for want of a place to save it."""
    folder = Path(out)
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"--out {out}: {nearest} is a file, not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"--out {out}: there is no permission to write in {nearest}")
    return folder


def save_result(result: "Result", folder: Path) -> Row:
    """Write the plan, the run and the log, and return the columns of the row that name files."""
    saved = save_log(result, folder)
    if result.plan and result.verdict:
        saved["controls"] = save_file(folder / "controls.csv", partial(write_controls, result.plan))
        save_run(result.problem, result.verdict, folder)
    else:
        complain(f"There is no plan, so {folder / 'controls.csv'} was not written.")
    return saved


def save_log(result: "Result", folder: Path) -> Row:
    """Make the folder, write what the solver printed if anything, and return the column `log`."""
    folder.mkdir(parents=True, exist_ok=True)
    if not result.log:
        return {}
    save_files({"solver.log": result.log.encode(errors="replace")}, folder)
    return {"log": "solver.log"}


def save_run(problem: Problem, verdict: Verdict, folder: Path) -> None:
    """Write the referee's run, with its advice, its sections and a figure."""
    save_motion(problem, verdict, folder)
    _save_advice(problem, verdict, folder)


def save_motion(problem: Problem, verdict: Verdict, folder: Path) -> None:
    """Write the referee's run, with its sections and a figure."""
    from ...reports.driving.files import plan_files

    write = partial(write_trajectories, verdict.trajectories, clock_times=problem.has_clock_times)
    save_file(folder / "trajectory.csv", write)
    save_files(plan_files(problem, verdict.trajectories), folder)


def _save_advice(problem: Problem, verdict: Verdict, folder: Path) -> None:
    """Only advice that the referee has found safe is written. The summary has every train."""
    from ...reports.driving.advice import Advice, AdviceSummary, advice_rows
    from ...reports.driving.tables import records_csv
    from ..results.advice import refereed_advice
    from .advice_view import show_advice

    advised, summaries = refereed_advice(problem, verdict)
    if rows := advice_rows(problem, advised):
        save_files({"advice.csv": records_csv(rows, Advice, problem.has_clock_times)}, folder)
    else:
        _set_aside(folder / "advice.csv")
    save_files({"advice-summary.csv": records_csv(summaries, AdviceSummary)}, folder)
    show_advice(summaries, problem.tolerances.time_s)


def save_files(contents: Mapping[str, bytes], folder: Path) -> None:
    for name, content in contents.items():
        save_file(folder / name, partial(Path.write_bytes, data=content))


def save_file(path: Path, write: Callable[[Path], object]) -> str:
    """Write a file, keep any different one of that name under a number, and return the name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, path.parent) as draft:
        write(draft)
        if path.exists() and not filecmp.cmp(path, draft, shallow=False):
            for name in (path.name, *_OUTDATED_WITH.get(path.name, ())):
                _set_aside(path.with_name(name))
    complain(f"Wrote {path}")
    return path.name


def _set_aside(path: Path) -> None:
    """Keep any file of this name under a number, so that it is not taken for a current one."""
    if path.exists():
        numbered = (path.with_suffix(f".{number}{path.suffix}") for number in count(1))
        kept = path.rename(next(name for name in numbered if not os.path.lexists(name)))
        complain(f"Kept the earlier {path.name} as {kept}")
