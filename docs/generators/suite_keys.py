"""Every key of a suite file, from the models that validate it."""

import json
from typing import Any, get_args

from pydantic import BaseModel

from railbench.benchmark.suites.suite_file import SuiteTable

from ._docstrings import Docstring
from ._markdown import table

_INTRODUCTION = """\
# Suite keys

A suite is a TOML file that says which solvers run on which problems. This page lists every key that
it may have, and [Suites](../suites.md) shows how they are used. Any other key is an error.
"""
_KINDS = {
    "string": "text",
    "boolean": "`true` or `false`",
    "integer": "whole number",
    "number": "number",
    "array": "list",
    "object": "table",
}
# Pydantic keeps its own name for a limit that follows a validator.
_LIMITS = {"at least": ("minimum", "ge"), "above": ("exclusiveMinimum", "gt")}
_LIMITS |= {"at most": ("maximum", "le")}


def page() -> str:
    sections = [_section("Top level", SuiteTable)]
    for field in SuiteTable.model_fields.values():
        for item in get_args(field.annotation):
            if isinstance(item, type) and issubclass(item, BaseModel):
                sections.append(_section(f"`[[{field.alias}]]`", item))
    return "\n".join([_INTRODUCTION, *sections])


def _section(title: str, model: type[BaseModel]) -> str:
    docstring, schemas = Docstring.parse(model.__doc__), model.model_json_schema()["properties"]
    rows = []
    for name, field in model.model_fields.items():
        key = field.alias or name
        if not (meaning := field.description or docstring.entries("Attributes").get(name)):
            raise ValueError(f"the suite key {key!r} has no description")
        default = "required" if field.is_required() else _default(schemas[key].get("default"))
        rows.append((f"`{key}`", _kind(schemas[key]), default, meaning))
    keys = table(["Key", "Value", "Default", "Meaning"], rows)
    return f"## {title}\n\n{docstring.text('')}\n\n{keys}"


def _default(value: Any) -> str:
    return "" if value in (None, "") else f"`{json.dumps(value).removesuffix('.0')}`"


def _kind(schema: dict[str, Any]) -> str:
    """What a key's value may be. TOML has no null, so that choice is left out."""
    schema, *others = (each for each in schema.get("anyOf", [schema]) if each.get("type") != "null")
    if others:
        return " or ".join(map(_kind, [schema, *others]))
    if "enum" in schema or "const" in schema:
        return " or ".join(map(_default, schema.get("enum") or [schema["const"]]))
    limits = [
        f"{words} {schema[key]:,.0f}"
        for words, keys in _LIMITS.items()
        for key in keys
        if key in schema
    ]
    return ", ".join([_KINDS[schema["type"]], *limits])
