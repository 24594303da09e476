"""Says what is wrong with a script's file, where the system's own message would mislead."""

import os
import shutil
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

_SHELLS = ("sh", "bash", "dash", "zsh", "ksh")
_START_BYTES = 4096
_MARKS = (BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE)
_CRLF = "has Windows line ends (CRLF); save it with Unix line ends (LF)"
_MARK = "starts with a byte order mark (BOM); save it as UTF-8 without one"


def script_fault(words: Sequence[str], folder: Path) -> str:
    """A fault of the script that a command starts in `folder`, or "" if none is found."""
    with suppress(OSError, ValueError):
        if Path(words[0]).name in _SHELLS:
            name = next((word for word in words[1:] if not word.startswith("-")), "")
            fault = _shell_fault(_start_of(folder / name))
        else:
            name = words[0]
            path = folder / name if os.sep in name else Path(shutil.which(name) or "")
            fault = _own_fault(path, folder)
        return fault and f"the script {name!r} {fault}"
    return ""


def _start_of(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(_START_BYTES)


def _shell_fault(start: bytes) -> str:
    return _CRLF if b"\r\n" in start else _MARK if start.startswith(_MARKS) else ""


def _own_fault(path: Path, folder: Path) -> str:
    """For a script that is run by its own name, and so by the interpreter on its first line."""
    start = _start_of(path)
    if start.startswith(_MARKS):
        return _MARK
    if not start or b"\0" in start:
        return ""
    line = start.partition(b"\n")[0]
    if not line.startswith(b"#!") or not line[2:].split():
        return (
            "has no first line that names its interpreter, such as #!/usr/bin/env python3; add "
            "one, or put the interpreter first in the command"
        )
    interpreter, *rest = os.fsdecode(line[2:]).split()
    if line.endswith(b"\r"):
        return _CRLF
    if not os.access(path, os.X_OK):
        return f"has no permission to be executed; give it that with chmod +x {path.name}"
    if not (folder / interpreter).is_file():
        return f"names {interpreter} on its first line, and there is no such interpreter"
    if Path(interpreter).name == "env" and rest and "=" not in rest[0] and rest[0][0] != "-":
        interpreter = rest[0]
        if not shutil.which(interpreter):
            return f"names {interpreter} on its first line, which is not on the PATH"
    return _shell_fault(start) if Path(interpreter).name in _SHELLS else ""
