"""The parsed files of one set of records, kept so that a process parses each only once.

The records' dask graph holds their cache, so it is freed when they are.
"""

import hashlib
import os
import threading
from collections import OrderedDict, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

from diffmap.records.dataset.read_job import ParsedFile, ReadJob
from diffmap.records.dataset.spill import SpillFile

BUDGET_BYTES = 400 * 2**20
_MANY_STATIONS = 3  # such a file would be parsed again for every block, so it moves to disk


class FileCache:
    """Past the budget, the file used least recently leaves memory. The newest always stays."""

    def __init__(self, token: str) -> None:
        self._token = token
        self._in_memory: OrderedDict[str, ParsedFile] = OrderedDict()
        self._on_disk: dict[str, ParsedFile] = {}
        self._bytes = 0
        self._spill = SpillFile()
        self._guard = threading.Lock()
        self._turns: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)

    def read(self, job: ReadJob) -> ParsedFile:
        """The file's content. Threads that want the same file wait for the first to parse it."""
        with self._guard:
            turn = self._turns[job.key]
        with turn:
            with self._guard:
                if job.key in self._in_memory:
                    self._in_memory.move_to_end(job.key)
                    return self._in_memory[job.key]
                if job.key in self._on_disk:
                    return self._on_disk[job.key]
            parsed = job.parse()
            with self._guard:
                self._keep(job.key, parsed)
            return parsed

    def _keep(self, key: str, parsed: ParsedFile) -> None:
        self._in_memory[key] = parsed
        self._bytes += parsed.nbytes
        while self._bytes > BUDGET_BYTES and len(self._in_memory) > 1:
            key, oldest = self._in_memory.popitem(last=False)
            self._bytes -= oldest.nbytes
            if len(oldest.series) >= _MANY_STATIONS:
                try:
                    self._on_disk[key] = replace(oldest, series=self._spill.add(oldest.series))
                except OSError:
                    continue  # the disk is full, so the file will be parsed again

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the token travels to a worker, whose tasks then share a cache of their own."""
        return _rejoin, (self._token, os.getpid())


def cache_for(jobs: Iterable[ReadJob]) -> FileCache:
    """The cache of these files: a new one, unless records of the same files are still open."""
    return _cache(hashlib.sha256("".join(job.key for job in jobs).encode()).hexdigest())


_in_use: WeakValueDictionary[tuple[str, int], FileCache] = WeakValueDictionary()
_in_use_guard = threading.Lock()


def _cache(token: str) -> FileCache:
    with _in_use_guard:  # by process, since a forked one must not share its parent's locks
        return _in_use.setdefault((token, os.getpid()), FileCache(token))


def _rejoin(token: str, sender: int) -> FileCache:
    return _cache(token) if sender == os.getpid() else _kept_by_worker(token, os.getpid())


@lru_cache(maxsize=1)
def _kept_by_worker(token: str, process: int) -> FileCache:
    """A worker holds no records between two computations, so it keeps the latest one's cache."""
    return _cache(token)
