"""Methods that are not Python plugins: a program that a command starts, and a plan in a file."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from hashlib import file_digest
from pathlib import Path

from ...problems import Feature
from ..isolation.channel import Message
from ..results.rejudging import judge_hash
from ..results.store import digest
from .fingerprint import Fingerprint, library_versions

# MATLAB and `python -m` name their files without these endings.
_ENDINGS = ("", ".m", ".py")


@dataclass(frozen=True, eq=False)
class OutsideMethod:
    """It stands in for a CatalogEntry. `request` asks a process with no plugin to run it.

    `files` are those that a program needs, as they are named from the suite's folder.
    """

    name: str
    fingerprint: Fingerprint
    request: Message
    files: Sequence[str] = ()
    source = None
    failure = None
    supports = tuple(Feature)

    def shipped(self) -> Message:
        """The files for a Dask worker. Latin-1 carries their bytes unchanged through JSON."""
        folder = Path(self.request["folder"])
        paths = [os.path.normpath(folder / name) for name in self.files if not os.path.isabs(name)]  # noqa: PTH117
        root = os.path.commonpath([folder, *paths])
        files = {
            os.path.relpath(path, root): [
                Path(path).read_bytes().decode("latin-1"),
                Path(path).stat().st_mode & 0o777,
            ]
            for path in paths
        }
        return {"folder": os.path.relpath(folder, root), "files": files}


def program(
    name: str,
    command: Sequence[str],
    folder: Path,
    further: Iterable[str],
    use: str | None,
) -> OutsideMethod:
    """`further` are the files that the program needs, but its command does not name."""
    folder = folder.resolve()
    files = sorted(set(_named_files([*command, *further], folder)))
    installed = None if os.sep in command[0] else shutil.which(command[0])
    hashes = {file: _content_hash(folder / file) for file in files}
    identity = [list(command), use, hashes, installed and _content_hash(Path(installed))]
    request = {"do": "program", "command": list(command), "folder": str(folder), "use": use}
    return OutsideMethod(name, _fingerprint(identity), request, files)


def plan_file(
    name: str, path: Path, label: str, use: str | None, cpu_time_s: float | None
) -> OutsideMethod:
    stated = {"label": label, "use": use, "cpu_time_s": cpu_time_s}
    request = {"do": "entry", "file": str(path.resolve()), **stated}
    return OutsideMethod(name, _fingerprint([stated, _content_hash(path)]), request)


def _fingerprint(identity: object) -> Fingerprint:
    return Fingerprint(digest([judge_hash(), identity]), library_versions())


def _named_files(words: Iterable[str], folder: Path) -> Iterator[str]:
    """Each word, or part of one as in `--data=line.mat` or `ga('{plan}')`, that names a file."""
    for word in words:
        bare = re.sub(r"\{\w+\}", " ", word)
        parts = [word, word.partition("=")[2], *re.findall(r"[\w./+-]+", bare)]
        for name in (part + ending for part in parts if part for ending in _ENDINGS):
            if os.path.isfile(folder / name):  # noqa: PTH113, it never raises
                yield os.path.normpath(name)


def _content_hash(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest()
    except OSError as error:
        # The run itself reports a file that cannot be read.
        return str(error.strerror)
