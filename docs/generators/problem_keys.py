"""Every key of a problem file, from the data model and the keys that only its reader knows."""

import json
from collections.abc import Iterator
from inspect import cleandoc
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from railbench.problems import EfficiencyPoint, EffortPoint, Problem, Train
from railbench.problems.limits import MAX_NUMBER
from railbench.problems.readers.file_keys import FILE_KEYS, Repeat, TableFile
from railbench.problems.readers.key_units import other_spellings
from railbench.problems.readers.schema import alternatives
from railbench.problems.signalling import SYSTEMS, Signalling

from ._markdown import table

Model = type[BaseModel]

_INTRODUCTION = f"""\
# Keys of a problem file

This page lists every key that a problem file may have. [Problem files](../problems.md) explains how
they fit together, with examples.

- Units, ranges and defaults are those of a key's first spelling, which is in SI. A second spelling
  takes the same quantity in [km/h, tonnes, kN, kW or km](../problems.md#units).
- A required key may be left out where another key takes its place, such as `file` or `journey`.
- A mass, a force or a power may be at most {MAX_NUMBER:,.0f}, although no limit is listed.
- A train's `departure_s` is on the clock that all trains share. Every other time of a train, its
  stops and its timing points counts from that departure, if it is a number.
- Any time may be a [clock time](../problems.md#clock-times) such as `"8:15:30"`. A moment that is
  written so is on the clock that all trains share.
- A halt is a train's origin, one of its stops or its destination.
- The track's stops are [numbered from 0](../problems.md#stops-of-the-track), and paths are relative
  to the problem file.
"""
_UNITS = {
    "kg": "kg",
    "m": "m",
    "m2": "m²",
    "mps": "m/s",
    "mps2": "m/s²",
    "n": "N",
    "permille": "‰",
    "s": "s",
    "w": "W",
}
# The tables that a file starts with a heading. Every other one is an entry of a list.
_HEADINGS = {
    "track": "`[track]`",
    "stock": "`[stock.NAME]`",
    "train": "`[[train]]`",
    "signalling": "`[signalling]`",
    "tolerances": "`[tolerances]`",
}
_ENTRY_TITLES: dict[Model, str] = {
    EffortPoint: "Entries of an effort table",
    TableFile: "Table files",
    Repeat: "A regular service",
}
_READ_FROM_A_TABLE_FILE = (EffortPoint, EfficiencyPoint)
# The data model requires these, but the reader fills them in.
_READER_DEFAULTS = {(Problem, "name"): "the file's name, without `.toml`"}


def page() -> str:
    return "\n".join([_INTRODUCTION, *_sections()])


def _sections() -> Iterator[str]:
    yield _section("## Top level", Problem, _fields(Problem))
    for key, field in _fields(Problem).items():
        if key == "signalling":
            yield from _signalling_sections()
        elif model := _model_in(field.annotation):
            yield _section(f"## {_HEADINGS[key]}", model, _fields(model))
            for entry, title in _entries(model).items():
                yield _section(f"### {title}", entry, _fields(entry))


def _signalling_sections() -> Iterator[str]:
    kinds: Any = Literal[*sorted(SYSTEMS)]
    shared = _fields(Signalling)
    kind = FieldInfo(annotation=kinds, description=shared.pop("kind").description)
    yield _section(f"## {_HEADINGS['signalling']}", Signalling, {"kind": kind} | shared)
    for name, system in sorted(SYSTEMS.items()):
        own = {key: field for key, field in _fields(system).items() if key not in {"kind", *shared}}
        yield _section(f'### `kind = "{name}"`', system, own)


def _section(heading: str, model: Model, fields: dict[str, FieldInfo]) -> str:
    summary = " ".join(cleandoc(model.__doc__ or "").split("\n\n")[0].split())
    if not summary:
        raise ValueError(f"{model.__name__} has no docstring")
    rows = [_row(model, key, field) for key, field in fields.items()]
    keys = table(["Key", "Value", "Default", "Meaning"], rows) if rows else "It adds no keys.\n"
    return f"{heading}\n\n{summary}\n\n{keys}"


def _fields(model: Model) -> dict[str, FieldInfo]:
    """A table's keys as a file spells them, with those that only the reader knows last."""
    models = [model, FILE_KEYS[model]] if model in FILE_KEYS else [model]
    return {f.alias or name: f for each in models for name, f in each.model_fields.items()}


