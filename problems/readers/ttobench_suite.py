"""Turns a TTOBench folder into a suite: every train on every section of every track."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from math import ceil
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError
from ..physics.running_time import minimum_running_time_s
from ..problem import Problem
from ..stock import Stock
from ..track import Track
from .line import Stretch, numbered_stops_m
from .ttobench_stock import read_ttobench_stock
from .ttobench_track import read_ttobench_track
from .validation import validate

MINIMUM_SPEED_MPS = 1.0
MAX_SUPPLEMENT_PERCENT = 1000

Content = TypeVar("Content")


@dataclass(frozen=True)
class TTOBenchSuite:
    """`skipped` names each file, or pair of section and train, that is left out, and why."""

    path: Path
    problems: int
    skipped: tuple[str, ...]


@dataclass(frozen=True)
class _SectionRun:
    track: Path
    from_stop: int
    stock: Path

    @property
    def name(self) -> str:
        return f"{self.track.stem}-{self.from_stop}-{self.from_stop + 1}-{self.stock.stem}"


def write_ttobench_suite(
    folder: Path, out: Path, supplements_percent: Sequence[float], solvers: Sequence[str]
) -> TTOBenchSuite:
    """Write `out/suite.toml` and its problems, which refer to the files in `folder`.

    Raises InputError, having written nothing, if one of the files exists with other content.
    """
    _check_choices(supplements_percent, solvers)
    skipped: list[str] = []
    tracks = _read_all(folder, "tracks", lambda path: read_ttobench_track(path)[0], skipped)
    stocks = _read_all(folder, "trains", _read_stock, skipped)
    files: dict[str, str] = {}
    for run, minimum_s in _feasible_runs(tracks, stocks, skipped):
        for supplement in supplements_percent:
            name = f"problems/{run.name}-plus{supplement:.12g}.toml"
            files[name] = _problem_text(run, minimum_s, supplement, out / "problems")
    if not files:
        raise InputError(f"{folder}: no train can run on any track; {skipped[0]}")
    problems = list(files)
    files["suite.toml"] = _suite_text(problems, solvers)
    _write_new({out / name: text.encode() for name, text in files.items()})
    return TTOBenchSuite(out / "suite.toml", len(problems), tuple(skipped))


def _check_choices(supplements_percent: Sequence[float], solvers: Sequence[str]) -> None:
    if not supplements_percent or not solvers:
        raise InputError("a suite needs at least one supplement and one solver")
    for supplement in supplements_percent:
        if not 0 <= supplement <= MAX_SUPPLEMENT_PERCENT:
            raise InputError(
                f"a supplement must be from 0 to {MAX_SUPPLEMENT_PERCENT} %, not {supplement:g}"
            )


def _read_stock(path: Path) -> Stock:
    return validate(Stock, read_ttobench_stock(path, {}), str(path))


def _read_all(
    folder: Path, kind: str, read: Callable[[Path], Content], skipped: list[str]
) -> dict[Path, Content]:
    paths = sorted((folder / kind).glob("[!.]*.[jJ][sS][oO][nN]"))
    if not paths:
        raise InputError(f"{folder}: is not a TTOBench folder: it has no {kind}/*.json")
    found = {}
    for path in paths:
        try:
            found[path] = read(path)
        except InputError as error:
            skipped.append(str(error))
    return found


def _feasible_runs(
    tracks: dict[Path, Track], stocks: dict[Path, Stock], skipped: list[str]
) -> Iterator[tuple[_SectionRun, float]]:
    """Yield each run that its train can make, with its minimum running time."""
    for track_path, line in tracks.items():
        stretches = enumerate(Stretch(*ends) for ends in pairwise(numbered_stops_m(line)))
        for (index, stretch), (stock_path, stock) in product(stretches, stocks.items()):
            run = _SectionRun(track_path, index, stock_path)
            data: dict[str, Any] = {
                "name": run.name,
                "minimum_speed_mps": MINIMUM_SPEED_MPS,
                "track": stretch.cut(line),
                "stock": {"stock": stock},
                # The minimum running time does not depend on the planned one.
                "train": [{"name": stock_path.stem, "stock": "stock", "running_time_s": 1}],
            }
            try:
                [route] = validate(Problem, data, run.name).routes()
                yield run, minimum_running_time_s(route)
            except InputError as error:
                skipped.append(f"{run.name}: {str(error).removeprefix(run.name + ': ')}")


def _quoted(text: str) -> str:
    """Quote text for TOML, whose strings have the same escapes as JSON."""
    return json.dumps(text, ensure_ascii=False)


def _reference(path: Path, from_folder: Path) -> str:
    try:
        path = Path(os.path.relpath(path.resolve(), from_folder.resolve()))
    except ValueError:  # There is no relative path to another Windows drive.
        path = path.resolve()
    return _quoted(path.as_posix())


def _problem_text(
    run: _SectionRun, minimum_s: float, supplement_percent: float, folder: Path
) -> str:
    # The time is rounded up, so that a supplement of 0 can still be kept.
    running_time_s = ceil(minimum_s * (1 + supplement_percent / 100) * 1000) / 1000
    return f"""\
format = 1
description = "{supplement_percent:g} % over the minimum running time of {minimum_s:.1f} s"
minimum_speed_mps = {MINIMUM_SPEED_MPS:g}

[track]
file = {_reference(run.track, folder)}
from_stop = {run.from_stop}
to_stop = {run.from_stop + 1}

[stock.{_quoted(run.stock.stem)}]
file = {_reference(run.stock, folder)}

[[train]]
name = "train"
stock = {_quoted(run.stock.stem)}
running_time_s = {running_time_s}
"""


def _suite_text(problems: list[str], solvers: Sequence[str]) -> str:
    listed = "".join(f"    {_quoted(problem)},\n" for problem in problems)
    tables = "".join(f"\n[[solver]]\nname = {_quoted(name)}\n" for name in dict.fromkeys(solvers))
    return f"format = 1\nproblems = [\n{listed}]\n{tables}"


def _write_new(files: dict[Path, bytes]) -> None:
    try:
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(
                    f"{path}: exists with other content; remove it, or write to another folder"
                )
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from None
