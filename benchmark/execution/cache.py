"""Computes each reference plan and each lower bound once, however many runs need it."""

from collections.abc import Callable, Hashable
from functools import partial
from threading import Lock
from typing import Generic, TypeVar

from ..results.store import CachedKind, Record, Store

Value = TypeVar("Value")


class Once(Generic[Value]):
    """Computes the value of each key once. A thread waits only while another computes that one."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Value] = {}
        self._locks: dict[Hashable, Lock] = {}

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        with self._locks.setdefault(key, Lock()):
            if key not in self._known:
                self._known[key] = compute()
            return self._known[key]


class Cache:
    """Keeps results in memory and, if there is a `store`, in the results folder too.

    Threads may share it. With `force`, what an earlier command stored is computed again.
    """

    def __init__(self, store: Store | None = None, force: bool = False) -> None:
        self._store, self._force = store, force
        self._once = Once[Record]()

    def get(self, kind: CachedKind, key: str, compute: Callable[[], Record]) -> Record:
        return self._once.get((kind, key), partial(self._read_or_compute, kind, key, compute))

    def _read_or_compute(self, kind: CachedKind, key: str, compute: Callable[[], Record]) -> Record:
        if self._store and not self._force and (stored := self._store.read_cached(kind, key)):
            return stored
        result = compute()
        # A solver's crash may not happen again, so it is left for the next command to retry.
        if self._store and result.get("status") != "error":
            self._store.write_cached(kind, key, result)
        return result
