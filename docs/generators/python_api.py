"""The page on the Python API, from the docstrings of the stable names."""

import re
from collections.abc import Iterator, Sequence
from inspect import isclass
from itertools import groupby

from pydantic import BaseModel

from railbench.solvers.interface import Plugin

from ._docstrings import LISTS, Docstring, listed
from ._markdown import table
from ._stable import Attribute, Entry, Module, stable_modules

_OPENING = """\
# Python API

This page describes every name that a script or a solver can rely on. These names
[keep working](../development.md#what-stays-stable) in later releases. For a first example, see
[From Python](../python.md) or [Writing a solver](../plugins.md).

Import each name from the module under which it is listed, as in
`from railbench.problems import load_problem`. A name that ends in a unit has that unit: `_m` for
metres, `_s` for seconds, `_mps` for m/s, `_n` for newtons, `_j` for joules and `_mj` for MJ.
An `Array` is a NumPy array of floats. The [glossary](../glossary.md) explains the project's terms.
"""
_HEADINGS = {"Args": "Arguments"}


def page() -> str:
    modules = stable_modules()
    if gaps := [gap for module in modules for gap in module.gaps()]:
        raise ValueError("\n".join(["The docstrings of the stable names have gaps:", *gaps]))
    return ApiPage(modules).text()


class ApiPage:
    def __init__(self, modules: Sequence[Module]) -> None:
        self._modules = modules
        classes = [entry for module in modules for entry in module.entries if isclass(entry.value)]
        self._linked = {e.name for entry in classes for e in (entry, *entry.methods)}
        # A method that several classes inherit is described under the first of them.
        self._first = {m.value: m.name for entry in reversed(classes) for m in entry.methods}

    def text(self) -> str:
        contents = [
            [_link(module.name), ", ".join(_link(entry.name) for entry in module.entries)]
            for module in self._modules
        ]
        blocks = [_OPENING, table(["Module", "Functions and classes"], contents)]
        for module in self._modules:
            blocks += [f"## {module.name}", *self._sections(module.doc, module.name)]
            blocks += self._table("Constant", "Value", module.constants, module.name)
            for entry in module.entries:
                blocks += self._entry(entry, "###")
        return "\n\n".join(block.strip("\n") for block in blocks) + "\n"

    def _entry(self, entry: Entry, level: str) -> Iterator[str]:
        yield f"{level} `{entry.name}`"
        if entry.signature:
            yield f"```python\n{entry.signature}\n```"
        yield from self._sections(entry.doc, entry.name)
        if not entry.is_importable:
            yield "You meet this class as a part of a result, and cannot import it from here."
        if entry.bases:
            bases = " and ".join(f"`{base}`" for base in entry.bases)
            yield self._prose(f"It is a subclass of {bases}.", entry.name)
        if isclass(entry.value) and issubclass(entry.value, BaseModel) and entry.value.model_fields:
            yield "To make one, pass its attributes by keyword. Those with no default are required."
        is_typed = any(field.type for field in entry.fields)
        yield from self._table(
            "Attribute", "Default" if is_typed else "Value", entry.fields, entry.name
        )
        yield from self._table("Property", "", entry.properties, entry.name)
        # Whoever writes a solver or a controller should find all its methods in one place.
        is_plugin = isclass(entry.value) and issubclass(entry.value, Plugin)
        shared = [m for m in entry.methods if self._first[m.value] != m.name and not is_plugin]
        if shared:
            links = [_link(self._first[m.value], m.name.partition(".")[2]) for m in shared]
            yield f"It shares these methods with a class above: {', '.join(links)}."
        if example := entry.doc.text("Example"):
            yield from ("**Example**", self._prose(example, entry.name))
        for method in entry.methods:
            if method not in shared:
                yield from self._entry(method, f"{level}#")

    def _sections(self, doc: Docstring, own: str) -> Iterator[str]:
        """All but the attributes, which go into a table, and the example, which comes last."""
        for title, text in doc.sections:
            if title in ("Attributes", "Example"):
                continue
            if title in LISTS:
                items = [f"- {_code(names)}: {meaning}" for names, meaning in listed(text)]
                yield f"**{_HEADINGS.get(title, title)}**"
                yield self._prose("\n".join(items), own)
            else:
                yield f"**{title}:** " * bool(title) + self._prose(text, own)

    def _table(
        self, kind: str, default: str, attributes: Sequence[Attribute], own: str
    ) -> list[str]:
        """A table of those columns that hold anything."""
        if not attributes:
            return []
        columns = {
            kind: [f"`{one.name}`" for one in attributes],
            "Type": [one.type and f"`{one.type}`" for one in attributes],
            default: [one.default and f"`{one.default}`" for one in attributes],
            "Meaning": [one.meaning for one in attributes],
        }
        filled = {
            heading: [self._prose(cell, own) for cell in cells]
            for heading, cells in columns.items()
            if any(cells)
        }
        return [table([*filled], zip(*filled.values(), strict=True))]

    def _prose(self, text: str, own: str) -> str:
        """Doctests are fenced. Elsewhere, stable classes and pages of the manual become links."""

        def linked(found: re.Match[str]) -> str:
            name, file = found.groups()
            if file:
                return f"[{file}](../{file.removeprefix('docs/')})"
            return _link(name) if name in self._linked and name != own else found[0]

        blocks = []
        for is_code, paragraphs in groupby(text.split("\n\n"), lambda p: p.startswith(">>>")):
            block = "\n\n".join(paragraphs)
            if is_code:
                blocks.append(f"```pycon\n{block}\n```")
            else:
                blocks.append(re.sub(r"`([^`]+)`|(docs/[\w/-]+\.md(?:#[\w-]+)?)", linked, block))
        return "\n\n".join(blocks)


def _code(names: str) -> str:
    return ", ".join(f"`{name.strip(' `')}`" for name in names.split(","))


def _link(name: str, text: str = "") -> str:
    return f"[`{text or name}`](#{name.replace('.', '').lower()})"
