"""Keeps a few costly results for as long as their owner lives."""

import hashlib
import threading
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

_Value = TypeVar("_Value")
Key = tuple[object, ...]


def digest(parts: Iterable[object]) -> str:
    found = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        found.update(np.ascontiguousarray(part).data if is_array else repr(part).encode())
    return found.hexdigest()


def same(a: object, b: object) -> bool:
    """Equality, also of arrays and of tuples that hold them."""
    if a is b:
        return True
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(same, a, b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(np.asarray(a), np.asarray(b))
    return a == b


class Memo(Generic[_Value]):
    """A key's arrays must never change. The very same ones are recognised without a look."""

    def __init__(self, kept: int = 4) -> None:
        self._kept = kept
        self._entries: WeakKeyDictionary[object, list[tuple[Key, _Value]]] = WeakKeyDictionary()
        self._lock = threading.Lock()

    def get(self, owner: object, key: Key, make: Callable[[], _Value]) -> _Value:
        with self._lock:
            entries = self._entries.get(owner, [])
        found = next((entry for entry in entries if same(entry[0], key)), None)
        value = found[1] if found else make()
        with self._lock:
            others = [entry for entry in self._entries.get(owner, []) if entry is not found]
            self._entries[owner] = [(key, value), *others[: self._kept - 1]]
        return value
