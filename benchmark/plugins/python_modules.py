"""The Python modules that a command runs. They are found by reading, and none is imported."""

import json
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from .data_files import files_under
from .fingerprint import imported_names, python_files

_INTERPRETER = re.compile(r"(python|pypy)[\d.]*[a-z]?")
# Python's one-letter flags may be run together, with the module or code joined on: -umpkg.mod
_FLAGS = re.compile(r"-(?P<plain>[bBdEiIOPqRsSuvx]*)(?:(?P<takes>[cm])(?P<value>.*))?", re.DOTALL)
_FLAGS_THAT_CHANGE_THE_PATH = set("EIPsS")
_LOOK_UP_TIMEOUT_S = 20
# The command's own interpreter is asked, as only it knows its environment and editable installs.
# For a name with no dot, `find_spec` runs none of the module's code.
_LOOK_UP = """\
import sys
has_first = sys.path[:1] == [""]
path, sys.path[:] = sys.path[has_first:], [p for p in sys.path if p]
import importlib.util, json, os
sys.path[:] = sys.argv[1:1 + has_first] + path
found = {}
for name in sys.argv[2:]:
    try:
        spec = importlib.util.find_spec(name)
        places = spec.submodule_search_locations or [spec.origin]
        found[name] = [os.path.abspath(place) for place in places if os.path.exists(place)]
    except Exception:
        pass
print("\\n" + json.dumps([os.path.dirname(os.__file__), found]))
"""


@dataclass(frozen=True)
class PythonStart:
    """How a command starts Python in `folder`, as far as that decides where modules are found.

    `first` is the folder that is searched first: that of the script, if there is one.
    `interpreter` is empty if the command names none, as in `uv run -m pkg`.
    """

    folder: Path
    first: Path
    interpreter: str = ""
    flags: str = ""
    variables: tuple[tuple[str, str], ...] = ()


LookUp = Callable[[PythonStart, frozenset[str]], list[Path]]


def command_modules(command: Sequence[str], folder: Path, find: LookUp) -> list[Path]:
    """The packages and single modules that a command runs, with those that they import.

    An installed library counts only if the command runs it with -m.

    Args:
        command: The words of the command.
        folder: The folder in which it starts.
        find: `look_up`, or a cache of it.
    """
    modules: dict[Path, None] = {}
    for start, run, code in _starts(command, folder):
        new = find(start, frozenset(run)) if run else []
        modules |= dict.fromkeys(new)
        asked = {"railbench", *run}
        while True:
            code += python_files(*(module for module in new if not is_installed(module)))
            if not (names := {name for each in code for name in imported_names(each)} - asked):
                break
            asked |= names
            code, new = [], [m for m in find(start, frozenset(names)) if not is_installed(m)]
            modules |= dict.fromkeys(new)
    return list(modules)


def unfound_modules(command: Sequence[str], folder: Path, find: LookUp) -> list[str]:
    """The modules that a command has Python run, but that cannot be found from here."""
    return [
        name
        for start, run, _ in _starts(command, folder)
        for name in run
        if start.interpreter
        and name not in sys.stdlib_module_names
        and not find(start, frozenset(run))
    ]


def module_files(module: Path) -> list[Path]:
    """All files of a user's own package, its data included. Of anything else, the Python files."""
    is_own_package = (module / "__init__.py").is_file() and not is_installed(module)
    return sorted(files_under(module)) if is_own_package else python_files(module)


def is_installed(module: Path) -> bool:
    """Whether a module is a copy that an installer made, as opposed to the user's own source."""
    return not {"site-packages", "dist-packages"}.isdisjoint(module.parts)


def look_up(start: PythonStart, names: frozenset[str]) -> list[Path]:
    """The files or folders of these top-level modules, but for those of the standard library."""
    # The command's interpreter may exist only on the Dask workers, so ours is the second choice.
    for interpreter in dict.fromkeys([start.interpreter or sys.executable, sys.executable]):
        with suppress(OSError, ValueError, IndexError, subprocess.SubprocessError):
            answer = subprocess.run(
                [interpreter, f"-B{start.flags}", "-c", _LOOK_UP, start.first, *sorted(names)],
                cwd=start.folder,
                env=os.environ | dict(start.variables),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_LOOK_UP_TIMEOUT_S,
                check=True,
            )
            standard, found = json.loads(answer.stdout.splitlines()[-1])
            modules = [Path(place) for places in found.values() for place in places]
            return [m for m in modules if is_installed(m) or not m.is_relative_to(standard)]
    return []


def _starts(
    command: Sequence[str], folder: Path
) -> Iterator[tuple[PythonStart, list[str], list[Path | bytes]]]:
    """Each start of Python in a command, with the module that it runs, or else the code."""
    words, start = iter(_with_shell_lines(command)), PythonStart(folder, folder)
    for word in words:
        path = start.folder / word
        if word == "cd":
            inside = start.folder / next(words, "")
            start = replace(start, folder=inside, first=inside)
        elif re.match(r"PYTHON[A-Z]+=", word):
            variable, _, value = word.partition("=")
            start = replace(start, variables=(*start.variables, (variable, value)))
        elif _INTERPRETER.fullmatch(Path(word).name):
            start = replace(start, interpreter=word, flags="")
        elif flag := _FLAGS.fullmatch(word):
            letters = "".join(sorted(set(flag["plain"]) & _FLAGS_THAT_CHANGE_THE_PATH))
            start = replace(start, flags=start.flags + letters)
            if flag["takes"] == "m":
                yield start, [(flag["value"] or next(words, "")).partition(".")[0]], []
            elif flag["takes"] == "c":
                yield start, [], [(flag["value"] or next(words, "")).encode(errors="replace")]
        else:
            script = path if word.endswith(".py") else path / "__main__.py"
            if os.path.isfile(script):  # noqa: PTH113, it never raises
                yield replace(start, first=script.resolve().parent), [], [script]


def _with_shell_lines(command: Sequence[str]) -> list[str]:
    """The words, each followed by its own words if it is a line as in `sh -c "python -m pkg"`."""
    words = []
    for word in command:
        words.append(word)
        with suppress(ValueError):
            if len(inner := shlex.split(word)) > 1:
                words += inner
    return words
