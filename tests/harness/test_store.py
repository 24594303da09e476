"""Nothing is lost, and nothing stale is reused."""

import errno
import json
import os
import shutil
import signal
from pathlib import Path

import psutil
import pytest
from harness.kit import (
    LINE,
    QUICKLY,
    STEADY,
    UNRULY,
    is_gone,
    read_csv,
    start,
    wait_until,
    write_suite,
)

from railbench.benchmark import load_results
from railbench.benchmark.plugins import fingerprint
from railbench.benchmark.results.columns import COLUMNS, ResultColumn
from railbench.benchmark.results.store import Store
from railbench.problems import InputWarning

RUN = ["run", "suite.toml", "--out", "out", "--jobs", "1", *QUICKLY]
FORMAT_1 = Path(__file__).parent / "format-1"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_run_is_reused_until_something_that_it_depends_on_changes(
    railbench, here, journal, monkeypatch
):
    shutil.copy(STEADY, here)
    edit(here / "steady.py", "import os\n", "import os\nimport helper\n")
    (here / "helper.py").write_text("A = 1\n")
    write_suite(here, plugins=["steady.py"])

    def new_runs(*more):
        before = len(journal.tags())
        assert railbench(*RUN, *more).status == 0
        return len(journal.tags()) - before

    assert new_runs() == 1
    first = read_csv("out")
    write_suite(here, "late_s = 0", plugins=["steady.py"])
    assert new_runs() == 0, "a default that is spelled out is the same run"
    assert read_csv("out")[0]["cpu_time_s"] == first[0]["cpu_time_s"]
    assert new_runs("--force") == 1
    assert new_runs("--time-limit", 50) == 1
    edit(here / "steady.py", "range(24)", "range(25)")
    assert new_runs() == 1
    edit(here / "helper.py", "1", "2")
    assert new_runs() == 1
    edit(here / "line.toml", "= 60\n", "= 61\n")
    assert new_runs() == 1
    write_suite(here, "late_s = [0, 0.1]", plugins=["steady.py"])
    assert new_runs() == 1
    monkeypatch.setattr(fingerprint, "version", lambda library: "99")
    assert new_runs() == 2


