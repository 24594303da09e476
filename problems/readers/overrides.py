"""Sets numbers in a problem file's data by dotted path, as a suite's sweep does."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Real
from typing import Any

from pydantic import BaseModel

from ..base import composed
from ..errors import InputError, did_you_mean
from ..problem import Problem
from .key_units import in_si, other_spellings
from .problem_source import ProblemSource
from .schema import alternatives, first_steps, keys_of, known_keys, label, type_of_child
from .text import shown
from .toml_lines import Location


class Overrides:
    """Numbers still to be set. Some keys exist only after a track or stock file has been read."""

    def __init__(self, numbers: Mapping[str, float], file: ProblemSource) -> None:
        for path, number in numbers.items():
            if isinstance(number, bool) or not isinstance(number, Real):
                raise InputError(f"{file.name}: cannot set {path} to {shown(number)}: not a number")
        self._pending = {composed(path): number for path, number in numbers.items()}
        self._changes = ", ".join(f"{path} = {shown(number)}" for path, number in numbers.items())
        self._file = file
        self._applied: dict[Location, str] = {}

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Add the overrides to any error, since the value at fault may be one of them."""
        try:
            yield
        except InputError as error:
            if not self._changes:
                raise
            raise InputError(f"{error} (with {self._changes})") from None

    def apply(self, data: dict[str, Any]) -> None:
        for path, number in list(self._pending.items()):
            if (location := self._set(data, Problem, path, number, ())) is None:
                continue
            del self._pending[path]
            if (rival := self._applied.setdefault(location, path)) != path:
                cause = f"{rival} and {path} set the same number; give only one"
                self._file.errors.add(self._file.error((), cause))

    def _set(
        self, node: Any, annotation: Any, path: str, number: float, at: Location
    ) -> Location | None:
        """Return the place of the number, or None if `node` has no such place."""
        for written, key, rest in _steps(path, node, annotation):
            inner, place = type_of_child(annotation, node, key), (*at, key)
            value = number if written == key else in_si(number, written)
            if rest is None and _is_number(inner):
                node[key], found = value, place
            elif rest is None:
                continue
            elif inside := self._set(child := _child(node, key, inner), inner, rest, value, place):
                node[key], found = child, inside
            else:
                continue
            self._file.written.record(place, written)
            return found
        return None

    def require_all_applied(self, data: dict[str, Any]) -> None:
        for path in self._pending:
            cause = _why_not(data, Problem, path, "")
            raise InputError(f"{self._file.name}: cannot set {path}: {cause}")


def _keys(node: Any, annotation: Any) -> list[Any]:
    optional = known_keys(annotation, node) if isinstance(node, dict) else {}
    return list(dict.fromkeys([*keys_of(node), *optional]))


def _child(node: Any, key: Any, annotation: Any) -> Any:
    """Return the child as plain data. An optional table that the file leaves out is empty."""
    child = node.get(key) if isinstance(node, dict) else node[key]
    if isinstance(child, BaseModel):
        return child.model_dump(mode="json")
    if child is None and len(alternatives(annotation)) == 1 and known_keys(annotation, {}):
        return {}
    return child


def _is_number(annotation: Any) -> bool:
    return any(plain in (int, float) for plain in alternatives(annotation))


def _steps(path: str, node: Any, annotation: Any) -> Iterator[tuple[Any, Any, str | None]]:
    """Yield each key that can start `path`, as written and in SI, with the rest of the path."""
    others = other_spellings(known_keys(annotation, node)) if isinstance(node, dict) else {}
    for written, rest in first_steps(path, node, [*_keys(node, annotation), *others]):
        yield written, others.get(written, written), rest


def _why_not(node: Any, annotation: Any, path: str, prefix: str) -> str:
    keys = _keys(node, annotation)
    for written, key, rest in _steps(path, node, annotation):
        inner, place = type_of_child(annotation, node, key), prefix + label(node, written)
        child = _child(node, key, inner)
        if rest is None:
            inside = [label(child, each) for each in _keys(child, inner)]
            listed = ", ".join(inside[:20]) + (", ..." if len(inside) > 20 else "")
            return f"{place} is not a number" + (f" but holds {listed}" if inside else "")
        if not _keys(child, inner):
            return f"{place} is a single number" if _is_number(inner) else f"there is no {place}"
        return _why_not(child, inner, rest, place + ".")
    labels = [label(node, key) for key in keys]
    if labels == [str(index) for index in range(len(labels))]:
        return f"the entries of {prefix[:-1]} are numbered 0 to {len(labels) - 1}"
    step, dot, rest = path.partition(".")
    if nearest := get_close_matches(step, labels, n=1, cutoff=0.5):
        return f"there is no {prefix}{step}; did you mean {prefix + nearest[0] + dot + rest!r}?"
    return f"there is no {prefix}{step}; {did_you_mean(step, labels)}"
