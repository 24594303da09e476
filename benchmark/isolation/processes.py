"""Starts, measures and kills a tree of processes."""

import ctypes
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress

import psutil

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36
_KILL_TIMEOUT_S = 10.0

_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else lambda *arguments: 0


def fork(body: Callable[[], None]) -> int:
    """Run `body` in a child that never returns into the caller's stack."""
    if pid := os.fork():
        return pid
    try:
        body()
        os._exit(0)
    except ConnectionError:
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def adopt_orphans() -> None:
    """Keep descendants in this process's tree even if they detach themselves (Linux only)."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def die_with_parent() -> None:
    _prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL), 0, 0, 0)


def end_descendants() -> None:
    give_up = time.monotonic() + _KILL_TIMEOUT_S
    while reap() and time.monotonic() < give_up:
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.002)


def descendants_memory_mb() -> float:
    """Pages that forked processes share count once where the system can tell."""
    processes = psutil.Process().children(recursive=True)
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            shares = len(processes) > 1 and sys.platform == "linux"
            total += process.memory_full_info().pss if shares else process.memory_info().rss
    return total / 2**20


def describe_exit(wait_status: int) -> str:
    code = os.waitstatus_to_exitcode(wait_status)
    if code >= 0:
        return f"exited with status {code}"
    with suppress(ValueError):
        return f"was ended by {signal.Signals(-code).name} ({signal.strsignal(-code)})"
    return f"was ended by signal {-code}"


def reap() -> bool:
    """Collect the children that have ended, and say whether any is left."""
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True
