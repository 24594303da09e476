"""The files that a plugin or a command says it reads: finding them, and hashing their content."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from hashlib import file_digest
from itertools import product
from pathlib import Path
from typing import Any

from ...problems import InputError
from ..results.rows import value_text
from ..results.store import Store

# Tools write to these by themselves, so with them in the hash no run would ever be reused.
_NOT_DATA = ("__pycache__", ".git")


def declared_files(patterns: Iterable[str], folder: Path, options: Mapping[str, Any]) -> list[str]:
    """The files that some declarations stand for, as they are named from `folder`.

    Args:
        patterns: Files, folders or glob patterns, in which `{KEY}` stands for an option's value.
        folder: Where relative paths start.
        options: The values of the options.

    Raises:
        InputError: If a declaration matches no file, or a file cannot be read.
    """
    names: set[str] = set()
    for declared in patterns:
        for literal, pattern in _filled(declared.replace("\\", "/"), options):
            if not (found := _matching(literal, pattern, folder)):
                source = f" (from {declared!r})" if literal != declared else ""
                raise InputError(f"no file matches {literal!r}{source} in {folder}")
            names.update(map(os.path.normpath, found))
    for name in names:
        if not os.access(folder / name, os.R_OK):
            raise InputError(f"{folder / name}: there is no permission to read it")
    return sorted(names)


def files_under(folder: Path) -> Iterator[Path]:
    """Every file in a folder and below it, but for bytecode, git's records and results folders."""
    visited = set()
    for place, folders, files in os.walk(folder, followlinks=True):
        here = Path(place)
        # A link back to a folder above would otherwise be followed round and round.
        is_loop = any((above, here.resolve()) in visited for above in here.parents)
        visited.add((here, here.resolve()))
        if is_loop or here.name in _NOT_DATA or _holds_results(here):
            folders.clear()
        else:
            yield from (here / name for name in files if os.path.isfile(here / name))  # noqa: PTH113


def relative_files(names: Iterable[str], folder: Path) -> list[Path]:
    """Those files that are named relative to `folder`. Only they can be moved along with it."""
    return [folder / name for name in names if not Path(name).is_absolute()]


def content_hash(path: Path) -> str:
    """The hash of a file's bytes, or else the reason why they cannot be read."""
    try:
        with path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest()
    except OSError as error:
        # The run itself reports a file that cannot be read.
        return str(error.strerror)


def _holds_results(folder: Path) -> bool:
    with suppress(InputError):
        return bool(Store(folder).read_manifest())
    return False


def _filled(declared: str, options: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """A declaration as a plain path and as a pattern, for each value of the options that it names.

    An option that is a list names several files, and one that is none or empty names no file.
    """
    keys = [key for key in options if f"{{{key}}}" in declared]
    lists = [options[key] if isinstance(options[key], list) else [options[key]] for key in keys]
    for values in product(*lists):
        if None not in values and "" not in values:
            literal = pattern = declared
            for key, text in zip(keys, map(value_text, values), strict=True):
                literal = literal.replace(f"{{{key}}}", text)
                pattern = pattern.replace(f"{{{key}}}", glob.escape(text))
            yield literal, pattern


def _matching(literal: str, pattern: str, folder: Path) -> list[str]:
    if "\0" in literal:
        return []
    matches = [literal]
    if not os.path.exists(folder / literal):  # noqa: PTH110, it never raises
        matches = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    found = []
    for name in matches:
        path = folder / name
        below = [path] if os.path.isfile(path) else files_under(path)  # noqa: PTH113
        found += [str(name / file.relative_to(path)) for file in below]
    return found
