"""Lines of JSON over a socket pair."""

import json
import socket
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

Message = dict[str, Any]


def encode(message: Message) -> bytes:
    return json.dumps(message, separators=(",", ":")).encode() + b"\n"


class Channel:
    def __init__(self, end: socket.socket) -> None:
        self.socket = end
        self._lines = end.makefile("rb")

    def send(self, message: Message) -> None:
        self.socket.sendall(encode(message))

    def receive(self) -> Message:
        line = self._lines.readline()
        if not line.endswith(b"\n"):
            raise ConnectionError("the other process has ended")
        return json.loads(line)

    def ask(self, message: Message, timeout_s: float | None = None) -> Message:
        self.socket.settimeout(timeout_s)
        self.send(message)
        return self.receive()

    def branch(self) -> "Channel":
        """Have the server at the other end fork, and return a channel to its child."""
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                self._send_descriptors([theirs.fileno()])
            except OSError:
                ours.close()
                raise
        return Channel(ours)

    def accept(self) -> "Channel | None":
        """The server's side of `branch`. It returns None once the command has ended."""
        with suppress(ConnectionError):
            return Channel(socket.socket(fileno=self._receive_descriptors(1)[0]))
        return None

    def hand_over(self, descriptors: Sequence[int]) -> None:
        """Give the other process copies of these descriptors, once it calls `take_over`."""
        # Sent any sooner, they would be lost in the buffer from which it reads its lines.
        self._await_signal()
        self._send_descriptors(descriptors)

    def take_over(self, count: int) -> list[int]:
        self.socket.sendall(b"+")
        return self._receive_descriptors(count)

    def _send_descriptors(self, descriptors: Sequence[int]) -> None:
        socket.send_fds(self.socket, [b"+"], descriptors)
        # macOS loses a descriptor that its sender closes before it has arrived.
        self._await_signal()

    def _receive_descriptors(self, count: int) -> list[int]:
        if len(descriptors := socket.recv_fds(self.socket, 1, count)[1]) != count:
            raise ConnectionError("the other process has ended")
        self.socket.sendall(b"+")
        return descriptors

    def _await_signal(self) -> None:
        if not self.socket.recv(1):
            raise ConnectionError("the other process has ended")

    def hang_up(self) -> None:
        """End the connection for every process and thread that shares it."""
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        self.close()

    def close(self) -> None:
        self._lines.close()
        self.socket.close()
