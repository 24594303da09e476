"""A results folder. Every file appears whole or not at all, so a reader needs no lock."""

import gzip
import json
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, Literal
from uuid import uuid4

from filelock import FileLock, Timeout

from ...problems import Control, InputError, Plan, Problem, read_controls, write_controls
from ...problems.readers.validation import validate
from .scenario import CommandRecord, Scenario

FORMAT = 1
PUBLISHED = ("results.csv", "report.html", "report.pdf", "figures", "tables")

Record = dict[str, Any]
# The folders of results that many runs share: reference plans, and certificates of lower bounds
CachedKind = Literal["references", "bounds"]


def digest(value: object) -> str:
    """The short hash by which a problem, a plan or a run is known."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return sha256(text.encode()).hexdigest()[:24]


class Store:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._root = self.folder / "store"
        self._manifest = self._root / "suite.json"
        self._scratch = self._root / "scratch"

    @contextmanager
    def writing(self, on_wait: Callable[[str], None]) -> Iterator[None]:
        """Create the folder if need be, and keep other runs out of it."""
        self._refuse_foreign_files()
        try:
            for name in ("scratch", "runs", "problems", "controls", "logs", "references"):
                (self._root / name).mkdir(parents=True, exist_ok=True)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"{self.folder}: cannot hold the results: {reason}") from None
        with self.locked("run", on_wait):
            self._manifest_of_known_format()
            with self.locked("report", on_wait):
                for leftover in self._scratch.glob(".*.part"):
                    leftover.unlink()
            yield

    @contextmanager
    def locked(self, purpose: str, on_wait: Callable[[str], None]) -> Iterator[None]:
        lock = FileLock(self._root / f"{purpose}.lock")
        try:
            held = lock.acquire(blocking=False)
        except Timeout:
            on_wait(f"Waiting for another command that is writing to {self.folder}")
            held = lock.acquire()
        with held:
            yield

    def read_manifest(self) -> Record:
        if not os.path.isfile(self._manifest):  # noqa: PTH113, it never raises
            cause = (
                "it has no store/suite.json" if self.folder.is_dir() else "there is no such folder"
            )
            raise InputError(f"{self.folder}: is not the output of `railbench run`: {cause}")
        manifest = self._manifest_of_known_format()
        if manifest is None or not {"title", "runs", "limits", "excess"} <= manifest.keys():
            raise InputError(f"{self._manifest}: is damaged; run the suite again to restore it")
        return manifest

    def write_manifest(self, manifest: Record) -> None:
        self._write_json(self._manifest, manifest)

    def read_run(self, key: str) -> Record | None:
        """The stored run, or None if it is missing or damaged and must be run again."""
        record = _read(self._path("runs", key))
        whole = record and all(isinstance(record.get(k), dict) for k in ("row", "provenance"))
        return record if whole else None

    def write_run(self, key: str, record: Record) -> None:
        self._write_json(self._path("runs", key), record)

    def forget_run(self, key: str) -> None:
        self._path("runs", key).unlink(missing_ok=True)

    def read_cached(self, kind: CachedKind, key: str) -> Record | None:
        """A reference or a certificate, or None if it is missing or damaged."""
        record = _read(self._path(kind, key)) or {}
        whole = isinstance(record.get("cases"), list) if kind == "bounds" else "status" in record
        return record if whole else None

    def write_cached(self, kind: CachedKind, key: str, record: Record) -> None:
        (self._root / kind).mkdir(exist_ok=True)
        self._write_json(self._path(kind, key), record)

    def read_verdict(self, key: str) -> Record | None:
        """The figures that a later referee gave a stored plan."""
        figures = (_read(self._path("verdicts", key)) or {}).get("figures")
        return (
            figures if isinstance(figures, dict) and {"valid", "trains"} <= figures.keys() else None
        )

    def write_verdict(self, key: str, figures: Record) -> None:
        (self._root / "verdicts").mkdir(exist_ok=True)
        self._write_json(self._path("verdicts", key), {"figures": figures})

    def read_problem(self, key: str) -> Problem:
        path = self._path("problems", key)
        if (data := _read(path)) is None:
            raise InputError(f"{path}: is missing or damaged; run the suite again to restore it")
        return validate(Problem, data, str(path))

    def write_problem(self, key: str, problem: Problem) -> None:
        if _read(path := self._path("problems", key)) is None:
            self.write_text(path, problem.model_dump_json())

    def read_plan(self, relative: str) -> Plan:
        return read_controls(self._root / "controls" / Path(relative).name)

    def write_plan(self, plan: Plan) -> str:
        """The file is named by its content, so a row can never point at another run's plan."""
        content = [[name, _control_hash(control)] for name, control in plan.controls.items()]
        path = self._path("controls", digest(content), ".csv")
        with replacing(path, self._scratch) as draft:
            try:
                write_controls(plan, draft)
            except InputError as error:
                # A full disk is not the user's mistake.
                raise error.__context__ or error from None
        return path.relative_to(self.folder).as_posix()

    def read_commands(self, relative: str) -> CommandRecord:
        path = self._root / "controls" / Path(relative).name
        try:
            data = json.loads(gzip.decompress(path.read_bytes()))
            return CommandRecord(Scenario.from_json(data["scenario"]), data["commands"])
        except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
            raise InputError(
                f"{path}: is missing or damaged; run the suite again with --force"
            ) from None

    def write_commands(self, record: CommandRecord) -> str:
        """Like a plan, they are named by their content."""
        data = {
            "format": FORMAT,
            "scenario": record.scenario.to_json(),
            "commands": record.commands,
        }
        path = self._path("controls", digest(data), ".json.gz")
        with replacing(path, self._scratch) as draft:
            draft.write_bytes(gzip.compress(json.dumps(data).encode(), mtime=0))
        return path.relative_to(self.folder).as_posix()

    def write_log(self, key: str, log: str) -> str:
        path = self._path("logs", key, ".log")
        self.write_text(path, log)
        return path.relative_to(self.folder).as_posix()

    def write_text(self, path: Path, text: str) -> None:
        self._scratch.mkdir(exist_ok=True)
        with replacing(path, self._scratch) as draft:
            draft.write_bytes(text.encode(errors="replace"))

    def _write_json(self, path: Path, record: Record) -> None:
        self.write_text(path, json.dumps({"format": FORMAT, **record}) + "\n")

    def _path(self, kind: str, key: str, suffix: str = ".json") -> Path:
        return self._root / kind / f"{Path(key).name}{suffix}"

    def _refuse_foreign_files(self) -> None:
        taken = [name for name in PUBLISHED if os.path.lexists(self.folder / name)]
        if taken and not os.path.lexists(self._manifest):
            raise InputError(
                f"{self.folder}: holds {taken[0]}, which no run of railbench wrote there and "
                "which this one would replace; choose another folder"
            )

    def _manifest_of_known_format(self) -> Record | None:
        manifest = _read(self._manifest)
        if manifest is not None and manifest.get("format") != FORMAT:
            raise InputError(
                f"{self._manifest}: has format {manifest.get('format')!r}, but this version of "
                f"railbench reads format {FORMAT}"
            )
        return manifest


@contextmanager
def replacing(path: Path, scratch: Path) -> Iterator[Path]:
    """Yield a temporary file to write, which replaces `path` once it is safely on the disk."""
    draft = scratch / f".{uuid4().hex}.part"
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _control_hash(control: Control) -> str:
    waits = control.wait_s.tobytes() if control.wait_s.any() else b""
    forces = control.position_m.tobytes() + control.force_n.tobytes() + b"u" * control.unclipped
    return sha256(forces).hexdigest() + (sha256(waits).hexdigest() if waits else "")


def _read(path: Path) -> Record | None:
    with suppress(FileNotFoundError, NotADirectoryError, ValueError, RecursionError):
        if isinstance(data := json.loads(path.read_bytes()), dict):
            return data
    return None
