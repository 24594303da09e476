"""Runs a program in any language as a solver, and reads the plan tables that come from outside."""

import os
import re
import signal
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ...problems import InputError, InputWarning, Problem, problem_json
from ...problems.readers.plan_table import Use, read_plan_table
from .channel import Channel, Message
from .plans import plan_to_json
from .scripts import script_fault
from .supervision import ProcessUsage, Send, supervise

# What is filled into a command for each run
PLACEHOLDERS = ("problem", "plan", "seed", "time_limit_s")
_TABLE_BYTES_LOGGED = 2000
_LONGEST_QUOTE = 200


def run_program(command: Channel, problem: Problem, request: Message) -> Message:
    """The supervised process becomes the program, so none of our own work is in its CPU time."""
    limit_s = request["limits"]["time_limit_s"]
    with prepared_words(problem_json(problem), request) as (words, table):
        child = supervise(command, partial(become, words, request), request)
        usage = child.end(ran_a_program=True)
        if refusal := child.received.get("answer"):
            return {"status": "error", "plan": None, "log": "", **refusal}
        run: Message = {"log": str(child.log), "plan": None} | measured(usage)
        is_late = usage.stop == "time" or usage.wall_s > limit_s
        if usage.stop != "time" and (usage.stop == "memory" or usage.exit_status):
            run |= {"status": "error", "message": failure_text(usage, run["log"])}
            is_late = False
        else:
            run |= _written_plan(table, problem, request, run["log"])
    if run["plan"] is None and (fault := script_fault(words, Path(request["folder"]))):
        run["message"] += f"; {fault}"
    if is_late:
        said = [f"the program reached its time limit of {limit_s:g} s", run["message"]]
        run |= {"status": "timeout", "message": "\n".join(said)}
    return run


@contextmanager
def prepared_words(problem_text: str, request: Message) -> Iterator[tuple[list[str], Path]]:
    """Write the file for `{problem}`, and yield the filled command and the path of `{plan}`."""
    with TemporaryDirectory(prefix="railbench-", ignore_cleanup_errors=True) as scratch:
        given, table = Path(scratch, "problem.json"), Path(scratch, "plan.csv")
        given.write_text(problem_text, encoding="utf-8")
        limit_s = request["limits"]["time_limit_s"]
        own = (str(given), str(table), str(request["seed"]), f"{limit_s:g}")
        yield _filled(request["command"], dict(zip(PLACEHOLDERS, own, strict=True))), table


def read_entry(problem: Problem, request: Message) -> Message:
    """A plan that was made elsewhere has no timing but the one that its suite states."""
    run = _table_run(Path(request["file"]), request["label"], problem, request["use"])
    if run["plan"] and request["cpu_time_s"] is not None:
        said = ["its CPU time is the suite's word, and was not measured", run["message"]]
        run |= {"cpu_time_s": request["cpu_time_s"], "message": "\n".join(said)}
    return run | {"log": ""}


def _filled(command: list[str], texts: Mapping[str, str]) -> list[str]:
    """Braces around any other word stay, as they may be part of a program's own syntax."""
    return [re.sub(r"\{([^{}]+)\}", lambda m: texts.get(m[1], m[0]), word) for word in command]


def become(words: list[str], request: Message, send: Send) -> None:
    # Python ignores these two signals, and a program would inherit that.
    for ignored in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored, signal.SIG_DFL)
    # On a Dask worker, the modules that were sent must be found before any copy of its own.
    if shipped := request.get("python_path"):
        searched = [*shipped, os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, searched))
    try:
        os.chdir(request["folder"])
        os.execvp(words[0], words)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        if isinstance(error, FileNotFoundError) and not Path(words[0]).is_file():
            cause = "there is no such file" if os.sep in words[0] else "it is not on the PATH"
        elif os.sep not in words[0] and Path(words[0]).is_file():
            cause = f"it is not on the PATH; for the file beside the suite, write ./{words[0]}"
        cause = script_fault(words, Path(request["folder"])) or cause
        send({"answer": {"message": f"the program {words[0]!r} cannot be started: {cause}"}})


def measured(usage: ProcessUsage) -> Message:
    return {
        "cpu_time_s": usage.cpu_s + usage.stray_cpu_s,
        "wall_time_s": usage.wall_s,
        "peak_memory_mb": usage.peak_memory_mb or None,
    }


def failure_text(usage: ProcessUsage, log: str) -> str:
    """How the program ended, with the first line of its output that names an error, or its last."""
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    telling = [line for line in lines if re.match(r"\w*error\b", line, re.IGNORECASE)] or lines[-1:]
    quote = f": {telling[0][:_LONGEST_QUOTE]}" if telling and usage.stop != "memory" else ""
    return f"the program {usage.cause}{quote}"


def _written_plan(table: Path, problem: Problem, request: Message, log: str) -> Message:
    if not table.is_file():
        is_told = any("{plan}" in word for word in request["command"])
        advice = "" if is_told else "; its command has no {plan} to tell it where"
        return {"status": "error", "message": f"the program wrote no plan table{advice}"}
    run = _table_run(table, "the program's table", problem, request["use"])
    if run["plan"] is None:
        with table.open("rb") as file:
            start = file.read(_TABLE_BYTES_LOGGED).decode(errors="replace")
        run["log"] = f"{log}\nThe table that the program wrote begins:\n{start}".lstrip()
    return run


def _table_run(path: Path, label: str, problem: Problem, use: Use | None) -> Message:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            read = read_plan_table(path, problem, use)
        except InputError as error:
            return {
                "status": "error",
                "plan": None,
                "message": str(error).replace(str(path), label),
            }
    remarks = [str(each.message) for each in caught if each.category is InputWarning]
    return {
        "status": "solved",
        "plan": plan_to_json(read.plan),
        "message": "\n".join([*remarks, read.plan.message]).replace(str(path), label),
        "has_unused_speeds": read.has_unused_speeds,
    }
