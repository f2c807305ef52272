"""Readings set aside in a temporary file, from which each station's are read back alone."""

import os
import pickle
import threading
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO, Any

from diffmap.core.lazy import lazy
from diffmap.records.readings import StationReadings


class SpillFile:
    """A nameless file, made when it is first needed and deleted with this object."""

    def __init__(self) -> None:
        self._turn = threading.Lock()

    def add(self, series: Sequence[StationReadings]) -> Sequence[StationReadings]:
        """A stand-in for the list that takes next to no memory; OSError if the disk is full."""
        offsets = []
        with self._turn:
            for one in series:
                offsets.append(self._stream.seek(0, os.SEEK_END))
                pickle.dump(one, self._stream, pickle.HIGHEST_PROTOCOL)
            self._stream.flush()
        return _Spilled(self, offsets)

    def load(self, offset: int) -> StationReadings:
        """The readings that start at this byte."""
        with self._turn:
            self._stream.seek(offset)
            return pickle.load(self._stream)

    @lazy
    def _stream(self) -> IO[bytes]:
        stream = TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, stream.close)
        return stream


@dataclass(frozen=True)
class _Spilled(Sequence[StationReadings]):
    file: SpillFile
    offsets: list[int]

    def __len__(self) -> int:
        return len(self.offsets)

    def __getitem__(self, index: Any) -> Any:
        return self.file.load(self.offsets[index])