def test_errors_and_damaged_records_are_run_again_but_other_failures_are_kept(railbench, here):
    write_suite(here, 'how = ["divide", "give_up", "behave"]', solver="unruly", plugins=[UNRULY])
    railbench(*RUN)
    assert "2 reused, 1 to do" in railbench(*RUN).err
    last = json.loads((here / "out/store/suite.json").read_text())["runs"][-1]["key"]
    (here / f"out/store/runs/{last}.json").write_text('{"format": 1, "row": {"sta')
    assert "1 reused, 2 to do" in railbench(*RUN).err
    assert read_csv("out")[-1]["valid"] == "True"


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill-9"])
def test_a_stopped_command_leaves_no_process_and_goes_on(railbench, here, journal, blow):
    write_suite(here, "tag = [0, 1, 2, 3]")
    journal.hold(2)
    # A shell starts background jobs with SIGINT ignored, which the command would inherit.
    command = start(*RUN, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        wait_until(lambda: 2 in journal.tags())
        family = psutil.Process(command.pid).children(recursive=True)
        command.send_signal(blow)
        _, err = command.communicate(timeout=90)
    finally:
        command.kill()
    wait_until(lambda: all(map(is_gone, [*family, journal.pid(2)])))
    assert "Traceback" not in err
    if blow == signal.SIGINT:
        assert command.returncode == 130
        assert "goes on from there" in err
    with pytest.warns(InputWarning, match="2 of 4 runs"):
        assert len(load_results("out")) == 2
    journal.release(2)
    assert railbench(*RUN).status == 0
    assert journal.tags() == [0, 1, 2, 2, 3]
    assert [row["valid"] for row in read_csv("out")] == ["True"] * 4


def test_a_full_disk_stops_the_command_and_loses_no_finished_run(
    railbench, here, journal, monkeypatch
):
    def fsync(descriptor):
        if 2 in journal.tags():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    write_suite(here, "tag = [0, 1, 2, 3]")
    with monkeypatch.context() as full:
        full.setattr(os, "fsync", fsync)
        done = railbench(*RUN)
    assert done.status == 1
    assert "No space left on device" in done.err
    assert not list((here / "out/store/scratch").iterdir())
    assert "2 reused, 2 to do" in railbench(*RUN).err
    assert len(read_csv("out")) == 4


def test_a_second_command_on_the_folder_waits_and_reuses(here, journal):
    write_suite(here, "tag = [0, 1]")
    journal.hold(1)
    commands = [start(*RUN)]
    try:
        wait_until(lambda: 1 in journal.tags())
        commands.append(start(*RUN))
        assert "Waiting for another command" in commands[1].stderr.readline()
        journal.release(1)
        for command in commands:
            command.communicate(timeout=90)
    finally:
        for command in commands:
            command.kill()
    assert [command.returncode for command in commands] == [0, 0]
    assert journal.tags() == [0, 1]
    assert len(read_csv("out")) == 2


def test_a_moved_folder_needs_neither_plugin_nor_problem_file(railbench, here):
    shutil.copy(STEADY, here)
    write_suite(here, plugins=["steady.py"])
    railbench(*RUN)
    (row,) = read_csv("out")
    (here / "out").rename(here / "moved")
    (here / "steady.py").unlink()
    (here / "line.toml").unlink()
    assert railbench("report", "moved").status == 0
    assert read_csv("moved") == [row]
    page = (here / "moved/report.html").read_text(encoding="utf-8")
    assert "railbench run suite.toml" in page
    assert (here / "moved/report.pdf").read_bytes().startswith(b"%PDF")
    (here / "line.toml").write_text(LINE)
    checked = railbench(
        "check", "line.toml", Path("moved", row["controls"]), "--json", "--no-excess"
    )
    assert json.loads(checked.out)["energy_mj"] == float(row["energy_mj"])


def test_a_file_that_no_run_wrote_is_not_replaced(railbench, here):
    write_suite(here)
    (here / "out").mkdir()
    (here / "out/results.csv").write_text("mine")
    done = railbench(*RUN)
    assert done.status == 2
    assert "holds results.csv" in done.err
    assert (here / "out/results.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [(None, "has no store/suite.json"), ('{"format": 2}', "has format 2"), ("{", "is damaged")],
)
def test_a_folder_that_cannot_be_read_is_refused(railbench, here, manifest, cause):
    (here / "out/store").mkdir(parents=True)
    if manifest:
        (here / "out/store/suite.json").write_text(manifest)
    done = railbench("report", "out")
    assert done.status == 2
    assert cause in done.err


def test_a_folder_of_format_1_still_loads(railbench, here):
    frame = load_results(FORMAT_1)
    assert list(frame["status"]) == ["solved", "solved", "infeasible", "infeasible"]
    assert list(frame["valid"]) == [True, False, False, False]
    assert list(frame["sweep.train.solo.running_time_s"]) == [60, 60, 30, 30]
    assert frame["energy_mj"][0] == frame["train1_energy_mj"][0]
    assert frame["excess_energy_mj"][0] > 0
    assert frame["energy_mj"].isna().tolist() == [False, False, True, True]
    assert railbench("compare", FORMAT_1, FORMAT_1).status == 0
    store = Store(FORMAT_1)
    assert store.read_problem(store.read_manifest()["runs"][0]["problem"]).track.length_m == 600
    checked = railbench(
        "check", "line.toml", FORMAT_1 / frame["controls"][0], "--json", "--no-excess"
    )
    assert json.loads(checked.out)["energy_mj"] == pytest.approx(frame["energy_mj"][0], rel=1e-4)


def test_one_declaration_adds_a_column_and_older_rows_still_open(railbench, here, monkeypatch):
    added = ResultColumn("threads", int, "job", "threads allowed", path="limits.threads")
    monkeypatch.setitem(COLUMNS, added.name, added)
    write_suite(here, top="threads = 2")
    assert railbench("run", "suite.toml", "--out", "out", *QUICKLY).status == 0
    assert read_csv("out")[0]["threads"] == "2"
    assert load_results("out")["threads"].dtype == "Int64"
    assert load_results(FORMAT_1)["threads"].isna().tolist() == [True] * 4
    solved = railbench("solve", "line.toml", "-s", "steady", "--plugin", STEADY, "--no-excess")
    assert ["Threads", "allowed", "1"] in map(str.split, solved.out.splitlines())
