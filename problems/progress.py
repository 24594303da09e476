"""Lets long work say how far it has come, to whoever listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# It gets the name of a stage, and how many of that stage's steps are done out of how many.
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell the listener of this thread, if it has one. A total of 0 means steps are not counted."""
    if listener := _listener.get():
        listener(stage, done, total)


@contextmanager
def reported_to(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def is_followed() -> bool:
    """Whether anyone listens, so that another process need not send reports in vain."""
    return _listener.get() is not None


@contextmanager
def part_of(work: str) -> Iterator[None]:
    """Report the stages within this block as those of some larger work."""
    outer = _listener.get()
    report(work)
    with reported_to(outer and (lambda stage, *steps: outer(f"{work}: {stage.lower()}", *steps))):
        yield
