"""Turns what pydantic finds wrong into one InputError that names file, place and cause."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ..errors import InputError, did_you_mean
from .schema import first_steps, keys_of, known_keys, label, type_of_child
from .text import read_lenient_text, shown
from .toml_lines import Location, line_of

Model = TypeVar("Model", bound=BaseModel)

_REQUIREMENTS = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "finite_number": "must be a finite number",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_type": "must be text in quotes",
    "list_type": "must be a list",
    "tuple_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "model_attributes_type": "must be a table",
    "literal_error": "must be {expected}",
    "enum": "must be {expected}",
}
_CAUSES = {
    "missing": "is missing",
    "too_short": "has {actual_length} entries, but needs at least {min_length}",
    "too_long": "has more entries than the limit of {max_length}",
    "string_too_short": "must not be empty",
    "string_too_long": "is longer than the limit of {max_length} characters",
    "value_error": "{error}",
    "union_tag_not_found": "the key {discriminator} is missing",
    "union_tag_invalid": "{discriminator} must be one of {expected_tags}, not {tag!r}",
}


def validate(model_class: type[Model], data: Any, source: str) -> Model:
    """`source` starts the message. If it is the path of a TOML file, the line is added."""
    return Source(str(source), data).validate(model_class, data)


def checked(
    model_class: type[Model], data: Any, error: Callable[[Location, str], Exception]
) -> Model:
    """Validate `data`. If it is wrong, raise what `error` makes of the place and the cause."""
    try:
        return model_class.model_validate(data)
    except ValidationError as found:
        raise error(*first_fault(found, model_class, data)) from None


@dataclass(frozen=True)
class Source:
    """The name of a file and all its data, from which messages get a line and a dotted path."""

    name: str
    data: Any

    def validate(self, model_class: type[Model], part: Any, at: Location = ()) -> Model:
        return checked(model_class, part, lambda inner, cause: self.error((*at, *inner), cause))

    def error(self, location: Location, cause: str) -> InputError:
        line = self._line(location)
        start = f"{self.name}, line {line}" if line else self.name
        return InputError(": ".join(filter(None, [start, dotted(self.data, location), cause])))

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
        node = node[key] if _has(node, key) else None
    return ".".join(labels)


def first_fault(
    error: ValidationError, model_class: type[BaseModel], data: Any
) -> tuple[Location, str]:
    """An unknown key is reported first, since a mistyped key also makes the right one missing."""
    faults = error.errors(include_url=False)
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    kind, context = fault["type"], fault.get("ctx", {})
    location: Location = ()
    annotation: Any = model_class
    known: dict[str, Any] = {}
    for depth, key in enumerate(fault["loc"], start=1):
        # Pydantic also lists the member of a union that it tried, which is not a key of the data.
        if _has(data, key) or (kind == "missing" and depth == len(fault["loc"])):
            location += (key,)
            known, annotation = known_keys(annotation, data), type_of_child(annotation, data, key)
            data = data[key] if _has(data, key) else None
    if kind == "extra_forbidden":
        return location, "unknown key; " + did_you_mean(str(fault["loc"][-1]), known)
    if kind == "value_error":
        return _split_off_location(location, data, str(context["error"]))
    if kind in _CAUSES:
        return location, _CAUSES[kind].format(**context)
    otherwise = re.sub("^(Input|Value) should", "must", fault["msg"])
    requirement = _REQUIREMENTS[kind].format(**context) if kind in _REQUIREMENTS else otherwise
    return location, f"{requirement}, not {shown(fault['input'])}"


def _has(node: Any, key: str | int) -> bool:
    if isinstance(node, list | tuple):
        return isinstance(key, int) and key < len(node)
    return isinstance(node, dict) and key in node


def _split_off_location(location: Location, node: Any, message: str) -> tuple[Location, str]:
    """If a message starts with a dotted path inside the table, move that into the location."""
    for colon in re.finditer(": ", message):
        if inner := _locate(node, message[: colon.start()]):
            return (*location, *inner), message[colon.end() :]
    return location, message


def _locate(node: Any, path: str) -> Location | None:
    for key, rest in first_steps(path, node, keys_of(node)):
        if rest is None:
            return (key,)
        if inner := _locate(node[key], rest):
            return (key, *inner)
    return None
