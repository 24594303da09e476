"""Describes a solver's options for `railbench list`, and validates the values given for them."""

import json
import os
from contextlib import suppress
from inspect import cleandoc
from pathlib import Path
from sys import modules
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from ...problems import InputError
from ...problems.errors import did_you_mean
from ...solvers import Controller
from ...solvers.interface import Plugin, folder_of
from .channel import Message


def describe(solver: type[Plugin]) -> Message:
    file = getattr(modules.get(solver.__module__), "__file__", None)
    folder = folder_of(solver)
    return {
        "name": solver.name,
        "summary": " ".join(cleandoc(solver.__doc__ or "").split("\n\n")[0].split()),
        "origin": f"{solver.__qualname__} in {Path(file).resolve() if file else solver.__module__}",
        "is_controller": issubclass(solver, Controller),
        "supports": sorted(map(str, solver.supports)),
        "option_lines": [_option_line(name, field) for name, field in solver.model_fields.items()],
        "folder": str(folder),
        "files": [[os.path.relpath(start, folder), path] for start, path in solver.__data_files__],
    }


def _option_line(name: str, field: FieldInfo) -> str:
    default = "required"
    if not field.is_required():
        default = _shown(field.get_default(call_default_factory=True, validated_data={}))
    meaning = f": {field.description}" if field.description else ""
    return f"{name}={default} ({_type_name(field.annotation)}){meaning}"


def check_options(solver: type[Plugin], given: dict[str, Any], as_text: bool) -> Message:
    """The options that were set and all effective ones, in the types that the solver gives them."""
    for key in given:
        if key not in solver.model_fields:
            hint = did_you_mean(key, solver.model_fields)
            raise InputError(f"{solver.name} has no option {key!r}; {hint}")
    values = _typed(solver, given) if as_text else given
    try:
        configured = solver(**values)
        effective = json.loads(configured.model_dump_json())
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").replace("Input should", "must")
        key = str(first["loc"][0]) if first["loc"] else ""
        place = f"option {key} = {_shown(values[key])}" if key in values else f"option {key}"
        raise InputError(f"{solver.name}: {place if key else 'options'}: {cause}") from None
    for key, value in values.items():
        if isinstance(value, bool) and not isinstance(effective.get(key, value), bool):
            raise InputError(f"{solver.name}: option {key} must not be true or false")
    chosen = {key: effective.get(key, value) for key, value in values.items()}
    ruled_out = sorted(map(str, set(solver.supports) - set(configured.supported_features())))
    return {"given": values, "set": chosen, "effective": effective, "ruled_out": ruled_out}


def _typed(solver: type[Plugin], texts: dict[str, str]) -> dict[str, Any]:
    """Read `20`, `true`, `none` or `[1, 2]` as such, except for a field that wants the text."""
    values = {key: _parsed(text) for key, text in texts.items()}
    for key, text in texts.items():
        wanted = solver.model_fields[key].annotation
        choices = (wanted, *get_args(wanted))
        takes_none = values[key] is None and NoneType in choices
        takes_text = str in choices and get_origin(wanted) in (None, Union, UnionType)
        if text in choices or (takes_text and not takes_none):
            values[key] = text
    return values


def _parsed(text: str) -> Any:
    if text.lower() in ("none", "null"):
        return None
    with suppress(ValueError, RecursionError):
        return json.loads(text, parse_constant=str)
    return text


def _shown(value: Any) -> str:
    if value is None:
        return "none"
    plain = to_jsonable_python(value, fallback=repr)
    return plain if isinstance(plain, str) and plain else json.dumps(plain)


def _type_name(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return " | ".join(map(_shown, arguments))
    if origin in (Union, UnionType):
        return " | ".join(map(_type_name, arguments))
    if hasattr(annotation, "__metadata__"):
        return _type_name(arguments[0])
    return "none" if annotation is NoneType else getattr(annotation, "__name__", str(annotation))
