"""Every key of a suite file, from the models that validate it."""

import json
from typing import Any, get_args

from pydantic import BaseModel

from railbench.benchmark.suites.suite_file import SuiteTable
from railbench.problems import Conditions, load_conditions

from ._docstrings import Docstring
from ._markdown import table

_INTRODUCTION = """\
# Suite keys

A suite is a TOML file that says which solvers run on which problems. This page lists every key that
it may have, and [Suites](../suites.md) shows how they are used. Any other key is an error.
"""
_CONDITIONS = """\
## A file of conditions

`conditions` in a suite, and `--conditions` on the command line, may name a TOML file with these
keys. Each is a number, or a range `[low, high]` from which each train's own value is drawn.
`step_s` and `time_s` are the same for all trains, and so take no range. The defaults are those of
`ideal`.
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
    return "\n".join([_INTRODUCTION, *sections, _conditions()])


def _conditions() -> str:
    ideal, typical = load_conditions("ideal"), load_conditions("typical")
    rows = [
        (f"`{key}`", *(_range(getattr(each, key)) for each in (ideal, typical)), field.description)
        for key, field in Conditions.model_fields.items()
    ]
    return f"{_CONDITIONS}\n{table(['Key', 'Default', '`typical`', 'Meaning'], rows)}"


def _range(value: float | tuple[float, float] | None) -> str:
    if isinstance(value, tuple) and value[0] != value[1]:
        return f"`[{value[0]:g}, {value[1]:g}]`"
    return _default(value[0] if isinstance(value, tuple) else value)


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
