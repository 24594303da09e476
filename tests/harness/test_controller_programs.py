"""Controllers that are programs, and scripts that cannot be started as they are saved."""

import json
import os
import sys
from contextlib import closing
from threading import Thread

import pytest
from harness.kit import LINE, write_files

from railbench.benchmark import run_suite
from railbench.benchmark.isolation import exchange
from railbench.benchmark.isolation.scripts import script_fault
from railbench.problems import Observation

PROGRAM = r"""
import json, sys, time
how = sys.argv[1]
if how == "banner":
    print("Welcome to version 1.0\n\nType help for more", flush=True)
if how == "flood":
    while True:
        print(0.5)
if how == "greet-with-a-number":
    print(0, flush=True)
for line in sys.stdin:
    seen = json.loads(line)
    speed, to_go_m = seen["speed_mps"], max(seen["next_halt_m"] - seen["position_m"], 1e-3)
    needed = speed**2 / (2 * to_go_m)
    answer = str(-needed if needed > 0.7 or to_go_m < 1 else min(13.72 - speed, 1.0))
    if seen["time_s"] == 10:
        print(json.dumps(seen), file=sys.stderr)
        answer = {"nan": "NaN", "text": "brake", "twice": "0\n0"}.get(how, answer)
        if how == "crash":
            sys.exit("Error: out of ideas")
    if how == "windows":
        answer = answer.replace(".", ",") + "\r"
    print('{"command": %s}' % answer if how == "object" else answer, flush=how != "unflushed")
if how == "linger":
    time.sleep(1000)
"""
GOOD = ["plain", "banner", "windows", "object", "linger"]
FAILURES = {
    "nan": ("error", "train 'solo' at 10 s: the program answered 'NaN', and not a finite number"),
    "text": ("error", "train 'solo' at 10 s: the program answered 'brake', which is not a number"),
    "crash": ("error", "at 10 s: the program exited with status 1: Error: out of ideas"),
    "twice": ("error", "wrote more than one line for a step"),
    "flood": ("error", "wrote more than one line for a step"),
    "greet-with-a-number": ("error", "wrote more than one line for a step"),
    "unflushed": ("timeout", "time limit of 2 s; a program must end each answer with a line break"),
}


def table(name, command, more="closed_loop = true"):
    return f'[[solver]]\nname = "{name}"\ncommand = {json.dumps(command)}\n{more}\n'


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    python = [sys.executable, "-ES", "program.py"]
    tables = [table(how, [*python, how]) for how in (*GOOD, *FAILURES)]
    tables += [table("crlf", ["./crlf.sh"]), table("crlf-planner", ["./crlf.sh", "{plan}"], "")]
    tables += [
        table(
            "level-only", python, 'closed_loop = true\nsupports = ["stops"]\nproblems = ["b.toml"]'
        )
    ]
    tables = [text if "problems" in text else f'{text}problems = ["a.toml"]\n' for text in tables]
    suite = 'problems = ["a.toml", "b.toml"]\ntime_limit_s = 2\n' + "".join(tables)
    with_power = LINE.replace("[[train]]", "auxiliary_power_w = 1000\n[[train]]")
    files = {"program.py": PROGRAM, "a.toml": LINE, "b.toml": with_power, "suite.toml": suite}
    write_files(folder, files | {"crlf.sh": "#!/usr/bin/env sh\r\necho 0\r\n"})
    (folder / "crlf.sh").chmod(0o755)
    frame = run_suite(folder / "suite.toml", folder / "out", excess=False, reports=False, jobs=2)
    return {row["solver"]: row | {"out": folder / "out"} for row in frame.to_dict("records")}


@pytest.mark.parametrize("how", GOOD)
def test_each_way_of_answering_gives_the_same_run(rows, how):
    assert (rows[how]["status"], rows[how]["valid"]) == ("solved", True), rows[how]["message"]
    assert rows[how]["energy_mj"] == rows["plain"]["energy_mj"]


def test_a_program_gets_the_fields_of_an_observation_and_its_other_output_is_logged(rows):
    *banner, line = (rows["banner"]["out"] / rows["banner"]["log"]).read_text().splitlines()
    assert banner == ["Welcome to version 1.0", "Type help for more"]
    seen = json.loads(line)
    assert list(seen) == ["train", *Observation._fields]
    assert (seen["train"], seen["may_leave"], seen["authority_m"]) == ("solo", True, None)


@pytest.mark.parametrize("how", FAILURES)
def test_a_program_that_breaks_the_exchange_is_told_how(rows, how):
    status, cause = FAILURES[how]
    assert (rows[how]["status"], rows[how]["valid"]) == (status, False)
    assert cause in rows[how]["message"]


def test_a_command_declares_what_it_supports(rows):
    assert rows["level-only"]["message"] == "level-only does not support auxiliary-power"


