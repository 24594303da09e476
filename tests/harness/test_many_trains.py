"""What the terminal shows of a long run with many trains."""

import io
import sys
import time

import numpy as np

from railbench.benchmark import referee, solve
from railbench.benchmark.cli import stages
from railbench.benchmark.cli.views import show_row
from railbench.benchmark.results.rows import new_row, verdict_figures
from railbench.problems.progress import report, reported_to
from railbench.solvers.cruise import Cruise
from support.services import metro_service


def test_stages_reach_the_command_from_the_solver_the_referee_and_the_reference():
    heard = []
    with reported_to(lambda *stage: heard.append(stage)):
        row = solve(metro_service([0, 200, 400], stations=2), "cruise").row
    assert row["valid"]
    assert {("Planning", 2, 3), ("Refereeing", 2, 3), ("Proving the lower bound", 0, 0)} <= {*heard}
    assert ("Reference plan: planning", 2, 3) in heard


def shown_on_stderr(monkeypatch, is_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(stages, "_SILENT_S", 0.0)
    with stages.stages_shown():
        report("Planning", 37, 200)
        for _ in range(1000 if is_terminal else 5):
            if "37" not in screen.getvalue():
                time.sleep(0.01)
    return screen.getvalue()


def test_progress_is_shown_only_on_a_terminal_and_never_on_stdout(monkeypatch, capsys):
    assert "Planning, 37 of 200 trains" in shown_on_stderr(monkeypatch, True)
    assert shown_on_stderr(monkeypatch, False) == ""
    assert capsys.readouterr().out == ""


def test_the_table_of_many_trains_fits_a_screen(capsys):
    problem = metro_service(200 * np.arange(30), stations=2)
    figures = verdict_figures(referee(problem, Cruise().solve(problem)))
    row = new_row(problem="day", status="solved", **figures)
    row["trains"][7]["energy_mj"] = 1.0
    show_row(row, as_json=False)
    *_, alike, odd = capsys.readouterr().out.splitlines()
    assert alike.startswith("t0 and 28 more")
    assert odd.split()[:2] == ["t7", "1.000"]

    for index, train in enumerate(row["trains"]):
        train["energy_mj"] = float(index)
    show_row(row | {"valid": False, "violations": ["late: by much"] * 25}, as_json=False)
    text = capsys.readouterr().out
    assert text.count("late: by much") == 20
    assert "--json lists 5 more violations." in text
    assert text.endswith("--json lists all 30 trains.\n")
