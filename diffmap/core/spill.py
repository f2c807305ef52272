"""Arrays set aside on disk, so that memory does not grow with the data.

They share a temporary file that has no name. The system therefore frees its space when the last
array is dropped or the process ends, even if it is killed.
"""

import os
import tempfile
import threading
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import dask
import numpy as np

from diffmap.core.errors import OutputError


class SpillFile:
    """The file, made on first use in dask's `temporary-directory`, or else in TMPDIR."""

    def __init__(self) -> None:
        self.lock = threading.Lock()  # threads share the file's position
        self.stream: IO[bytes] | None = None

    def add(self, values: np.ndarray | bytes) -> "SpilledArray":
        """Append an array, which may not be empty. Bytes are an array of uint8."""
        array = np.frombuffer(values, np.uint8) if isinstance(values, bytes) else values
        unwritten = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        folder = dask.config.get("temporary-directory", None) or tempfile.gettempdir()
        try:
            with self.lock:
                if self.stream is None:
                    Path(folder).mkdir(parents=True, exist_ok=True)
                    self.stream = tempfile.TemporaryFile(buffering=0, dir=folder)  # noqa: SIM115
                    weakref.finalize(self, self.stream.close)
                offset = self.stream.seek(0, os.SEEK_END)
                while unwritten:
                    unwritten = unwritten[self.stream.write(unwritten) :]
        except OSError as error:
            raise OutputError(
                f"Working data could not be set aside in {folder}: {error}. Set TMPDIR to a larger "
                "disk, or take a smaller region or period."
            ) from error
        return SpilledArray(self, offset, array.shape, array.dtype)

    def __reduce__(self) -> Any:
        return SpillFile, ()  # another process starts a file of its own


@dataclass(frozen=True)
class SpilledArray:
    """An array in a `SpillFile`. Indexing reads only the part that is asked for."""

    file: SpillFile
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype

    def __getitem__(self, part: Any) -> np.ndarray:
        assert self.file.stream is not None
        with self.file.lock:
            return np.memmap(self.file.stream, self.dtype, "r", self.offset, self.shape)[part]

    def __reduce__(self) -> Any:
        return np.array, (np.array(self[:]),)  # another process cannot reach the file
