"""Carries files to a Dask worker, where they keep their content and their relative places."""

import os
import pickle
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Shipment:
    """The `files` of a solver that works from `folder`. All paths are absolute.

    `python_path` has the folders from which a command imports the modules among them.
    """

    folder: Path
    files: tuple[Path, ...]
    python_path: tuple[Path, ...] = ()

    def packed(self) -> bytes:
        """Read the files. Raises OSError for one that cannot be read."""
        root = os.path.commonpath(map(os.path.normpath, [self.folder, *self.files]))

        def named(paths: Iterable[Path]) -> list[str]:
            return [os.path.relpath(path, root) for path in paths]

        contents = [(file.read_bytes(), file.stat().st_mode & 0o777) for file in self.files]
        files = dict(zip(named(self.files), contents, strict=True))
        return pickle.dumps((files, named([self.folder, *self.python_path])))


def unpack_files(packed: bytes, root: Path) -> tuple[Path, list[Path]]:
    """Write a packed shipment below `root`, and return its `folder` and `python_path` there."""
    files, folders = pickle.loads(packed)
    for name, (content, mode) in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
        (root / name).chmod(mode)
    folder, *python_path = (root / name for name in folders)
    folder.mkdir(parents=True, exist_ok=True)
    return folder, python_path
