"""The plant's end of the pipes to a controller: a line goes each way for each step."""

import json
import os
import re
import select
from collections.abc import Sequence
from contextlib import suppress
from math import inf, isfinite
from time import monotonic

from ...problems import Observation
from .supervision import BoundedLog

# A controller that takes this long over one step is taken to hang.
STEP_PATIENCE_S = 20.0
# A quick controller answers within this time.
_AWAKE_S = 3e-4
_LONGEST_LINE = 1 << 16
_LONGEST_QUOTE = 100
_MOST_BANNER_LINES = 200
# After its last answer, a program that is a line behind needs one more step to show it.
_LAST_LINE_WAIT_S = 0.05
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_FLUSH = "a program must end each answer with a line break, and flush its output"


class ControllerEndedError(Exception):
    """The controller's process has gone. Its supervisor knows why."""


class ControllerFaultError(Exception):
    """The controller broke the rules of the exchange. The text goes on from its name."""

    def __init__(self, cause: str, status: str = "error") -> None:
        super().__init__(cause)
        self.status = status


class Exchange:
    """With a Python controller, whose own process sees to it that each answer is a number.

    `descriptors` are the two ends of the pipe for observations, the reading end of that for
    commands, and a lifeline whose closing tells the controller's supervisor that the run is over.
    """

    # Whether the first step of a train includes the controller's preparation for it.
    prepares_in_first_step = False

    def __init__(self, descriptors: Sequence[int]) -> None:
        self._descriptors = descriptors
        self._unread, self._observations, self._commands, _ = descriptors
        os.set_blocking(self._observations, False)
        self._readable = _poller(self._commands, select.POLLIN)
        self._buffer = b""
        self.log = BoundedLog()

    def start(self, train: str) -> None:
        self._send(json.dumps(train))
        self._line(inf)

    def step(self, observation: Observation) -> float:
        self._send(json.dumps(observation))
        return float(self._line(monotonic() + STEP_PATIENCE_S))

    def finish(self) -> None:
        """Check what is left after the last step."""

    def close(self) -> None:
        for descriptor in self._descriptors:
            os.close(descriptor)

    def _send(self, text: str) -> None:
        data = text.encode() + b"\n"
        while data:
            try:
                data = data[os.write(self._observations, data) :]
            except BlockingIOError:
                if not _poller(self._observations, select.POLLOUT).poll(1e3 * STEP_PATIENCE_S):
                    raise ControllerFaultError("answers without reading its input") from None

    def _line(self, deadline_s: float) -> bytes:
        while b"\n" not in self._buffer:
            if len(self._buffer) > _LONGEST_LINE:
                raise ControllerFaultError(f"wrote an endless line: {_quoted(self._buffer)}")
            self._stay_awake()
            wait_ms = None if deadline_s == inf else 1e3 * max(deadline_s - monotonic(), 0)
            if not self._readable.poll(wait_ms):
                raise ControllerFaultError(f"gave no answer for {STEP_PATIENCE_S:g} s", "timeout")
            if not (chunk := os.read(self._commands, _LONGEST_LINE)):
                raise ControllerEndedError
            self._buffer += chunk
        line, _, self._buffer = self._buffer.partition(b"\n")
        return line

    def _stay_awake(self) -> None:
        """Wait briefly without sleeping, as a core that sleeps takes longer to wake than a step."""
        until_s = monotonic() + _AWAKE_S
        while not self._readable.poll(0) and monotonic() < until_s:
            os.sched_yield()

    def advice(self) -> str:
        """What may lie behind an answer that did not come."""
        return ""


