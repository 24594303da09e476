"""Finds the line of a key in valid TOML for error messages, since tomllib does not record it."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator

from .text import TOML_STRING, line_at

Location = tuple[str | int, ...]

_TOKEN = re.compile(rf"""{TOML_STRING}|#.*|[\[\]{{}},=\n]|[^\s\[\]{{}},=#"'.]+""")


def line_of(text: str, location: Location) -> int | None:
    """The line of that key or list entry, or else of the nearest table that holds it."""
    matched, best_offset = 0, None
    for found, offset in _Scanner(text).document():
        # `matched` counts the leading keys of `location` that have been found so far.
        while matched < len(location) and found[: matched + 1] == location[: matched + 1]:
            matched, best_offset = matched + 1, offset
        if matched == len(location):
            break
    return None if best_offset is None else line_at(text, best_offset)


class _Scanner:
    """Yields the location and the offset of every table, key and list entry."""

    def __init__(self, text: str) -> None:
        self._tokens = (found for found in _TOKEN.finditer(text) if found[0][0] != "#")
        self._advance()

    def _advance(self) -> None:
        found = next(self._tokens, None)
        self.token, self.offset = (found[0], found.start()) if found else ("", 0)

    def document(self) -> Iterator[tuple[Location, int]]:
        table: Location = ()
        entries: Counter[Location] = Counter()
        while self.token:
            if self.token == "[":
                offset = self.offset
                table = self._header(entries)
                yield table, offset
            elif self.token in ("\n", "]"):
                self._advance()
            else:
                yield from self._value((*table, *self._key()))

    def _header(self, entries: Counter[Location]) -> Location:
        self._advance()
        is_list = self.token == "["
        if is_list:
            self._advance()
        table: Location = ()
        for part in self._key():
            if table in entries:
                table += (entries[table] - 1,)
            table += (part,)
        if is_list:
            entries[table] += 1
            table += (entries[table] - 1,)
        return table

    def _key(self) -> list[str]:
        parts = []
        while self.token not in ("=", "]", ""):
            quoted = self.token[0] in "\"'"
            parts.append(tomllib.loads(f"key = {self.token}")["key"] if quoted else self.token)
            self._advance()
        self._advance()
        return parts

    def _value(self, location: Location) -> Iterator[tuple[Location, int]]:
        yield location, self.offset
        opening = self.token
        if opening not in ("[", "{"):
            while self.token not in (",", "]", "}", "\n", ""):
                self._advance()
            return
        self._advance()
        index = 0
        while self.token not in ("]", "}", ""):
            if self.token in (",", "\n"):
                self._advance()
            elif opening == "{":
                yield from self._value((*location, *self._key()))
            else:
                yield from self._value((*location, index))
                index += 1
        self._advance()
