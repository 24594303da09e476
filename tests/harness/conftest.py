import sys
from typing import NamedTuple

import pytest
from harness.kit import LINE, Journal

from railbench.benchmark.cli import main


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder, but for the problem `line.toml`."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.toml").write_text(LINE)
    return tmp_path


@pytest.fixture
def railbench(here, monkeypatch, capsys):
    """Runs the command line in this process, which saves starting Python each time."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["railbench", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Finished(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def journal(tmp_path, monkeypatch):
    monkeypatch.setenv("STEADY_JOURNAL", str(tmp_path / "journal"))
    return Journal(tmp_path / "journal")
