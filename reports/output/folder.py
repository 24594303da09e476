"""Writes a report's files to a folder, and removes those left by the previous report."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from uuid import uuid4

# This file lists the exports that a later report may remove. Any other file is the user's.
MANIFEST = ".report-exports"
_EXPORT = re.compile(r"(figures/[a-z0-9-]+\.(svg|pdf))|(tables/[a-z0-9-]+\.(csv|md|tex))")


def replace_files(folder: Path, files: Mapping[str, bytes]) -> None:
    earlier = _listed_exports(folder)
    # Files are listed before they are written, so that an interruption leaves none unlisted.
    _list_exports(folder, earlier.union(files))
    for name, content in files.items():
        _write_atomically(folder / name, content)
    for name in earlier.difference(files):
        (folder / name).unlink(missing_ok=True)
    _list_exports(folder, files)


def _listed_exports(folder: Path) -> set[str]:
    try:
        lines = (folder / MANIFEST).read_text(encoding="utf-8", errors="replace").splitlines()
    except FileNotFoundError:
        return set()
    # A folder from elsewhere must not delete files outside itself through a link.
    return {
        name
        for name in lines
        if _EXPORT.fullmatch(name) and not (folder / name).parent.is_symlink()
    }


def _list_exports(folder: Path, names: Iterable[str]) -> None:
    lines = [f"{name}\n" for name in sorted(names) if _EXPORT.fullmatch(name)]
    _write_atomically(folder / MANIFEST, "".join(lines).encode())


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
