"""Lines of JSON over a socket pair."""

import json
import socket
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
                socket.send_fds(self.socket, [b"+"], [theirs.fileno()])
                # macOS loses a descriptor that its sender closes before it has arrived.
                if not self.socket.recv(1):
                    raise ConnectionError("the server has ended")
            except OSError:
                ours.close()
                raise
        return Channel(ours)

    def accept(self) -> "Channel | None":
        """The server's side of `branch`. It returns None once the command has ended."""
        with suppress(ConnectionError):
            if descriptors := socket.recv_fds(self.socket, 1, 1)[1]:
                self.socket.sendall(b"+")
                return Channel(socket.socket(fileno=descriptors[0]))
        return None

    def hang_up(self) -> None:
        """End the connection for every process and thread that shares it."""
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        self.close()

    def close(self) -> None:
        self._lines.close()
        self.socket.close()
