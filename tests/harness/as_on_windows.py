"""Calls railbench in a Python that lacks what Windows lacks, and prints how each call ended.

The argument is a JSON list of command lines. The result is the last line of the output.
"""

import io
import json
import os
import pkgutil
import selectors
import signal
import socket
import sys
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module

# These choose their own compiled or system modules by the platform, so they must see the real one.
LIBRARIES = "ctypes filelock gymnasium numpy pandas psutil rich.console typer.main"
MISSING_MODULES = ["fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"]
MISSING_NAMES = {
    os: "fork getuid geteuid killpg sched_getaffinity setsid wait4 WNOHANG",
    selectors: "PollSelector",
    signal: "SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGXFSZ",
    socket: "AF_UNIX recv_fds send_fds",
}


def become_windows():
    for library in LIBRARIES.split():
        import_module(library)
    sys.modules.update(dict.fromkeys(MISSING_MODULES))
    for module, names in MISSING_NAMES.items():
        for name in names.split():
            vars(module).pop(name, None)
    sys.platform = "win32"


def import_the_harness():
    import railbench.benchmark as harness

    for found in pkgutil.walk_packages(harness.__path__, f"{harness.__name__}."):
        # One would run the command line, and two import Dask, which must see the real platform.
        if not found.name.endswith((".__main__", ".cluster", ".worker")):
            import_module(found.name)


def command(arguments):
    from railbench.benchmark.cli import main

    sys.argv[1:] = arguments
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            main()
        except SystemExit as stop:
            return stop.code, out.getvalue(), err.getvalue()


def refusal(function, *arguments):
    from railbench.problems import InputError

    try:
        function(*arguments)
    except InputError as error:
        return str(error)


if __name__ == "__main__":
    lines = json.loads(sys.argv[1])
    become_windows()
    ended = {line: command(line.split()) for line in lines}
    import_the_harness()
    from railbench.benchmark import run_suite, solve

    ended["solve()"] = refusal(solve, "yizhuang-mbs", "cruise")
    ended["run_suite()"] = refusal(run_suite, "quick")
    print(json.dumps(ended))
