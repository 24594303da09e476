"""A run is repeated when a Python module of its command, or a declared data file, changes."""

import json
import shutil
import sys
import venv
from pathlib import Path

import pytest
from harness.kit import PLUGINS, QUICKLY, read_csv, write_files, write_suite

from railbench.benchmark.plugins.data_files import declared_files
from railbench.benchmark.plugins.outside import Programs
from railbench.benchmark.plugins.solver_table import SolverTable
from railbench.problems import InputError, InputWarning
from railbench.solvers import Solver

PYTHON = sys.executable
NEVER_RUN = "open('was-run', 'w')\n"
PACKAGE = {
    "pkg/__init__.py": NEVER_RUN,
    "pkg/__main__.py": NEVER_RUN + "import pkg.mod",
    "pkg/mod.py": NEVER_RUN + "import json, numpy\ndef main():\n    from helper import x",
    "pkg/sub/weights.bin": b"\0",
    "helper.py": NEVER_RUN + "import second",
    "second.py": NEVER_RUN,
}


def tracked(folder, *command):
    """The files that a command depends on, which are also those that Dask workers are sent."""
    method = Programs(folder).method(SolverTable(name="mine"), command, [])
    assert not list(folder.rglob("was-run"))
    return {file.relative_to(folder).as_posix() for file in method.files}


@pytest.mark.parametrize(
    "command",
    [
        [PYTHON, "-m", "pkg.mod", "{plan}"],
        ["python3", "-u", "-m", "pkg"],
        [PYTHON, "-X", "utf8", "-umpkg.mod"],
        [PYTHON, "-m", "cProfile", "-m", "pkg"],
        [PYTHON, "-c", "from pkg.mod import main; main('{plan}')"],
        ["/only/on/the/workers/python3.12", "-mpkg"],
        ["sh", "-c", f"'{PYTHON}' -m pkg {{plan}} > log"],
    ],
)
def test_a_module_is_found_with_its_package_and_imports_and_is_not_run(here, command):
    write_files(here, PACKAGE | {"unused.py": "", "pkg/__pycache__/mod.pyc": ""})
    assert tracked(here, *command) == set(PACKAGE)


def test_a_module_is_found_where_its_interpreter_would_find_it(here, monkeypatch):
    write_files(here / "src", PACKAGE | {"main.py": "import pkg"})
    expected = {f"src/{name}" for name in PACKAGE}
    with pytest.warns(InputWarning, match="'pkg' is not found"):
        assert tracked(here, PYTHON, "-m", "pkg") == set()
    assert tracked(here, "env", "PYTHONPATH=src", PYTHON, "-m", "pkg") == expected
    assert tracked(here, "sh", "-c", f"cd src && '{PYTHON}' -m pkg") == expected
    assert tracked(here, PYTHON, "src/main.py") == expected | {"src/main.py"}

    # An editable install is a line in a .pth file, in an environment that is not ours.
    venv.create(here / "env", symlinks=True)
    (site,) = here.glob("env/lib/*/site-packages")
    (site / "editable.pth").write_text(str(here / "src"))
    assert tracked(here, str(here / "env/bin/python"), "-m", "pkg.mod") == expected

    monkeypatch.setenv("PYTHONPATH", str(here / "src"))
    assert tracked(here, PYTHON, "-m", "pkg") == expected
    (here / "pkg.py").touch()
    assert tracked(here, PYTHON, "-m", "pkg") == {"pkg.py"}
    assert tracked(here, PYTHON, "-Pmpkg") == expected


def test_a_declaration_is_a_file_a_folder_a_pattern_or_an_option(here):
    names = ["a[1].npz", "b.npz", "net/.hidden", "net/deep/c.bin"]
    write_files(here, dict.fromkeys([*names, "net/__pycache__/d.pyc"], ""))
    (here / "net/deep/loop").symlink_to(here / "net")
    assert declared_files(["*.npz", "net"], here, {}) == names
    assert declared_files(["{one}"], here, {"one": "a[1].npz"}) == names[:1]
    assert declared_files(["{many}.*"], here, {"many": ["a[1]", "b"]}) == names[:2]
    assert declared_files(["{unset}"], here, {"unset": None}) == []


READER = """
from chancy import Chancy, register

@register
class Reader(Chancy, files=["data", "{files}"]):
    name = "reader"
    files: str = "a.bin"
"""
MODULE = "import shutil, sys\nshutil.copy('study/plan.csv', sys.argv[1])\n"


def test_only_the_runs_that_read_a_changed_file_are_repeated(railbench, here):
    files = {"reader.py": READER, "a.bin": "a", "b.bin": "b", "data/deep/c.bin": "c"}
    files |= {"plan.csv": "time_s,speed_mps\n0,0\n20,15\n40,15\n60,0\n", "mod.py": MODULE}
    write_files(here / "study", files)
    shutil.copy(PLUGINS / "chancy.py", here / "study")
    command = json.dumps([PYTHON, "-m", "study.mod", "{plan}"])
    end = f'[[solver]]\nname = "module"\ncommand = {command}'
    options = 'files = ["a.bin", "b.bin"]'
    write_suite(here, options, solver="reader", plugins=["study/reader.py"], end=end)

    def run():
        return railbench("run", "suite.toml", "--out", "study/data/out", "--jobs", 1, *QUICKLY)

    def repeated_after(changes):
        before = read_csv("study/data/out")
        write_files(here / "study", changes)
        assert run().status == 0
        return [old != new for old, new in zip(before, read_csv("study/data/out"), strict=True)]

    run()
    assert [row["valid"] for row in read_csv("study/data/out")] == ["True"] * 3
    assert repeated_after({"b.bin": "B", "mod.py": MODULE + "pass"}) == [False, True, True]
    assert repeated_after({"data/deep/c.bin": "C"}) == [True, True, False]

    Path("study/b.bin").unlink()
    done = run()
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert f"reader: files: no file matches 'b.bin' (from '{{files}}') in {here}/study" in done.err


def test_files_that_are_not_paths_are_refused():
    with pytest.raises(InputError, match="Odd: files must be a list of paths"):

        class Odd(Solver, files=[1]): ...
