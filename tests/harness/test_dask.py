"""A real scheduler and two worker processes on loopback."""

import json
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from hashlib import sha256
from pathlib import Path

import psutil
import pytest
from harness.kit import (
    PLUGINS,
    STEADY,
    UNRULY,
    is_gone,
    read_csv,
    start,
    wait_until,
    write_files,
    write_suite,
)
from harness.test_closed_loop_suites import write_study
from harness.test_controller_programs import PROGRAM, table

from railbench.benchmark import run_suite
from railbench.benchmark.execution import cluster
from railbench.benchmark.plugins import fingerprint

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(here, journal, monkeypatch):
    """The address, and the workers by name. Each works in a folder of its own."""
    with ExitStack() as stack:

        def launch(name, role, *arguments):
            (here / name).mkdir()
            monkeypatch.setenv("RAILBENCH_MACHINE", name)
            monkeypatch.setenv("TMPDIR", str(here / name))
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *LOOPBACK]
            process = subprocess.Popen(command, cwd=here / name, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        file = here / "scheduler.json"
        launch("scheduler", "scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        options = [address, "--nthreads", "1", "--no-nanny"]
        workers = {name: launch(name, "worker", *options) for name in ("first", "second")}
        monkeypatch.setenv("RAILBENCH_MACHINE", "client")
        yield address, workers


def test_a_suite_survives_the_death_of_a_worker_and_gives_the_same_results(
    here, journal, dask, monkeypatch
):
    address, workers = dask
    (here / "mine").mkdir()
    for plugin in (STEADY, UNRULY):
        shutil.copy(plugin, here / "mine")
    end = '[[solver]]\nname = "unruly"\noptions = { how = ["segfault", "behave"] }'
    plugins = ["mine/steady.py", "mine/unruly.py"]
    suite = write_suite(here, "tag = [0, 1, 2, 3, 4, 5]", plugins=plugins, end=end)
    journal.hold(3)
    command = start("run", suite, "--out", "out", "--scheduler", address, "--no-reports")
    try:
        wait_until(lambda: 3 in journal.tags())
        held = psutil.Process(journal.pid(3))
        ancestors = {process.pid for process in held.parents()}
        (victim,) = (name for name, worker in workers.items() if worker.pid in ancestors)
        assert list((here / victim).rglob("steady.py")), "the plugin was shipped"
        workers.pop(victim).kill()
        wait_until(lambda: is_gone(held))
        journal.release(3)
        _, err = command.communicate(timeout=180)
    finally:
        command.kill()
    assert command.returncode == 0, err
    ((survivor, worker),) = workers.items()
    wait_until(lambda: not psutil.Process(worker.pid).children())

    rows = read_csv("out")
    assert journal.tags().count(3) == 2
    assert rows[3]["machine"] == survivor
    assert {row["machine"] for row in rows} <= {"first", "second"}
    assert "SIGSEGV" in rows[6]["message"]
    run_suite(suite, "local", reports=False)
    for key in ("status", "valid", "energy_mj", "excess_energy_mj", "controls"):
        assert [row[key] for row in rows] == [row[key] for row in read_csv("local")]

    (here / "mine/copy.sh").write_text('#!/bin/sh\necho "$2 $PWD"; cp plan.csv "$1"\n')
    (here / "mine/copy.sh").chmod(0o755)
    (here / "plan.csv").write_text("time_s,speed_mps\n0,0\n20,15\n40,15\n60,0\n")
    end = (
        '[[solver]]\nname = "copy"\ncommand = ["mine/copy.sh", "{plan}", "{seed}"]\n'
        'files = ["plan.csv"]\n[[entry]]\nname = "file"\nproblem = "line.toml"\nfile = "plan.csv"'
    )
    suite = write_suite(here, solver="chancy", plugins=[PLUGINS / "chancy.py"], end=end)
    far = run_suite(suite, "far", scheduler=address, excess=False, reports=False)
    near = run_suite(suite, "near", excess=False, reports=False)
    assert far["valid"].all()
    assert far["machine"].tolist() == [survivor, survivor, "client"]
    assert far[["seed", "energy_mj"]].equals(near[["seed", "energy_mj"]])
    seed, folder = (here / "far" / far["log"][1]).read_text().split()
    assert (int(seed), folder.endswith("/files")) == (far["seed"][1], True)

    check_that_modules_and_data_files_are_shipped(here, address, monkeypatch)

    monkeypatch.setattr(fingerprint, "version", lambda library: "99")
    other = run_suite(write_suite(here), "other", scheduler=address, excess=False, reports=False)
    assert other["status"][0] == "error"
    assert "but the suite was started with 99" in other["message"][0]


READER = """
from pathlib import Path
from hashlib import sha256
from chancy import Chancy, Plan, register

HERE = Path(__file__).parent
AT_IMPORT = (HERE / "other.bin").read_bytes()

@register
class Other(Chancy, files="other.bin"):
    name = "other"

@register
class Reader(Chancy, files=["../shared", "{weights}"]):
    name = "reader"
    weights: str

    def solve(self, problem):
        read = (HERE / "../shared/deep/scale.bin").read_bytes() + (HERE / self.weights).read_bytes()
        return Plan(super().solve(problem).controls, message=f"{sha256(read).hexdigest()} {HERE}")
"""
MAIN = """
import pathlib, sys, far_away
print(__file__, far_away.__file__)
pathlib.Path(sys.argv[1]).write_bytes(pathlib.Path(__file__).with_name("plan.csv").read_bytes())
"""


def check_that_modules_and_data_files_are_shipped(here, address, monkeypatch):
    """The workers share this disk, so each run says where the files that it read were."""
    every_byte = bytes(range(256))
    files = {
        "mine/reader.py": READER,
        "mine/chancy.py": (PLUGINS / "chancy.py").read_text(),
        "mine/other.bin": b"",
        "mine/a.bin": every_byte,
        "mine/nets/b.bin": every_byte[::-1],
        "shared/deep/scale.bin": b"\r\n\xff",
        "tool/__init__.py": "",
        "tool/__main__.py": MAIN,
        "tool/plan.csv": (here / "plan.csv").read_text(),
        "elsewhere/far_away.py": "",
    }
    write_files(here, files)
    # The workers were started without this.
    monkeypatch.setenv("PYTHONPATH", str(here / "elsewhere"))
    command = json.dumps([sys.executable, "-m", "tool", "{plan}"])
    suite = write_suite(
        here,
        'weights = ["a.bin", "nets/b.bin"]',
        solver="reader",
        plugins=["mine/reader.py"],
        end=f'[[solver]]\nname = "tool"\ncommand = {command}',
    )
    rows = run_suite(suite, "shipped", scheduler=address, excess=False, reports=False)
    assert rows["valid"].tolist() == [True] * 3, rows["message"].tolist()
    places = (here / "shipped" / rows["log"][2]).read_text().split()
    for message, weights in zip(rows["message"], (every_byte, every_byte[::-1]), strict=False):
        read, place = message.split()[:2]
        assert read == sha256(b"\r\n\xff" + weights).hexdigest()
        places.append(place)
    assert [Path(place).is_relative_to(here / rows["machine"][0]) for place in places] == [True] * 4


def test_a_scheduler_that_does_not_answer_is_bad_input(railbench, here, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        done = railbench("run", write_suite(here), "--scheduler", address, "--no-excess")
    assert done.status == 2
    assert f"{address}: no Dask scheduler answers there" in done.err


@pytest.mark.parametrize(
    ("lacking", "cause"),
    [("scheduler", "the Dask scheduler cannot import"), ("worker", "no Dask worker can import")],
)
def test_a_cluster_that_lacks_railbench_is_named_once(railbench, here, lacking, cause):
    file, log = here / "scheduler.json", here / "cluster.log"
    with ExitStack() as stack:
        stream = stack.enter_context(log.open("w"))

        def launch(role, *arguments):
            # With None in its place, Python refuses to import a package.
            code = "import sys; sys.modules['railbench'] = None; " * (role == lacking)
            code += f"from distributed.cli.dask_{role} import main; main()"
            command = [sys.executable, "-c", code, *arguments, *LOOPBACK]
            stack.callback(stack.enter_context(subprocess.Popen(command, stderr=stream)).kill)

        launch("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        if lacking == "worker":
            launch("worker", address, "--no-nanny", "--local-directory", here)
            wait_until(lambda: "Registered to" in log.read_text())
        suite = write_suite(here, "tag = [0, 1, 2]")
        done = railbench("run", suite, "--scheduler", address, "--out", "out", "--no-excess")
    assert (done.status, done.out, done.err.count("\n")) == (1, "", 1)
    assert done.err.startswith(f"error: {address}: {cause} railbench")
    assert not (here / "out").exists()


@pytest.mark.thorough
def test_the_closed_loop_gives_the_same_runs_on_workers_and_plans_once(here, dask):
    suite = write_study(here)
    planner = here / "counted.py"
    planner.write_text(planner.read_text().replace("__file__", repr(str(planner))))
    files = {"program.py": PROGRAM}
    write_files(
        here,
        files
        | {suite.name: suite.read_text() + table("own", [sys.executable, "program.py", "plain"])},
    )
    remote = run_suite(suite, "remote", scheduler=dask[0], reports=False)
    assert len((here / "plans").read_text().split()) == 2
    assert set(remote["machine"]) <= {"first", "second"}
    assert remote["valid"].sum() == 6
    same = ["solver", "scenario", "status", "energy_mj", "excess_energy_mj", "controls"]
    assert remote[same].equals(run_suite(suite, "local", reports=False)[same])
