"""Parsed files, kept within a budget so that a process parses each only once if they fit."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")


class Cache(Generic[T]):
    """Least recently used first out. The newest value always stays, however large it is.

    `shelve` may give a stand-in that takes next to no memory for a value that has to go.
    """

    def __init__(
        self, budget: int, size_of: Callable[[T], int], shelve: Callable[[T], T | None]
    ) -> None:
        self.budget = budget
        self._size_of = size_of
        self._shelve = shelve
        self.clear()
        if hasattr(os, "register_at_fork"):  # a lock copied while held would never open
            os.register_at_fork(after_in_child=self.clear)

    def clear(self) -> None:
        """Forget everything."""
        self._values: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._shelved: dict[Hashable, T] = {}
        self._size = 0
        self._guard = threading.Lock()
        self._turns: WeakValueDictionary[Hashable, threading.Semaphore] = WeakValueDictionary()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The value under `key`. Threads that want the same one wait for the first to make it."""
        with self._guard:
            turn = self._turns.setdefault(key, threading.Semaphore())
        with turn:
            with self._guard:
                if key in self._values:
                    self._values.move_to_end(key)
                    return self._values[key][0]
                if key in self._shelved:
                    return self._shelved[key]
            value = make()
            self._keep(key, value, self._size_of(value))
            return value

    def _keep(self, key: Hashable, value: T, size: int) -> None:
        with self._guard:
            self._values[key] = value, size
            self._size += size
            while self._size > self.budget and len(self._values) > 1:
                oldest, (evicted, freed) = self._values.popitem(last=False)
                self._size -= freed
                if (stand_in := self._shelve(evicted)) is not None:
                    self._shelved[oldest] = stand_in
