"""Validates data, and raises one InputError that names the file and each place and cause."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ..errors import InputError, InputWarning
from .error_list import combined
from .faults import faults
from .key_units import WrittenKeys
from .schema import has_key, label
from .text import read_lenient_text, shown
from .toml_lines import Location, line_of

Model = TypeVar("Model", bound=BaseModel)


def validate(model_class: type[Model], data: Any, source: str) -> Model:
    """`source` starts the message. If it is the path of a TOML file, the line is added."""
    return Source(str(source), data).validate(model_class, data)


def checked(
    model_class: type[Model], data: Any, error: Callable[[Location, str], InputError]
) -> Model:
    """Validate `data`. If it is wrong, raise what `error` makes of each place and cause."""
    try:
        return model_class.model_validate(data)
    except ValidationError as found:
        raise combined(error(at, why) for at, why, _ in faults(found, model_class, data)) from None


@dataclass(frozen=True)
class Source:
    """The name of a file and all its data, from which messages get a line and a dotted path."""

    name: str
    data: Any
    written: WrittenKeys = field(default_factory=WrittenKeys)

    def validate(self, model_class: type[Model], part: Any, at: Location = ()) -> Model:
        try:
            return model_class.model_validate(part)
        except ValidationError as error:
            found = faults(error, model_class, part, self.written, at)
            raise combined(self.error(fault.location, fault.cause) for fault in found) from None

    def error(self, location: Location, cause: str) -> InputError:
        cause = self.written.reworded(location, cause) if location else cause
        return InputError(self._message(location, cause))

    def warn(self, location: Location, remark: str) -> None:
        warnings.warn(self._message(location, remark), InputWarning, stacklevel=2)

    def _message(self, location: Location, text: str) -> str:
        location = self.written.location(location)
        line = self._line(location)
        start = f"{self.name}, line {line}" if line else self.name
        return ": ".join(filter(None, [start, dotted(self.data, location), text]))

    def _line(self, location: Location) -> int | None:
        try:
            if self.name.lower().endswith(".toml") and Path(self.name).is_file():
                return line_of(read_lenient_text(self.name), location)
        except (OSError, ValueError):
            pass  # The file has changed since it was read, so the message gets no line number.
        return None


def dotted(node: Any, location: Location) -> str:
    labels = []
    for key in location:
        name = label(node, key)
        labels.append(name if name.isprintable() and len(name) <= 200 else shown(name))
        node = node[key] if has_key(node, key) else None
    return ".".join(labels)