def _entries(model: Model) -> dict[Model, str]:
    """The kinds of table that the keys of this one hold, with the title of each one's section."""
    titles = {
        entry: _entry_title(entry, key)
        for key, field in _fields(model).items()
        if (entry := _model_in(field.annotation))
    }
    if titles.keys() & _READ_FROM_A_TABLE_FILE:
        titles[TableFile] = _ENTRY_TITLES[TableFile]
    return titles


def _entry_title(entry: Model, key: str) -> str:
    return _ENTRY_TITLES.get(entry, f"Entries of `{key}`")


def _model_in(annotation: Any) -> Model | None:
    """The kind of table that a key holds, by itself or as the entries of a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _row(model: Model, key: str, field: FieldInfo) -> list[str]:
    if not field.description:
        raise ValueError(f"the key {key} of {model.__name__} has no description")
    spellings = ", ".join(f"`{name}`" for name in [key, *other_spellings([key])])
    default = _READER_DEFAULTS.get((model, key)) or _default(field)
    return [spellings, _value(key, field.rebuild_annotation()), default, field.description]


def _default(field: FieldInfo) -> str:
    # A default that is validated only asks the validator to find the value elsewhere.
    if field.is_required() or field.validate_default:
        return "required"
    if field.default in (None, (), ""):
        return "none"
    if isinstance(field.default, BaseModel):
        return "those of its keys"
    return json.dumps(field.default).removesuffix(".0")


def _value(key: str, annotation: Any) -> str:
    """A key's type, unit and range in words."""
    plain, bounds = alternatives(annotation)[0], _bounds(annotation)
    model = _model_in(annotation)
    if model and key in _HEADINGS:
        count = f", {_count(bounds)} times" if model is Train else ""
        return _link(_HEADINGS[key], _HEADINGS[key]) + count
    if plain in _ENTRY_TITLES:
        return _link("table", _ENTRY_TITLES[plain])
    if get_origin(plain) is dict:
        return "table of texts"
    if get_origin(plain) is tuple:
        return _list(key, get_args(plain), bounds)
    if get_origin(plain) is Literal:
        return " or ".join(f"`{json.dumps(choice)}`" for choice in get_args(plain))
    if plain is str:
        return f"text, {_count(bounds)} characters" if bounds else "text"
    if plain is bool:
        return "true or false"
    unit = _UNITS.get(key.rpartition("_")[2])
    number = {int: "whole number", float: f"number in {unit}" if unit else "number"}[plain]
    return ", ".join(filter(None, [number, _range(bounds)]))


def _list(key: str, members: tuple[Any, ...], bounds: dict[str, float]) -> str:
    if members[-1] is not Ellipsis:
        # The members of such a list differ in their units, which the description gives.
        return f"list of {len(members)} numbers, each {_range(_bounds(members[0]))}"
    if not (entry := _model_in(members[0])):
        return f"list of {_count(bounds)} entries, each: {_value(key, members[0])}"
    entries = f"list of {_count(bounds)} {_link('entries', _entry_title(entry, key))}"
    if entry in _READ_FROM_A_TABLE_FILE:
        return f"{entries}, or a {_link('table file', _ENTRY_TITLES[TableFile])}"
    return entries


def _bounds(annotation: Any) -> dict[str, float]:
    """The constraints on a value itself, and not on its entries. A later one is the tighter."""
    if get_origin(annotation) is not Annotated:
        is_optional = type(None) in get_args(annotation)
        return _bounds(get_args(annotation)[0]) if is_optional else {}
    inner, *notes = get_args(annotation)
    constraints = [each for note in notes for each in getattr(note, "metadata", [note])]
    return _bounds(inner) | {
        name: bound
        for constraint in constraints
        for name in ("gt", "ge", "le", "min_length", "max_length")
        if (bound := getattr(constraint, name, None)) is not None
    }


def _range(bounds: dict[str, float]) -> str:
    lowest = max((bounds[name] for name in ("gt", "ge") if name in bounds), default=None)
    if lowest is None:
        return ""
    highest = bounds.get("le", MAX_NUMBER)
    up_to = f"to {highest:,.10g}" if highest < MAX_NUMBER else ""
    if bounds.get("gt") == lowest:
        return f"above {lowest:,.10g}" + (up_to and f" and up {up_to}")
    return f"from {lowest:,.10g} {up_to}" if up_to else f"at least {lowest:,.10g}"


def _count(bounds: dict[str, float]) -> str:
    return f"{bounds.get('min_length', 'up')} to {bounds['max_length']:,}"


def _link(text: str, heading: str) -> str:
    """A link to a heading of this page, whose anchor keeps only its words and hyphens."""
    anchor = "".join(each for each in heading.lower() if each.isalnum() or each in " _-")
    return f"[{text}](#{anchor.replace(' ', '-')})"
