"""A problem file that is being read, with the checks that several of its tables share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import did_you_mean
from .error_list import ErrorList
from .file_keys import Repeat
from .header import Column, match_heading
from .text import shown
from .toml_lines import Location
from .validation import Model, Source


@dataclass(frozen=True)
class ProblemSource(Source):
    errors: ErrorList = field(default_factory=ErrorList)
    # The tables and keys that take their values from another file.
    imported: set[Location] = field(default_factory=set)
    # The regular services, by the index of their train.
    repeats: dict[int, Repeat] = field(default_factory=dict)

    def is_from_another_file(self, at: Location) -> bool:
        return any(at[:end] in self.imported for end in range(len(at) + 1))

    def take(self, keys: type[Model], table: dict[str, Any], at: Location) -> Model:
        """Remove the fields of `keys` from `table`, and return them validated."""
        taken = {key: table.pop(key) for key in keys.model_fields if key in table}
        if taken.keys() & {"file", "journey"}:
            self.imported.add(at)
        return self.validate(keys, taken, at)

    def refuse_beside(self, key: str, rivals: list[str], table: Any, at: Location) -> None:
        for rival in rivals:
            if rival in table:
                raise self.error((*at, rival), f"is already set by `{key}`; give only one of them")

    def file(self, name: str, at: Location) -> Path:
        """Find a file whose name is relative to the problem file and has either kind of slash."""
        folder = Path(self.name).parent
        if not name.isprintable() and name.isascii():
            cause = "has a backslash that TOML reads as a special character; write / in its place"
            raise self.error(at, f"{shown(name)} {cause}")
        try:
            for path in (folder / name, folder / name.replace("\\", "/")):
                if path.exists():
                    return path
            similar = [each.name for each in path.parent.glob(f"*{Path(path.name).suffix}")]
        except (OSError, ValueError) as error:
            raise self.error(at, f"{shown(name)} cannot be read: {error}") from None
        hint = did_you_mean(path.name, similar)
        nearest = f"; {hint}" if hint.endswith("?") else ""
        raise self.error(at, f"there is no file {path}{nearest}")

    def require_known_meanings(
        self, headings: Mapping[str, str] | None, known: Sequence[Column], at: Location
    ) -> None:
        """Check that each word of `headings` is mapped to a `known` name, or to "" for none."""
        for word, meaning in (headings or {}).items():
            if meaning and not match_heading(0, meaning, known, {}):
                hint = did_you_mean(meaning, {column.title for column in known})
                if match_heading(0, word, known, {}):
                    hint = f'write the word of the file first, as in "{meaning}" = "{word}"'
                raise self.error((*at, word), f"{shown(meaning)} is not a known name; {hint}")

    def stop_m(self, stops_m: list[float], index: int, at: Location) -> float:
        if index >= len(stops_m):
            known = f"the track has stops 0 to {len(stops_m) - 1}"
            raise self.error(at, f"there is no stop {shown(index)}: {known}")
        return stops_m[index]
