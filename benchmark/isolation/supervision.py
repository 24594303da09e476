"""Runs plugin code in a forked process, and enforces its time and memory limits from outside."""

import faulthandler
import json
import os
import selectors
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from threading import Lock
from time import monotonic
from typing import Literal

from .channel import Channel, Message, encode
from .limits import Limits
from .processes import descendants_memory_mb, describe_exit, die_with_parent, end_descendants, fork

# Windows has no such module. It must still get as far as `Sandbox`, which says what to do there.
if sys.platform != "win32":
    import resource

Send = Callable[[Message], None]
Ending = Literal["answered", "exited", "time", "memory", "dismissed"]

_CHECK_INTERVAL_S = 0.05  # A shorter one catches an overrun sooner, and takes more CPU time.
# A process that has closed its pipes is about to exit, and its wall time should end when it does.
_EXIT_INTERVAL_S = 0.003
# A fork that has done nothing yet is within this factor of its parent's memory.
_FORK_GROWTH = 1.05
# A controller has this long to end by itself once its run is over.
_DISMISSAL_S = 0.5
_LOG_END_BYTES = 32_768
_MAXRSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


class BoundedLog:
    """Keeps only the start and the end of what a process prints, however much that is."""

    def __init__(self) -> None:
        self._head, self._tail, self._length = b"", b"", 0

    def add(self, chunk: bytes) -> None:
        room = _LOG_END_BYTES - len(self._head)
        self._head += chunk[:room]
        self._tail = (self._tail + chunk[room:])[-_LOG_END_BYTES:]
        self._length += len(chunk)

    def __str__(self) -> str:
        missing = self._length - len(self._head) - len(self._tail)
        gap = f"\n[{missing} bytes left out]\n".encode() if missing else b""
        return (self._head + gap + self._tail).decode(errors="replace")


@dataclass(frozen=True)
class ProcessUsage:
    """`stray_cpu_s` is the CPU time of any processes that the task started and left behind."""

    stop: Ending
    cause: str
    cpu_s: float
    stray_cpu_s: float
    wall_s: float
    peak_memory_mb: float
    exit_status: int


