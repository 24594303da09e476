"""Grouping results, and choosing among results or samples where a figure has no room for all."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...problems import Trajectory
from ...problems.base import Array

_Item = TypeVar("_Item")
_Key = TypeVar("_Key")


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    """The items by key. Both the groups and their members keep the order given."""
    groups: dict[_Key, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def first_of_each(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> list[_Item]:
    return [group[0] for group in grouped(items, key).values()]


def spread_out(items: Sequence[_Item], most: int) -> list[_Item]:
    """At most `most` of the items, evenly spaced from the first to the last."""
    return [items[round(k)] for k in np.linspace(0, len(items) - 1, min(len(items), most))]


def sampled_curves(run: Trajectory) -> dict[str, Array]:
    return {name: value for name, value in vars(run).items() if isinstance(value, np.ndarray)}


def with_samples(run: Trajectory, kept: slice | NDArray[np.intp]) -> Trajectory:
    return replace(run, **{name: curve[kept] for name, curve in sampled_curves(run).items()})
