"""What came of a job."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..isolation.channel import Message
from ..isolation.machine import hardware, machine_name
from ..results.rows import Row

_LONGEST_MESSAGE = 2000

Commands = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class JobOutcome:
    """The measured `figures` of a row, and the `plan` if the referee could follow it.

    A run in the closed loop has each train's `commands` in place of a plan.
    """

    figures: Row
    plan: Message | None = None
    log: str = ""
    hardware: str = ""
    commands: Commands | None = None


def failed(status: str, message: str, log: str = "") -> JobOutcome:
    return outcome_of({"status": status, "message": message}, log=log)


def outcome_of(
    figures: Row, plan: Message | None = None, log: str = "", commands: Commands | None = None
) -> JobOutcome:
    """The outcome of a run on this machine."""
    # The message comes from a plugin, so it is made safe to encode and short enough for a table.
    text = figures["message"].encode(errors="replace").decode().replace("\0", "").strip()
    text = text if len(text) <= _LONGEST_MESSAGE else text[: _LONGEST_MESSAGE - 1] + "…"
    figures = figures | {"message": text, "machine": machine_name()}
    return JobOutcome(figures, plan, log, hardware(), commands)
