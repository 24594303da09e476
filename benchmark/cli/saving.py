"""The files of `solve --out`. An earlier file of the same name is kept under a number."""

import filecmp
import os
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path

from ...problems import InputError, write_controls
from ..execution.single import Result
from ..results.rows import Row
from ..results.store import replacing
from ..results.trajectory_table import write_trajectories
from .terminal import complain


def require_folder(out: str) -> Path:
    """Check the folder now, so that a long solve is not lost for want of a place to save it."""
    folder = Path(out)
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"--out {out}: {nearest} is a file, not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"--out {out}: there is no permission to write in {nearest}")
    return folder


def save_result(result: Result, folder: Path) -> Row:
    """Write the plan, the run and the log, and return the columns of the row that name files."""
    folder.mkdir(parents=True, exist_ok=True)
    saved = {}
    if result.plan and result.verdict:
        saved["controls"] = _save(folder / "controls.csv", partial(write_controls, result.plan))
        _save(folder / "trajectory.csv", partial(write_trajectories, result.verdict.trajectories))
    else:
        complain(f"There is no plan, so {folder / 'controls.csv'} was not written.")
    if result.log:
        log = result.log.encode(errors="replace")
        saved["log"] = _save(folder / "solver.log", lambda draft: draft.write_bytes(log))
    return saved


def _save(path: Path, write: Callable[[Path], object]) -> str:
    with replacing(path, path.parent) as draft:
        write(draft)
        if path.exists() and not filecmp.cmp(path, draft, shallow=False):
            numbered = (path.with_suffix(f".{number}{path.suffix}") for number in count(1))
            kept = path.rename(next(name for name in numbered if not os.path.lexists(name)))
            complain(f"Kept the earlier {path.name} as {kept}")
    complain(f"Wrote {path}")
    return path.name
