"""Reads a problem from a TOML file."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError, InputWarning, did_you_mean
from ..limits import MAX_NAME_LENGTH
from ..notation import Notation, attach_notation
from ..problem import Problem
from ..signalling import SYSTEMS
from ..track import Track
from .clock_keys import read_clock_keys
from .file_keys import FILE_KEYS, BlockKeys
from .key_units import other_spellings
from .overrides import Overrides
from .plausibility import warn_of_slips
from .problem_outline import check_outline
from .problem_source import ProblemSource
from .problem_stock import resolve_stock
from .problem_track import resolve_blocks, resolve_track
from .problem_trains import resolve_timetable, resolve_train, take_train_keys
from .services import with_repeats
from .slack import warn_of_absurd_times
from .stand_ins import validate_problem
from .text import read_toml, shown
from .toml_lines import Location
from .validation import validate
from .weak_brakes import warn_of_weak_brakes

CASES = Path(__file__).parent.parent / "cases"
STANDARD = CASES.parent / "standard"
CLOSED_LOOP = CASES.parent / "closed_loop" / "cases"

_SMALLEST_ROECKL_RADIUS_M = 150.0


def bundled_problems() -> list[str]:
    """List the example problems that come with railbench.

    Returns:
        Their names in alphabetical order, each of which `load_problem` takes. The problems of the
        `standard` and `closed-loop` suites load by name too, but are not in this list.
    """
    return sorted(path.stem for path in CASES.glob("*.toml"))


def standard_problems() -> list[str]:
    """The problems of the `standard` suite. They load by name, like the other bundled ones."""
    return sorted(path.stem for path in STANDARD.glob("*.toml"))


def named_problems() -> dict[str, Path]:
    """The file of every problem that can be given by its name."""
    folders = CASES, STANDARD, CLOSED_LOOP
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.toml"))}


def problem_hint(word: str, files: Sequence[str] = ()) -> str:
    """The nearest name. If none is near, the many standard problems are left out of the list."""
    nearest = did_you_mean(word, [*named_problems(), *files])
    return nearest if nearest.endswith("?") else did_you_mean(word, [*bundled_problems(), *files])


def load_problem(source: str | Path, overrides: Mapping[str, float] | None = None) -> Problem:
    """Read a problem from a TOML file, or one that comes with railbench.

    Input that is implausible or has no effect gets an `InputWarning`. Whether the timetable can be
    kept is not checked here, but by `check_feasible`.

    Args:
        source: The path of the file, or the name of a bundled problem. A string that is both is
            taken as the name.
        overrides: Numbers to set in place of the file's, each by its dotted path, such as
            `{"train.follower.departure_s": 90}`.

    Returns:
        The problem in SI units, with the data of any files that it names.

    Raises:
        InputError: If a file cannot be read or is wrong, or an override names no number. The
            message lists up to 20 errors, each with its place and cause.
    """
    path = _locate(source)
    data = read_toml(path)
    # A file name may hold bytes that are not valid text, which a problem's name may not.
    data.setdefault("name", os.fsencode(path.stem).decode(errors="replace")[:MAX_NAME_LENGTH])
    file = ProblemSource(str(path), data)
    check_outline(file)
    for location in file.written.convert(data, Problem):
        [other] = other_spellings(location[-1:])
        file.errors.add(file.error(location, f"is also given as {other}; give only one"))
    pending = Overrides(overrides or {}, file)
    with pending.named_in_errors():
        unresolved, notation = _resolve(file, pending)
    if not unresolved and not file.repeats:
        pending.require_all_applied(data)
    with pending.named_in_errors():
        as_written = validate_problem(file, unresolved)
    problem = _with_services(file, as_written, pending) if file.repeats else as_written
    attach_notation(problem, notation)
    _warn_of_line_resistance(file, problem)
    warn_of_slips(file, as_written)
    warn_of_absurd_times(file, as_written)
    # Users cannot change a bundled problem, and the docs tell of the paper's weak brakes.
    if path not in named_problems().values():
        warn_of_weak_brakes(file, problem)
    return problem


def _with_services(file: ProblemSource, problem: Problem, overrides: Overrides) -> Problem:
    """Repeat trains only once they are valid, so that an error is not reported for each copy."""
    with overrides.named_in_errors():
        trains = with_repeats(file, problem.trains, file.repeats, problem.track.length_m)
    data = file.data | {"train": [train.model_dump(mode="json") for train in trains]}
    overrides.apply(data)
    overrides.require_all_applied(data)
    with overrides.named_in_errors():
        file.errors.raise_if_any()
        return validate(Problem, data, f"{file.name}, with its trains repeated")


def _locate(source: str | Path) -> Path:
    bundled = named_problems()
    path = Path(source)
    if source in bundled or (str(source) in bundled and not path.is_file()):
        return bundled[str(source)]
    if path.suffix.lower() in (".json", ".csv", ".xlsx"):
        raise InputError(
            f"{path}: is not a problem; a problem is a TOML file, which can name this one "
            "as `file` in [track] or [stock.NAME]"
        )
    is_name = len(path.parts) <= 1 and (path.suffix.lower() != ".toml" or path.stem in bundled)
    if is_name and not (str(source) and os.path.exists(path)):  # noqa: PTH110, it never raises
        files = [file.name for file in Path().glob("*.toml") if file.stem == str(source)]
        raise InputError(
            f"{shown(str(source))} is neither a bundled problem nor a file; "
            + (did_you_mean(str(source), files) if files else problem_hint(str(source)))
        )
    return path


def _resolve(file: ProblemSource, overrides: Overrides) -> tuple[list[Location], Notation]:
    """Replace file-only keys, such as `file` and `from_stop`, by the data that they stand for.

    Return the parts in which that failed, whose errors are in `file.errors`, and the notation.
    """
    data = file.data
    unresolved: list[Location] = []

    @contextmanager
    def resolving(*part: str | int) -> Iterator[Location]:
        unresolved.append(part)
        with file.errors.gathering():
            yield part
            unresolved.pop()

    overrides.apply(data)
    clock_times, line = read_clock_keys(file), None
    with resolving("track"):
        as_read = resolve_track(file, data["track"])
        data["track"] = as_read.track
        overrides.apply(data)
        line = as_read._replace(track=file.validate(Track, data["track"], ("track",)))
    for name, table in data["stock"].items():
        with resolving("stock", name) as at:
            resolve_stock(file, table, at)
    if "timetable" in data:
        with file.errors.gathering():
            clock_times = line is not None and resolve_timetable(file, line)
        if "train" not in data:
            file.errors.raise_if_any()
    if line is None:
        for index, table in enumerate(data["train"]):
            with file.errors.gathering():
                take_train_keys(file, table, ("train", index))
            unresolved.append(("train", index))
        return [*unresolved, ("signalling",)], Notation()
    for index, table in enumerate(data["train"]):
        with resolving("train", index) as at:
            resolve_train(file, table, at, line)
    system = SYSTEMS.get(str(data.get("signalling", {}).get("kind")))
    if FILE_KEYS.get(system) is BlockKeys:
        with resolving("signalling"):
            resolve_blocks(file, data["signalling"], line.track)
    overrides.apply(data)
    return unresolved, Notation(line.chainage, bool(clock_times))


def _warn_of_line_resistance(file: ProblemSource, problem: Problem) -> None:
    track = problem.track
    sharpest = max((abs(each) for curve in track.curves for each in curve.curvatures), default=0)
    for name in dict.fromkeys(train.stock for train in problem.trains):
        stock, remarks = problem.stock[name], []
        if track.tunnels and not stock.tunnel_resistance:
            remarks.append("has no tunnel_resistance, so the track's tunnels have no effect on it")
        if sharpest > 1 / _SMALLEST_ROECKL_RADIUS_M and stock.curve_constant is None:
            remarks.append(
                f"the track has a curve of {1 / sharpest:.4g} m, but Röckl's formula is not meant "
                f"for radii below {_SMALLEST_ROECKL_RADIUS_M:g} m; set curve_constant to k for a "
                "curve resistance of k/R N/kN"
            )
        for remark in remarks:
            warnings.warn(f"{file.name}: stock.{name}: {remark}", InputWarning, stacklevel=3)
