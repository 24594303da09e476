"""Computes each reference plan and each lower bound once, however many runs need it."""

from collections.abc import Callable
from threading import Lock

from ..results.store import CachedKind, Record, Store


class Cache:
    """Keeps results in memory and, if there is a `store`, in the results folder too.

    Threads may share it. With `force`, what an earlier command stored is computed again.
    """

    def __init__(self, store: Store | None = None, force: bool = False) -> None:
        self._store, self._force = store, force
        self._known: dict[tuple[CachedKind, str], Record] = {}
        self._locks: dict[tuple[CachedKind, str], Lock] = {}

    def get(self, kind: CachedKind, key: str, compute: Callable[[], Record]) -> Record:
        """The result under this key. A thread waits only while another computes that same one."""
        with self._locks.setdefault((kind, key), Lock()):
            if (kind, key) not in self._known:
                self._known[kind, key] = self._read_or_compute(kind, key, compute)
            return self._known[kind, key]

    def _read_or_compute(self, kind: CachedKind, key: str, compute: Callable[[], Record]) -> Record:
        if self._store and not self._force and (stored := self._store.read_cached(kind, key)):
            return stored
        result = compute()
        # A solver's crash may not happen again, so it is left for the next command to retry.
        if self._store and result.get("status") != "error":
            self._store.write_cached(kind, key, result)
        return result