class ProgramExchange(Exchange):
    """With a program. Every line that it gets is an observation, and needs exactly one answer."""

    prepares_in_first_step = True

    def __init__(self, descriptors: Sequence[int]) -> None:
        super().__init__(descriptors)
        self._train = ""
        self._banner: list[bytes] = []
        self._has_answered = False

    def start(self, train: str) -> None:
        self._train = train

    def step(self, observation: Observation) -> float:
        self._refuse_further_lines(0.0)
        seen = {
            key: None if value == inf else value for key, value in observation._asdict().items()
        }
        self._send(json.dumps({"train": self._train, **seen}))
        while (command := self._command(self._next_line())) is None:
            pass
        self._has_answered = True
        return command

    def finish(self) -> None:
        self._refuse_further_lines(_LAST_LINE_WAIT_S)

    def advice(self) -> str:
        if self._has_answered and not self._buffer.strip():
            return ""
        last = self._buffer.strip() or b"".join(self._banner[-1:])
        return f"the last that it wrote is {_quoted(last)}; {_FLUSH}" if last else _FLUSH

    def _next_line(self) -> bytes:
        if not self._has_answered and b"\n" not in self._buffer:
            # Until a program reads its first line it is starting up, which may take long.
            unread = _poller(self._unread, select.POLLIN)
            while unread.poll(0) and not self._readable.poll(10):
                pass
        try:
            return self._line(monotonic() + STEP_PATIENCE_S)
        except ControllerFaultError as error:
            if self._has_answered or not self._banner or error.status != "timeout":
                raise
            # Only now is it clear that the text was no greeting, but all that was to come.
            cause = f"wrote {_quoted(self._banner[-1])}, which is not a number, and then {error}"
            raise ControllerFaultError(f"{cause}; {_FLUSH}") from None

    def _command(self, line: bytes) -> float | None:
        """None for a blank line, and for text before the first answer, which goes to the log."""
        if not (text := line.decode("utf-8-sig", errors="replace").strip()):
            return None
        try:
            command = read_command(text)
        except ValueError:
            if not self._has_answered and len(self._banner) < _MOST_BANNER_LINES:
                self._banner.append(line)
                self.log.add(line + b"\n")
                return None
            raise ControllerFaultError(
                f"answered {_quoted(line)}, which is not a number; anything but its answers "
                "belongs on standard error"
            ) from None
        if command is None:
            raise ControllerFaultError(
                f"answered {_quoted(line)}, and not a finite number or "
                'an object such as {"command": 0.5}'
            )
        return command

    def _refuse_further_lines(self, wait_s: float) -> None:
        """A line too many would make every later answer count for the wrong step."""
        if not self._has_answered:
            return
        if self._readable.poll(1e3 * wait_s):
            self._buffer += os.read(self._commands, _LONGEST_LINE)
        if further := self._buffer.strip():
            raise ControllerFaultError(
                f"wrote more than one line for a step, such as {_quoted(further.splitlines()[0])}; "
                "anything but its answers belongs on standard error"
            )
        self._buffer = b""


def read_command(text: str) -> float | None:
    """The number in a program's answer, or None if the answer holds no finite number.

    Raises:
        ValueError: If the line is no answer at all, being neither a number nor JSON.
    """
    text = _DECIMAL_COMMA.sub(".", text) if text.count(",") == 1 and text[0] != "[" else text
    try:
        value = float(text)
    except ValueError:
        try:
            value = json.loads(text, parse_int=float)
        except (ValueError, RecursionError):
            # Such are a missing value in Python and R, and an object that holds C's `nan`.
            if text in ("None", "NA", "True", "False") or text.startswith("{"):
                return None
            raise ValueError(text) from None
    with suppress(KeyError, TypeError):
        value = value["command"]  # type: ignore[index]
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    return value if isinstance(value, float) and isfinite(value) else None


def _poller(descriptor: int, event: int) -> "select.poll":
    poller = select.poll()
    poller.register(descriptor, event)
    return poller


def _quoted(line: bytes) -> str:
    text = line.decode(errors="replace").strip()
    return repr(text[:_LONGEST_QUOTE] + "…" * (len(text) > _LONGEST_QUOTE))
