"""Starts the root server. This module imports no library, so a command can do so first of all."""

import json
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)
# We start a fresh interpreter because multiprocessing would import the caller's script again.
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[2]); "
    f"from {__package__}.server import main; main(int(sys.argv[1]))"
)


class RootServer(NamedTuple):
    process: subprocess.Popen[bytes]
    connection: socket.socket


_started_early: dict[int, RootServer] = {}


@contextmanager
def head_start(threads: int = 1) -> Iterator[None]:
    """Let the server import its libraries while the command imports its own."""
    if hasattr(os, "fork"):
        _started_early[threads] = start_root(threads)
    try:
        yield
    finally:
        if unused := _started_early.pop(threads, None):
            unused.connection.close()
            unused.process.kill()
            unused.process.wait()


def start_root(threads: int) -> RootServer:
    if early := _started_early.pop(threads, None):
        return early
    limits = dict.fromkeys(_THREAD_VARIABLES, str(threads))
    fork_safety = {"OBJC_DISABLE_INITIALIZE_FORK_SAFETY": "YES"}
    # Otherwise a set of strings has another order in each command, and no run would repeat.
    same_order = {"PYTHONHASHSEED": "0"}
    ours, theirs = socket.socketpair()
    with theirs:
        arguments = [str(theirs.fileno()), json.dumps(list(map(str, sys.path)))]
        process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _START, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env=os.environ | limits | fork_safety | same_order,
            pass_fds=[theirs.fileno()],
            # In its own session it survives Ctrl-C, and so can kill the solvers afterwards.
            start_new_session=True,
        )
    return RootServer(process, ours)
