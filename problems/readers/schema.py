"""Looks up the keys and types that the data model expects at each place in unvalidated data."""

from collections.abc import Iterator
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from ..base import composed
from .file_keys import FILE_KEYS


def alternatives(annotation: Any) -> list[Any]:
    """List the types that an annotation allows, looking through unions and `Annotated`."""
    if get_origin(annotation) is Annotated:
        return alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [plain for member in get_args(annotation) for plain in alternatives(member)]
    return [annotation]


def known_keys(annotation: Any, table: Any) -> dict[str, Any]:
    """The keys that this table may have in a file, with their types."""
    models = [
        plain
        for plain in alternatives(annotation)
        if get_origin(plain) is None and isinstance(plain, type) and issubclass(plain, BaseModel)
    ]
    models = [model for model in models if _is_of_kind(model, table)] or models
    models += [FILE_KEYS[model] for model in models if model in FILE_KEYS]
    return {
        field.alias or name: field.annotation
        for model in models
        for name, field in model.model_fields.items()
    }


def type_of_child(annotation: Any, node: Any, key: str | int) -> Any:
    for plain in alternatives(annotation):
        if get_origin(plain) is dict and isinstance(node, dict):
            return get_args(plain)[1]
        if get_origin(plain) in (list, tuple) and isinstance(key, int):
            return get_args(plain)[0]
    return known_keys(annotation, node).get(str(key), Any)


def label(node: Any, key: str | int) -> str:
    """A child's name in a dotted path. A list entry without a `name` goes by its index."""
    if isinstance(key, int) and isinstance(node, list | tuple) and key < len(node):
        name = node[key].get("name") if isinstance(node[key], dict) else None
        if isinstance(name, str) and name:
            return composed(name)
    return composed(str(key))


def keys_of(node: Any) -> list[Any]:
    if isinstance(node, list | tuple):
        return list(range(len(node)))
    return list(node) if isinstance(node, dict) else []


def has_key(node: Any, key: str | int) -> bool:
    if isinstance(node, list | tuple):
        return isinstance(key, int) and key < len(node)
    return isinstance(node, dict) and key in node


def first_steps(path: str, node: Any, keys: list[Any]) -> Iterator[tuple[Any, str | None]]:
    """Yield each key that can start `path`, with the rest of the path. Keys may contain dots."""
    for key in keys:
        name = label(node, key)
        if path == name:
            yield key, None
        elif path.startswith(name + "."):
            yield key, path[len(name) + 1 :]


def _is_of_kind(model: type[BaseModel], table: Any) -> bool:
    return isinstance(table, dict) and all(
        table[name] in get_args(field.annotation)
        for name, field in model.model_fields.items()
        if get_origin(field.annotation) is Literal and name in table
    )
