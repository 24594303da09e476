"""Puts what pydantic finds wrong into plain words, with the place of each fault in the data."""

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from ..errors import did_you_mean
from .key_units import WrittenKeys, other_spellings
from .schema import first_steps, has_key, keys_of, known_keys, type_of_child
from .text import shown
from .toml_lines import Location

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
    "arguments_type": "must be a list or a table",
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
    "missing_argument": "is missing",
    "unexpected_positional_argument": "is one entry too many",
    "too_short": "has {actual_length} entries, but needs at least {min_length}",
    "too_long": "has more entries than the limit of {max_length}",
    "string_too_short": "must not be empty",
    "string_too_long": "is longer than the limit of {max_length} characters",
    "union_tag_not_found": "the key {discriminator} is missing",
    "union_tag_invalid": "{discriminator} must be one of {expected_tags}, not {tag!r}",
}


class Fault(NamedTuple):
    """`kind` is pydantic's type of error, with two additions.

    "file_only" marks a key that the reader should have resolved, and "across_parts" a failed check
    of the whole model.
    """

    location: Location
    cause: str
    kind: str


def faults(
    error: ValidationError,
    model_class: type[BaseModel],
    data: Any,
    written: WrittenKeys | None = None,
    at: Location = (),
) -> Iterator[Fault]:
    """Yield one fault for each mistake in `data`, which is the part of a file at `at`."""
    reported: set[Location] = set()
    holders: set[Location] = set()
    explained_missing: set[Location] = set()
    # Unknown keys come first, since a mistyped key also makes the right one missing.
    details = error.errors(include_url=False)
    for detail in sorted(details, key=lambda detail: detail["type"] != "extra_forbidden"):
        inner, node, known = _follow(detail, model_class, data)
        location, kind = (*at, *inner), detail["type"]
        path = {location[:end] for end in range(len(location) + 1)}
        # A wrong entry also fails its list, and a wrong value fails each member of a union.
        if location in holders or path & reported:
            continue
        reported.add(location)
        holders |= path
        if kind == "extra_forbidden":
            key = str(detail["loc"][-1])
            hint, meant = _suggestion(key, known, with_units=written is not None)
            if meant is not None:
                explained_missing.add((*location[:-1], meant))
            yield Fault(location, f"unknown key; {hint}", "file_only" if key in known else kind)
        elif kind == "value_error":
            location, cause = _split_off_location(location, node, str(detail["ctx"]["error"]))
            yield Fault(location, cause, kind if inner else "across_parts")
        elif kind != "missing" or location not in explained_missing:
            yield Fault(location, _cause(detail, location, written or WrittenKeys()), kind)


def _follow(detail: Any, annotation: Any, node: Any) -> tuple[Location, Any, dict[str, Any]]:
    """Return the place of a fault, the data there, and the keys that its table may have."""
    location: Location = ()
    known: dict[str, Any] = {}
    for depth, key in enumerate(detail["loc"], start=1):
        # Pydantic also lists the member of a union that it tried, which is not a key of the data.
        is_missing = detail["type"].startswith("missing") and depth == len(detail["loc"])
        if is_missing or has_key(node, key):
            location += (key,)
            known, annotation = known_keys(annotation, node), type_of_child(annotation, node, key)
            node = node[key] if has_key(node, key) else None
    return location, node, known


def _suggestion(key: str, known: Collection[str], with_units: bool) -> tuple[str, str | None]:
    """Return a hint for an unknown key, and the known key that was probably meant."""
    lacks_unit = any(name.rpartition("_")[0] == key for name in known)
    others = other_spellings(known) if with_units and not lacks_unit else {}
    for nearest in get_close_matches(key.lower(), [*known, *others], n=1, cutoff=0.5):
        return did_you_mean(key, [nearest]), others.get(nearest, nearest)
    return did_you_mean(key, known), None


def _cause(detail: Any, location: Location, written: WrittenKeys) -> str:
    kind = detail["type"]
    context = {key: written.value(location, each) for key, each in detail.get("ctx", {}).items()}
    if kind in _CAUSES:
        return _CAUSES[kind].format(**context)
    otherwise = re.sub("^(Input|Value) should", "must", detail["msg"])
    requirement = _REQUIREMENTS[kind].format(**context) if kind in _REQUIREMENTS else otherwise
    return f"{requirement}, not {shown(written.value(location, detail['input']))}"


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
