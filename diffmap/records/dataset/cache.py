"""Parsing a file, and keeping the result so that a process parses each file only once.

The dask graph of the records holds their cache, so the cache is freed when they are.
"""

import hashlib
import os
import pickle
import threading
from collections import OrderedDict, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

import pyarrow as pa

from diffmap.core.errors import DiffmapError, OutputError
from diffmap.core.lazy import lazy
from diffmap.core.spill import SpillFile
from diffmap.records.conventions.axis import rows_in_years
from diffmap.records.files.document import Document
from diffmap.records.files.find import File
from diffmap.records.formats import OwnFormats, detect_format, format_named, own_formats
from diffmap.records.readings import StationReadings
from diffmap.records.source import Source

_LARGE_BYTES = 2**22  # after such a file, Arrow is made to give its memory back
BUDGET_BYTES = 400 * 2**20
_MANY_STATIONS = 3  # such a file would be parsed again for every block, so it moves to disk


@dataclass(frozen=True)
class ParsedFile:
    """The readings of every station in one file, and the warnings that reading it gave."""

    format: str
    series: Sequence[StationReadings]
    notes: list[str]
    units: str | None = None

    @property
    def nbytes(self) -> int:
        """The memory that it takes; the stations of a wide table share their starts."""
        arrays = {id(a): a for one in self.series for a in (one.starts, *one.values.values())}
        return sum(array.nbytes for array in arrays.values())


@dataclass(frozen=True)
class ReadJob:
    """A file and how to read it. A dask worker is sent this, and parses the file itself."""

    file: File
    source: Source
    weather: bool = False
    years: tuple[int, int] | None = None
    formats: OwnFormats = field(default_factory=own_formats)  # those that the user has registered

    @lazy
    def key(self) -> str:
        """The key in the cache. It covers the file's state and every setting."""
        return repr(self)

    def parse(self, document: Document | None = None) -> ParsedFile:
        """Read the file with the reader of its format. Pass a `document` to see what it notes."""
        document = document or Document(self.file, self.source, self.weather)
        named = self.source.format
        name, reader = (
            format_named(named, self.formats) if named else detect_format(document, self.formats)
        )
        document.understood["format"] = name
        try:
            series = reader.read(document)
        except (DiffmapError, MemoryError):
            raise
        except Exception as error:  # pvlib, netCDF and Arrow each fail in ways of their own
            raise document.error(
                f"it cannot be read as {name} ({type(error).__name__}: {str(error)[:200]}). "
                "It may be damaged, or need another --format."
            ) from error
        if self.source.where and "where" not in document.understood:
            document.note(f"--where was not applied, as {name} files are not read as tables.")
        if not series and not self.source.where:
            document.note("it has a header but no rows.")
        if self.file.size > _LARGE_BYTES:
            pa.default_memory_pool().release_unused()
        series = [_within(one, self.years) for one in series] if self.years else series
        series = [one for one in series if one.starts.size]
        return ParsedFile(name, series, document.notes, document.units)


def _within(series: StationReadings, years: tuple[int, int]) -> StationReadings:
    rows = rows_in_years(series.starts, series.step, series.utc_offset, years)
    return series if rows.stop - rows.start == series.starts.size else series.rows(rows)


class FileCache:
    """Parsed files, up to `BUDGET_BYTES`. Beyond it, the least recently used leave memory."""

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
                with suppress(OutputError):  # the disk is full, so the file will be parsed again
                    spilled = _SpilledSeries(self._spill, oldest.series)
                    self._on_disk[key] = replace(oldest, series=spilled)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the token, by which the tasks of one worker find a cache of their own."""
        return _rejoin, (self._token, os.getpid())


class _SpilledSeries(Sequence[StationReadings]):
    """A file's readings on disk, from where each station's are read back alone."""

    def __init__(self, file: SpillFile, series: Sequence[StationReadings]) -> None:
        self._pickles = [file.add(pickle.dumps(one, pickle.HIGHEST_PROTOCOL)) for one in series]

    def __len__(self) -> int:
        return len(self._pickles)

    def __getitem__(self, index: Any) -> Any:
        return pickle.loads(self._pickles[index][:].data)


def cache_for(jobs: Iterable[ReadJob]) -> FileCache:
    """The cache of these files: a new one, unless records of the same files are still open."""
    return _cache(hashlib.sha256("".join(job.key for job in jobs).encode()).hexdigest())


_in_use: WeakValueDictionary[tuple[str, int], FileCache] = WeakValueDictionary()
_in_use_guard = threading.Lock()


def _cache(token: str) -> FileCache:
    with _in_use_guard:  # by process, since a forked one must not share its parent's locks
        return _in_use.setdefault((token, os.getpid()), FileCache(token))


def _rejoin(token: str, sender: int) -> FileCache:
    """The cache for a token that the process `sender` pickled."""
    return _cache(token) if sender == os.getpid() else _kept_by_worker(token, os.getpid())


@lru_cache(maxsize=1)
def _kept_by_worker(token: str, process: int) -> FileCache:
    """On a worker, nothing refers to a cache between computations. This keeps the latest alive."""
    return _cache(token)
