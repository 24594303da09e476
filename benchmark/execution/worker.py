"""What a Dask worker does with a job: the same isolated run and refereeing as on one machine."""

import json
import zlib
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock, Timer

from distributed import get_worker

from ...solvers.discovery import SOLVERS_FOLDER, SolverSource
from ..isolation.channel import Message
from ..isolation.limits import Limits
from ..isolation.sandbox import Sandbox
from ..plugins.data_files import content_hash
from ..plugins.fingerprint import find_module, fingerprint, tracker_hash
from ..results.rejudging import judge_hash
from ..results.store import digest
from .jobs import run_request
from .outcomes import JobOutcome, failed
from .shipping import unpack_files

# An idle session is closed after this long, because a killed command cannot close its own.
_IDLE_S = 30.0


class _WorkerSession:
    """One command's sandbox and plugin files on this worker."""

    def __init__(self, limits: Limits) -> None:
        self.busy = 0
        self.timer: Timer | None = None
        self._sandbox = Sandbox(limits)
        # Dask clears a worker's own folder even after that worker was killed.
        self._folder = TemporaryDirectory(prefix="railbench-", dir=get_worker().local_directory)
        self._sources: dict[str, tuple[SolverSource, str | None]] = {}
        self._hash = cache(content_hash)
        self._lock = Lock()

    def execute(self, order: Message, files: bytes | None) -> JobOutcome:
        """Run a job, unless this worker's code differs from that of the command that sent it."""
        limits = Limits(**order["limits"])
        if order["source"] is None:
            if order["judge"] != (tracker_hash() if files is None else judge_hash()):
                return failed("error", _differs("railbench"))
            if files is None:  # Only the tracker needs no files.
                return run_request(self._sandbox, None, order["request"], limits)
            return self._run_program(order["request"], files, limits)
        key = digest([order["source"], order["shipment"]])
        with self._lock:
            if key not in self._sources:
                source = _installed(order, files, Path(self._folder.name, key))
                self._sources[key] = source, _difference(source, order["fingerprint"])
        source, difference = self._sources[key]
        if difference:
            return failed("error", difference)
        loaded = self._sandbox.load(source)
        if "solvers" not in loaded:
            cause = loaded.get("failure") or loaded["refusal"]
            message = f"{source.label} failed at import on the worker: {cause}"
            return failed("error", message, loaded.get("log", ""))
        folders = {solver["name"]: solver["folder"] for solver in loaded["solvers"]}
        for name, wanted in order["data"].items():
            if self._hash(Path(folders[order["request"]["solver"]], name)) != wanted:
                return failed("error", f"{_differs(name)}, or is missing")
        return run_request(self._sandbox, source, order["request"], limits)

    def close(self) -> None:
        if self.timer:
            self.timer.cancel()
        self._sandbox.close()
        self._folder.cleanup()

    def _run_program(self, request: Message, files: bytes, limits: Limits) -> JobOutcome:
        """A program may write to its working folder, so each run gets a fresh copy."""
        with TemporaryDirectory(dir=self._folder.name, ignore_cleanup_errors=True) as scratch:
            folder, python_path = unpack_files(files, Path(scratch, "files"))
            request = request | {"folder": str(folder), "python_path": [*map(str, python_path)]}
            return run_request(self._sandbox, None, request, limits)


_sessions: dict[str, _WorkerSession] = {}
_lock = Lock()


def execute(packed: bytes, files: bytes | None) -> bytes:
    order = unpack(packed)
    command = order["command"]
    with _lock:
        if command not in _sessions:
            _sessions[command] = _WorkerSession(Limits(**order["limits"]))
        session = _sessions[command]
        session.busy += 1
    try:
        return pack(vars(session.execute(order, files)))
    finally:
        with _lock:
            session.busy -= 1
            if session.timer:
                session.timer.cancel()
            session.timer = Timer(_IDLE_S, release, [command, True])
            session.timer.daemon = True
            session.timer.start()


def release(command: str, only_if_idle: bool = False) -> None:
    with _lock:
        session = _sessions.get(command)
        if session is None or (only_if_idle and session.busy):
            return
        del _sessions[command]
    session.close()


def pack(message: Message) -> bytes:
    return zlib.compress(json.dumps(message).encode(), level=1)


def unpack(packed: bytes) -> Message:
    return json.loads(zlib.decompress(packed))


def _installed(order: Message, files: bytes | None, root: Path) -> SolverSource:
    source = SolverSource(**order["source"])
    if source.kind == "bundled" and find_module(SOLVERS_FOLDER, source.target):
        return replace(source, folder=str(SOLVERS_FOLDER))
    return replace(source, folder=str(unpack_files(files, root)[0])) if files else source


def _difference(source: SolverSource, wanted: Message) -> str | None:
    """How this worker's code or libraries differ from those that the result is stored under."""
    found = asdict(fingerprint(source))
    for library, number in wanted["versions"].items():
        if (own := found["versions"].get(library, "none")) != number:
            return f"the Dask worker's {library} is {own}, but the suite was started with {number}"
    if source.kind != "session" and found["source_hash"] != wanted["source_hash"]:
        return _differs(f"railbench or of {source.label}")
    return None


def _differs(name: str) -> str:
    return f"the Dask worker's copy of {name} differs from the one that the suite was started with"