@pytest.mark.parametrize("name", ["crlf", "crlf-planner"])
def test_the_row_names_a_fault_of_the_script(rows, name):
    assert rows[name]["status"] == "error"
    assert "the script './crlf.sh' has Windows line ends" in rows[name]["message"]


@pytest.mark.parametrize(
    ("command", "content", "mode", "fault"),
    [
        (["./run"], b"#!/bin/sh\r\necho\r\n", 0o755, "Windows line ends"),
        (["./run"], b"#!/bin/sh\necho\r\n", 0o755, "Windows line ends"),
        (["sh", "-e", "run"], b"echo\r\n", 0o644, "Windows line ends"),
        (["./run"], b"\xef\xbb\xbf#!/bin/sh\necho\n", 0o755, "byte order mark"),
        (["./run"], "#!/bin/sh\n".encode("utf-16"), 0o755, "byte order mark"),
        (["./run"], b"echo\n", 0o755, "no first line that names its interpreter"),
        (["./run"], b"\n#!/bin/sh\n", 0o755, "no first line that names its interpreter"),
        (["./run"], b"#!/no/python\n", 0o755, "names /no/python on its first line"),
        (["./run"], b"#!/usr/bin/env no-python\n", 0o755, "no-python on its first line, which is"),
        (["./run"], b"#!/bin/sh\necho\n", 0o644, "chmod +x run"),
        (["./run"], b"#!/bin/sh\nexit 1\n", 0o755, ""),
        (["./run"], b"\x7fELF\0\0", 0o755, ""),
        ([sys.executable, "run"], b"print()\r\n", 0o644, ""),
    ],
)
def test_faults_of_scripts(tmp_path, command, content, mode, fault):
    (tmp_path / "run").write_bytes(content)
    (tmp_path / "run").chmod(mode)
    found = script_fault(command, tmp_path)
    assert fault in found
    assert bool(found) == bool(fault)


@pytest.mark.parametrize(
    ("text", "command"),
    [
        *[(text, 0.5) for text in ("0.5", "+.5", "5e-1", "0,5", "[0.5]", '{"command": 0,5}')],
        ('{"command": -1, "why": "late"}', -1.0),
        ('{"step":3,"command":1}', 1.0),
        *[(text, None) for text in ("nan", "-Inf", "1e999", "null", "None", "true", "[0,5]")],
        *[(text, None) for text in ('"0.5"', '{"command": nan}', '{"command": true}', '{"u": 1}')],
    ],
)
def test_reading_an_answer(text, command):
    assert exchange.read_command(text) == command


@pytest.mark.parametrize(
    ("written", "status", "cause"),
    [
        (b"", "timeout", "^gave no answer for 0.05 s"),
        (b"0.5", "timeout", "^gave no answer for 0.05 s"),
        (b"brake\n", "error", "^wrote 'brake', which is not a number, and then gave no answer"),
    ],
)
def test_a_step_without_an_answer_ends_the_run_early(monkeypatch, written, status, cause):
    monkeypatch.setattr(exchange, "STEP_PATIENCE_S", 0.05)
    observations, commands, lifeline = os.pipe(), os.pipe(), os.pipe()
    os.write(commands[1], written)
    program = Thread(target=os.read, args=(observations[0], 1000))
    program.start()
    with (
        closing(exchange.ProgramExchange([*observations, commands[0], lifeline[1]])) as plant,
        pytest.raises(exchange.ControllerFaultError, match=cause) as caught,
    ):
        plant.step(Observation(0.0, 0.0, 0.0, True, 600.0))
    program.join()
    os.close(commands[1])
    os.close(lifeline[0])
    assert caught.value.status == status


def test_a_file_of_commands_serves_solve_and_joins_a_suite(railbench, here):
    command = [sys.executable, "-ES", "program.py", "{how}"]
    options = 'closed_loop = true\noptions = { how = ["plain", "nan"] }'
    suite = 'problems = ["line.toml"]\nplugins_join = true\n' + table(
        "other", [*command[:3], "object"]
    )
    files = {"mine/program.py": PROGRAM, "mine/own.toml": table("own", command, options)}
    write_files(here, files | {"program.py": PROGRAM, "suite.toml": suite})
    solve = ["solve", "line.toml", "-s", "own", "--plugin", "mine/own.toml", "--no-excess"]
    unchosen = railbench(*solve)
    assert (unchosen.status, "choose one with -o how=plain" in unchosen.err) == (2, True)
    frame = run_suite("suite.toml", "out", plugins=["mine/own.toml"], excess=False, reports=False)
    found = [*zip(frame["solver"], frame["valid"], strict=True)]
    assert found == [("other", True), ("own", True), ("own", False)]
