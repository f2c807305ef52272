"""Series set aside in a temporary file, from which each is read back alone."""

import os
import pickle
import threading
from collections.abc import Sequence
from functools import cache
from tempfile import TemporaryFile
from typing import IO, Any

from diffmap.records.series import Series


class Shelved(Sequence[Series]):
    """Stands in for a list of series. Raises OSError if the disk is full."""

    def __init__(self, series: Sequence[Series]) -> None:
        self._file, self._turn = _shelf(os.getpid())
        self._offsets = []
        with self._turn:
            for one in series:
                self._offsets.append(self._file.seek(0, os.SEEK_END))
                pickle.dump(one, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()

    def __len__(self) -> int:
        return len(self._offsets)

    def __getitem__(self, index: Any) -> Any:
        with self._turn:
            self._file.seek(self._offsets[index])
            return pickle.load(self._file)


@cache
def _shelf(process: int) -> tuple[IO[bytes], threading.Lock]:
    """One nameless file for each process, which goes when the process does."""
    return TemporaryFile(), threading.Lock()
