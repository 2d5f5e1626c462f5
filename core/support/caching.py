"""Keeping what was worked out about an object, without storing it on that object."""

from __future__ import annotations

from typing import Any, Callable, Generic, TypeVar
from weakref import WeakKeyDictionary

Key = TypeVar("Key")
Value = TypeVar("Value")


class WeakCache(Generic[Key, Value]):
    """Each entry lasts as long as its key does. A copy sent to another process starts empty."""

    def __init__(self) -> None:
        self._entries: WeakKeyDictionary[Key, Value] = WeakKeyDictionary()

    def get(self, key: Key, compute: Callable[[Key], Value]) -> Value:
        value = self._entries.get(key)
        if value is None:
            value = self._entries[key] = compute(key)
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return WeakCache, ()