class SupervisedProcess:
    """Runs a task until it exits, passes a limit, or sends a message with the key `answer`.

    A `lifeline` is the reading end of a pipe. The task is ended soon after the other end closes.
    """

    def __init__(
        self,
        task: Callable[[Send], None],
        limits: Limits,
        command: Channel,
        lifeline: int | None = None,
    ) -> None:
        self._lifeline, self._dismissed_at = lifeline, inf
        self.log = BoundedLog()
        self.received: Message = {}
        self._limits = limits
        self._partial = bytearray()
        self._peak_mb = 0.0
        self._stop: Ending = "answered"
        self._reaped: tuple[int, resource.struct_rusage] | None = None
        self._cpu_before_s = _cpu_s(resource.getrusage(resource.RUSAGE_CHILDREN))
        self._own_maxrss = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        self._messages, messages = os.pipe()
        self._output, output = os.pipe()
        self._started = monotonic()
        self._pid = fork(lambda: self._enter(task, messages, output))
        for theirs, ours in ((messages, self._messages), (output, self._output)):
            os.close(theirs)
            os.set_blocking(ours, False)
        self._watch(command)

    def _watch(self, command: Channel) -> None:
        """Wait for an answer, an exit or a limit. Raises ConnectionError if the command goes."""
        next_check = self._started + _CHECK_INTERVAL_S
        with selectors.PollSelector() as selector:
            for descriptor in (self._messages, self._output, command.socket.fileno()):
                selector.register(descriptor, selectors.EVENT_READ)
            if self._lifeline is not None:
                selector.register(self._lifeline, selectors.EVENT_READ)
            while "answer" not in self.received:
                is_ending = {self._messages, self._output}.isdisjoint(selector.get_map())
                for key, _ in selector.select(_EXIT_INTERVAL_S if is_ending else _CHECK_INTERVAL_S):
                    if key.fd == command.socket.fileno():
                        self.end()
                        raise ConnectionError("the command has ended")
                    if key.fd == self._lifeline:
                        self._dismissed_at = monotonic() + _DISMISSAL_S
                        selector.unregister(key.fd)
                    elif self._read(key.fd) == 0:
                        selector.unregister(key.fd)
                if progress := self.received.pop("progress", None):
                    command.send({"progress": progress})
                if (now := monotonic()) >= next_check or (is_ending and self._has_exited()):
                    if stop := self._check_limits():
                        self._drain(self._messages)
                        self._stop = "answered" if "answer" in self.received else stop
                        return
                    # A check is slower on a busy machine, so it is then made less often.
                    next_check = now + max(_CHECK_INTERVAL_S, 30 * min(monotonic() - now, 0.01))

    def end(self, ran_a_program: bool = False) -> ProcessUsage:
        """Kill the child and all that it started."""
        wall_s = min(monotonic(), self._dismissed_at - _DISMISSAL_S) - self._started
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._pid, signal.SIGKILL)
        if self._reaped is None:
            os.kill(self._pid, signal.SIGKILL)
            self._reaped = os.wait4(self._pid, 0)[1:]
        end_descendants()
        self._drain(self._output)
        os.close(self._messages)
        os.close(self._output)
        status, own = self._reaped
        everyone_s = _cpu_s(resource.getrusage(resource.RUSAGE_CHILDREN)) - self._cpu_before_s
        highest = own.ru_maxrss
        if ran_a_program and highest <= _FORK_GROWTH * self._own_maxrss:
            # The system's peak is that of this Python, from before the program took its place.
            highest = 0
        peak_mb = max(self._peak_mb, highest / _MAXRSS_PER_MB)
        stray_s = max(everyone_s - _cpu_s(own), 0.0)
        stop = "memory" if peak_mb > self._limits.memory_limit_mb else self._stop
        cause = {
            "time": f"was killed at its time limit of {self._limits.time_limit_s:g} s",
            "memory": f"went over its memory limit of {self._limits.memory_limit_mb:g} MB",
        }.get(stop, describe_exit(status))
        return ProcessUsage(stop, cause, _cpu_s(own), stray_s, wall_s, peak_mb, status)

    def last_reply(self) -> Message:
        """End the child, and return its log with its answer or with why there is none."""
        failure = {"failure": f"it {self.end().cause}"}
        return (self.received.get("answer") or failure) | {"log": str(self.log)}

    def _enter(self, task: Callable[[Send], None], messages: int, output: int) -> None:
        os.setsid()
        os.dup2(output, 1)
        os.dup2(output, 2)
        for descriptor in (output, self._messages, self._output, self._lifeline):
            if descriptor is not None:
                os.close(descriptor)
        faulthandler.enable(2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        stream, lock = os.fdopen(messages, "wb"), Lock()

        def send(message: Message) -> None:
            with lock:
                stream.write(encode(message))
                stream.flush()

        task(send)

    def _has_exited(self) -> bool:
        if self._reaped is None:
            pid, status, usage = os.wait4(self._pid, os.WNOHANG)
            self._reaped = (status, usage) if pid else None
        return self._reaped is not None

    def _check_limits(self) -> Ending | None:
        if self._has_exited():
            return "exited"
        self._peak_mb = max(self._peak_mb, descendants_memory_mb())
        if self._peak_mb > self._limits.memory_limit_mb:
            return "memory"
        if monotonic() > self._dismissed_at:
            return "dismissed"
        return "time" if monotonic() - self._started > self._limits.kill_after_s else None

    def _read(self, descriptor: int) -> int | None:
        """The number of bytes read: 0 at the end, None if there is nothing yet."""
        try:
            chunk = os.read(descriptor, 1 << 16)
        except BlockingIOError:
            return None
        if descriptor == self._output:
            self.log.add(chunk)
            return len(chunk)
        self._partial += chunk
        if b"\n" in chunk:
            *lines, self._partial = self._partial.split(b"\n")
            for line in lines:
                with suppress(ValueError, TypeError):
                    self.received.update(json.loads(line))
        return len(chunk)

    def _drain(self, descriptor: int) -> None:
        # The reads are limited because a process that could not be killed may still be writing.
        for _ in range(32):
            if not self._read(descriptor):
                return


def supervise(
    command: Channel, task: Callable[[Send], None], request: Message, lifeline: int | None = None
) -> SupervisedProcess:
    """Run a task under the request's limits, in a process that cannot talk to the command."""

    def detached(send: Send) -> None:
        die_with_parent()
        command.close()
        task(send)

    return SupervisedProcess(detached, Limits(**request["limits"]), command, lifeline)


def _cpu_s(usage: "resource.struct_rusage") -> float:
    return usage.ru_utime + usage.ru_stime
