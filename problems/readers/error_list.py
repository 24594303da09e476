"""Gathers the errors of a file, so that the user can correct them all in one go."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

from ..errors import InputError

# More errors than this are usually one mistake repeated in every row.
MAX_LISTED_ERRORS = 20

Part = TypeVar("Part")
Result = TypeVar("Result")


class ErrorList:
    def __init__(self) -> None:
        self._messages: dict[str, None] = {}

    @property
    def is_full(self) -> bool:
        return len(self._messages) > MAX_LISTED_ERRORS

    def add(self, error: InputError) -> None:
        messages = error.messages if isinstance(error, CombinedError) else [str(error)]
        self._messages |= dict.fromkeys(messages)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Record an InputError, and go on after the `with` block."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def raise_if_any(self) -> None:
        if self._messages:
            raise CombinedError(list(self._messages)) from None


class CombinedError(InputError):
    """One or more errors on one line. `messages` has them one by one."""

    def __init__(self, messages: list[str]) -> None:
        super().__init__(messages)
        self.messages = messages

    def __str__(self) -> str:
        parts, file_before = [], None
        for message in self.messages[:MAX_LISTED_ERRORS]:
            file, *rest = re.split(", (?=(?:line|row) [0-9])", message, maxsplit=1)
            parts.append(rest[0] if rest and file == file_before else message)
            file_before = file
        if len(self.messages) > MAX_LISTED_ERRORS:
            parts.append("and more")
        return " | ".join(parts)


def combined(errors: Iterable[InputError]) -> InputError:
    """One error that lists these single errors. Those beyond the limit are never worked out."""
    return CombinedError([str(error) for error in islice(errors, MAX_LISTED_ERRORS + 1)])


def read_each(read: Callable[[Part], Result], parts: Iterable[Part]) -> list[Result]:
    """Read each of `parts`, such as the columns of a table, and raise their errors together."""
    errors, results = ErrorList(), []
    for part in parts:
        with errors.gathering():
            results.append(read(part))
        if errors.is_full:
            break
    errors.raise_if_any()
    return results
