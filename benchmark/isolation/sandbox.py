"""The command's connection to the processes that run solvers. Threads may share it."""

import os
import subprocess
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict
from functools import partial
from threading import Lock

from ...problems import InputError
from ...problems.progress import is_followed, report
from ...solvers.discovery import SolverSource
from .channel import Channel, Message
from .limits import Limits
from .root import start_root

_SHORTEST_IMPORT_LIMIT_S = 20.0
_BUNDLED_IMPORT_LIMIT_S = 120.0
_SUPERVISOR_TIMEOUT_S = 120.0
# Idle supervisors kept for each role. More save forks, but each holds a file descriptor.
_MOST_IDLE = 16
_SUPERVISOR_LOST = "the process that supervised it was ended from outside"

# The source of a supervisor, and the one kind of request that it is used for
_Role = tuple[SolverSource | None, str]


class SandboxClosedError(RuntimeError):
    """The command is ending. A run that it cut short must not be stored as a solver's failure."""


class Sandbox(AbstractContextManager["Sandbox"]):
    def __init__(self, limits: Limits) -> None:
        if not hasattr(os, "fork"):
            raise InputError(
                "railbench loads and runs solvers in isolated processes, which needs Linux or "
                "macOS; on Windows, install it in WSL, the Windows Subsystem for Linux"
            )
        self._limits = limits
        self._lock = Lock()
        self._closed = False
        self._channels: set[Channel] = set()
        self._idle: dict[_Role, list[Channel]] = defaultdict(list)
        self._source_locks: dict[SolverSource | None, Lock] = {}
        self._servers: dict[SolverSource | None, Channel] = {}
        self._loaded: dict[SolverSource, Message] = {}
        self._roots: list[subprocess.Popen[bytes]] = []
        self._start_root()

    def __exit__(self, *exception: object) -> None:
        self.close()

    def load(self, source: SolverSource) -> Message:
        """Import a source once. The reply has its `solvers`, or a `failure` or `refusal`."""
        with self._source_locks.setdefault(source, Lock()):
            if source not in self._loaded:
                self._loaded[source] = self._start_server(source)
            return self._loaded[source]

    def ask(
        self, source: SolverSource | None, request: Message, limits: Limits | None = None
    ) -> Message:
        """Send a request to a source's process or, for None, to one that has imported no plugin."""
        return self.begin(source, request, limits)()

    def begin(
        self,
        source: SolverSource | None,
        request: Message,
        limits: Limits | None = None,
        descriptors: Sequence[int] = (),
    ) -> Callable[[], Message]:
        """Like `ask`, but it hands over copies of `descriptors`, and does not wait for the reply.

        The result waits for the reply when it is called.
        """
        role, channel, timeout_s = (source, request["do"]), None, None
        if limits is not None:
            timeout_s = limits.kill_after_s + _SUPERVISOR_TIMEOUT_S
            request = request | {"limits": limits.model_dump()}
        try:
            channel = self._supervisor(role)
            channel.socket.settimeout(timeout_s)
            channel.send(request | {"descriptors": len(descriptors), "progress": is_followed()})
            if descriptors:
                channel.hand_over(descriptors)
        except (OSError, ValueError):
            self._discard(channel)
            return lambda: {"failure": _SUPERVISOR_LOST}
        return partial(self._reply, role, channel)

    def _reply(self, role: _Role, channel: Channel) -> Message:
        try:
            while (reply := channel.receive()).keys() == {"progress"}:
                report(*reply["progress"])
        except (OSError, ValueError):
            self._discard(channel)
            return {"failure": _SUPERVISOR_LOST}
        with self._lock:
            if not self._closed and len(self._idle[role]) < _MOST_IDLE:
                self._idle[role].append(channel)
                return reply
        self._discard(channel)
        return reply

    def import_limits(self, source: SolverSource) -> Limits:
        least_s = _BUNDLED_IMPORT_LIMIT_S if source.kind == "bundled" else _SHORTEST_IMPORT_LIMIT_S
        return self._limits.at_least(least_s)

    def close(self) -> None:
        """End every process, and wait until they are gone."""
        with self._lock:
            self._closed = True
            channels, self._channels = self._channels, set()
        for channel in channels:
            channel.hang_up()
        for root in self._roots:
            with suppress(subprocess.TimeoutExpired):
                root.wait(15)
            root.kill()
            root.wait()

    def _start_root(self) -> None:
        process, connection = start_root(self._limits.threads)
        self._roots.append(process)
        self._servers[None] = self._keep(Channel(connection))

    def _start_server(self, source: SolverSource) -> Message:
        channel = None
        limits = self.import_limits(source).model_dump()
        try:
            channel = self._branch(None)
            reply = channel.ask({"do": "load", "source": asdict(source), "limits": limits})
        except (OSError, ValueError):
            reply = {"failure": _SUPERVISOR_LOST}
        if channel and "solvers" in reply:
            self._servers[source] = channel
        else:
            self._discard(channel)
        return reply

    def _supervisor(self, role: _Role) -> Channel:
        with self._lock:
            if self._idle[role]:
                return self._idle[role].pop()
        return self._branch(role[0])

    def _branch(self, source: SolverSource | None) -> Channel:
        with self._source_locks.setdefault(source, Lock()):
            with suppress(OSError):
                return self._keep(self._servers[source].branch())
            self._discard(self._servers[source])
            if source is None:
                self._start_root()
            else:
                self._start_server(source)
            return self._keep(self._servers[source].branch())

    def _keep(self, channel: Channel) -> Channel:
        with self._lock:
            if not self._closed:
                self._channels.add(channel)
                return channel
        channel.hang_up()
        raise SandboxClosedError

    def _discard(self, channel: Channel | None) -> None:
        with self._lock:
            if self._closed:
                raise SandboxClosedError
            self._channels.discard(channel)
        if channel:
            channel.hang_up()
